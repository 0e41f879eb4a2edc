"""Tagged solitons along a trajectory.

Solitons of one size never overtake each other, so a soliton is known by how many of its size are
on its left. A window is first given enough of its past that this count starts from a fixed place.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from bbsarray._checks import require_memory, whole_number, whole_or_infinite
from bbsarray._kernels.dynamics.evolution import evolve_line
from bbsarray._kernels.packed import bits, walk
from bbsarray._kernels.packed.block import PackedBlock, join
from bbsarray._kernels.seats import seating, stack
from bbsarray._kernels.solitons.decomposition import Solitons
from bbsarray._model import past
from bbsarray._model.boundary import FINITE, HALF_LINE, WHOLE_LINE
from bbsarray._model.rows import Rows
from bbsarray._operators.solitons.decomposition import between_records
from bbsarray._operators.solitons.stretch import (
    Columns,
    Stretch,
    by_block,
    row_starts,
    table,
    whole_rows,
)

# Rows are followed together until they and their margins hold about this many sites.
_BATCH_SITES = 2**22
_STEPS_AT_ONCE = 2**12


def track(trajectory: xr.DataArray) -> pd.DataFrame:
    """The position of each soliton at each time of a trajectory, through collisions. Eager.

    Each time lists the solitons that `solitons` lists, so on a window they come and go. The frames
    are checked against the dynamics, and an edited or joined trajectory is refused.

    Parameters
    ----------
    trajectory : DataArray
        A finite, half-line or whole-line result of `evolve`, or some of its times in order.

    Returns
    -------
    DataFrame
        The labels of the row, `k`, `soliton`, `time`, `position` (its first site) and `last_site`,
        sorted in that order. `soliton` numbers those of one size from the left, starting from 0 at
        the first time. Those that enter a window later from the left have negative numbers.

    Examples
    --------
    >>> paths = bbs.track(bbs.evolve(bbs.configuration("1110000001"), 4))
    >>> paths.pivot(index="k", columns="time", values="position")
    time   0   1   2   3   4
    k
    1     10  11  12  12  12
    3      1   4   7  10  15
    """
    line = Rows(trajectory)
    line.require("track", FINITE, HALF_LINE, WHOLE_LINE)
    times, capacity = _times(trajectory), _capacity(line)
    first = Rows(trajectory.isel(time=0))
    steps = times[-1] - times[0]
    if line.boundary == WHOLE_LINE:
        blocks = by_block(first, _margins, first.pasts(steps), steps, capacity)
    else:
        blocks = by_block(first, _lone_records, first.row_counts)
    frames = _Frames.of(line)
    parts = [
        (rows, _paths(frames.replayed(rows, margins, times, capacity), times))
        for rows, margins in _batches(blocks, len(line.sites))
    ]
    return table(first, parts)


def _times(trajectory: xr.DataArray) -> list[int]:
    if "time" not in trajectory.dims or "time" not in trajectory.coords:
        raise ValueError("track needs a trajectory, with a labelled dimension 'time': use `evolve`")
    labels = trajectory["time"].values.tolist()
    times = [whole_number(time, "the coordinate 'time'", None) for time in labels]
    if not times or any(later <= earlier for earlier, later in itertools.pairwise(times)):
        raise ValueError("track needs one or more times in increasing order: use `sortby('time')`")
    return times


def _capacity(line: Rows) -> int | None:
    capacity = line.eta.attrs.get("capacity", "inf")
    return whole_or_infinite(capacity, 'attrs["capacity"]', 1)


def _margins(pasts: past.Past, steps: int, capacity: int | None) -> list[PackedBlock]:
    return [past.long_margin(row, steps, capacity) for row in pasts.each_row()]


def _lone_records(rows: int) -> list[PackedBlock]:
    return [PackedBlock.empty(1, 1)] * rows


def _batches(
    blocks: list[tuple[np.ndarray, list[PackedBlock]]], sites: int
) -> Iterator[tuple[np.ndarray, PackedBlock]]:
    """Some rows at a time, with their margins."""
    for rows, margins in blocks:
        widest = max((margin.width for margin in margins), default=1)
        size = max(_BATCH_SITES // (widest + sites), 1)
        for start in range(0, max(len(rows), 1), size):
            chosen = margins[start : start + size]
            words = bits.empty_words(len(chosen), widest)
            for target, margin in zip(words, chosen, strict=True):
                target[: margin.words.shape[1]] = margin.words[0]
            lengths = np.array([margin.width for margin in chosen], np.int64)
            yield rows[start : start + size], PackedBlock.of(words, lengths)


class _Frames(NamedTuple):
    """A packed trajectory, over (row, time)."""

    words: np.ndarray
    lengths: np.ndarray
    starts: np.ndarray
    boundary: str

    @classmethod
    def of(cls, line: Rows) -> "_Frames":
        advice = "select fewer samples or times"
        require_memory(line.eta.size / 4, f"a trajectory of {line.eta.size:,} sites", advice)
        words = bits.empty_words(math.prod(line.shape), len(line.sites))
        lengths, starts = np.zeros((2, len(words)), np.int64)
        for rows, (block, labels) in by_block(line, _paired, whole_rows(line), row_starts(line)):
            words[rows, : block.words.shape[1]] = block.words
            lengths[rows], starts[rows] = block.lengths, labels
        numbers = np.moveaxis(
            np.arange(len(words)).reshape(line.shape), line.dims.index("time"), -1
        )
        numbers = numbers.reshape(-1, numbers.shape[-1])
        return cls(words[numbers], lengths[numbers], starts[numbers], line.boundary)

    def replayed(
        self, rows: np.ndarray, margins: PackedBlock, times: list[int], capacity: int | None
    ) -> Iterator[tuple[Stretch, np.ndarray]]:
        """`_from_last_record` at each time. Refuse frames that are not their evolution."""
        lengths, starts = self.lengths[rows, 0], self.starts[rows, 0]
        state = join([margins, PackedBlock.of(self.words[rows, 0], lengths)])
        for frame, (before, time) in enumerate(itertools.pairwise([times[0], *times])):
            state, spilled = _evolved(state, time - before, capacity)
            window = state.cut(margins.lengths, state.lengths).words
            if (
                (spilled and self.boundary == FINITE)
                or (self.lengths[rows, frame] != lengths).any()
                or (self.starts[rows, frame] != starts).any()
                or (self.words[rows, frame, : window.shape[1]] != window).any()
            ):
                raise ValueError(
                    f"the frame at time {time} is not what the frame at time {times[0]} becomes at "
                    f"capacity {capacity or 'inf'}: the trajectory was edited or joined, or has "
                    'lost its attrs["capacity"]. Track what `evolve` returns'
                )
            yield _from_last_record(state, margins.lengths, starts, self.boundary)


def _paired(block: PackedBlock, starts: np.ndarray) -> tuple[PackedBlock, np.ndarray]:
    return block, starts


def _evolved(state: PackedBlock, steps: int, capacity: int | None) -> tuple[PackedBlock, bool]:
    """The state on a half-line after `steps` steps, and whether a ball left it."""
    spilled = False
    for done in range(0, steps, _STEPS_AT_ONCE):
        loads = np.zeros((state.rows, min(_STEPS_AT_ONCE, steps - done)), np.int64)
        frames, leaving = evolve_line(state, loads, capacity, 1)
        state, spilled = state._replace(words=frames[:, 0]), spilled or bool(leaving.any())
        if not state.words.any():
            break
    return state, spilled


def _from_last_record(
    block: PackedBlock, margins: np.ndarray, starts: np.ndarray, boundary: str
) -> tuple[Stretch, np.ndarray]:
    """Drop each margin up to its last record, and count the solitons dropped over (row, k).

    Counting is much faster than finding them. The last column is 0, and stands for larger sizes.
    """
    no_seats = stack.no_seats(block.rows)
    records = walk.last_records(block.words, margins, 0)
    dropped = block.cut(0, records)
    taken = seating.taken(dropped, no_seats, stack.highest_seat(dropped, no_seats) + 1)
    rest = Stretch(block.cut(records, block.lengths), margins - records, starts, boundary)
    return rest, -np.diff(taken, append=0)


def _of_their_size(counts: np.ndarray, found: Solitons) -> np.ndarray:
    return counts[found.row, np.minimum(found.size, counts.shape[1]) - 1]


def _paths(states: Iterator[tuple[Stretch, np.ndarray]], times: list[int]) -> Columns:
    frames: list[np.ndarray] = []
    held = 0
    for time, (stretch, dropped) in zip(times, states, strict=True):
        found = stretch.solitons(0)
        # One number for each row and size.
        kinds = found.size * stretch.block.rows + found.row
        if not frames:
            dropped_at_first = dropped
            unlisted = np.sort(kinds[found.first < stretch.complete()[0][found.row]])
        listed = between_records(stretch, found)
        found, kinds = found.take(listed), kinds[listed]
        tags = found.rank + _of_their_size(dropped, found) - _of_their_size(dropped_at_first, found)
        tags -= np.searchsorted(unlisted, kinds, "right") - np.searchsorted(unlisted, kinds)
        sites = (stretch.labels(found.row, places) for places in (found.first, found.last))
        frames.append(np.stack([found.row, found.size, tags, np.full(len(tags), time), *sites]))
        held += len(tags)
        require_memory(160 * held, f"a table of {held:,} positions", "select fewer times or sites")
    paths = np.concatenate(frames, axis=1)
    names = "row", "k", "soliton", "time", "position", "last_site"
    return dict(zip(names, paths.take(np.lexsort(paths[2::-1]), axis=1), strict=True))
