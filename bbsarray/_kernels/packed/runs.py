"""Rows as their runs of balls.

A *flip* is a site whose value differs from that of the site before. A row starts and ends in empty
boxes, so its balls lie from flip 0 up to flip 1, from flip 2 up to flip 3, and so on.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bbsarray._kernels.jit import Byte2D, Int1D, Word2D, helper, in_place_kernel, kernel
from bbsarray._kernels.packed.bits import LAST_BIT, ONE, ZERO
from bbsarray._kernels.packed.intrinsics import popcount, trailing_zeros


class Runs(NamedTuple):
    """The increasing flips of several rows. Row r has `flips[bounds[r] : bounds[r + 1]]`."""

    flips: np.ndarray
    bounds: np.ndarray

    @classmethod
    def from_flips(cls, rows: Sequence[np.ndarray]) -> "Runs":
        """The runs of rows, from the flips of each."""
        if len(rows) == 1:  # A long row is not worth a copy.
            return cls(np.ascontiguousarray(rows[0], np.int64), bounds_of([len(rows[0])]))
        flips = np.concatenate([np.empty(0, np.int64), *rows], dtype=np.int64)
        return cls(flips, bounds_of([len(row) for row in rows]))

    @property
    def rows(self) -> int:
        return len(self.bounds) - 1

    def covering(self, sites: range) -> range:
        """`sites`, widened to hold every ball."""
        filled = np.diff(self.bounds) > 0
        start = self.flips[self.bounds[:-1][filled]].min(initial=sites.start)
        stop = self.flips[self.bounds[1:][filled] - 1].max(initial=sites.stop)
        return range(start, stop)

    def within(self, sites: range) -> "Runs":
        """Only the runs that overlap `sites`."""
        return Runs(*_within(self.flips, self.bounds, sites.start, sites.stop))

    def cells(self, sites: range, shifts: np.ndarray | int = 0) -> np.ndarray:
        """One byte for each of `sites`, after each row has moved right by its entry of `shifts`."""
        cells = np.zeros((self.rows, len(sites)), np.uint8)
        _paint(self.flips, self.bounds, np.full(self.rows, sites.start) - shifts, cells)
        return cells


def bounds_of(counts: np.ndarray | Sequence[int]) -> np.ndarray:
    """Where consecutive slices of these lengths start, and where the last one stops."""
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])


def count_runs(words: np.ndarray) -> np.ndarray:
    """The runs of balls in each row, which are as many as its solitons."""
    counts = np.zeros(len(words), np.int64)
    _add_runs(words, counts)
    return counts


@in_place_kernel
def _add_runs(words: Word2D, counts: Int1D) -> None:
    for row in range(len(words)):
        before = ZERO
        for word in words[row]:
            counts[row] += popcount(word & ~(word << ONE | before))
            before = word >> LAST_BIT


@helper
def write_flips(words: np.ndarray, flips: np.ndarray) -> int:
    """Write the sites where a packed row changes value to `flips`, and return their number."""
    count, before = 0, ZERO
    for index in range(len(words)):
        word = words[index]
        flipped, before = word ^ (word << ONE | before), word >> LAST_BIT
        while flipped:
            flips[count] = 64 * index + trailing_zeros(flipped)
            flipped, count = flipped & (flipped - ONE), count + 1
    if before:
        flips[count] = 64 * len(words)
        count += 1
    return count


@helper
def count_below(values: np.ndarray, begin: int, end: int, limit: int) -> int:
    """How many of the increasing `values[begin:end]` are below `limit`.

    This is `np.searchsorted`, which takes Numba seconds to compile.
    """
    low, high = begin, end
    while low < high:
        middle = (low + high) >> 1
        if values[middle] < limit:
            low = middle + 1
        else:
            high = middle
    return low - begin


@helper
def _overlapping(flips: Int1D, begin: int, end: int, start: int, stop: int) -> tuple[int, int]:
    """The indices that bound the runs of `flips[begin:end]` that overlap sites `start:stop`."""
    before_start = count_below(flips, begin, end, start)
    before_stop = count_below(flips, begin, end, stop)
    return begin + before_start - before_start % 2, begin + before_stop + before_stop % 2


@kernel
def _within(flips: Int1D, bounds: Int1D, start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
    """The flips and bounds of only the runs that overlap the sites from `start` up to `stop`."""
    begins, new_bounds = np.empty(len(bounds), np.int64), np.zeros(len(bounds), np.int64)
    for row in range(len(bounds) - 1):
        begins[row], end = _overlapping(flips, bounds[row], bounds[row + 1], start, stop)
        new_bounds[row + 1] = new_bounds[row] + end - begins[row]
    new_flips = np.empty(new_bounds[-1], np.int64)
    for row in range(len(bounds) - 1):
        for index in range(new_bounds[row + 1] - new_bounds[row]):
            new_flips[new_bounds[row] + index] = flips[begins[row] + index]
    return new_flips, new_bounds


@kernel
def _paint(flips: Int1D, bounds: Int1D, starts: Int1D, cells: Byte2D) -> None:
    """Write 1 to `cells` at the balls of the runs `flips`. Column 0 is the site `starts[row]`."""
    for row in range(len(cells)):
        start, stop = starts[row], starts[row] + cells.shape[1]
        begin, end = _overlapping(flips, bounds[row], bounds[row + 1], start, stop)
        for index in range(begin, end, 2):
            for site in range(max(flips[index], start), min(flips[index + 1], stop)):
                cells[row, site - start] = 1
