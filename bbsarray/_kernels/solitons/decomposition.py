"""The Takahashi–Satsuma decomposition of rows with empty boxes on both sides.

Runs that belong to no soliton yet wait on a stack, each shorter than the one below it. When the
top run grows as long as the one below, the two are a soliton. Between a soliton's first and last
site there are only its own sites and whole smaller solitons.
"""

import math
from typing import NamedTuple

import numpy as np

from bbsarray._kernels.jit import (
    Int1D,
    Int2D,
    Int32_1D,
    Int32_2D,
    Word2D,
    helper,
    in_place_kernel,
    kernel,
)
from bbsarray._kernels.packed.bits import bit_at
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._kernels.packed.runs import count_below, count_runs, write_flips

_BEYOND_ANY_SITE = 2**62


class Solitons(NamedTuple):
    """One entry for each soliton, sorted by row and `first` site.

    `rank` is the number of solitons of the same row and size on its left.
    """

    row: Int1D
    size: Int1D
    slot: Int1D
    rank: Int1D
    first: Int1D
    last: Int1D

    def take(self, chosen: np.ndarray) -> "Solitons":
        return self if chosen.all() else Solitons(*(column[chosen] for column in self))


class Segments(NamedTuple):
    """The solitons cut into ranges of sites, from `start` up to `stop`, sorted by row and site.

    `soliton` is the index of each segment's soliton. Row r has the segments from `bounds[r]` on.
    """

    bounds: Int1D
    start: Int1D
    stop: Int1D
    soliton: Int1D


class Excursions(NamedTuple):
    """One entry for each excursion, sorted by row and by the site of its `record`."""

    record: Int1D
    balls: Int1D
    height: Int1D
    solitons: Int1D


def decompose(block: PackedBlock, slot_zeros: np.ndarray) -> Solitons:
    """The solitons of each row. `slot_zeros` has the site of the record that is its slot 0."""
    counts = count_runs(block.words)
    rows = np.repeat(np.arange(block.rows), counts)
    found = Solitons(rows, *(np.empty_like(rows) for _ in Solitons._fields[1:]))
    # Different lengths 1, 2, ..., n need n (n + 1) / 2 sites.
    by_size = np.zeros((4, math.isqrt(2 * 64 * block.words.shape[1]) + 3), np.int64)
    most_runs = counts.max(initial=0)
    by_run, by_flip = np.empty((4, most_runs), np.int64), np.empty((2, 2 * most_runs), np.int64)
    _decompose(block.words, block.lengths, slot_zeros, by_size, by_run, by_flip, found)
    return found


def segments(solitons: Solitons, rows: int) -> Segments:
    """Cut the solitons of `rows` rows where smaller ones lie inside them."""
    bounds = np.searchsorted(solitons.row, np.arange(rows + 1))
    most = 2 * len(solitons.row)
    found = Segments(np.zeros_like(bounds), *(np.empty(most, np.int64) for _ in range(3)))
    _segments(bounds, solitons.first, solitons.last, np.empty_like(solitons.row), found)
    return Segments(found.bounds, *(column[: found.bounds[-1]].copy() for column in found[1:]))


def excursions(block: PackedBlock, count: int) -> Excursions:
    """The `count` excursions of rows that start on a record, as if empty boxes followed."""
    found = Excursions(*(np.zeros(count, np.int64) for _ in Excursions._fields))
    _measure_excursions(block.words, block.lengths, found)
    return found


@helper
def _tally(sizes: np.ndarray, counts: np.ndarray, size: int) -> int:
    """Count one more soliton of `size`, and return how many of that size were counted before.

    `sizes` holds the sizes seen so far, in increasing order and then a 0, beside their `counts`.
    """
    index = 0
    while 0 < sizes[index] < size:
        index += 1
    if sizes[index] != size:
        end = index
        while sizes[end]:
            end += 1
        for moved in range(end, index - 1, -1):
            sizes[moved + 1], counts[moved + 1] = sizes[moved], counts[moved]
        sizes[index], counts[index] = size, 0
    counts[index] += 1
    return counts[index] - 1


@helper
def _sites_in_low_seats(sizes: np.ndarray, counts: np.ndarray, total: int, size: int) -> int:
    """How many sites of the solitons counted by `_tally` are not slots for `size`.

    A j-soliton has 2 min(j, `size`) such sites. `total` is the sum of `counts`, so only the smaller
    sizes need a look.
    """
    balls = index = 0
    while 0 < sizes[index] < size:
        balls += sizes[index] * counts[index]
        total -= counts[index]
        index += 1
    return 2 * (balls + size * total)


@in_place_kernel
def _decompose(
    words: Word2D,
    lengths: Int1D,
    slot_zeros: Int1D,
    by_size: Int2D,
    by_run: Int2D,
    by_flip: Int2D,
    out: Solitons,
) -> None:
    """Write the rows' solitons to `out`, all but the field `row`. The `by_` arrays are scratch."""
    # The stack, from entry 1 on: the length of each waiting run, and the flip at which it starts.
    waiting, waiting_since, sizes, counts = by_size[0], by_size[1], by_size[2], by_size[3]
    # A row's solitons in the order in which they end, and which of them starts at each flip.
    size_of, slot_of, rank_of, last_of = by_run[0], by_run[1], by_run[2], by_run[3]
    flips, starting = by_flip[0], by_flip[1]
    written = 0
    for row in range(len(words)):
        count = write_flips(words[row], flips)
        sizes[0] = depth = total = 0
        for index in range(count):
            site, starting[index] = flips[index], -1
            stop = flips[index + 1] if index + 1 < count else 2 * lengths[row]
            depth += 1
            waiting[depth], waiting_since[depth] = 0, index
            while depth > 1 and site + waiting[depth - 1] - waiting[depth] <= stop:
                size = waiting[depth - 1]
                site += size - waiting[depth]
                starting[waiting_since[depth - 1]] = total
                depth -= 2
                size_of[total], last_of[total] = size, site - 1
                rank_of[total] = _tally(sizes, counts, size)
                # Each waiting run is longer than `size`, and its first `size` sites are not slots.
                seated = _sites_in_low_seats(sizes, counts, total + 1, size) + size * depth
                slot_of[total] = site - seated
                total += 1
            waiting[depth] += stop - site

        # Tally again up to slot 0, for the number of slots that are left of it.
        sizes[0] = left = 0
        while left < total and last_of[left] < slot_zeros[row]:
            _tally(sizes, counts, size_of[left])
            left += 1
        for index in range(count):
            soliton = starting[index]
            if soliton >= 0:
                size = size_of[soliton]
                slot_zero = slot_zeros[row] + 1 - _sites_in_low_seats(sizes, counts, left, size)
                out.size[written], out.slot[written] = size, slot_of[soliton] - slot_zero
                out.first[written], out.last[written] = flips[index], last_of[soliton]
                out.rank[written] = rank_of[soliton]
                written += 1


@in_place_kernel
def _segments(bounds: Int1D, first: Int1D, last: Int1D, around: Int1D, out: Segments) -> None:
    """Write to `out` the ranges of sites that each soliton owns between its `first` and `last`.

    Row r has the solitons from `bounds[r]` on. A site belongs to the innermost soliton around it,
    and `around` is a work array for the stack of those.
    """
    (out_bounds, starts, stops, solitons), count = out, 0
    for row in range(len(bounds) - 1):
        depth = site = 0
        for coming in range(bounds[row], bounds[row + 1] + 1):
            start = first[coming] if coming < bounds[row + 1] else _BEYOND_ANY_SITE
            while depth:
                soliton = around[depth - 1]
                stop = min(last[soliton] + 1, start)
                if site < stop:
                    starts[count], stops[count], solitons[count] = site, stop, soliton
                    count, site = count + 1, stop
                if last[soliton] >= start:
                    break
                depth -= 1
            if coming < bounds[row + 1]:
                around[depth], site = coming, start
                depth += 1
        out_bounds[row + 1] = count


@in_place_kernel
def paint(
    found: Segments, values: Int32_1D, shifts: Int1D, begins: Int1D, ends: Int1D, out: Int32_2D
) -> None:
    """Write the `values` of the solitons to their sites in `out`, over (row, column).

    In row r, site s is column s + `shifts[r]`, and only the columns from `begins[r]` up to
    `ends[r]` are written.
    """
    for row in range(len(out)):
        low, high, shift = found.bounds[row], found.bounds[row + 1], shifts[row]
        segment = low + count_below(found.stop, low, high, begins[row] - shift)
        while segment < high and found.start[segment] + shift < ends[row]:
            begin = max(found.start[segment] + shift, begins[row])
            for column in range(begin, min(found.stop[segment] + shift, ends[row])):
                out[row, column] = values[found.soliton[segment]]
            segment += 1


@kernel
def members(words: Word2D, found: Segments, bounds: Int1D) -> tuple[np.ndarray, ...]:
    """The sites of the balls (heads) and of the empty boxes (tails) of all solitons.

    In both arrays, soliton s has the entries from `bounds[s]` up to `bounds[s + 1]`.
    """
    heads, tails = np.empty(bounds[-1], np.int64), np.empty(bounds[-1], np.int64)
    next_head, next_tail = bounds.copy(), bounds.copy()
    for row in range(len(words)):
        for segment in range(found.bounds[row], found.bounds[row + 1]):
            soliton = found.soliton[segment]
            for site in range(found.start[segment], found.stop[segment]):
                if site < 64 * words.shape[1] and bit_at(words[row], site):
                    heads[next_head[soliton]] = site
                    next_head[soliton] += 1
                else:
                    tails[next_tail[soliton]] = site
                    next_tail[soliton] += 1
    return heads, tails


@kernel
def _measure_excursions(words: Word2D, lengths: Int1D, out: Excursions) -> None:
    """Fill the zeros `out` with the excursions of all rows, in order."""
    current = -1
    for row in range(len(words)):
        load = before = 0
        for site in range(lengths[row]):
            ball = bit_at(words[row], site)
            if ball:
                load += 1
                out.balls[current] += 1
                out.height[current] = max(out.height[current], load)
                # There are as many solitons as runs of balls.
                if not before:
                    out.solitons[current] += 1
            elif load:
                load -= 1
            else:
                current += 1
                out.record[current] = site
            before = ball
