"""Measured statistics against exact ones, with errors."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr

from bbsarray._measures import Measure, sampling
from bbsarray._operators.measurement.ratios import RATIOS, ratio_of_sums, site_sums
from bbsarray._variables import described

_COLUMNS = ("estimate", "error", "z")
_POOLED = ("sample", "time", "window")
# Neighbouring windows count as independent from this many typical excursions on.
_LONG_WINDOW = 50
# More units than this are grouped, which bounds the memory and hardly changes the error.
_MOST_UNITS = 2**14


def compare(stats: xr.Dataset, measure: Measure) -> xr.Dataset:
    """Set the result of `statistics` against the exact values of `measure`.

    The result holds `estimate`, `error`, `exact` and `z` over (quantity, k). A quantity that does
    not depend on `k` repeats along it. Sums are pooled over `sample`, `time` and `window` before
    any ratio is taken, and other dimensions are kept. Rows that are NaN are left out.

    The error is a jackknife over samples, which must be independent. With one sample it is over
    windows, merged until they are long, and with neither it is NaN. Times never add to the
    precision, as solitons are conserved. Where the data shows no spread, as for a size that never
    occurs in it, `z` is 0 if the two values agree and else NaN.

    Examples
    --------
    >>> measure = bbs.Bernoulli(0.25)
    >>> stats = bbs.statistics(bbs.sample(measure, 10**5, samples=32, seed=1), 3)
    >>> bool(abs(bbs.compare(stats, measure).z).max() < 4)
    True
    """
    if not isinstance(measure, Measure):
        raise TypeError(f"compare needs a measure such as Bernoulli(0.25), not {measure!r}")
    sums, names = _sums(stats)
    exact = measure.expected(int(sums["k"].max())).sel(k=sums["k"].values)[names]
    exact_values = exact.to_dataarray("quantity")
    ratios = _Ratios(names, sums["term"].values.tolist())
    totals = sums.sum([dim for dim in _POOLED if dim in sums.dims])
    estimate = _across(ratios.of, totals, ["term"], len(names))
    error = _variance(sums, ratios, measure, estimate) ** 0.5
    # One array that is split afterwards: Dask loses a variable that it fuses into another.
    columns = xr.apply_ufunc(
        _columns,
        estimate.assign_coords(quantity=names),
        error,
        exact_values,
        output_core_dims=[["column"]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {"column": len(_COLUMNS)}},
    )
    result = columns.assign_coords(column=list(_COLUMNS)).to_dataset("column")
    result = result.assign(exact=exact_values)[["estimate", "error", "exact", "z"]]
    result.attrs = {}
    for name in (*result.data_vars, "k"):
        result[name].attrs = described(str(name))
    return result.transpose(..., "quantity", "k")


class _Ratios(NamedTuple):
    """The quantities `names`, from sums whose last axis lies over `terms`."""

    names: list[str]
    terms: list[str]

    def of(self, sums: np.ndarray) -> np.ndarray:
        by_term = dict(zip(self.terms, np.moveaxis(sums, -1, 0), strict=True))
        return np.stack([ratio_of_sums(name, by_term) for name in self.names], axis=-1)

    def variance(self, units: np.ndarray) -> np.ndarray:
        """A jackknife, which leaves out one unit of the last axis but one at a time."""
        filled = units[..., [self.terms.index("site_count")]] > 0
        count = filled.sum(axis=-2)
        count = np.where(count > 1, count, np.nan)
        without = np.where(filled, self.of(units.sum(axis=-2, keepdims=True) - units), 0)
        deviations = without - (without.sum(axis=-2) / count)[..., None, :]
        return (filled * deviations**2).sum(axis=-2) * (count - 1) / count


def _sums(stats: xr.Dataset) -> tuple[xr.DataArray, list[str]]:
    """The sums behind `stats` over `term`, and the quantities that it holds."""
    if not isinstance(stats, xr.Dataset):
        raise TypeError(f"compare takes the Dataset from statistics, not a {type(stats).__name__}")
    names = [name for name in RATIOS if name in stats.data_vars]
    terms = {term for name in names or RATIOS for term in (RATIOS[name][0], *RATIOS[name][1])}
    if lost := sorted((terms | {"k", "site_count"}) - set(stats.variables)):
        raise ValueError(
            f"compare takes the Dataset from statistics, but {lost} are missing: "
            "select from it, but leave the averaging to compare"
        )
    if not stats["k"].size:
        raise ValueError("the statistics hold no soliton size k")
    stats = stats if "k" in stats.dims else stats.expand_dims("k")
    sums = xr.Dataset(site_sums(stats, sorted(terms | {"site_count"}))).to_dataarray("term")
    return (sums if "k" in sums.dims else sums.expand_dims(k=stats["k"].values)), names


def _across(
    function: Callable[..., np.ndarray], sums: xr.DataArray, dims: list[str], quantities: int
) -> xr.DataArray:
    """`function`, which turns the whole of `dims` into quantities."""
    return xr.apply_ufunc(
        function,
        sums.chunk(dict.fromkeys(dims, -1)) if sums.chunks else sums,
        input_core_dims=[dims],
        output_core_dims=[["quantity"]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {"quantity": quantities}},
    )


def _variance(
    sums: xr.DataArray, ratios: _Ratios, measure: Measure, estimate: xr.DataArray
) -> xr.DataArray:
    if sums.sizes.get("sample", 1) > 1:
        pooled = sums.sum([dim for dim in ("time", "window") if dim in sums.dims])
        return _jackknife(pooled, "sample", 1, ratios)
    windows = sums.sizes.get("window", 1)
    apart = max(float(abs(np.diff(sums["window"].values)).min()), 1) if windows > 1 else 1
    group = math.ceil(_LONG_WINDOW * sampling.excursion_scale(measure) / apart)
    if windows < 2 * group:
        return xr.full_like(estimate, np.nan)
    # Solitons pass from window to window, so windows are only independent at one time.
    variance = _jackknife(sums, "window", group, ratios)
    return variance.mean([dim for dim in ("sample", "time") if dim in variance.dims], skipna=False)


def _jackknife(sums: xr.DataArray, dim: str, group: int, ratios: _Ratios) -> xr.DataArray:
    group = max(group, math.ceil(sums.sizes[dim] / _MOST_UNITS))
    units = sums.drop_vars(dim, errors="ignore")
    if group > 1:
        units = units.coarsen({dim: group}, boundary="pad").reduce(np.nansum)
    return _across(ratios.variance, units, [dim, "term"], len(ratios.names))


def _columns(estimate: np.ndarray, error: np.ndarray, exact: np.ndarray) -> np.ndarray:
    difference, rounding = estimate - exact, 1e-12 * abs(estimate)
    z = difference / np.where(error > rounding, error, np.nan)
    z = np.where((error <= rounding) & (abs(difference) <= rounding), 0, z)
    return np.stack(np.broadcast_arrays(estimate, error, z), axis=-1)
