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

from bbsarray._kernels.jit import helper, kernel
from bbsarray._kernels.packed.bits import append_bits, empty_words, low_bits
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._kernels.packed.runs import Runs, count_below, count_runs, write_flips

ALL_ROUNDS = 2**62


class Riggings(NamedTuple):
    """The solitons that are gone, in one group for each row and size, by increasing size.

    Row r has the groups from `row_bounds[r]` up to `row_bounds[r + 1]`. Group g has the size
    `sizes[g]` and the increasing riggings `values[bounds[g] : bounds[g + 1]]`. `marks[g]` is where
    the row's mark lay after that size's round.
    """

    row_bounds: np.ndarray
    sizes: np.ndarray
    marks: np.ndarray
    bounds: np.ndarray
    values: np.ndarray

    def largest_sizes(self) -> np.ndarray:
        """The largest size in each row, or 0."""
        largest = np.zeros(len(self.row_bounds) - 1, np.int64)
        filled = np.diff(self.row_bounds) > 0
        largest[filled] = self.sizes[self.row_bounds[1:][filled] - 1]
        return largest

    def counts(self, sizes: range, slots: range) -> np.ndarray:
        """The solitons over (row, size, slot), where slot 0 is at the mark."""
        counts = np.zeros((len(self.row_bounds) - 1, len(sizes), len(slots)), np.int64)
        _count(self, sizes.start, slots.start, counts)
        return counts


class Elimination(NamedTuple):
    """The runs that are left, where each row's mark now lies, and the solitons that are gone."""

    left: Runs
    marks: np.ndarray
    riggings: Riggings


def eliminate(
    block: PackedBlock, rounds: int = ALL_ROUNDS, marks: np.ndarray | int = 0
) -> Elimination:
    """The first `rounds` rounds.

    A mark is a site of a row. It moves left by one for each site that is removed before it, where
    each run is taken to lose its first sites.
    """
    flips, bounds = Runs.of(block)
    solitons = len(flips) // 2
    # Different sizes 1, 2, ..., n need n (n + 1) / 2 balls.
    most_groups = min(solitons, block.rows * math.isqrt(2 * block.width))
    found = Riggings(
        row_bounds=np.zeros(block.rows + 1, np.int64),
        sizes=np.empty(most_groups, np.int64),
        marks=np.empty(most_groups, np.int64),
        bounds=np.zeros(most_groups + 1, np.int64),
        values=np.empty(solitons, np.int64),
    )
    moved_marks = np.zeros(block.rows, np.int64) + marks
    left_bounds = _eliminate(flips, bounds, rounds, moved_marks, found)
    groups = found.row_bounds[-1]
    found = found._replace(
        sizes=found.sizes[:groups],
        marks=found.marks[:groups],
        bounds=found.bounds[: groups + 1],
        values=found.values[: found.bounds[groups]],
    )
    return Elimination(Runs(flips[: left_bounds[-1]], left_bounds), moved_marks, found)


@kernel
def _eliminate(
    flips: np.ndarray, bounds: np.ndarray, rounds: int, marks: np.ndarray, found: Riggings
) -> np.ndarray:
    """Fill `found`, move `marks`, and close up the `flips` that are left. Return their bounds."""
    left_bounds, group = np.zeros(len(bounds), np.int64), 0
    for row in range(len(marks)):
        own, done = flips[bounds[row] : bounds[row + 1]], 0
        while len(own) and done < rounds:
            step = _rounds_until_a_run_ends(own, rounds - done)
            marks[row] -= _removed_before(own, marks[row], step)
            solitons = _move_flips(own, step, found.values[found.bounds[group] :])
            own, done = own[: len(own) - 2 * solitons], done + step
            if solitons:
                found.sizes[group], found.marks[group] = done, marks[row]
                found.bounds[group + 1] = found.bounds[group] + solitons
                group += 1
        found.row_bounds[row + 1] = group
        for index in range(len(own)):
            flips[left_bounds[row] + index] = own[index]
        left_bounds[row + 1] = left_bounds[row] + len(own)
    return left_bounds


@helper
def _rounds_until_a_run_ends(flips: np.ndarray, most: int) -> int:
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
    """Take `rounds` rounds at once. Pairs that meet leave `flips` for `riggings`; count them."""
    kept = pairs = 0
    for index in range(len(flips)):
        flip = flips[index] - index * rounds
        if kept and flips[kept - 1] == flip:
            riggings[pairs] = flip
            pairs, kept = pairs + 1, kept - 1
        else:
            flips[kept] = flip
            kept += 1
    return pairs


@kernel
def _count(found: Riggings, first_size: int, first_slot: int, counts: np.ndarray) -> None:
    """Add each soliton to `counts`, as far as that reaches."""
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
    """The sites that the first `rounds` rounds remove."""
    masks = empty_words(block.rows, block.width)
    most_runs = int(count_runs(block.words).max(initial=0))
    _mark_removed(block.words, block.lengths, most_runs, rounds, masks)
    return block._replace(words=masks)


@helper
def _set_bits(words: np.ndarray, start: int, stop: int) -> None:
    for site in range(start, stop, 64):
        append_bits(words, site, low_bits(stop - site))


@kernel
def _mark_removed(
    words: np.ndarray, lengths: np.ndarray, most_runs: int, rounds: int, masks: np.ndarray
) -> None:
    """Match balls and empty boxes like brackets. A pair goes one round after all that it holds."""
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
