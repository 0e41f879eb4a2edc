"""`bbsarray info` and `bbsarray verify`."""

import argparse
from typing import Any

import xarray as xr

import bbsarray as bbs
from bbsarray._cli import arguments, cluster, source, terminal
from bbsarray._progress import compute
from bbsarray._store.inspection import describe


def declare(commands: Any) -> None:
    source.add_flags(arguments.add_command(commands, info, ("info run.zarr", "info rows.csv")))
    parser = arguments.add_command(commands, verify, ("verify run.zarr",))
    parser.add_argument("store", metavar="STORE", help="a folder or a URL")
    cluster.add_flags(parser)


def info(args: argparse.Namespace) -> None:
    """Say what a store holds, or how a file is read."""
    kind = source.kind_of(args.source)
    fields = _of_store(args) if kind == source.STORE else _of_rows(source.load(args))
    terminal.print_fields({kind: args.source, **fields})


def verify(args: argparse.Namespace) -> None:
    """Check that a store is complete and undamaged.

    Every file is read and set against its checksum. The exit status is 0 only if all
    of them are sound.
    """
    with cluster.connected(args):
        bbs.verify(args.store, progress=True)
    print(f"{args.store} is complete, and all its files are sound")


def _of_store(args: argparse.Namespace) -> dict[str, Any]:
    source.refuse_read_flags(args, source.STORE)
    source.refuse_flags(args, ["boundary"], "the description of a store")
    summary = describe(args.source)
    states = {
        True: "complete",
        False: "incomplete: repeat the command that wrote it with --resume",
        None: "not written by bbsarray",
    }
    fields = {"state": states[summary["complete"]]}
    if summary["library_version"]:
        fields["written by"] = "bbsarray {library_version}, format {format_version}".format(
            **summary
        )
    fields["sampled from"] = summary["measure"]
    fields |= {name: summary[name] for name in ("seed", "capacity", "boundary")}
    if summary["complete"] is not False:
        stored = bbs.open(args.source)
        fields |= _dimensions(stored)
        if "ragged" in stored.coords and stored.coords["ragged"].any():
            fields["rows"] = "ragged: each has its own valid sites"
    for name, layout in summary["variables"].items():
        dims = ", ".join(
            f"{d}: {n:,}" for d, n in zip(layout["dims"], layout["shape"], strict=True)
        )
        chunks = " × ".join(f"{size:,}" for size in layout["chunks"])
        fields[f"variable {name}"] = f"{layout['dtype']} ({dims}) in chunks of {chunks or 1}"
    return fields | {"size": f"{summary['bytes']:,} bytes"}


def _of_rows(eta: xr.DataArray) -> dict[str, Any]:
    balls = int(compute(eta.sum(), progress=True, label="count")[0])
    return {
        "boundary": eta["boundary"].item(),
        **_dimensions(eta),
        "balls": f"{balls:,} in {eta.size:,} boxes",
    }


def _dimensions(data: xr.DataArray | xr.Dataset) -> dict[str, str]:
    return {str(dim): source.labels(data, dim) for dim in data.sizes}
