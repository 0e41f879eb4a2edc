"""The 10-elimination on the flips of rows.

A round takes one site from every run but the first, so flip j moves j sites to the left. Two flips
that meet are a soliton: its size is the round, and its rigging the site where they meet. Rounds in
which no run ends are taken together, so the work is bounded by the number of balls.

In ``11010`` the flips 0, 2, 3, 4 move to 0, 1, 1, 1. Two of them meet, which is a 1-soliton with
rigging 1. The next round takes the flips 0, 1 to 0, 0, which is a 2-soliton with rigging 0.
"""

import math
from typing import NamedTuple

import numpy as np

from bbsarray._kernels.jit import Int1D, Int3D, Word2D, helper, in_place_kernel, kernel
from bbsarray._kernels.packed.bits import (
    LAST_BIT,
    ODD_SITES,
    ONE,
    ZERO,
    append_bits,
    empty_words,
    low_bits,
)
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._kernels.packed.intrinsics import popcount
from bbsarray._kernels.packed.runs import Runs, count_below, count_runs, write_flips

ALL_ROUNDS = 2**62
# A loop over the set bits of a word takes this many at once, so that it mispredicts less.
_UNROLLED = 6


class Riggings(NamedTuple):
    """The solitons that the rounds removed, in one *group* for each row and size.

    Row r has the groups from `row_bounds[r]` up to `row_bounds[r + 1]`, by increasing size. Group g
    has the size `sizes[g]` and the increasing riggings `values[bounds[g] : bounds[g + 1]]`.
    `marks[g]` is where the row's mark (see `eliminate`) lay after that size's round.
    """

    row_bounds: Int1D
    sizes: Int1D
    marks: Int1D
    bounds: Int1D
    values: Int1D

    def largest_sizes(self) -> np.ndarray:
        """The largest size in each row, or 0."""
        largest = np.zeros(len(self.row_bounds) - 1, np.int64)
        filled = np.diff(self.row_bounds) > 0
        largest[filled] = self.sizes[self.row_bounds[1:][filled] - 1]
        return largest

    def speeds(self, capacity: int | None) -> np.ndarray:
        """The slots that each group moves in a step."""
        return self.sizes if capacity is None else np.minimum(self.sizes, capacity)

    def groups(self, rows: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """The group of each of `rows` with its entry of `sizes`, or -1. The two broadcast."""
        above = self.sizes.max(initial=0) + 1
        own_rows = np.repeat(np.arange(len(self.row_bounds) - 1), np.diff(self.row_bounds))
        keys = own_rows * above + self.sizes
        wanted = rows * above + np.where(sizes < above, sizes, 0)
        groups = np.searchsorted(keys, wanted)
        return np.where(np.append(keys, -1)[groups] == wanted, groups, -1)

    def counts(self, sizes: range, slots: range) -> np.ndarray:
        """The number of solitons over (row, size, slot), where slot 0 is at the row's mark."""
        counts = np.zeros((len(self.row_bounds) - 1, len(sizes), len(slots)), np.int64)
        _count(self, sizes.start, slots.start, counts)
        return counts


class Elimination(NamedTuple):
    """The runs that are left, the site that each row's mark has moved to, and the riggings."""

    left: Runs
    marks: np.ndarray
    riggings: Riggings


def eliminate(
    block: PackedBlock, rounds: int = ALL_ROUNDS, marks: np.ndarray | int = 0
) -> Elimination:
    """Run `rounds` rounds of the 10-elimination. Give the runs left, the marks and the riggings.

    `marks` has one site of each row to follow through the rounds. It moves left by one for each
    site that is removed before it, where each run is taken to lose its first sites.
    """
    moved_marks = np.zeros(block.rows, np.int64) + marks
    solitons = int(count_runs(block.words).sum())
    # Different sizes 1, 2, ..., n need n (n + 1) / 2 balls.
    most_groups = min(solitons, block.rows * math.isqrt(2 * block.width))
    found = Riggings(
        row_bounds=np.zeros(block.rows + 1, np.int64),
        sizes=np.empty(most_groups, np.int64),
        marks=np.empty(most_groups, np.int64),
        bounds=np.zeros(most_groups + 1, np.int64),
        values=np.empty(solitons + _UNROLLED, np.int64),
    )
    flips = np.empty(2 * solitons + _UNROLLED, np.int64)
    left_bounds = np.zeros(block.rows + 1, np.int64)
    _eliminate(block.words, rounds, moved_marks, flips, left_bounds, found)
    groups = found.row_bounds[-1]
    found = found._replace(
        sizes=found.sizes[:groups],
        marks=found.marks[:groups],
        bounds=found.bounds[: groups + 1],
        values=found.values[: found.bounds[groups]],
    )
    return Elimination(Runs(flips[: left_bounds[-1]], left_bounds), moved_marks, found)


@in_place_kernel
def _eliminate(
    words: Word2D, rounds: int, marks: Int1D, flips: Int1D, left_bounds: Int1D, found: Riggings
) -> None:
    """Run `rounds` rounds: riggings go to `found` and the runs left to `flips`. `marks` move."""
    values, group = found.values, 0
    for row in range(len(words)):
        own, done = flips[left_bounds[row] :], 0
        count = 0 if rounds else write_flips(words[row], own)
        while done < rounds and (count or not done):
            riggings = values[found.bounds[group] :]
            if done:
                step = _rounds_until_a_run_ends(own[:count], rounds - done)
                marks[row] -= _removed_before(own[:count], marks[row], step)
                solitons = _move_flips(own[:count], step, riggings)
                count, done = count - 2 * solitons, done + step
            else:
                count, solitons, marks[row] = _first_round(words[row], marks[row], own, riggings)
                done = 1
            if solitons:
                found.sizes[group], found.marks[group] = done, marks[row]
                found.bounds[group + 1] = found.bounds[group] + solitons
                group += 1
        found.row_bounds[row + 1], left_bounds[row + 1] = group, left_bounds[row] + count


@helper
def _first_round(
    words: np.ndarray, mark: int, flips: np.ndarray, riggings: np.ndarray
) -> tuple[int, int, int]:
    """Round 1 of a packed row. Write the `flips` that are left and the `riggings` of size 1.

    Return how many there are of each, and the moved `mark`. Most solitons have size 1, and this
    never lists their flips. Flips on consecutive sites meet, so a series of them gives a soliton
    for its 2nd, 4th, ... flip, and leaves one flip if its length is odd.
    """
    count = solitons = sites_left = removed = 0
    ball_before = odd_before = ZERO
    # A flip may follow the last word.
    for index in range(len(words) + 1):
        word = words[index] if index < len(words) else ZERO
        flipped, ball_before = word ^ (word << ONE | ball_before), word >> LAST_BIT
        # The sites after the 1st, 3rd, ... flip of a series. A subtraction carries through each
        # series, and so tells those that start on even sites from those that start on odd ones.
        fresh = flipped & ~odd_before
        alternating = ((fresh << ONE | ODD_SITES) - fresh) ^ ODD_SITES
        after_odd = alternating ^ (flipped | odd_before)
        odd_before = (alternating & flipped) >> LAST_BIT
        solitons = _append_sites(after_odd & flipped, ~flipped, sites_left, riggings, solitons)
        count = _append_sites(after_odd & ~flipped, ~flipped, sites_left, flips, count)
        sites_left += popcount(~flipped)
        if 64 * index < mark:
            removed += popcount(flipped & low_bits(mark - 64 * index))
    return count, solitons, mark - removed


@helper
def _append_sites(
    chosen: np.uint64, kept: np.uint64, first: int, out: np.ndarray, count: int
) -> int:
    """Append to ``out[:count]`` the site of each bit of `chosen`, once only `kept` bits remain.

    The lowest kept bit is the site `first`. Return the new count. Up to `_UNROLLED` more entries
    are overwritten.
    """
    stop = count + popcount(chosen)
    while count < stop:
        for _ in range(_UNROLLED):
            below = chosen - ONE
            out[np.uint64(count)] = first + popcount(kept & below & ~chosen)
            chosen, count = chosen & below, count + 1
    return stop


@helper
def _rounds_until_a_run_ends(flips: np.ndarray, most: int) -> int:
    """The length of the shortest run between two `flips`, or `most` if that is less."""
    for index in range(len(flips) - 1):
        most = min(most, flips[index + 1] - flips[index])
        if most == 1:
            break
    return most


@helper
def _removed_before(flips: np.ndarray, mark: int, rounds: int) -> int:
    """The sites left of `mark` that `rounds` rounds remove, if no run is shorter than that."""
    runs = count_below(flips, np.int64(0), len(flips), mark)
    return (runs - 1) * rounds + min(mark - flips[runs - 1], rounds) if runs else 0


@helper
def _move_flips(flips: np.ndarray, rounds: int, riggings: np.ndarray) -> int:
    """Take `rounds` rounds at once, where no run is shorter than that.

    The sites where two flips meet go to `riggings`, and the other flips close up at the start of
    `flips`. Return the number of riggings.
    """
    pairs, unpaired = np.int64(0), -1
    for index in range(len(flips)):
        flip = flips[index] - index * rounds
        # Both lists are written every time, since a branch here could not be predicted.
        riggings[np.uint64(pairs)] = flips[np.uint64(index - 2 * pairs)] = flip
        meets = np.int64(flip == unpaired)
        # After a meeting `unpaired` is -1, so that no flip is in two pairs.
        pairs, unpaired = pairs + meets, flip | -meets
    return int(pairs)


@kernel
def _count(found: Riggings, first_size: int, first_slot: int, counts: Int3D) -> None:
    """Add each soliton to `counts` over (row, size, slot), if it lies in those axes.

    They start at `first_size` and `first_slot`.
    """
    for row in range(len(counts)):
        for group in range(found.row_bounds[row], found.row_bounds[row + 1]):
            size_index = found.sizes[group] - first_size
            if 0 <= size_index < counts.shape[1]:
                begin, end = found.bounds[group], found.bounds[group + 1]
                start = found.marks[group] + first_slot
                low = count_below(found.values, begin, end, start)
                high = count_below(found.values, begin, end, start + counts.shape[2])
                for index in range(begin + low, begin + high):
                    counts[row, size_index, found.values[index] - start] += 1


def removed_sites(block: PackedBlock, rounds: int) -> PackedBlock:
    """A mask of the sites that the first `rounds` rounds of the 10-elimination remove."""
    masks = empty_words(block.rows, block.width)
    most_runs = int(count_runs(block.words).max(initial=0))
    _mark_removed(block.words, block.lengths, most_runs, rounds, masks)
    return block._replace(words=masks)


@helper
def _set_bits(words: np.ndarray, start: int, stop: int) -> None:
    """Set the bits from `start` up to `stop`."""
    for site in range(start, stop, 64):
        append_bits(words, site, low_bits(stop - site))


@kernel
def _mark_removed(
    words: Word2D, lengths: Int1D, most_runs: int, rounds: int, masks: Word2D
) -> None:
    """Set the bits of `masks` at the sites that the first `rounds` rounds remove.

    Balls and empty boxes are matched like brackets. A pair is removed one round after the last of
    the pairs inside it. No row has more than `most_runs` runs of balls.
    """
    flips = np.empty(2 * most_runs, np.int64)
    # A stack of the runs with unmatched balls: where those start and stop, and the last round in
    # which a pair to their right goes.
    starts, stops = np.empty(most_runs, np.int64), np.empty(most_runs, np.int64)
    last_rounds = np.empty(most_runs, np.int64)
    for row in range(len(words)):
        count, mask, top = write_flips(words[row], flips), masks[row], -1
        for index in range(0, count, 2):
            top += 1
            starts[top], stops[top], last_rounds[top] = flips[index], flips[index + 1], 0
            site = flips[index + 1]
            end = flips[index + 2] if index + 2 < count else 2 * lengths[row]
            while top >= 0 and site < end:
                pairs = min(stops[top] - starts[top], end - site)
                gone = min(max(rounds - last_rounds[top], 0), pairs)
                _set_bits(mask, stops[top] - gone, stops[top])
                _set_bits(mask, site, min(site + gone, lengths[row]))
                site += pairs
                stops[top] -= pairs
                last_rounds[top] += pairs
                if stops[top] == starts[top]:
                    top -= 1
                    if top >= 0:
                        last_rounds[top] = max(last_rounds[top], last_rounds[top + 1])


@kernel
def symmetry_orders(found: Riggings, lengths: Int1D) -> np.ndarray:
    """For each group of `found`, how many rotations of its slots leave its riggings as they are.

    The rows are rings of these `lengths`. A group without slots has one for each of its solitons.
    """
    orders = np.ones(len(found.sizes), np.int64)
    for row in range(len(lengths)):
        slots, smaller, stop = lengths[row], 0, found.row_bounds[row + 1]
        for group in range(found.row_bounds[row], stop):
            not_smaller = found.bounds[stop] - found.bounds[group]
            slots -= 2 * (found.sizes[group] - smaller) * not_smaller
            smaller = found.sizes[group]
            riggings = found.values[found.bounds[group] : found.bounds[group + 1]]
            common = math.gcd(len(riggings), slots)
            for order in range(common, 1, -1):
                if common % order == 0 and _repeats(riggings, order, slots):
                    orders[group] = order
                    break
    return orders


@helper
def _repeats(riggings: np.ndarray, copies: int, slots: int) -> bool:
    """Whether sorted `riggings` are so many `copies` of a pattern, evenly spread over `slots`."""
    count, shift = len(riggings) // copies, slots // copies
    for index in range(count, len(riggings)):
        if riggings[index] != riggings[index - count] + shift:
            return False
    return True
