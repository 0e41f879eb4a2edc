"""Measured statistics against exact ones, with errors."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from bbsarray._checks import whole_or_infinite
from bbsarray._measures import BallMeasure, Inhomogeneous, Measure, MeasuredBins
from bbsarray._model.history import condensed
from bbsarray._operators.measurement import capacities
from bbsarray._operators.measurement.capacities import joined_dimensions
from bbsarray._operators.measurement.pool import Pooled, dimension_names
from bbsarray._operators.measurement.statistics import ratio_of_sums
from bbsarray._variables import STATISTICS, described
from bbsarray.errors import Advice, InputError, InputTypeError, PythonAdvice

# Neighbouring bins count as independent from this many typical excursions on.
_LONG_BIN = 50
# One measure for each label of a dimension along which statistics were joined.
Sweep = Mapping[Any, BallMeasure] | Sequence[BallMeasure] | xr.DataArray


def compare(
    stats: xr.Dataset,
    measure: BallMeasure | Sweep,
    *,
    keep: str | Iterable[str] = (),
    run_capacity: float | None = None,
) -> xr.Dataset:
    """Set the result of `statistics` against the exact values of `measure`.

    Sums are pooled over `sample`, `time` and `window` as in `pool`, and other dimensions are
    kept. Currents and velocities are compared under the capacity with which they were measured.

    Parameters
    ----------
    stats : Dataset
        The result of `statistics`, or a selection from it. Do not average it first. Variables
        that you have added have no exact value, and are left to `pool`.
    measure : Measure, or a mapping, list or DataArray of measures
        A `DomainWall`, `Piecewise` or `DensityProfile` needs statistics with `window` and `time`,
        keeps both, and is predicted on the infinite line. For statistics that were joined along a
        new dimension, give a measure for each of its labels: as a mapping from the labels, as a
        list in their order, or as an array over the dimension.
    keep : str or sequence of str, optional
        Those of `sample`, `time` and `window` that are not pooled.
    run_capacity : int, optional
        The capacity at which such a measure has evolved, or ``math.inf``. By default each row's own
        is used, and it is an error if that is not known.

    Returns
    -------
    Dataset
        `estimate`, `error`, `exact` and `z` over (..., quantity, k). For those three measures, the
        coordinate `on_front` marks the bins near a sharp front, where `exact` is only rough.

    See Also
    --------
    pool : The estimates and errors alone.
    Measure.expected : The exact values alone.
    DomainWall.plateaux : The levels and fronts of a wall.

    Notes
    -----
    The error is a jackknife over samples, which must be independent. With one sample it is over
    bins, merged until they are long, and with neither it is NaN. Where the data shows no
    spread, as for a size that never occurs in it, `z` is 0 if the two values agree and else NaN.

    Examples
    --------
    >>> measure = bbs.Bernoulli(0.25)
    >>> stats = bbs.statistics(bbs.sample(measure, 10**5, samples=32, seed=1), 3)
    >>> bool(abs(bbs.compare(stats, measure).z).max() < 4)
    True

    A sweep over densities:

    >>> measures = {p: bbs.Bernoulli(p) for p in (0.1, 0.3)}
    >>> each = [bbs.statistics(bbs.sample(m, 999, samples=8, seed=1), 2) for m in measures.values()]
    >>> sweep = xr.concat(each, xr.DataArray(list(measures), dims="p"))
    >>> bbs.compare(sweep, measures).exact.sel(quantity="density", k=1).values
    array([0.1, 0.3])
    """
    kept = dimension_names(keep)
    pooled = Pooled(stats, kept, "compare")
    measures = _measures(measure, stats)
    if varying := [each for each in measures.values.flat if isinstance(each, Inhomogeneous)]:
        _require_bins_and_times(stats, type(varying[0]).__name__, measures.size - len(varying))
        kept += ["time", "window"]
    if any(dim in pooled.dims for dim in (*kept, *measures.dims)):
        pooled = Pooled(stats, [*kept, *map(str, measures.dims)], "compare")

    evolved = pooled.capacity
    if run_capacity is not None:
        evolved = xr.Variable((), whole_or_infinite(run_capacity, "run_capacity", 1) or np.inf)
    elif varying:
        evolved = capacities.run_capacity(stats, pooled.capacity, pooled.dims)
    exact = _exact(stats, measures, pooled.capacity, evolved).sel(k=pooled.sums["k"].values)
    exact_values = exact[pooled.names].to_dataarray("quantity")
    scale = max(each._excursion_scale() for each in measures.values.flat)
    error = pooled.error(_LONG_BIN * scale)
    result = pooled.table(_with_z, ("estimate", "error", "z"), error, exact_values)
    result["exact"] = (exact_values.dims, exact_values.data, described("exact"))
    if varying:
        result.coords["on_front"] = exact.on_front.dims, exact.on_front.data, described("on_front")
    return result[["estimate", "error", "exact", "z"]].transpose(*result["z"].dims)


def _measures(given: object, stats: xr.Dataset) -> xr.Variable:
    """The measure or measures `given`, as a Variable over the matching dimensions of `stats`."""
    if isinstance(given, xr.DataArray):
        for dim in given.dims:
            labels = stats[dim].values.tolist() if dim in stats.dims else None
            if labels is None or not set(labels) <= set(given[dim].values.tolist()):
                raise InputError(f"the measures and the statistics differ in their labels {dim!r}")
            given = given.sel({dim: labels})
        measures = given.variable
    elif isinstance(given, Mapping):
        fits = {
            dim: set(stats[dim].values.tolist()) <= set(given) for dim in joined_dimensions(stats)
        }
        dim = _only(fits, f"the labels {list(given)}")
        measures = _over(dim, [given[label] for label in stats[dim].values.tolist()])
    elif isinstance(given, list | tuple):
        fits = {dim: stats.sizes[dim] == len(given) for dim in joined_dimensions(stats)}
        measures = _over(_only(fits, f"{len(given)} labels"), given)
    else:
        measures = _over("measure", [given]).squeeze("measure")
    for each in measures.values.flat:
        if not isinstance(each, Measure):
            raise InputTypeError(f"compare needs a measure such as Bernoulli(0.25), not {each!r}")
        if not isinstance(each, BallMeasure):
            raise InputError(f"{each!r} is not invariant, and has no exact statistics")
    return measures


def _only(fits: Mapping[Hashable, bool], what: str) -> Hashable:
    """The dimension for which `fits` is true. Unless there is just one, an error names `what`."""
    dims = [dim for dim in fits if fits[dim]]
    if len(dims) != 1:
        raise InputError(
            f"the measures belong to a dimension with {what}, and of the statistics' own "
            f"dimensions {list(fits)}, {len(dims)} are such",
            PythonAdvice("join the statistics along a new dimension with `xr.concat`"),
            PythonAdvice('name it, as in `xr.DataArray(measures, dims="density")`'),
        )
    return dims[0]


def _over(dim: Hashable, values: Sequence[object]) -> xr.Variable:
    return xr.Variable([dim], np.fromiter(values, object, len(values)))


def _require_bins_and_times(stats: xr.Dataset, kind: str, other_measures: int) -> None:
    """Refuse `stats` without bins and times ≥ 0, or any `other_measures` beside this `kind`."""
    if other_measures:
        problem = f"a sweep cannot mix a {kind} with invariant measures"
        raise InputError(problem, "compare them apart")
    if "window" not in stats.coords:
        raise InputError(
            f"a {kind} is not invariant, so its statistics differ from site to site",
            Advice("measure them with a {window}", window=...),
            PythonAdvice("compare with a stationary measure, such as a wall's .left"),
        )
    if "time" not in stats.coords:
        raise InputError(
            f"a {kind} changes with time, and these statistics have no 'time'",
            "measure an evolution",
            PythonAdvice("say when they were taken, as in `stats.assign_coords(time=0)`"),
        )
    if not stats["site_count"].size:
        raise InputError(f"these statistics are empty: their sizes are {dict(stats.sizes)}")
    if (stats["time"] < 0).any():
        raise InputError(f"a {kind} is predicted from time 0 on, and these statistics are earlier")
    capacities.warn_of_ring(stats)


def _exact(
    stats: xr.Dataset, measures: xr.Variable, measured: xr.Variable, evolved: xr.Variable
) -> xr.Dataset:
    """The exact statistics, also over the dimensions of the measures and of the capacities.

    Currents are measured at the capacities in `measured`, and rows evolve at those in `evolved`.
    """
    if swept := (*measures.dims, *measured.dims, *evolved.dims):
        dim, parts = swept[0], []
        for index in range(stats.sizes[dim]):
            settings = measures, measured, evolved
            own = (each.isel({dim: index}, missing_dims="ignore") for each in settings)
            parts.append(_exact(stats.isel({dim: index}), *own))
        return xr.concat(parts, dim, data_vars="all", coords="minimal", compat="override")
    measure, max_size = measures.values.item(), int(stats["k"].max())
    capacity = whole_or_infinite(measured.values.item(), "the capacity", 1)
    if not isinstance(measure, Inhomogeneous):
        return measure.expected(max_size, capacity=capacity)
    of_the_run = whole_or_infinite(evolved.values.item(), "the capacity of the run", 1)
    sites = stats.variables["site_count"]
    # The parts of a join may have bins of different lengths.
    lengths = condensed((sites.max("sample") if "sample" in sites.dims else sites).compute())
    times, starts = (stats.variables[name].to_base_variable() for name in ("time", "window"))
    means = measure._means_in_bins(
        MeasuredBins(times, starts, lengths), max_size, of_the_run, capacity
    )
    sums = {str(name): mean for name, mean in means.assign(site_count=1.0).items()}
    return means.assign({name: ratio_of_sums(name, sums, least=0) for name in STATISTICS})


def _with_z(estimate: np.ndarray, error: np.ndarray, exact: np.ndarray) -> np.ndarray:
    """Stack `estimate`, `error` and z-score. At error 0, z is 0 if `exact` agrees, else NaN."""
    difference, rounding = estimate - exact, 1e-12 * abs(estimate)
    z = difference / np.where(error > rounding, error, np.nan)
    z = np.where((error <= rounding) & (abs(difference) <= rounding), 0, z)
    return np.stack(np.broadcast_arrays(estimate, error, z), axis=-1)
