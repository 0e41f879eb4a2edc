"""All solitons of a trajectory, followed through time.

Solitons of one size never overtake each other, so a soliton is known by its *rank*, the number of
its size on its left. The riggings of the first frame and its margin give the rank of the first
soliton in each later frame.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from bbsarray._checks import carrier_capacity, require_memory, whole_number
from bbsarray._chunked import tasks
from bbsarray._kernels.packed import bits
from bbsarray._kernels.packed.block import PackedBlock, join
from bbsarray._kernels.solitons import scattering, tags
from bbsarray._kernels.solitons.elimination import Riggings, eliminate
from bbsarray._kernels.solitons.rebuilding import FAR
from bbsarray._model import history
from bbsarray._model.boundary import Boundary
from bbsarray._model.rows import Rows
from bbsarray._model.seat_states import require_carrier
from bbsarray._operators.dynamics.late_times import first_margins
from bbsarray._operators.solitons.tables import BlockTable, Column, by_block, table
from bbsarray._operators.solitons.whole_rows import RowsWithLeads
from bbsarray.errors import Advice, InputError, InputOverflowError, PythonAdvice


def track(trajectory: xr.DataArray, *, capacity: float | None = None) -> pd.DataFrame:
    """The position of each soliton at each time of a trajectory, through collisions. Eager.

    Each time lists the solitons that `solitons` lists, so on a window they come and go. On a ring,
    positions count on past the seam. The frames are checked against the dynamics, and an edited or
    joined trajectory is refused.

    Parameters
    ----------
    trajectory : DataArray
        A result of `evolve`, or some of its times in order.
    capacity : int, optional
        ℓ. By default it is that of the evolution, or infinite for frames from elsewhere.

    Returns
    -------
    DataFrame
        The labels of the row, ``k``, ``soliton``, ``time``, ``position`` (its first site) and
        ``last_site``, sorted in that order. ``soliton`` numbers those of one size from the left,
        starting from 0 at the first time. Those that enter a window later from the left have
        negative numbers. Its ``attrs`` say what is left out of all frames together, as those of
        `solitons` do.

    Warns
    -----
    bbsarray.errors.IgnoredSitesWarning
        If a sample is missing, or a large share of the sites is left out. To follow everything,
        declare the rows with ``configuration(eta, boundary="finite")`` before they are evolved.

    See Also
    --------
    tagged_soliton : The paths of a few solitons, lazily and without a trajectory.
    solitons : The solitons of each frame, with their slots.
    Measure.expected : The mean velocity of each size.
    Measure.transport : How fast the variance of a soliton's displacement grows.

    References
    ----------
    H. Suda, "Seat number configuration of the box-ball system, and its relation to the
    10-elimination and invariant measures", arXiv:2312.15358 (version 4), Proposition 5.24.

    Examples
    --------
    >>> paths = bbs.track(bbs.evolve(bbs.configuration("1110000001"), 4))
    >>> paths.pivot(index="k", columns="time", values="position")
    time   0   1   2   3   4
    k
    1     10  11  12  12  12
    3      1   4   7  10  15
    """
    rows, times = Rows.of(trajectory, "track"), _times(trajectory)
    if capacity is None:
        capacity = history.latest_capacity(trajectory, is_checked=True)
    run = _Run(times, carrier_capacity(capacity), rows.boundary)
    first = Rows.of(trajectory.isel(time=0), "track")
    chunks = by_block(first, first_margins(first, run.steps[-1], run.capacity))
    frames, parts, line_count = _Frames.of(rows), [], 0
    for numbers, margin in chunks:
        each = margin.width + len(times) * len(rows.sites)
        # A chunk without rows still gives one batch, from which the table gets its columns.
        for batch in scattering.batches(max(len(numbers), 1), each):
            lines = _block_table(frames.take(numbers[batch]), margin.take(batch), run)
            parts.append((numbers[batch], lines))
            line_count += len(lines.rows)
            what = f"a table of {line_count:,} positions"
            require_memory(160 * line_count, what, "select fewer times or sites")
    return table(first, parts)


class _Run(NamedTuple):
    """The time labels of a trajectory, and the dynamics that leads from one to the next."""

    times: list[int]
    capacity: int | None
    boundary: Boundary

    @property
    def steps(self) -> list[int]:
        """The steps from the first time to each."""
        return [time - self.times[0] for time in self.times]


def _times(trajectory: xr.DataArray) -> list[int]:
    """The time labels of `trajectory`, which must increase."""
    if "time" not in trajectory.dims or "time" not in trajectory.coords:
        problem = "track needs a trajectory, with a labelled dimension 'time'"
        raise InputError(problem, PythonAdvice("use `evolve`"))
    labels = trajectory["time"].values.tolist()
    times = [whole_number(time, "the coordinate 'time'", None) for time in labels]
    if not times or any(later <= earlier for earlier, later in itertools.pairwise(times)):
        problem = "track needs one or more times in increasing order"
        raise InputError(problem, PythonAdvice("use `sortby('time')`"))
    return times


class _Frames(NamedTuple):
    """A trajectory in memory, packed."""

    words: np.ndarray  # over (row, time, word)
    lengths: np.ndarray  # the number of valid sites, over (row, time)
    starts: np.ndarray  # the label of the first of them, likewise

    @classmethod
    def of(cls, rows: Rows) -> "_Frames":
        """Compute the frames of a trajectory's `rows`, if they fit in memory."""
        size = rows.eta.size
        require_memory(size / 4, f"a trajectory of {size:,} sites", "select fewer samples or times")
        count = math.prod(rows.shape)
        words = bits.empty_words(count, len(rows.sites))
        lengths, starts = np.zeros(count, np.int64), np.zeros(count, np.int64)
        both = tasks.apply(_paired, rows.whole_rows, rows.starts)
        for numbers, (block, labels) in by_block(rows, both):
            words[numbers, : block.words.shape[1]] = block.words
            lengths[numbers], starts[numbers] = block.lengths, labels
        order = np.moveaxis(np.arange(count).reshape(rows.shape), rows.dims.index("time"), -1)
        order = order.reshape(-1, order.shape[-1])
        return cls(words[order], lengths[order], starts[order])

    def take(self, rows: np.ndarray) -> "_Frames":
        return _Frames(*(part[rows] for part in self))

    @property
    def first(self) -> PackedBlock:
        """The rows at the first time."""
        return PackedBlock.of(np.ascontiguousarray(self.words[:, 0]), self.lengths[:, 0])


def _paired(block: PackedBlock, starts: np.ndarray) -> tuple[PackedBlock, np.ndarray]:
    return block, starts


class _Ranked(NamedTuple):
    """The frames of some rows, stacked by row and time, with what it takes to rank their solitons.

    `record_labels` has the label of the record that starts each frame. `first_ranks`, over (time,
    group), has the rank of the first soliton after it. A group is one size in one row.
    """

    frames: RowsWithLeads
    record_labels: np.ndarray
    riggings: Riggings
    first_ranks: np.ndarray


def _block_table(frames: _Frames, margin: PackedBlock, run: _Run) -> BlockTable:
    """The part of the table of `track` for some rows: a line for each soliton and time."""
    wraps = run.boundary.wraps
    ranked = _ranked_rings(frames, run) if wraps else _ranked_lines(frames, margin, run)
    whole, found = ranked.frames, ranked.frames.solitons(anchor=0)
    row, time = np.divmod(found.row, len(run.times))
    group, listed = ranked.riggings.groups(row, found.size), whole.between_records(found)
    position = ranked.record_labels[found.row] + found.first
    # `zeros` has the rank that gets the number 0: that of each group's first listed soliton at the
    # first time. `before` counts the solitons that precede it.
    if wraps:
        before = -((position - frames.starts[row, 0]) // frames.lengths[row, 0])
    else:
        before = found.first < whole.whole_excursions()[0][found.row]
    zeros, at_first = ranked.first_ranks[0].copy(), time == 0
    np.add.at(zeros, group[at_first], before[at_first])

    found = found.take(listed)
    row, time, group, position = (each[listed] for each in (row, time, group, position))
    number = ranked.first_ranks[time, group] + found.rank - zeros[group]
    if wraps:
        turns, number = np.divmod(number, np.diff(ranked.riggings.bounds)[group])
        position -= turns * frames.lengths[row, 0]
    values = {
        "k": found.size,
        "soliton": number,
        "time": np.array(run.times)[time],
        "position": position,
        "last_site": position + found.last - found.first,
    }
    # The sort is stable, so the times of a soliton stay in order.
    order = np.lexsort((number, group))
    columns: dict[str, Column] = {name: column[order] for name, column in values.items()}
    shape = frames.lengths.shape
    ignored = whole.ignored_sites().reshape(shape)
    return BlockTable(row[order], columns, whole.site_counts.reshape(shape), ignored)


def _ranked_lines(frames: _Frames, margin: PackedBlock, run: _Run) -> _Ranked:
    """The `frames` of lines behind their leads, and the rank of each size's first soliton.

    Both come from evolving the first frame behind its `margin`. Refuse frames that differ from it.
    """
    first = join([margin, frames.first])._replace(starts=-margin.lengths)
    riggings = eliminate(first).riggings
    moved = scattering.moved_lines(riggings, first.starts, run.steps, run.capacity, 0)
    records, first_ranks = tags.last_records(moved, 0 * first.starts)
    view = range(records.min(initial=0), frames.first.width)
    words = scattering.lines_at(first, run.steps, run.capacity, view).words
    stacked, leads = frames.first.with_stacked(words), -records.ravel()
    stops = stacked.lengths - view.start
    _require_same(frames, stacked.cut(-view.start, stops), run)
    starts = frames.starts.ravel()
    whole = RowsWithLeads(stacked.cut(-view.start - leads, stops), leads, starts, run.boundary)
    return _Ranked(whole, starts - leads, riggings, first_ranks)


def _ranked_rings(frames: _Frames, run: _Run) -> _Ranked:
    """Each frame of rings as one lap after a record, and the rank of each size's first soliton."""
    first, steps = frames.first, run.steps
    require_carrier(first)
    if scattering.speed_limit(first, run.capacity) * steps[-1] >= FAR // 2:
        raise InputOverflowError(f"a position after {steps[-1]:,} steps may not fit in int64")
    stacked = first.with_stacked(scattering.rings_at(first, steps, run.capacity).words)
    _require_same(frames, stacked, run)
    turned, cuts = scattering.from_lowest_point(first)
    riggings = eliminate(turned).riggings
    laps = scattering.moved_rings(riggings, first.lengths, cuts, steps, run.capacity)
    offsets, record = laps.offsets.ravel(), PackedBlock.empty(stacked.rows, 1)
    block = join([record, stacked.cut(offsets, stacked.lengths), stacked.cut(0, offsets)])
    whole = RowsWithLeads(block, stacked.lengths - offsets + 1, frames.starts.ravel(), run.boundary)
    record_labels = frames.starts + laps.starts(first.lengths) - 1
    return _Ranked(whole, record_labels.ravel(), riggings, laps.first_solitons)


def _require_same(frames: _Frames, expected: PackedBlock, run: _Run) -> None:
    """Refuse `frames` unless they are the `expected` ones, which are stacked by row and time."""
    given = frames.first.with_stacked(frames.words)
    differs = (given.words[:, : expected.words.shape[1]] != expected.words).any(axis=1)
    if run.boundary.empty_right:
        differs |= given.ones() != frames.first.ones().repeat(len(run.times))
    differs = differs.reshape(frames.lengths.shape)
    differs |= (frames.lengths != frames.lengths[:, :1]) | (frames.starts != frames.starts[:, :1])
    if differs.any():
        raise InputError(
            f"the frame at time {run.times[differs.any(axis=0).argmax()]} is not what the frame at "
            f"time {run.times[0]} becomes at capacity {run.capacity or 'inf'}, so the trajectory "
            "was edited or joined, or has another capacity",
            Advice("give {capacity}", capacity=...),
            PythonAdvice("track what `evolve` returns"),
        )
