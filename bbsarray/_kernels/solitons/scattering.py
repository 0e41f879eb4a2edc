"""Rows at any time: eliminate, move each size's riggings at its own speed, and undo the rounds.

To undo the rounds from size k down to the next smaller size, put a pair of flips at each rigging
of size k, and move flip j right by j sites a round. Times are integers of any size.
"""

import numpy as np

from bbsarray._kernels.jit import helper, kernel
from bbsarray._kernels.packed import walk
from bbsarray._kernels.packed.block import PackedBlock, join
from bbsarray._kernels.packed.runs import Runs, count_below
from bbsarray._kernels.solitons.elimination import Riggings, eliminate
from bbsarray._kernels.solitons.long_integers import add_multiple, clear, digits_of, divide

# Solitons further off than this are held here. They stay on their side of any view that fits in
# memory, and a view only depends on which solitons are left of it.
FAR = 2**61


def lines_after(
    block: PackedBlock, time: int, capacity: int | None, start: int, indents: np.ndarray
) -> Runs:
    """Finite rows after `time` steps. The first site of each is `start` plus its `indents`."""
    found = eliminate(block).riggings
    speeds = _speeds(found, capacity)
    # There are few different speeds, so Python's exact integers cost nothing here.
    different = np.unique(speeds)
    moves = [min(max(start + speed * time, -FAR), FAR) for speed in different.tolist()]
    shifts = np.array(moves, np.int64)[np.searchsorted(different, speeds)]
    shifts += np.repeat(indents, np.diff(found.row_bounds))
    bounds = 2 * found.bounds[found.row_bounds]
    flips = np.empty(bounds[-1], np.int64)
    _rebuild_lines(found, shifts, bounds, flips)
    return Runs(flips, bounds)


def rings_after(rings: PackedBlock, time: int, capacity: int | None) -> Runs:
    """Rings after `time` steps."""
    # With a finite capacity the rule treats balls and empty boxes alike.
    crowded = 2 * rings.ones() > rings.lengths
    if crowded.any():
        rings = rings._replace(
            words=np.where(crowded[:, None], rings.inverted().words, rings.words)
        )
    laps, cuts = from_lowest_point(rings)
    found = eliminate(laps).riggings
    records = laps.lengths - 2 * laps.ones()
    # Fewer flips than the ring has sites pass a site in a step, and the rounds are fewer still.
    digits = digits_of(time, room=(rings.width + 1) ** 2)
    # A run that crosses the seam is cut in two, which takes two more flips.
    flips = np.empty(2 * len(found.values) + 2 * rings.rows, np.int64)
    bounds = _rebuild_rings(found, _speeds(found, capacity), digits, cuts, records, crowded, flips)
    return Runs(flips[: bounds[-1]], bounds)


def from_lowest_point(rings: PackedBlock) -> tuple[PackedBlock, np.ndarray]:
    """Rings turned so that the carrier enters them empty, and the site that has become the first.

    A turned ring ends on its last record, if it has records.
    """
    _, lowest, _ = walk.spans(rings.words, rings.lengths)
    cuts = np.where(lowest < 0, walk.first_falls(rings.words, rings.lengths, -lowest) + 1, 0)
    return join([rings.cut(cuts, rings.lengths), rings.cut(0, cuts)]), cuts


def _speeds(found: Riggings, capacity: int | None) -> np.ndarray:
    """The slots that each group moves in a step."""
    return found.sizes if capacity is None else np.minimum(found.sizes, capacity)


@helper
def _group(found: Riggings, row: int, group: int) -> tuple[np.ndarray, int]:
    """The riggings of a group, and the rounds from its size down to the row's next smaller one."""
    smaller = found.sizes[group - 1] if group > found.row_bounds[row] else 0
    return found.values[found.bounds[group] : found.bounds[group + 1]], found.sizes[group] - smaller


@helper
def _undo(flips: np.ndarray, count: int, riggings: np.ndarray, shift: int, rounds: int) -> int:
    """Put a pair at each of `riggings + shift` among the first `count` flips, and undo `rounds`.

    Return the new count. Going from right to left, no flip is overwritten before it is read.
    """
    old = count - 1
    for pair in range(len(riggings) - 1, -1, -1):
        rigging = riggings[pair] + shift
        while old >= 0 and flips[old] > rigging:
            new = old + 2 * pair + 2
            flips[new] = flips[old] + new * rounds
            old -= 1
        new = old + 2 * pair + 1
        flips[new], flips[new + 1] = rigging + new * rounds, rigging + (new + 1) * rounds
    for index in range(old + 1):
        flips[index] += index * rounds
    return count + 2 * len(riggings)


@kernel
def _rebuild_lines(
    found: Riggings, shifts: np.ndarray, bounds: np.ndarray, flips: np.ndarray
) -> None:
    """Write the flips of the rows whose groups have moved by `shifts`."""
    for row in range(len(bounds) - 1):
        own, count = flips[bounds[row] :], np.int64(0)
        for group in range(found.row_bounds[row + 1] - 1, found.row_bounds[row] - 1, -1):
            riggings, rounds = _group(found, row, group)
            count = _undo(own, count, riggings, shifts[group], rounds)


@helper
def _reverse(values: np.ndarray) -> None:
    for index in range(len(values) // 2):
        mirror = len(values) - 1 - index
        values[index], values[mirror] = values[mirror], values[index]


@helper
def _turn(values: np.ndarray, shift: int, period: int) -> int:
    """Add `shift` modulo `period` and sort again. Return how many values went round.

    `values` increase and lie from 0 to `period`, both included.
    """
    staying = count_below(values, np.int64(0), len(values), period - shift)
    gone_round = len(values) - staying
    # Three reversals swap the two parts in place.
    _reverse(values)
    _reverse(values[:gone_round])
    _reverse(values[gone_round:])
    for index in range(len(values)):
        values[index] += shift - period if index < gone_round else shift
    return gone_round


@kernel
def _rebuild_rings(
    found: Riggings,
    speeds: np.ndarray,
    time: np.ndarray,
    cuts: np.ndarray,
    records: np.ndarray,
    inverted: np.ndarray,
    flips: np.ndarray,
) -> np.ndarray:
    """Write the flips of the rings after `time` steps, and return their bounds. Uses up `found`.

    Think of a ring unrolled: its lap, repeated for ever from the site `cuts` on. After any number
    of rounds that line has a `period`. One period of its flips is `own[:count] + base`, and these
    have the numbers from `first` on. `time`, `base`, `first` and `shift` are long integers.
    """
    bounds, digits = np.zeros(len(cuts) + 1, np.int64), len(time)
    base, first = np.empty(digits, np.int64), np.empty(digits, np.int64)
    shift, zero = np.empty(digits, np.int64), np.int64(0)
    for row in range(len(cuts)):
        own, count, period = flips[bounds[row] :], zero, records[row]
        clear(base)
        clear(first)
        for group in range(found.row_bounds[row + 1] - 1, found.row_bounds[row] - 1, -1):
            riggings, rounds = _group(found, row, group)
            if period == 0:
                # The largest solitons of a half full ring share one slot, which cannot be cut.
                add_multiple(base, speeds[group], time, cuts[row])
            else:
                # Bring the flips and the riggings into the period from site 0. Each flip that
                # leaves it on the right is replaced by one from the left, with a lower number.
                gone_round = _turn(own[:count], divide(base, period), period)
                add_multiple(first, -count, base, -gone_round)
                clear(shift)
                add_multiple(shift, speeds[group], time, cuts[row])
                gone_round = _turn(riggings, divide(shift, period), period)
                add_multiple(first, -2 * len(riggings), shift, -2 * gone_round)
                clear(base)
                add_multiple(base, rounds, first, zero)
            count = _undo(own, count, riggings, zero, rounds)
            period += count * rounds
        gone_round = _turn(own[:count], divide(base, period), period) if count else 0
        # A flip with an odd number ends a run of balls.
        starts_on_a_ball = (first[0] - gone_round) % 2 == 1
        if starts_on_a_ball != inverted[row]:
            for index in range(count, 0, -1):
                own[index] = own[index - 1]
            own[0], own[count + 1] = 0, period
            count += 2
        bounds[row + 1] = bounds[row] + count
    return bounds
