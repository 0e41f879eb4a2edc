"""Rows at any time: eliminate once, move the riggings of each size at its speed, and rebuild.

Times are Python integers of any size and sign.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bbsarray import _interrupts
from bbsarray._kernels.jit import Int1D, Int2D, helper, kernel
from bbsarray._kernels.packed import walk
from bbsarray._kernels.packed.block import PackedBlock, join
from bbsarray._kernels.packed.runs import count_below
from bbsarray._kernels.solitons import long_integers as long
from bbsarray._kernels.solitons.elimination import Riggings, eliminate
from bbsarray._kernels.solitons.rebuilding import FAR, MovedRiggings, rebuilt

# Rows and times are taken in batches of about this many entries, to bound the scratch space.
_BATCH = 2**21


class Frames(NamedTuple):
    """Packed `words` over (row, time, word), and the current `crossed` over (row, time).

    That is the net number of balls that have entered the first site from the left since time 0.
    On a ring it is exact as long as it fits in int64.
    """

    words: np.ndarray
    crossed: np.ndarray

    @classmethod
    def empty(cls, rows: int, times: int, sites: int) -> "Frames":
        words = np.zeros((rows, times, (sites + 63) // 64), np.uint64)
        return cls(words, np.zeros((rows, times), np.int64))


class Laps(NamedTuple):
    """Rings at several times, each as a finite row that is one lap long and starts at site 0.

    Unroll a ring of L sites, and number its balls, and its solitons of each size, from the site
    `cuts` of `from_lowest_point` at time 0. Later the lap starts at the site L × `turns` +
    `offsets`, and with the ball `first_balls`, all over (row, time). Its solitons have the numbers
    from `first_solitons` on, over (time, group). All but `offsets` are exact modulo 2**64.
    """

    moved: MovedRiggings
    turns: Int2D
    offsets: Int2D
    first_balls: Int2D
    first_solitons: Int2D

    def starts(self, lengths: np.ndarray) -> np.ndarray:
        """The site of the unrolled ring at which each lap starts, for rings of these `lengths`."""
        return self.turns * lengths[:, None] + self.offsets


def batched_riggings(block: PackedBlock) -> Iterator[tuple[slice, Riggings]]:
    """Eliminate the rows of `block` a batch at a time. Yield each batch and its riggings."""
    for rows in batches(block.rows, block.lengths.max(initial=0)):
        yield rows, eliminate(block.take(rows)).riggings


@_interrupts.interruptible()
def lines_at(
    block: PackedBlock,
    times: Sequence[int],
    capacity: int | None,
    view: range,
    riggings: Iterable[tuple[slice, Riggings]] | None = None,
) -> Frames:
    """The columns `view` of finite rows at `times`, and the balls that have crossed into them.

    A caller that has the `batched_riggings` already passes them as `riggings`.
    """
    frames = Frames.empty(block.rows, len(times), len(view))
    at_first = block.ones(before=min(max(view.start, -FAR), FAR))
    for rows, found in riggings or batched_riggings(block):
        for some in batches(len(times), len(found.sizes)):
            moved = moved_lines(found, block.starts[rows], times[some], capacity, view.start)
            frames.words[rows, some], left = rebuilt(moved, len(view))
            frames.crossed[rows, some] = at_first[rows, None] - left
    return frames


@_interrupts.interruptible()
def rings_at(rings: PackedBlock, times: Sequence[int], capacity: int | None) -> Frames:
    """The packed frames of `rings` at `times`, and the balls that have crossed the seam.

    At infinite capacity no ring may be over half full.
    """
    frames = Frames.empty(rings.rows, len(times), rings.width)
    # With a finite capacity the rule treats balls and empty boxes alike.
    crowded = 2 * rings.ones() > rings.lengths
    rings = inverted_where(crowded, rings)
    for rows in batches(rings.rows, rings.width):
        own = rings.take(rows)
        turned, cuts = from_lowest_point(own)
        found, balls = eliminate(turned).riggings, own.ones()
        before_cut = own.cut(0, cuts).ones()
        for some in batches(len(times), own.rows * rings.width):
            laps = moved_rings(found, own.lengths, cuts, times[some], capacity)
            words, _ = rebuilt(laps.moved, rings.width)
            stacked = own.with_stacked(words)
            seams = stacked.lengths - laps.offsets.ravel()
            past_seam = stacked.cut(seams, stacked.lengths)
            cells = join([past_seam, stacked.cut(0, seams)])
            cells = inverted_where(crowded[rows].repeat(words.shape[1]), cells)
            count = cells.words.shape[1]
            frames.words[rows, some, :count] = cells.words.reshape(*words.shape[:2], count)
            crossed = laps.turns * balls[:, None] - laps.first_balls - before_cut[:, None]
            frames.crossed[rows, some] = crossed + past_seam.ones().reshape(crossed.shape)
    if capacity is not None and crowded.any():
        # Those rings were inverted, so in each step the true load is the capacity less theirs.
        seats = np.array([capacity * time % 2**64 for time in times], np.uint64).view(np.int64)
        frames.crossed[crowded] = seats - frames.crossed[crowded]
    return frames


def speed_limit(rings: PackedBlock, capacity: int | None) -> int:
    """An upper bound on the mean speed, in sites per step, of any ball or soliton of `rings`."""
    balls = rings.ones()
    if capacity is not None and (2 * balls > rings.lengths).any():
        return capacity + rings.width
    # A k-soliton passes at most k records a step, and nothing goes round more than once.
    largest = walk.peak_loads(from_lowest_point(rings)[0].words, 0 * balls)
    sites_a_record = rings.lengths / np.maximum(rings.lengths - 2 * balls, 1)
    return int(np.ceil(np.minimum(largest * sites_a_record, rings.lengths).max(initial=0)))


def ball_range(found: Riggings, starts: np.ndarray, time: int, capacity: int | None) -> range:
    """The columns from the first ball at `time` to the last, of rows that begin at `starts`."""
    if not len(found.sizes):
        return range(0)
    offsets = np.repeat(starts, np.diff(found.row_bounds))
    # Only the outermost groups of each speed need Python's exact integers.
    speeds = np.unique(found.speeds(capacity))
    which = np.searchsorted(speeds, found.speeds(capacity))
    limits = np.iinfo(np.int64)
    firsts, stops = np.full(len(speeds), limits.max), np.full(len(speeds), limits.min)
    np.minimum.at(firsts, which, offsets + found.values[found.bounds[:-1]])
    np.maximum.at(stops, which, offsets + found.values[found.bounds[1:] - 1] + _last_moves(found))
    moves = speeds.astype(object) * time
    return range((moves + firsts).min(), (moves + stops).max())


def _last_moves(found: Riggings) -> np.ndarray:
    """For each group, how far the rebuilding moves a flip of it that is the last of its row.

    It passes 2 min(j, k) sites of each j-soliton, less the last k sites of its own.
    """
    groups, counts = np.diff(found.row_bounds), np.diff(found.bounds)
    first, stop = np.repeat(found.row_bounds[:-1], groups), np.repeat(found.row_bounds[1:], groups)
    balls_before = np.cumsum(counts * found.sizes) - counts * found.sizes
    not_smaller = found.bounds[stop] - found.bounds[:-1]
    return 2 * (balls_before - balls_before[first] + found.sizes * not_smaller) - found.sizes


def batches(count: int, each: int) -> Iterator[slice]:
    """Slices of `count` items of `each` entries, with about `_BATCH` entries in a slice."""
    size = max(_BATCH // max(int(each), 1), 1)
    for start in range(0, count, size):
        _interrupts.check()
        yield slice(start, start + size)


def moved_lines(
    found: Riggings, starts: np.ndarray, times: Sequence[int], capacity: int | None, zero: int
) -> MovedRiggings:
    """The riggings at `times` of rows that begin in the columns `starts`, with `zero` as site 0."""
    # There are few different speeds, so Python's exact integers cost little here.
    speeds, which = np.unique(found.speeds(capacity), return_inverse=True)
    moves = np.outer(np.array([int(time) for time in times], object), speeds.astype(object)) - zero
    shifts = np.clip(moves, -FAR, FAR).astype(np.int64).take(which, axis=1)
    shifts += np.repeat(starts, np.diff(found.row_bounds))
    return MovedRiggings(found.row_bounds, found.sizes, found.bounds, found.values[None], shifts)


def moved_rings(
    found: Riggings,
    lengths: np.ndarray,
    cuts: np.ndarray,
    times: Sequence[int],
    capacity: int | None,
) -> Laps:
    """Move the riggings `found` of rings to each of `times`, as finite rows one lap long.

    The rings were cut open at the sites `cuts`, which come from `from_lowest_point`.
    """
    # Fewer flips than the ring has sites pass a site in a step, and the rounds are fewer still.
    digits = long.digits_of(times, room=(int(lengths.max(initial=0)) + 1) ** 2)
    values = np.empty((len(times), len(found.values)), np.int64)
    shifts = np.zeros((len(times), len(found.sizes)), np.int64)
    moved = MovedRiggings(found.row_bounds, found.sizes, found.bounds, values, shifts)
    turns, offsets, first_balls = np.zeros((3, len(lengths), len(times)), np.int64)
    laps = Laps(moved, turns, offsets, first_balls, np.zeros_like(shifts))
    _move_rings(found, found.speeds(capacity), digits, lengths, cuts, laps)
    return laps


def from_lowest_point(rings: PackedBlock) -> tuple[PackedBlock, np.ndarray]:
    """Rings turned so that the carrier enters them empty, and the site that has become the first.

    A turned ring ends on its last record, if it has records.
    """
    _, lowest, _ = walk.extremes(rings.words, rings.lengths)
    cuts = np.where(lowest < 0, walk.first_falls(rings.words, rings.lengths, -lowest) + 1, 0)
    return join([rings.cut(cuts, rings.lengths), rings.cut(0, cuts)]), cuts


def inverted_where(chosen: np.ndarray, block: PackedBlock) -> PackedBlock:
    """`block` with balls and empty boxes exchanged in the `chosen` rows."""
    if not chosen.any():
        return block
    return block._replace(words=np.where(chosen[:, None], block.inverted().words, block.words))


@helper
def _rotate(values: np.ndarray, shift: int, period: int, out: np.ndarray) -> int:
    """Write `(values + shift) % period` to `out` in order. Return how many values went round.

    `values` increase and lie from 0 to `period`, both included, and `shift` is below `period`.
    """
    staying = count_below(values, np.int64(0), len(values), period - shift)
    gone_round = len(values) - staying
    for index in range(gone_round):
        out[index] = values[np.uint64(staying + index)] + shift - period
    for index in range(staying):
        out[np.uint64(gone_round + index)] = values[index] + shift
    return gone_round


@kernel
def _move_rings(
    found: Riggings, speeds: Int1D, times: Int2D, lengths: Int1D, cuts: Int1D, laps: Laps
) -> None:
    """Write to `laps` the riggings `found` of rings, moved to each of the long integers `times`.

    After any number of rounds an unrolled ring has a `period`, and the lap is the one period from
    the site `start` on. Each soliton that leaves the lap on the right is replaced by one from the
    left, so the lap's first soliton, `first`, gets a lower number. Undoing a round then moves the
    lap by two sites for each. `start`, `first` and `shift` are long integers.
    """
    digits, zero, one = times.shape[1], np.int64(0), np.int64(1)
    start, first = np.empty(digits, np.int64), np.empty(digits, np.int64)
    shift = np.empty(digits, np.int64)
    for row in range(len(cuts)):
        smallest, stop = found.row_bounds[row], found.row_bounds[row + 1]
        records = lengths[row]
        for group in range(smallest, stop):
            records -= 2 * found.sizes[group] * (found.bounds[group + 1] - found.bounds[group])
        for time in range(len(times)):
            period, solitons = records, 0
            long.clear(start)
            long.clear(first)
            for group in range(stop - 1, smallest - 1, -1):
                begin, end = found.bounds[group], found.bounds[group + 1]
                riggings, out = found.values[begin:end], laps.moved.values[time, begin:end]
                long.clear(shift)
                long.add_multiple(shift, speeds[group], times[time], zero)
                if period == 0:
                    # The largest solitons of a half full ring share one slot. The lap follows it.
                    long.add_multiple(start, one, shift, zero)
                    _rotate(riggings, zero, one, out)
                else:
                    long.add_multiple(shift, -one, start, zero)
                    gone_round = _rotate(riggings, long.divide(shift, period), period, out)
                    long.add_multiple(first, begin - end, shift, -gone_round)
                    turns = long.wrapped(shift)
                    laps.first_solitons[time, group] = (begin - end) * turns - gone_round
                rounds = found.sizes[group] - (found.sizes[group - 1] if group > smallest else 0)
                long.add_multiple(start, 2 * rounds, first, zero)
                laps.first_balls[row, time] += rounds * long.wrapped(first)
                solitons += end - begin
                period += 2 * solitons * rounds
            long.add_multiple(start, zero, start, cuts[row])  # start += cuts[row]
            laps.offsets[row, time] = long.divide(start, max(lengths[row], 1))
            laps.turns[row, time] = long.wrapped(start)
