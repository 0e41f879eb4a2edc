"""Statistics pooled over rows, with errors, and beside exact values where there are some."""

from collections.abc import Sequence

import xarray as xr

import bbsarray as bbs
from bbsarray._cli import terminal
from bbsarray._progress import compute
from bbsarray._variables import LONG_NAMES, ROW_STATISTICS

# A single sample gets its errors from this many windows.
_WINDOWS = 64


def measured(eta: xr.DataArray, max_size: int, window: int | None) -> xr.Dataset:
    """`statistics`, computed under a progress bar."""
    return compute(bbs.statistics(eta, max_size, window=window), progress=True, label="measure")[0]


def pooled(eta: xr.DataArray, max_size: int, measure: bbs.Measure | None) -> xr.Dataset:
    """The result of `compare`. Without a measure it has no `exact` and `z`."""
    if isinstance(measure, bbs.DomainWall):
        raise ValueError("a wall is not invariant and has no exact values: give another --measure")
    # Only a measure can tell how long windows must be to count as independent.
    windowed = measure is not None and eta.sizes.get("sample", 1) == 1
    window = -(-eta.sizes["site"] // _WINDOWS) if windowed else None
    stats = measured(eta, max_size, window)
    if measure is None:  # Without windows, the estimates and errors do not depend on the measure.
        return bbs.compare(stats, bbs.Bernoulli(0))[["estimate", "error"]]
    return bbs.compare(stats, measure)


def print_quantities(table: xr.Dataset, quantities: Sequence[str]) -> None:
    """A small table for each quantity, after one for those that have no soliton size."""
    if others := [dim for dim in table.dims if dim not in ("quantity", "k")]:
        raise ValueError(f"a table has no room for the dimension {others[0]!r}: use --csv")
    header = ["measured", "error", "exact", "z"][: len(table.data_vars)]
    if plain := [name for name in quantities if name in ROW_STATISTICS]:
        first = table.isel(k=0)
        rows = [[LONG_NAMES[name], *_cells(first.sel(quantity=name))] for name in plain]
        terminal.print_table(["", *header], rows)
    for name in quantities:
        if name not in ROW_STATISTICS:
            print(f"\n{LONG_NAMES[name]}")
            rows = [[k, *_cells(table.sel(quantity=name, k=k))] for k in table["k"].values]
            terminal.print_table(["k", *header], rows)


def _cells(entry: xr.Dataset) -> list[str]:
    styles = {"estimate": "#.6g", "error": ".1e", "exact": "#.6g", "z": "+.1f"}
    return [terminal.number(float(entry[name]), styles[name]) for name in styles if name in entry]
