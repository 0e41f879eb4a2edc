"""Means over rows or windows, from sums that never need a seat array."""

import math
import operator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from bbsarray._checks import require_memory, whole_number
from bbsarray._chunked import tasks
from bbsarray._chunked.sizes import spans
from bbsarray._chunked.tasks import TaskGrid
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._kernels.seats import latch, seating, stack
from bbsarray._model.coordinates import Coords, axis
from bbsarray._model.rows import Rows
from bbsarray._operators.measurement.ratios import RATIOS, ratio, ratio_of_sums
from bbsarray._variables import SIZE_STATISTICS, described

# The first entries of a window's sums. The seats' sums follow, over (kind, seat).
_SITES, _UNLOADING, _BALLS, _RECORDS, _SEATS = range(5)
_TASK_BYTES = 2**25


class _Windows(NamedTuple):
    """Blocks of `size` of the `sites`. A window belongs to the block in which it ends."""

    sites: range
    size: int

    def ending_in(self, span: range) -> int:
        start, stop = span.start - self.sites.start, span.stop - self.sites.start
        shorter_last = self.sites[-1] in span and stop % self.size > 0
        return stop // self.size - start // self.size + shorter_last

    def columns(self, span: range) -> np.ndarray:
        """The edges of the windows' parts within `span`, counted from its start."""
        first = self.size - (span.start - self.sites.start) % self.size
        return np.concatenate([[0], np.arange(first, len(span), self.size), [len(span)]])


def statistics(eta: xr.DataArray, max_size: int, *, window: int | None = None) -> xr.Dataset:
    """Densities, loads, currents and velocities of each row, for soliton sizes up to `max_size`.

    The variables are `density`, `record_density` and `mean_excursion`, and over `k`
    `seat_occupancy`, `carrier_load`, `soliton_density`, `hole_density`, `current`, `velocity`
    and `q`. Current and velocity are those of T_∞. The coordinate `site_count` holds the number
    of sites behind each value. On finite rows the sums include the unloading past the last site.

    Parameters
    ----------
    eta : DataArray
    max_size : int
    window : int, optional
        Give one value for each block of this many sites, along a dimension `window` that is
        labelled by each block's first site. A shorter last block is kept.

    Examples
    --------
    >>> stats = bbs.statistics(bbs.configuration("1100010000"), 2)
    >>> stats.soliton_density.values, stats.velocity.values
    (array([[0.1, 0.1]]), array([[1., 2.]]))
    """
    line, count = Rows(eta), whole_number(max_size, "max_size", 1)
    size = len(line.sites) if window is None else whole_number(window, "window", 1)
    windows = _Windows(line.sites, min(size, len(line.sites)))
    window_bytes = 80 * line.block_rows * (count + 2)
    line = line.split(width=windows.size * max(_TASK_BYTES // window_bytes, 1))
    need = window_bytes * (max(line.widths) // windows.size + 1)
    require_memory(need, "the statistics of one chunk", "use fewer sizes or longer windows")

    ending = [windows.ending_in(span) for span in spans(line.widths, line.sites.start)]
    means = tasks.apply(_means, _window_sums(line, windows, count + 1, ending))
    dims = () if window is None else ("window",)
    chunks = (*line.chunks, *[tuple(filter(None, ending))] * len(dims))

    def variable(name: str, over_k: bool, dtype: Any = float) -> tuple[tuple[str, ...], Any]:
        data = tasks.assemble((*chunks, *[(count,)] * over_k), dtype, operator.getitem, means, name)
        return (*dims, *["k"] * over_k), data

    labels = line.sites[:: windows.size]
    shape = (*line.shape, *[len(labels)] * len(dims))
    if line.ragged or math.prod(shape) > 2**22:
        site_count = variable("site_count", False, np.int64)[1]
    else:  # Known without the data, so looking at it computes nothing.
        lengths = np.diff(windows.columns(line.sites)).reshape(shape[len(line.shape) :])
        site_count = np.broadcast_to(lengths, shape).copy()
    coords: Coords = {
        **{dim: axis(dim, labels) for dim in dims},
        "k": axis("k", range(1, count + 1)),
        "site_count": ((*line.dims, *dims), site_count, described("site_count")),
    }
    stats = line.dataset({name: variable(name, name in SIZE_STATISTICS) for name in RATIOS}, coords)
    if eta.attrs.get("capacity", "inf") != "inf":
        stats.attrs["run_capacity"] = eta.attrs["capacity"]
    return stats


def seat_correlation(eta: xr.DataArray, max_seat: int) -> xr.DataArray:
    """The mean of 𝒲_k 𝒲_l in each row, over (..., seat, other_seat).

    Examples
    --------
    >>> bbs.seat_correlation(bbs.configuration("1100"), 2).values
    array([[[0.5 , 0.25],
            [0.25, 0.5 ]]])
    """
    line, count = Rows(eta), whole_number(max_seat, "max_seat", 1)
    line = line.split(width=max(8 * _TASK_BYTES // (line.block_rows * count), 2**16))
    need = line.block_rows * count * (24 * count + max(line.widths) / 8)
    require_memory(need, f"the correlations of {count:,} seats", "use fewer, or smaller chunks")
    overlaps = tasks.apply(_overlaps, line.blocks, line.seats.entering, count)
    total = _total(overlaps)
    if line.boundary.empty_right:
        total = tasks.apply(_add_unloading_overlaps, total, line.seats.final)
    lengths = _total(tasks.apply(getattr, line.blocks, "lengths"))
    data = tasks.assemble((*line.chunks, (count,), (count,)), float, _per_site, total, lengths)
    known = xr.Variable(line.dims, np.full(line.shape, len(line.sites)))
    site_count = line.one_each(lengths) if line.ragged else known
    site_count.attrs = described("site_count")
    dims = ("seat", "other_seat")
    coords: Coords = {dim: axis(dim, range(1, count + 1)) for dim in dims}
    return line.labelled("seat_correlation", data, dims, {**coords, "site_count": site_count})


def _window_sums(line: Rows, windows: _Windows, seats: int, ending: list[int]) -> TaskGrid:
    """The sums of whole windows, for the blocks in which some end."""
    parts = tasks.apply(_sums, line.blocks, line.seats.entering, line.spans, windows, seats)
    chosen, nothing = np.flatnonzero(ending).tolist(), line.constants(0, [0])
    unfinished = tasks.scan(_carry_over, nothing, parts, line.spans, windows, forgets=set(chosen))
    sums = tasks.apply(_finished, parts[chosen], unfinished[chosen], line.spans[chosen], windows)
    if not line.boundary.empty_right:
        return sums
    last = tasks.apply(_add_unloading, sums[-1], line.seats.final)
    return tasks.concatenate([sums[:-1], last], tasks.SITE_AXIS)


def _sums(
    block: PackedBlock, states: np.ndarray, span: range, windows: _Windows, seats: int
) -> np.ndarray:
    edges = np.clip(windows.columns(span) - block.starts[:, None], 0, block.lengths[:, None])
    balls, records, by_seat = seating.sums(block, states, edges, seats)
    sites = np.diff(edges)
    plain = np.stack([sites, np.zeros_like(sites), balls, records], axis=-1)
    return np.concatenate([plain, by_seat.reshape(*sites.shape, 3 * seats)], axis=-1)


def _carry_over(before: Any, parts: np.ndarray, span: range, windows: _Windows) -> Any:
    ending = windows.ending_in(span)
    if ending == parts.shape[1]:
        return 0
    return parts[:, -1] + (0 if ending else before)


def _finished(parts: np.ndarray, before: Any, span: range, windows: _Windows) -> np.ndarray:
    sums = parts[:, : windows.ending_in(span)].copy()
    sums[:, 0] += before
    return sums


def _waits(states: np.ndarray, seats: int) -> tuple[np.ndarray, np.ndarray]:
    """Which seats are occupied, and for how many more sites if only empty boxes follow."""
    held = stack.occupied(states, seats).astype(np.int64)
    return held, held * (held.cumsum(axis=1) - 1)


def _add_unloading(sums: np.ndarray, states: np.ndarray) -> np.ndarray:
    held, waits = _waits(states, (sums.shape[-1] - _SEATS) // 3)
    sums = sums.copy()
    sums[:, -1, _UNLOADING] = stack.load(states)
    sums[:, -1, _SEATS:] += np.hstack([waits, np.zeros_like(held), held])
    return sums


def _means(sums: np.ndarray) -> dict[str, np.ndarray]:
    by_kind = np.split(sums[..., _SEATS:], 3, axis=-1)
    held, up, down = by_kind[latch.OCCUPIED], by_kind[latch.UP], by_kind[latch.DOWN]
    sites = sums[..., [_SITES]]
    totals = {
        "site_count": sites,
        "density": sums[..., [_BALLS]],
        "record_density": sums[..., [_RECORDS]],
        "seat_occupancy": held[..., :-1],
        "carrier_load": held[..., :-1].cumsum(axis=-1),
        "soliton_density": -np.diff(up),
        "hole_density": sites + sums[..., [_UNLOADING]] - (up + down)[..., :-1].cumsum(axis=-1),
        "current": -np.diff(held),
    }
    means = {name: ratio_of_sums(name, totals) for name in RATIOS}
    no_record = (sites > 0) & (totals["record_density"] == 0)
    means["mean_excursion"][no_record] = np.inf
    return {**means, "site_count": sites}


def _total(values: TaskGrid) -> TaskGrid:
    return tasks.scan(np.add, values[0], values[1:])[-1] if values.site_chunks > 1 else values


def _overlaps(block: PackedBlock, states: np.ndarray, seats: int) -> np.ndarray:
    return latch.seat_overlaps(seating.seat_words(block, states, range(seats), latch.OCCUPIED))


def _add_unloading_overlaps(overlaps: np.ndarray, states: np.ndarray) -> np.ndarray:
    _, waits = _waits(states, overlaps.shape[1])
    return overlaps + np.minimum(waits[:, :, None], waits[:, None, :])


def _per_site(overlaps: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    return ratio(overlaps, lengths[:, None, None])
