"""`bbsarray stats`."""

import argparse
import json
import math
import sys
import warnings
from collections.abc import Hashable, Sequence

import pandas as pd
import xarray as xr

import bbsarray as bbs
from bbsarray._cli import arguments, estimates, inputs, terminal, workers
from bbsarray._measures import Inhomogeneous
from bbsarray._model.boundary import resolve
from bbsarray._model.coordinates import is_ragged
from bbsarray._model.rule import rule_of
from bbsarray._progress import compute
from bbsarray._variables import ROW_STATISTICS, SIZE_STATISTICS
from bbsarray.errors import IgnoredSitesWarning

_EXAMPLES = (
    "stats 1100011101010000 --max-size 3",
    "stats run.zarr --time 100 --measure bernoulli:0.25",
    "stats run.zarr --sample 0 --window 1e5 --csv > bins.csv",
    "stats wall.zarr --time 100 --window 50 --pool",
    "stats lengths.txt --format runs --json",
)


def _add_flags(parser: arguments.Parser) -> None:
    arguments.add_count(parser, "--max-size", "the largest k (default: 6)", default=6)
    inputs.add_row_flags(parser)
    arguments.add_count(parser, "--window", "measure each bin of N sites separately")
    grouping = parser.add_mutually_exclusive_group()
    grouping.add_argument("--pool", action="store_true", help="pool the rows, with standard errors")
    grouping.add_argument(
        "--measure",
        type=arguments.measure,
        help="pool the rows, and compare with a measure such as bernoulli:0.25",
    )
    parser.add_argument(
        "--run-capacity",
        type=arguments.capacity,
        metavar="L",
        help="the capacity at which the wall of --measure has melted (default: a store's own)",
    )
    style = parser.add_mutually_exclusive_group()
    style.add_argument("--csv", action="store_true", help="print CSV, with every digit")
    style.add_argument("--json", action="store_true", help="print a JSON list of the same lines")
    inputs.add_flags(parser)
    workers.add_flags(parser)


def stats(args: argparse.Namespace) -> None:
    """Measure densities, currents and velocities for each soliton size k.

    Each row is measured by itself, unless the rows are pooled. With --window, only the
    samples are pooled. Current and velocity are those under the carrier of infinite
    capacity. Of colours and of larger boxes, the solitons are just counted.
    """
    if not isinstance(args.measure, Inhomogeneous):
        arguments.refuse_flags(args, ["run_capacity"], "rows that are not compared with a wall")
    eta = inputs.selected(args)
    if not rule_of(eta).has_seats:
        _print_counts(eta, args)
        return
    bin_size = args.window or estimates.bin_size_for_errors(eta, args.measure)
    with workers.connected(args):
        lazy = bbs.statistics(eta, args.max_size, window=bin_size), _cut_sites(eta)
        result, cut_sites = compute(*lazy, progress=True, label="measure")
    remarks = [*_note_on_large_solitons(result), *_note_on_cut_sites(eta, result, int(cut_sites))]
    if pooling := args.pool or args.measure is not None:
        keep = [dim for dim in ("time", "window") if dim in result.dims] if args.window else []
        if args.measure is None:
            result = bbs.pool(result, keep=keep)
        else:
            result = bbs.compare(result, args.measure, keep=keep, run_capacity=args.run_capacity)
    if args.csv or args.json:
        columns = ("site_count", *result.data_vars, "on_front")
        names = [name for name in columns if name in result and name != "row_run_capacity"]
        _print_in_format(_data_frame(result, names), args)
        for remark in remarks:
            terminal.note(remark)
        return
    if pooling:
        estimates.print_row_quantities(result, ROW_STATISTICS)
        for name in SIZE_STATISTICS:
            estimates.print_size_quantity(result, name)
    else:
        _print_in_format(_data_frame(result.drop_dims("k"), ["site_count", *ROW_STATISTICS]), args)
        print("\nBy soliton size k, with the current and velocity under T∞:")
        _print_in_format(_data_frame(result, SIZE_STATISTICS), args)
    for remark in remarks:
        print(f"\nNote: {remark}.")


def _print_counts(eta: xr.DataArray, args: argparse.Namespace) -> None:
    """Print the numbers of solitons, for colours and larger boxes, which have no `statistics`."""
    for name in ("window", "pool", "measure"):
        if getattr(args, name):
            rule_of(eta).require_basic(arguments.flag_of(name))
    with workers.connected(args):
        (counts,) = compute(bbs.soliton_counts(eta, args.max_size), progress=True, label="count")
    names = ["soliton_count", *{"ignored_sites"}.intersection(counts.coords)]
    _print_in_format(_data_frame(counts.to_dataset(), names), args)


def _cut_sites(eta: xr.DataArray) -> xr.Variable | int:
    """How many sites lie in excursions that an end of their row cuts. It is lazy if `eta` is."""
    if not resolve(eta)[0].open_right:
        return 0
    # The command reports these sites itself. Ragged rows need the warning for their invalid sites.
    if not is_ragged(eta):
        warnings.simplefilter("ignore", IgnoredSitesWarning)
    return bbs.soliton_counts(eta, 1)["ignored_sites"].variable.sum()


def _note_on_large_solitons(result: xr.Dataset) -> list[str]:
    """A remark on the balls that the sizes in `result` do not account for, if there are any."""

    def total(name: str) -> xr.DataArray:
        return (result[name] * result["site_count"]).round()

    balls = int(total("density").sum())
    missing = balls - int((total("soliton_density") * result["k"]).sum())
    if missing <= 0:
        return []
    return [
        f"{missing:,} of the {balls:,} balls are in solitons that exceed "
        f"--max-size {result['k'].values[-1]}: raise it to see them"
    ]


def _note_on_cut_sites(eta: xr.DataArray, result: xr.Dataset, cut_sites: int) -> list[str]:
    """A remark that `cut_sites` sites lie in excursions that a row's end cuts. [] if none do."""
    if not cut_sites:
        return []
    share = f"{cut_sites:,} of the {int(result['site_count'].sum()):,} sites"
    if resolve(eta)[0].has_past:
        return [f"{share} lie before the first or past the last record of their row"]
    return [
        f"{share} lie past the last record of their row, where solitons may be unfinished: "
        "--boundary finite lets them finish in empty boxes"
    ]


def _data_frame(result: xr.Dataset, names: Sequence[Hashable]) -> pd.DataFrame:
    """The variables `names`, after a column for each label of their rows."""
    chosen = [dim for dim in ("time", "sample") if dim in result.coords and dim not in result.dims]
    result = result.expand_dims(chosen)
    order = {"sample": -2, "time": -1, "window": 1, "quantity": 2, "k": 3}
    dims = sorted(result.dims, key=lambda dim: order.get(str(dim), 0))
    variables = result.reset_coords()[list(names)]
    if not dims:
        return pd.DataFrame([{name: variables[name].item() for name in names}])
    return variables.to_dataframe(dims)[list(names)].reset_index()


def _print_in_format(frame: pd.DataFrame, args: argparse.Namespace) -> None:
    """Print `frame` as CSV, as JSON or as a table, as the flags say."""
    if args.csv:
        _print_csv(frame)
    elif args.json:
        _print_json(frame)
    else:
        terminal.print_table(list(frame.columns), frame.itertuples(index=False))


def _print_csv(frame: pd.DataFrame) -> None:
    labels = [name for name in frame.columns if not pd.api.types.is_numeric_dtype(frame[name])]
    frame = frame.assign(**{name: frame[name].map(_as_text) for name in labels})
    frame.rename(columns=_as_text).to_csv(sys.stdout, index=False, lineterminator="\n")


def _as_text(label: object) -> object:
    """`label`, after an apostrophe if a spreadsheet would run it as a formula."""
    is_formula = isinstance(label, str) and label.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{label}" if is_formula else label


def _print_json(frame: pd.DataFrame) -> None:
    def plain(value: object) -> object:
        return None if isinstance(value, float) and not math.isfinite(value) else value

    records = ({k: plain(v) for k, v in line.items()} for line in frame.to_dict("records"))
    print("[" + ",\n ".join(json.dumps(record, default=str) for record in records) + "]")


COMMAND = arguments.Command(stats, _add_flags, _EXAMPLES)
