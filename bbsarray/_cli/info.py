"""`bbsarray info` and `bbsarray verify`."""

import argparse

import xarray as xr

import bbsarray as bbs
from bbsarray._cli import arguments, estimates, inputs, messages, terminal, workers
from bbsarray._progress import compute
from bbsarray._reader.read import Reading
from bbsarray._reader.text import SkippedLine, shown
from bbsarray._store.inspection import describe

_MOST_QUOTED_LINES = 10


def info(args: argparse.Namespace) -> None:
    """Say what a store holds, or how a file is read."""
    kind = inputs.kind_of(args.source)
    fields = _store_fields(args) if kind == "store" else _row_fields(inputs.load(args))
    terminal.print_fields({kind: args.source, **fields})


def verify(args: argparse.Namespace) -> None:
    """Check that a store is complete and undamaged.

    Every file is read and set against its checksum. The exit status is 0 only if all
    of them are sound.
    """
    with workers.connected(args), messages.reading_a_store():
        bbs.verify(args.store, progress=True)
    print(f"{args.store} is complete, and all its files are sound")


def _store_fields(args: argparse.Namespace) -> dict[str, object]:
    """The names and values that `info` prints for a store."""
    inputs.refuse_read_flags(args)
    unused = "boundary", *arguments.RULE_OPTIONS
    arguments.refuse_flags(args, unused, "the description of a store")
    summary = describe(args.source)
    states = {
        True: "complete",
        False: "incomplete: repeat the command that wrote it with --resume",
        None: "not written by bbsarray",
    }
    fields: dict[str, object] = {"state": states[summary["complete"]]}
    if version := summary["library_version"]:
        fields["written by"] = f"bbsarray {version}, format {summary['format_version']}"
    fields["sampled from"] = summary["measure"]
    fields |= {name: summary[name] for name in ("seed", "capacity", "rule", "boundary")}
    if summary["complete"] is not False:
        stored = bbs.open(args.source)
        fields |= _dimensions(stored)
        if "ragged" in stored.coords and stored.coords["ragged"].any():
            fields["rows"] = "ragged: each has its own valid sites"
    for name, layout in summary["variables"].items():
        dims = ", ".join(map("{}: {:,}".format, layout["dims"], layout["shape"]))
        chunks = " × ".join(f"{size:,}" for size in layout["chunks"])
        fields[f"variable {name}"] = f"{layout['dtype']} ({dims}) in chunks of {chunks or 1}"
    return fields | {"size": f"{summary['bytes']:,} bytes"}


def _row_fields(reading: Reading) -> dict[str, object]:
    """The names and values that `info` prints for a file or a typed row."""
    eta = reading.eta
    balls = int(compute(estimates.ball_counts(eta).sum(), progress=True, label="count")[0])
    return {
        "rule": eta.attrs.get("rule"),
        "boundary": eta["boundary"].item(),
        **_dimensions(eta),
        "balls": f"{balls:,} in {eta.size:,} boxes",
        **_skipped(reading.skipped_lines),
    }


def _skipped(lines: list[SkippedLine]) -> dict[str, str]:
    """Names and values for `info`: the first skipped `lines` quoted, and the rest by number."""
    fields = {
        f"skipped line {line.number}": f"{line.kind}: {shown(line.text)}"
        for line in lines[:_MOST_QUOTED_LINES]
    }
    if others := lines[_MOST_QUOTED_LINES:]:
        fields["also skipped"] = "lines " + ", ".join(str(line.number) for line in others)
    return fields


def _dimensions(data: xr.DataArray | xr.Dataset) -> dict[str, str]:
    return {str(dim): inputs.labels(data, dim) for dim in data.sizes}


def _add_verify_flags(parser: arguments.Parser) -> None:
    parser.add_argument("store", metavar="STORE", help="a folder, a zip or a URL")
    workers.add_flags(parser)


INFO = arguments.Command(info, inputs.add_flags, ("info run.zarr", "info rows.csv"))
VERIFY = arguments.Command(verify, _add_verify_flags, ("verify run.zarr",))
