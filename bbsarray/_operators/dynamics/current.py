"""The balls that pass a site."""

import bisect
import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from bbsarray import _checks
from bbsarray._chunked import tasks
from bbsarray._chunked.sizes import per_task, spans, split
from bbsarray._chunked.tasks import EXTRA_AXIS, SITE_AXIS, Array, TaskGrid
from bbsarray._kernels.packed import walk
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._model import history
from bbsarray._model.coordinates import Coords, axis
from bbsarray._model.rows import Rows
from bbsarray._model.rule import Block
from bbsarray._operators.dynamics.evolution_graph import Evolution
from bbsarray._operators.dynamics.evolve import kept_times
from bbsarray._operators.dynamics.late_times import Entering, view_at
from bbsarray._variables import described
from bbsarray.errors import Advice, InputError, InputOverflowError

# Site labels. A range stays one, since it may be too long for an array.
Sites = range | np.ndarray


def integrated_current(
    eta: xr.DataArray,
    steps: int,
    *,
    capacity: float | None = None,
    every: int = 1,
    at: int | Sequence[int] | None = None,
) -> xr.DataArray:
    """N_t, the number of balls that have passed from a site to the next.

    It is the sum of `carrier` at that site over the steps so far, but no trajectory is made. On the
    whole line a window of one site is enough, since its past supplies all that arrives. Balls of
    all colours count alike.

    Parameters
    ----------
    eta : DataArray
        A configuration without a `time` dimension. Times count on from its scalar `time`, if any.
    steps : int
        The number of steps.
    capacity : int, optional
        ℓ. The default is infinite.
    every : int
        Keep the times 0, `every`, 2 `every`, ..., `steps`.
    at : int or sequence of int, optional
        The site that the balls leave. The default is the last one; of a ragged row, its last valid
        one. Several sites give a dimension `site`.

    Returns
    -------
    DataArray
        int64 over (..., time), from 0 at the first time, with ℓ in ``attrs["capacity"]``.

    See Also
    --------
    Measure.transport : The exact mean and variance.
    bbsarray.plot.integrated_current : Its histogram.

    References
    ----------
    A. Kuniba, G. Misguich and V. Pasquier, arXiv:2201.13126.

    Examples
    --------
    >>> bbs.integrated_current(bbs.configuration("110100"), 3, at=4).values
    array([[0, 2, 2, 3]])
    """
    rows = Rows.of_any_rule(eta)
    steps, every = _checks.whole_number(steps, "steps"), _checks.whole_number(every, "every", 1)
    limit = _checks.carrier_capacity(capacity)
    times = kept_times(eta, steps, every)
    sites = None if at is None else _checked_sites(at, rows.sites)
    if not rows.lazy:
        size = math.prod(rows.shape) * len(times) * (1 if sites is None else len(sites))
        _checks.require_memory(
            8 * size, f"{size:,} currents", Advice("use a larger {every}", every=...)
        )
    coords: Coords = {"time": axis("time", times)}
    inner: tuple[str, ...] = ("time",)
    if sites is None or (len(sites) == 1 and sites[0] == rows.sites[-1] and not rows.ragged):
        data = _current(rows, steps, every, limit, None)
    else:
        rising, order = _in_rising_order(sites)
        data = _current(rows, steps, every, limit, rising)[..., order]
    if at is not None and (isinstance(at, range) or np.ndim(at)):
        coords["site"], inner = ("site", pd.Index(sites), described("site")), ("time", "site")
    else:
        data = data[..., 0]
        if sites is not None or not rows.ragged:
            label = rows.sites[-1] if sites is None else sites[0]
            coords["site"] = ((), np.int64(label), described("site"))
    current = rows.labelled("integrated_current", data, inner, coords)
    return history.after_evolve(current, eta, limit, times.start)


def _checked_sites(at: int | Sequence[int], own: range) -> Sites:
    """The argument `at` as a range or an int64 array. Refuse a site that is not among `own`."""
    ends = [at[0], at[-1]] if isinstance(at, range) and at else at
    _checks.require_among(sites := _checks.whole_numbers(ends, "at", None).ravel(), own)
    return at if isinstance(at, range) else sites


def _in_rising_order(sites: Sites) -> tuple[Sites, slice | np.ndarray]:
    """The distinct `sites` in rising order, and the index that turns those back into `sites`."""
    if isinstance(sites, range):
        order = slice(None) if sites.step > 0 else slice(None, None, -1)
        return sites[order], order
    rising, places = np.unique(sites, return_inverse=True)
    return rising, slice(None) if np.array_equal(rising, sites) else places


def _current(
    rows: Rows, steps: int, every: int, capacity: int | None, sites: Sites | None
) -> Array:
    """The current over (..., time, site) out of the rising `sites`. None is the last valid site."""
    # The current out of the last site is a sum of loads, so then no frames are kept in between.
    evolution = Evolution(rows, steps, max(steps, 1) if sites is None else every, capacity)
    rows, times = evolution.rows, range(0, steps + 1, every)
    view = 0 if sites is None else int(sites[-1] - sites[0]) + 1
    view = len(rows.sites) if rows.boundary.wraps else view
    # For each row and time, a task holds an int64 and the packed view.
    sizes = split(len(times), per_task(rows.block_rows * (8 + view / 8)))
    jumps = evolution.jumps(times, sizes, view)
    if jumps is None:
        return _stepped_at_end(evolution, every) if sites is None else _stepped_at(evolution, sites)
    # A group of sites lies in one block, whose number is its owner.
    labels = spans(jumps.widths, rows.sites.start)
    owners: list[int] = [len(labels) - 1]
    groups: Sequence[Sites | None] = [None]
    if sites is not None:
        owners, groups = _site_groups(sites, labels, per_task(8 * rows.block_rows * sizes[0]))
    return tasks.assemble(
        (*rows.chunks, sizes, tuple(1 if group is None else len(group) for group in groups)),
        np.int64,
        _jumped_currents,
        jumps.entering[owners],
        jumps.blocks[owners],
        jumps.times(times, sizes),
        capacity,
        rows.constants(SITE_AXIS, groups),
        rows.constants(SITE_AXIS, labels)[owners],
    )


def _jumped_currents(
    entering: Entering,
    block: PackedBlock,
    times: range,
    capacity: int | None,
    sites: Sites | None,
    span: range,
) -> np.ndarray:
    """The current over (row, time, site) out of `sites` of `block`, or its last if None."""
    if entering is None:
        _require_int64(block, times[-1], capacity)
    seen = range(span.stop, span.stop) if sites is None else range(sites[0], sites[-1] + 1)
    view = range(seen.start - span.start, seen.stop - span.start)
    frames, left = view_at(entering, block, times, capacity, view)
    if sites is None:
        return left
    return _currents(left, block.columns(view.start, view.stop), frames, sites, seen)


def _require_int64(rings: PackedBlock, steps: int, capacity: int | None) -> None:
    """Refuse rings whose current might overflow. No load exceeds the largest soliton."""
    # Doubled, since the ring's last site may lie inside that soliton's excursion.
    load = 2 * int(walk.peak_loads(rings.words, np.zeros(rings.rows, np.int64)).max(initial=0))
    if capacity is not None:
        load = capacity if (2 * rings.ones() > rings.lengths).any() else min(load, capacity)
    if load * steps >= 2**63:
        raise InputOverflowError("the current does not fit in int64")


def _stepped_at_end(evolution: Evolution, every: int) -> Array:
    """The balls that have passed the last valid site by each kept time, over (..., time, 1)."""
    rows, steps = evolution.rows, evolution.steps
    sums, sizes = [tasks.apply(_no_balls, rows.row_counts)], [1]
    total = sums[0]
    for each, _, leaving in evolution.passes.through(range(steps, steps + 1), [1], guarded=False):
        kept = range(every - each.start % every, each.kept[-1] + 1, every)
        own, total = tasks.unzipped(tasks.apply(_running_sums, total, leaving[-1], kept))
        if kept:
            sums.append(own)
            sizes.append(len(kept))
    chunks = (*rows.chunks, tuple(sizes), (1,))
    return tasks.assemble(chunks, np.int64, np.asarray, tasks.concatenate(sums, EXTRA_AXIS))


def _stepped_at(evolution: Evolution, sites: Sites) -> Array:
    """The balls that have passed the rising `sites` by each kept time, over (..., time, site)."""
    rows, times = evolution.rows, range(0, evolution.steps + 1, evolution.every)
    sizes = split(evolution.job.frames, evolution.plan.block.frames)
    most_sites = per_task(8 * rows.block_rows * sizes[0])
    owners, groups = _site_groups(sites, spans(rows.widths, rows.sites.start), most_sites)
    chosen = sorted(set(owners))

    total: TaskGrid[np.ndarray] = tasks.apply(_no_balls, rows.row_counts)
    left, frames = [], []
    for each, own_frames, leaving in evolution.passes.through(times, sizes, guarded=False):
        sums = tasks.apply(_running_sums, total, leaving[chosen], each.kept)
        kept_sums, total = tasks.unzipped(sums)
        if each.is_wanted:
            left.append(kept_sums[np.searchsorted(chosen, owners).tolist()])
            frames.append(own_frames[owners])
    return tasks.assemble(
        (*rows.chunks, sizes, tuple(map(len, groups))),
        np.int64,
        _currents,
        tasks.concatenate(left, EXTRA_AXIS),
        evolution.first[owners],
        tasks.concatenate(frames, EXTRA_AXIS),
        rows.constants(SITE_AXIS, groups),
        rows.spans[owners],
    )


def _site_groups(sites: Sites, labels: list[range], most: int) -> tuple[list[int], list[Sites]]:
    """Cut the rising `sites` into groups of at most `most`, each within one block's `labels`.

    Return the number of each group's block, and the groups.
    """
    owners: list[int] = []
    groups: list[Sites] = []
    for number, span in enumerate(labels):
        own = sites[bisect.bisect_left(sites, span.start) : bisect.bisect_left(sites, span.stop)]
        _checks.require_tasks(len(groups) + len(own) / most, f"the current at {len(sites):,} sites")
        for first in range(0, len(own), most):
            owners.append(number)
            groups.append(own[first : first + most])
    return owners, groups


def _no_balls(rows: int) -> np.ndarray:
    """The current at time 0, over (row, 1)."""
    return np.zeros((rows, 1), np.int64)


def _running_sums(
    before: np.ndarray, loads: np.ndarray, kept: range
) -> tuple[np.ndarray, np.ndarray]:
    """Sum `loads` over (row, step) onto `before`. Give the totals after `kept` steps, and all."""
    if loads.ndim == 3:  # The balls of all colours count alike.
        loads = loads.sum(axis=2, dtype=np.int64)
    sums = np.hstack([before, loads], dtype=np.int64)
    np.cumsum(sums, axis=1, out=sums)
    if sums.min(initial=0) < 0:  # A crowded ring fills a carrier of any capacity.
        raise InputOverflowError("the current does not fit in int64")
    return np.ascontiguousarray(sums[:, kept.start : kept.stop : kept.step]), sums[:, -1:].copy()


def _currents(
    left: np.ndarray, first: Block, frames: Block, sites: Sites, span: range
) -> np.ndarray:
    """The current out of `sites` of a block on `span`, over (row, time, site).

    A ball that has passed a site is either among those that have `left` the block, over
    (row, time), or it lies right of the site in `frames` and did not in the `first` frame.
    """
    columns = pd.Index(sites).to_numpy() - span.start
    if not (valid := first.all_valid(columns)).all():
        raise InputError(
            f"at={span[columns[~valid][0]]} lies outside the valid sites of a row",
            "choose a site that is valid in every row",
        )
    currents = frames.balls_from(columns + 1).reshape(*left.shape, len(columns))
    currents -= first.balls_from(columns + 1)[:, None]
    currents += left[:, :, None]
    return currents
