"""Means over rows or bins, from sums that never need a seat array."""

import functools
import math
import operator
from collections.abc import Iterable, Mapping
from typing import TypeVar

import numpy as np
import xarray as xr

from bbsarray._checks import carrier_capacity, require_memory, whole_number
from bbsarray._chunked import tasks
from bbsarray._chunked.sizes import CHUNK_ROWS, Chunks, per_task
from bbsarray._chunked.tasks import SITE_AXIS, Array, TaskGrid
from bbsarray._model.coordinates import Coords, axis
from bbsarray._model.rows import Rows
from bbsarray._operators.measurement.bins import Bins, bin_sums, row_sums
from bbsarray._operators.measurement.capacities import with_capacities
from bbsarray._variables import STATISTICS, SiteSums, described
from bbsarray.errors import Advice, PythonAdvice

Values = TypeVar("Values", np.ndarray, xr.DataArray)

# Counts are whole numbers up to rounding errors, so anything below this is zero.
_NO_COUNT = 0.5
# The bytes for each size and bin: of the sums alone, and of the sums with their means.
_SUM_BYTES_PER_SIZE, _BYTES_PER_SIZE = 32, 80
# Up to this many site counts are kept in memory beside a lazy result.
_FEW_COUNTS = 2**22
# Means are worked out this many at a time, so that temporary arrays stay in the cache.
_CACHED_VALUES = 2**17


def statistics(
    eta: xr.DataArray, max_size: int, *, window: int | None = None, capacity: float | None = None
) -> xr.Dataset:
    """Densities, loads, currents and velocities of each row, for soliton sizes up to `max_size`.

    Parameters
    ----------
    eta : DataArray
        A configuration or a trajectory.
    max_size : int
        The largest soliton size k. Larger solitons exist all the same, and count in the density.
    window : int, optional
        Give one value for each bin of this many sites, along a dimension `window` that is
        labelled by each bin's first site. A shorter last bin is kept.
    capacity : int, optional
        Measure `current` and `velocity` under T_ℓ with this ℓ. The default is infinite, also for
        a trajectory that was made at another capacity.

    Returns
    -------
    Dataset
        `density`, `record_density` and `mean_excursion`, and over `k` `seat_occupancy`,
        `carrier_load`, `soliton_density`, `hole_density`, `current`, `velocity` and `q`.
        `hole_density` is the share of k-slots, not of empty boxes. The coordinate `site_count`
        holds the number of sites behind each value. A finite `capacity` is kept in the variable
        `carrier_capacity`. On finite rows the sums include the carrier's unloading past the last
        site.

    See Also
    --------
    pool : Estimates with errors from many rows.
    compare : The same beside exact values.
    soliton_counts : The numbers of whole solitons.

    References
    ----------
    H. Suda, "Seat number configuration of the box-ball system, and its relation to the
    10-elimination and invariant measures", arXiv:2312.15358 (version 4), Section 5.

    Examples
    --------
    >>> eta = bbs.configuration("1110001000")
    >>> stats = bbs.statistics(eta, 3)
    >>> stats.soliton_density.values, stats.velocity.values
    (array([[0.1, 0. , 0.1]]), array([[ 1., nan,  3.]]))
    >>> bbs.statistics(eta, 3, capacity=2).velocity.values
    array([[ 1., nan,  2.]])
    """
    rows, count = Rows.of(eta, "statistics"), whole_number(max_size, "max_size", 1)
    limit = carrier_capacity(capacity)
    size = len(rows.sites) if window is None else whole_number(window, "window", 1)
    bins = Bins(rows.sites, min(size, len(rows.sites)))
    _require_room_for_result(rows, bins, count)
    coords: Coords = {}
    if window is None:
        most_rows = per_task(_SUM_BYTES_PER_SIZE * (count + 2))
        rows, starts = rows.for_sums(), [bins.starts]
        if most_rows < CHUNK_ROWS:  # For few sizes, a split would only slow short rows down.
            rows = rows.split(rows=most_rows)
        sums, dims, chunks = row_sums(rows, count, limit), [], rows.chunks
    else:
        rows = _in_small_blocks(rows.coarsened(), bins.size, count)
        starts = list(filter(None, bins.by_block(rows.widths)))
        sums, dims = bin_sums(rows, bins, count, limit), ["window"]
        chunks = (*rows.chunks, tuple(map(len, starts)))
        coords["window"] = axis("window", bins.starts)

    coords["k"] = axis("k", range(1, count + 1))
    site_count = _site_count(rows, chunks, sums, bins, starts)
    coords["site_count"] = ((*rows.dims, *dims), site_count, described("site_count"))
    variables = {}
    for name, statistic in STATISTICS.items():
        own_chunks = (*chunks, (count,)) if statistic.dims else chunks
        data = tasks.assemble(own_chunks, np.float64, _means, sums, name)
        variables[name] = ((*dims, *statistic.dims), data)
    return with_capacities(rows.dataset(variables, coords), limit, eta)


def ratio(top: Values, bottom: Values | float, least: float = _NO_COUNT) -> Values:
    """`top` / `bottom`, and NaN where `bottom` does not exceed `least`."""
    if isinstance(bottom, xr.DataArray):
        return top / bottom.where(bottom > least)
    return top / np.where(bottom > least, bottom, np.nan)


def ratio_of_sums(name: str, sums: Mapping[str, Values], least: float = _NO_COUNT) -> Values:
    """The statistic `name`, from `sums` over sites. Those can be pooled, where means cannot."""
    statistic = STATISTICS[name]
    bottom = functools.reduce(operator.add, (sums[term] for term in statistic.denominator))
    return ratio(sums[statistic.numerator], bottom, least)


def site_sums(stats: xr.Dataset, terms: Iterable[str]) -> dict[str, xr.DataArray]:
    """The means `terms` of `stats` as sums over sites. A row with a NaN among them gives zeros."""
    stats = stats.reset_coords()
    sites = stats["site_count"]
    sums = {term: sites if term == "site_count" else stats[term] * sites for term in terms}
    known = functools.reduce(operator.and_, (each.notnull() for each in sums.values()))
    return {term: each.where(known, 0) for term, each in sums.items()}


def _require_room_for_result(rows: Rows, bins: Bins, max_size: int) -> None:
    """Refuse a result that does not fit in memory. Of a lazy one, the smallest chunk must fit."""
    count = len(bins.starts) if rows.boundary.wraps or not rows.lazy else 1
    count *= 1 if rows.lazy else math.prod(rows.shape)
    require_memory(
        _BYTES_PER_SIZE * count * (max_size + 2),
        f"holding the statistics of {count:,} rows or bins",
        Advice("give a smaller {max_size}", max_size=...),
        Advice("use a longer {window}", window=...),
        *([] if rows.lazy else [PythonAdvice("`.chunk()` the input to get a lazy result")]),
    )


def _in_small_blocks(rows: Rows, bin_size: int, max_size: int) -> Rows:
    """`rows` in blocks whose sums and means fit in a task. A ring is never cut."""
    most = per_task(_BYTES_PER_SIZE * (max_size + 2))
    rows = rows.split(rows=max(most // -(-max(rows.widths) // bin_size), 1))
    return rows.split(width=bin_size * most)


def _means(sums: SiteSums, name: str) -> np.ndarray:
    """The statistic `name` over (row, bin) or (row, bin, k), in batches that fit the cache."""
    sizes = (len(sums.load) - 2,) if STATISTICS[name].dims else ()
    values = np.empty((*sums.sites.shape, *sizes))
    step = max(_CACHED_VALUES // math.prod(values.shape[1:]), 1)
    for first in range(0, len(values), step):
        some = SiteSums(*(each[..., first : first + step, :] for each in sums))
        ratios = _mean_of_batch(some, name)
        values[first : first + step] = np.moveaxis(ratios, 0, -1) if sizes else ratios
    return values


def _mean_of_batch(sums: SiteSums, name: str) -> np.ndarray:
    """The statistic `name` over (row, bin) or (k, row, bin)."""
    statistic, terms = STATISTICS[name], {"site_count": sums.sites}
    for term in statistic.terms - {"site_count"}:
        summed = STATISTICS[term].summed
        assert summed is not None
        terms[term] = summed(sums)
    values = ratio_of_sums(name, terms)
    if statistic.may_be_infinite:
        values[np.isnan(values) & (sums.sites > 0)] = np.inf
    return values


def _site_count(
    rows: Rows, chunks: Chunks, sums: TaskGrid[SiteSums], bins: Bins, starts: list[range]
) -> Array:
    """The valid sites of each bin, in `chunks`. Only ragged rows read them from `sums`.

    `starts` has the first sites of the bins in each chunk.
    """
    if rows.ragged:
        return tasks.assemble(chunks, np.int64, getattr, sums, "sites")
    shape = tuple(map(sum, chunks))
    if math.prod(shape) <= _FEW_COUNTS:
        return _lengths(math.prod(rows.shape), bins, bins.starts).reshape(shape)
    own_starts = rows.constants(SITE_AXIS, starts)
    return tasks.assemble(chunks, np.int64, _lengths, rows.row_counts, bins, own_starts)


def _lengths(rows: int, bins: Bins, starts: range) -> np.ndarray:
    """The lengths of the bins with these first sites, over (row, bin)."""
    return np.full((rows, len(starts)), bins.lengths(starts))
