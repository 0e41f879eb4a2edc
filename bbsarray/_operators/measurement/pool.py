"""Statistics of many rows as one estimate, with its error."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from bbsarray._chunked.sizes import per_task
from bbsarray._code_check import CheckedFunction
from bbsarray._operators.measurement.capacities import POOLED, VARIABLES, measured_capacity
from bbsarray._operators.measurement.statistics import ratio, ratio_of_sums, site_sums
from bbsarray._variables import STATISTICS, described, require_dataset
from bbsarray._warnings import warn
from bbsarray.errors import BBSWarning, InputError, InputTypeError, PythonAdvice

# A jackknife merges samples or bins down to this many. It saves memory, and hardly moves the error.
_MOST_UNITS = 2**14


def pool(stats: xr.Dataset, *, keep: str | Iterable[str] = ()) -> xr.Dataset:
    """Pool the result of `statistics` over samples, times and bins, with standard errors.

    Sums are pooled before any ratio is taken. Other dimensions are kept, and rows that are NaN
    are left out.

    Parameters
    ----------
    stats : Dataset
        The result of `statistics`, or a selection from it. Do not average it first. A variable
        that you have added becomes a further quantity: its mean, weighted by `site_count`.
    keep : str or sequence of str, optional
        Those of `sample`, `time` and `window` that are not pooled.

    Returns
    -------
    Dataset
        `estimate` and `error` over (..., quantity, k). A quantity that does not depend on `k`
        repeats along it. The error is a jackknife over the samples, which must be independent.
        It is NaN for a single sample. Times add no precision, as solitons are conserved.

    See Also
    --------
    compare : The same beside exact values.

    Examples
    --------
    >>> stats = bbs.statistics(bbs.configuration(["10001100", "10100000"]), 2, window=4)
    >>> density = bbs.pool(stats, keep="window").sel(quantity="density", k=1)
    >>> density.estimate.values, density.error.values
    (array([0.375, 0.25 ]), array([0.125, 0.25 ]))
    """
    pooled = Pooled(stats, keep, "pool", _added_variables(stats))
    return pooled.table(_estimate_and_error, ("estimate", "error"), pooled.error())


class Pooled:
    """The sums behind `stats`, and the estimates from their totals over all but `keep`.

    `added` names variables of the user's to pool as well. `caller` is the name in error messages.
    """

    def __init__(
        self, stats: xr.Dataset, keep: str | Iterable[str], caller: str, added: Sequence[str] = ()
    ) -> None:
        self.sums, self.names = _sums(stats, caller, added)
        kept = dimension_names(keep)
        if unknown := [dim for dim in kept if dim not in (*stats.dims, *stats.coords)]:
            raise InputError(
                f"cannot keep {unknown[0]!r}: the statistics have the dimensions "
                f"{tuple(stats.dims)}"
            )
        self.dims = [dim for dim in POOLED if dim in self.sums.dims and dim not in kept]
        self.capacity = measured_capacity(stats, self.dims)
        self._ratios = _Ratios(self.names, self.sums["term"].values.tolist())
        totals = self.sums.sum(self.dims)
        self.estimate = self._across(self._ratios.of, totals, ["term"])

    def error(self, independent_sites: float | None = None) -> xr.DataArray:
        """The standard error, from the samples.

        With one sample it is from bins, merged until they span `independent_sites`, or else NaN.
        """
        if "sample" in self.dims and self.sums.sizes["sample"] > 1:
            by_sample = self.sums.sum([dim for dim in self.dims if dim != "sample"])
            return self._jackknife(by_sample, "sample", 1) ** 0.5
        if independent_sites and "window" in self.dims and self.sums.sizes["window"] > 1:
            apart = max(float(abs(np.diff(self.sums["window"].values)).min()), 1)
            group = math.ceil(independent_sites / apart)
            if self.sums.sizes["window"] >= 2 * group:
                # Solitons pass from bin to bin, so bins are only independent at one time.
                variance = self._jackknife(self.sums, "window", group)
                others = [dim for dim in self.dims if dim != "window"]
                return variance.mean(others, skipna=False) ** 0.5
        return xr.full_like(self.estimate, np.nan)

    def table(
        self, function: Callable[..., np.ndarray], columns: tuple[str, ...], *more: xr.DataArray
    ) -> xr.Dataset:
        """A Dataset of `columns`, which `function(estimate, *more)` stacks along a last axis."""
        # Split one array afterwards. Made apart, a column that Dask fuses into another is lost.
        stacked = xr.apply_ufunc(
            CheckedFunction(function),
            self.estimate,
            *more,
            output_core_dims=[["column"]],
            dask="parallelized",
            output_dtypes=[float],
            dask_gufunc_kwargs={"output_sizes": {"column": len(columns)}},
        )
        result = stacked.assign_coords(column=list(columns)).to_dataset("column")
        result.attrs = {}
        for name in (*columns, "k"):
            result[name].attrs = described(name)
        if np.isfinite(self.capacity).any():
            result.coords["carrier_capacity"] = self.capacity
            if len(capacities := np.unique(self.capacity)) == 1:
                result.attrs["capacity"] = int(capacities[0])
        return result.transpose(..., "quantity", "k")

    def _jackknife(self, sums: xr.DataArray, dim: str, group: int) -> xr.DataArray:
        """The variance of the estimate, where each `group` along `dim` is an independent unit."""
        group = max(group, math.ceil(sums.sizes[dim] / _MOST_UNITS))
        units = sums.drop_vars(dim, errors="ignore")
        if group > 1:
            units = units.coarsen({dim: group}, boundary="pad").reduce(np.nansum)
        return self._across(self._ratios.variance, units, [dim, "term"])

    def _across(
        self, function: Callable[..., np.ndarray], sums: xr.DataArray, dims: list[str]
    ) -> xr.DataArray:
        """Apply `function` to `sums`, lazily. It replaces the dimensions `dims` by `quantity`."""
        if sums.chunks:
            widths = {dim: max(sizes) for dim, sizes in sums.chunksizes.items()}
            widths |= {dim: sums.sizes[dim] for dim in dims} | {"k": 1}
            most_sizes = per_task(8 * math.prod(widths.values()))
            sums = sums.chunk({"k": most_sizes}).chunk(dict.fromkeys(dims, -1))
        return xr.apply_ufunc(
            CheckedFunction(function),
            sums,
            input_core_dims=[dims],
            output_core_dims=[["quantity"]],
            dask="parallelized",
            output_dtypes=[float],
            dask_gufunc_kwargs={"output_sizes": {"quantity": len(self.names)}},
        ).assign_coords(quantity=self.names)


class _Ratios(NamedTuple):
    """The quantities `names`, from sums whose last axis lies over `terms`."""

    names: list[str]
    terms: list[str]

    def of(self, sums: np.ndarray) -> np.ndarray:
        """Each statistic as a ratio of `sums` over (..., term). The result is over (..., name)."""
        by_term = dict(zip(self.terms, np.moveaxis(sums, -1, 0), strict=True))
        ratios = [
            ratio_of_sums(name, by_term)
            if name in STATISTICS
            else ratio(by_term[name], by_term[f"sites of {name}"])
            for name in self.names
        ]
        return np.stack(ratios, axis=-1)

    def variance(self, units: np.ndarray) -> np.ndarray:
        """The jackknife variance over (..., quantity), from sums `units` over (..., unit, term)."""
        has_sites = units[..., [self.terms.index("site_count")]] > 0
        count = has_sites.sum(axis=-2)
        count = np.where(count > 1, count, np.nan)
        without = np.where(has_sites, self.of(units.sum(axis=-2, keepdims=True) - units), 0)
        deviations = without - (without.sum(axis=-2) / count)[..., None, :]
        return np.where(has_sites, deviations**2, 0).sum(axis=-2) * (count - 1) / count


def dimension_names(keep: str | Iterable[str]) -> list[str]:
    if not isinstance(keep, Iterable):
        raise InputTypeError(f"keep must be the names of dimensions, not {keep!r}")
    return [keep] if isinstance(keep, str) else list(keep)


def _estimate_and_error(estimate: np.ndarray, error: np.ndarray) -> np.ndarray:
    return np.stack(np.broadcast_arrays(estimate, error), axis=-1)


def _added_variables(stats: xr.Dataset) -> list[str]:
    """The names of the user's variables that can be pooled. Warn of any other."""
    if not isinstance(stats, xr.Dataset):
        return []
    own = {*STATISTICS, "site_count", *VARIABLES}
    dims = {dim for name in own.intersection(stats.variables) for dim in stats[name].dims}
    added = {name: variable for name, variable in stats.data_vars.items() if name not in own}
    names = [
        name
        for name, variable in added.items()
        if isinstance(name, str) and variable.dtype.kind in "biuf" and set(variable.dims) <= dims
    ]
    if others := [name for name in added if name not in names]:
        problem = f"pool leaves out {others}, which are not numbers over the statistics' dimensions"
        warn(BBSWarning(problem, PythonAdvice("remove them with `drop_vars`")))
    return names


def _sums(stats: xr.Dataset, caller: str, added: Sequence[str]) -> tuple[xr.DataArray, list[str]]:
    """The means in `stats` as sums over sites, along a dimension `term`, and the names to pool.

    `added` names variables of the user's. `caller` is the name in error messages.
    """
    require_dataset(stats, (), "statistics")
    names = [name for name in STATISTICS if name in stats.data_vars]
    terms = {"site_count"}.union(*(STATISTICS[name].terms for name in names or STATISTICS))
    if lost := sorted((terms | {"k"}) - set(stats.variables)):
        raise InputError(
            f"{caller} takes the Dataset from statistics, but {lost} are missing",
            PythonAdvice(f"select from it, but leave the averaging to {caller}"),
        )
    if not stats["k"].size:
        raise InputError("the statistics hold no soliton size k")
    stats = stats if "k" in stats.dims else stats.expand_dims("k")
    by_term = site_sums(stats, sorted(terms))
    for name in added:
        values = stats[name].reset_coords(drop=True).astype(float)  # Integers could wrap round.
        sites = by_term["site_count"].where(values.notnull(), 0)
        by_term |= {name: (values * sites).where(sites > 0, 0), f"sites of {name}": sites}
    sums = xr.Dataset(by_term).to_dataarray("term")
    return (sums if "k" in sums.dims else sums.expand_dims(k=stats["k"].values)), [*names, *added]
