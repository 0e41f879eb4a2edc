"""Tables of measured values with their errors, beside exact values where there are some."""

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr

import bbsarray as bbs
from bbsarray._cli import terminal
from bbsarray._measures import BallMeasure, is_stationary
from bbsarray._model.rule import rule_of
from bbsarray._progress import compute
from bbsarray._variables import ROW_STATISTICS, described

# A single sample gets its errors from this many bins.
_BINS = 64


def measured(
    eta: xr.DataArray, max_size: int, bin_size: int | None, capacity: int | None = None
) -> xr.Dataset:
    """The `statistics` of `eta`, in bins of `bin_size` sites if given, computed under a bar."""
    stats = bbs.statistics(eta, max_size, window=bin_size, capacity=capacity)
    return compute(stats, progress=True, label="measure")[0]


def bin_size_for_errors(eta: xr.DataArray, measure: BallMeasure | None) -> int | None:
    """The sites in each bin, where `compare` must take the errors of a single sample from bins.

    None for several samples. None too without a stationary measure, since that is what tells
    whether bins are independent.
    """
    if not is_stationary(measure) or eta.sizes.get("sample", 1) > 1:
        return None
    return math.ceil(eta.sizes["site"] / _BINS)


def print_row_quantities(results: xr.Dataset, names: Sequence[str]) -> None:
    """Print one table of those `names` in pooled `results` that do not depend on k."""
    names = [name for name in names if name in ROW_STATISTICS]
    chosen = results.isel(k=0, drop=True).sel(quantity=names)
    long_names = [described(name)["long_name"] for name in names]
    _print_entries(chosen.assign_coords(quantity=long_names).transpose("quantity", ...))


def print_size_quantity(results: xr.Dataset, name: str, capacity: int | None = None) -> None:
    """Print the quantity `name` over k. Velocities leave out the sizes that cannot occur."""
    print(f"\n{described(name, capacity)['long_name']}")
    if name == "velocity" and (sizes := can_occur(results)).any():
        results = results.sel(k=sizes)
    _print_entries(results.sel(quantity=name, drop=True))


def can_occur(results: xr.Dataset) -> xr.DataArray:
    """Over k, whether solitons of that size were measured or are not ruled out by the measure."""
    density = results.sel(quantity="soliton_density", drop=True)
    occurs = (density["estimate"] != 0) | (density.get("exact", np.nan) != 0)
    return occurs.any([dim for dim in occurs.dims if dim != "k"])


def ball_counts(eta: xr.DataArray) -> xr.DataArray:
    """The number of balls in each row, under any rule."""
    return eta.clip(max=rule_of(eta).box_capacity).sum("site", dtype=np.int64)


def print_counted_densities(eta: xr.DataArray, max_size: int, sites: int) -> None:
    """Print ball and soliton counts divided by `sites`, for rules without `statistics`."""
    lazy = ball_counts(eta), bbs.soliton_counts(eta, max_size)
    balls, counts = compute(*lazy, progress=True, label="measure")
    densities = counts / (sites - counts.coords.get("ignored_sites", 0))
    ball_line = ["ball density", *mean_entries(balls / sites)]
    terminal.print_table(["", "measured", "error"], [ball_line])
    print("\nsoliton density")
    lines = [[k, *mean_entries(densities.sel(k=k))] for k in counts["k"].values.tolist()]
    terminal.print_table(["k", "measured", "error"], lines)


def mean_entries(by_sample: xr.DataArray, exact: float | None = None) -> list[str]:
    """Table entries: the mean of `by_sample`, its error and, if given, `exact` and the z-score."""
    values = by_sample.values
    mean = float(values.mean())
    error = float(values.std(ddof=1)) / math.sqrt(values.size) if values.size > 1 else math.nan
    if exact is None:
        return terminal.measured_entries(estimate=mean, error=error)
    z = (mean - exact) / error if error > 0 else math.nan
    return terminal.measured_entries(estimate=mean, error=error, exact=exact, z=z)


def _print_entries(results: xr.Dataset) -> None:
    """Print pooled `results` as a table, with a line for each combination of their labels."""
    dims, columns = list(results["estimate"].dims), list(map(str, results.data_vars))
    lines = []
    for entry in results.to_dataframe(dims).reset_index().to_dict("records"):
        values = terminal.measured_entries(**{name: entry[name] for name in columns})
        if "on_front" in entry:
            values.append("yes" if entry["on_front"] else "no")
        lines.append([*(entry[dim] for dim in dims), *values])
    headings = {"quantity": "", "estimate": "measured"}
    header = [headings.get(name, name) for name in map(str, dims + columns)]
    terminal.print_table([*header, "on_front"] if "on_front" in results.coords else header, lines)
