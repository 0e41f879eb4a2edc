"""Measured statistics against exact ones, with errors."""

import math

import numpy as np
import xarray as xr

from bbsarray._measures import Measure, sampling
from bbsarray._names import described
from bbsarray._operators.statistics import RATIOS

_POOLED = ("sample", "time", "window")
# Neighbouring windows count as independent from this many typical excursions on.
_LONG_WINDOW = 50
# More units than this are grouped, which bounds the memory and hardly changes the error.
_MOST_UNITS = 2**14


def compare(stats: xr.Dataset, measure: Measure) -> xr.Dataset:
    """Set the result of `statistics` against the exact values of `measure`.

    The result holds `estimate`, `error`, `exact` and `z` over (quantity, k). A quantity that does
    not depend on `k` repeats along it. Sums are pooled over `sample`, `time` and `window` before
    any ratio is taken, and other dimensions are kept.

    The error is a jackknife over samples. With one sample it is over windows, merged until they
    are long, and with neither it is NaN. Times never add to the precision, as solitons are
    conserved. Where the data shows no spread, as for a size that never occurs in it, `z` is 0 if
    the two values agree and else NaN.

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
    estimate = _quantities(sums.sum([dim for dim in _POOLED if dim in sums.dims]), names)
    error = _error(sums, names, measure)
    error = xr.full_like(estimate, np.nan) if error is None else error
    result = xr.Dataset(
        {"estimate": estimate, "error": error, "exact": exact.to_dataarray("quantity")}
    )
    difference, rounding = result.estimate - result.exact, 1e-12 * abs(result.estimate)
    spread = result.error.where(result.error > rounding)
    agrees = (result.error <= rounding) & (abs(difference) <= rounding)
    result["z"] = (difference / spread).where(~agrees, 0)
    for name in result.data_vars:
        result[name].attrs = described(str(name))
    result["k"].attrs = described("k")
    return result.transpose(..., "quantity", "k")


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
    stats = stats if "k" in stats.dims else stats.expand_dims("k")
    stats = stats.reset_coords("site_count").reset_coords(drop=True)
    sites = stats["site_count"]
    sums = (stats[sorted(terms - {"site_count"})] * sites).where(sites > 0, 0)
    sums = sums.assign(site_count=sites).to_dataarray("term")
    return (sums if "k" in sums.dims else sums.expand_dims(k=stats["k"].values)), names


def _quantities(sums: xr.DataArray, names: list[str]) -> xr.DataArray:
    ratios = {}
    for name in names:
        top, bottom = RATIOS[name]
        below = sums.sel(term=list(bottom)).sum("term")
        # Sums are whole numbers, but for rounding.
        ratios[name] = sums.sel(term=top, drop=True) / below.where(below > 0.5)
    return xr.Dataset(ratios).to_dataarray("quantity")


def _error(sums: xr.DataArray, names: list[str], measure: Measure) -> xr.DataArray | None:
    if sums.sizes.get("sample", 1) > 1:
        pooled = sums.sum([dim for dim in ("time", "window") if dim in sums.dims])
        return _jackknife(pooled, "sample", 1, names) ** 0.5
    if sums.sizes.get("window", 1) == 1:
        return None
    apart = abs(np.diff(sums["window"].values)).min()
    group = math.ceil(_LONG_WINDOW * sampling.excursion_scale(measure) / max(apart, 1))
    if sums.sizes["window"] < 2 * group:
        return None
    # Solitons pass from window to window, so windows are only independent at one time.
    variance = _jackknife(sums, "window", group, names)
    others = [dim for dim in ("sample", "time") if dim in variance.dims]
    return variance.mean(others, skipna=False) ** 0.5


def _jackknife(sums: xr.DataArray, dim: str, group: int, names: list[str]) -> xr.DataArray:
    """The variance of each quantity, from leaving out one `group` of labels of `dim` at a time."""
    group = max(group, math.ceil(sums.sizes[dim] / _MOST_UNITS))
    units = sums.drop_vars(dim, errors="ignore")
    if group > 1:
        units = units.coarsen({dim: group}, boundary="pad").reduce(np.nansum)
    filled = units.sel(term="site_count", drop=True) > 0
    count = filled.sum(dim)
    count = count.where(count > 1)
    without = _quantities(units.sum(dim) - units, names).where(filled, 0)
    deviations = (without - without.sum(dim, skipna=False) / count).where(filled, 0)
    return (deviations**2).sum(dim, skipna=False) * (count - 1) / count
