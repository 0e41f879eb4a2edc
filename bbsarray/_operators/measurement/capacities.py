"""The carrier capacities behind a measured result, written so that they survive a join.

`carrier_capacity` is the one at which currents were measured, and `run_capacity` the one at which
the rows evolved. They are data variables, so a part of a join that has none gets NaN. In statistics
each has a copy over all rows, such as `row_carrier_capacity`, because under xarray's future
defaults, `concat` keeps only the first part's value of a variable that lacks the joined dimension.
"""

import math
from collections.abc import Hashable

import numpy as np
import xarray as xr

from bbsarray._checks import carrier_capacity
from bbsarray._measures import Inhomogeneous
from bbsarray._model import history
from bbsarray._model.history import UNKNOWN, condensed
from bbsarray._variables import STATISTICS, described
from bbsarray._warnings import warn
from bbsarray.errors import Advice, BBSWarning, InputError, PythonAdvice

# The dimensions of `statistics` over which sums are pooled.
POOLED = ("sample", "time", "window")
VARIABLES = ("carrier_capacity", "run_capacity", "row_carrier_capacity", "row_run_capacity")
# The copies are held in memory, so they lie over `window` only up to this many values.
_MOST_VALUES = 2**22
_GIVE_RUN_CAPACITY = Advice("give {run_capacity}", run_capacity=...)


def with_capacities(stats: xr.Dataset, capacity: int | None, eta: xr.DataArray) -> xr.Dataset:
    """Note in `stats` the `capacity` of its currents, and that of `eta`'s run if it differs."""
    rows = dict(stats.variables["site_count"].sizes)
    if math.prod(rows.values()) > _MOST_VALUES:
        rows.pop("window", None)
    if capacity is not None:
        stats.attrs["capacity"] = capacity
        _record(stats, "carrier_capacity", xr.Variable((), np.int64(capacity)), rows)
        for name in STATISTICS:
            stats.variables[name].attrs = described(name, capacity)
    run = condensed(history.run_capacities(eta))
    if (~np.isnan(run.values) & (run.values != (capacity or math.inf))).any():
        single = UNKNOWN if run.dims else float(run.values)
        stats.attrs["run_capacity"] = "inf" if math.isinf(single) else int(single)
        if "window" in stats.dims and not history.is_drawn_stationary(eta):
            _record(stats, "run_capacity", run, rows)
    return with_ring_size(stats, eta)


def with_ring_size(result: xr.Dataset, eta: xr.DataArray) -> xr.Dataset:
    """`result` with the attribute `ring_size`, if `eta` is a ring of an inhomogeneous measure."""
    known = history.common(eta) if "ring_size" in eta.coords else None
    if known and isinstance(known.measure, Inhomogeneous):
        result.attrs["ring_size"] = int(eta.coords["ring_size"].max())
    return result


def warn_of_ring(result: xr.Dataset | xr.DataArray) -> None:
    """If `result` has the attribute `ring_size`, warn that predictions are for the line."""
    if "ring_size" in result.attrs:
        problem = (
            "these results are of a ring, and the prediction is for the infinite line. It is "
            "wrong wherever a change in the density has come round the ring"
        )
        warn(BBSWarning(problem, Advice("sample with {boundary}", boundary="whole-line")))


def with_run_capacity(means: xr.Dataset, capacities: xr.Variable) -> xr.Dataset:
    """A profile or a correlation with the `capacities` of its rows, unless all are infinite."""
    run = condensed(capacities)
    if np.isfinite(run.values).any():
        rows = {dim: size for dim, size in means.sizes.items() if dim not in ("site", "offset")}
        run = xr.Variable((), UNKNOWN) if "sample" in run.dims else run
        means["run_capacity"] = _over(rows, run, "run_capacity")
    return means


def capacity_of_result(result: xr.DataArray | xr.Dataset) -> int | None:
    """The capacity of the run behind a profile, a correlation or a current. None for T∞."""
    if isinstance(result, xr.Dataset) and "run_capacity" in result.variables:
        return history.single(result.variables["run_capacity"].compute().fillna(math.inf))
    capacity = carrier_capacity(result.attrs.get("capacity"))
    # A DataArray has only the attribute. A join along `sample` mostly has one capacity, and passes.
    if isinstance(result, xr.DataArray) and (joins := history.joins(result) - {"sample"}):
        problem = (
            f"this result seems to come from a join along {min(map(str, joins))!r}, which keeps "
            f"only the capacity of its first part, {capacity or 'inf'}"
        )
        warn(BBSWarning(problem, Advice("give {capacity}", capacity=...)))
    return capacity


def measured_capacity(stats: xr.Dataset, pooled: list[str]) -> xr.Variable:
    """The capacity of the currents, over the dimensions along which it differs.

    It must not differ along the `pooled` dimensions.
    """
    if (capacity := _recorded(stats, "carrier_capacity")) is None:
        capacity = xr.Variable((), float(stats.attrs.get("capacity", "inf")))
        if (np.isfinite(capacity) or "carrier_capacity" in stats) and _is_joined(stats):
            raise InputError(
                "these statistics may be joined from several capacities, and no longer say which",
                PythonAdvice("keep the variable `row_carrier_capacity` when you select others"),
                PythonAdvice("set it, as in `stats.assign(carrier_capacity=3)`"),
            )
        return capacity
    return _constant_over(pooled, _filled(capacity, xr.Variable((), np.inf), stats))


def run_capacity(stats: xr.Dataset, measured: xr.Variable, pooled: list[str]) -> xr.Variable:
    """The capacity at which the rows of `stats` evolved, by default the `measured` one.

    It must not differ along the `pooled` dimensions.
    """
    if (capacity := _recorded(stats, "run_capacity")) is not None:
        capacity = _filled(capacity, measured, stats)
    elif "run_capacity" not in stats.attrs:
        return measured
    elif _is_joined(stats):
        raise InputError(
            "these statistics may be joined from runs at several capacities, and do not say which",
            PythonAdvice("keep the variable `row_run_capacity` when you select others"),
            _GIVE_RUN_CAPACITY,
        )
    else:
        capacity = xr.Variable((), float(stats.attrs["run_capacity"]))
    if (capacity == UNKNOWN).any():
        raise history.unknown_capacity(_GIVE_RUN_CAPACITY)
    return _constant_over(pooled, capacity)


def joined_dimensions(stats: xr.Dataset) -> list[Hashable]:
    """The dimensions that `statistics` itself does not give."""
    return [dim for dim in stats.dims if dim not in (*POOLED, "k")]


def _is_joined(stats: xr.Dataset) -> bool:
    return bool(joined_dimensions(stats) or _with_repeated_labels(stats))


def _with_repeated_labels(stats: xr.Dataset) -> set[str]:
    """The pooled dimensions whose labels repeat, which is a sign of a join."""
    return {dim for dim in POOLED if dim in stats.dims and not stats.get_index(dim).is_unique}


def _record(stats: xr.Dataset, name: str, capacities: xr.Variable, rows: dict) -> None:
    """Store `capacities` in `stats` as `name`, and broadcast to sizes `rows` as `row_{name}`."""
    stats[name] = _over(dict(capacities.sizes), capacities, name)
    stats[f"row_{name}"] = _over(rows, capacities, name)


def _over(sizes: dict, capacities: xr.Variable, name: str) -> xr.Variable:
    return xr.Variable(tuple(sizes), capacities.set_dims(sizes).values.copy(), described(name))


def _recorded(stats: xr.Dataset, name: str) -> xr.Variable | None:
    """The capacities that `stats` holds as `name` or `row_{name}`. None if missing or lost."""
    plain, by_row = (stats.variables.get(each) for each in (name, f"row_{name}"))
    if plain is not None and "long_name" not in plain.attrs:  # The user has set it.
        return plain.to_base_variable().compute()
    if by_row is not None:
        by_row = by_row.compute()
        # Parts saved by version 0.2 lack the copy. `plain` serves if the join kept one for each.
        missing = condensed(by_row.isnull().astype(float)).dims
        if plain is not None and missing and set(missing) <= set(plain.dims):
            return xr.where(by_row.isnull(), plain.compute(), by_row)
        return by_row
    if plain is None or not _with_repeated_labels(stats) <= set(plain.dims):
        return None
    return plain.to_base_variable().compute()


def _filled(capacity: xr.Variable, default: xr.Variable, stats: xr.Dataset) -> xr.Variable:
    """`capacity` with `default` for the parts of a join that had none. Masked rows stay NaN."""
    if not capacity.isnull().any():
        return capacity
    is_masked = stats.variables[next(name for name in STATISTICS if name in stats)].isnull()
    is_masked = is_masked.all([dim for dim in is_masked.dims if dim not in capacity.dims])
    return xr.where(capacity.isnull(), default, capacity).where(~is_masked.compute())


def _constant_over(pooled: list[str], capacity: xr.Variable) -> xr.Variable:
    """`capacity` over the dimensions along which it differs. Refuse any of those in `pooled`."""
    capacity = condensed(capacity)
    for dim in capacity.dims:
        if dim in pooled:
            raise InputError(
                f"the statistics along {dim!r} belong to different capacities",
                Advice("set them apart with {keep}", keep=dim),
            )
    return capacity.fillna(np.inf) if capacity.isnull().any() else capacity
