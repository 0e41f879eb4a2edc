"""`bbsarray stats`."""

import argparse
import json
import math
import sys
from typing import Any

import pandas as pd
import xarray as xr

from bbsarray._cli import arguments, cluster, pooled, source, terminal
from bbsarray._variables import ROW_STATISTICS, SIZE_STATISTICS

_EXAMPLES = (
    "stats 1100011101010000 --max-size 3",
    "stats run.zarr --time 100 --measure bernoulli:0.25",
    "stats run.zarr --sample 0 --window 1e5 --csv > windows.csv",
    "stats lengths.txt --format runs --json",
)


def declare(commands: Any) -> None:
    parser = arguments.add_command(commands, stats, _EXAMPLES)
    count = arguments.at_least(1)
    parser.add_argument(
        "--max-size", type=count, default=6, metavar="N", help="the largest k (default: 6)"
    )
    source.add_row_flags(parser)
    grouping = parser.add_mutually_exclusive_group()
    grouping.add_argument("--window", type=count, metavar="N", help="measure each N sites apart")
    grouping.add_argument("--pool", action="store_true", help="pool the rows, with standard errors")
    grouping.add_argument(
        "--measure",
        type=arguments.measure,
        help="pool the rows, and compare with a measure such as bernoulli:0.25",
    )
    style = parser.add_mutually_exclusive_group()
    style.add_argument("--csv", action="store_true", help="print CSV, with every digit")
    style.add_argument("--json", action="store_true", help="print a JSON list of the same lines")
    source.add_flags(parser)
    cluster.add_flags(parser)


def stats(args: argparse.Namespace) -> None:
    """Measure densities, currents and velocities for each soliton size k.

    Each row is measured apart, unless the rows are pooled. Current and velocity are
    those under the carrier of infinite capacity.
    """
    eta, pooling = source.selected(args), args.pool or args.measure is not None
    with cluster.connected(args):
        if pooling:
            result = pooled.pooled(eta, args.max_size, args.measure)
        else:
            result = pooled.measured(eta, args.max_size, args.window)
    names = [name for name in ("site_count", *result.data_vars) if name in result.variables]
    if args.csv:
        _frame(result, names).to_csv(sys.stdout, index=False, lineterminator="\n")
    elif args.json:
        _print_json(_frame(result, names))
    elif pooling:
        pooled.print_quantities(result, (*ROW_STATISTICS, *SIZE_STATISTICS))
    else:
        _print_frame(_frame(result.drop_dims("k"), ["site_count", *ROW_STATISTICS]))
        print("\nBy soliton size k, with the current and velocity under T∞:")
        _print_frame(_frame(result, list(SIZE_STATISTICS)))


def _frame(result: xr.Dataset, names: list[Any]) -> pd.DataFrame:
    """The variables `names`, after a column for each label of their rows."""
    chosen = [dim for dim in ("time", "sample") if dim in result.coords and dim not in result.dims]
    for dim in chosen:
        result = result.expand_dims(dim)
    order = {"sample": -2, "time": -1, "window": 1, "quantity": 2, "k": 3}
    dims = sorted(result.dims, key=lambda dim: order.get(str(dim), 0))
    variables = result.reset_coords()[names]
    if not dims:
        return pd.DataFrame([{name: variables[name].item() for name in names}])
    return variables.to_dataframe(dims)[names].reset_index()


def _print_frame(frame: pd.DataFrame) -> None:
    terminal.print_table(list(frame.columns), frame.itertuples(index=False))


def _print_json(frame: pd.DataFrame) -> None:
    def plain(value: Any) -> Any:
        return None if isinstance(value, float) and not math.isfinite(value) else value

    records = ({k: plain(v) for k, v in line.items()} for line in frame.to_dict("records"))
    print("[" + ",\n ".join(json.dumps(record, default=str) for record in records) + "]")
