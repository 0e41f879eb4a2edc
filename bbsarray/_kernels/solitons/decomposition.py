"""The Takahashi–Satsuma decomposition of rows that the carrier enters empty and ends by unloading.

Runs that belong to no soliton yet wait on a stack, each shorter than the one below it. When the
top run grows as long as the one below, the two are a soliton. Between a soliton's first and last
site there are only its own sites and whole smaller solitons.
"""

import math
from typing import NamedTuple

import numpy as np

from bbsarray._kernels.jit import helper, kernel
from bbsarray._kernels.packed.bits import ONE, bit_at
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._kernels.packed.intrinsics import popcount
from bbsarray._kernels.packed.runs import edges_of

_SIZE, _SLOT, _RANK, _FIRST, _LAST = range(5)


class Solitons(NamedTuple):
    """Solitons by row and first site. `rank` counts those of the same row and size on the left."""

    row: np.ndarray
    size: np.ndarray
    slot: np.ndarray
    rank: np.ndarray
    first: np.ndarray
    last: np.ndarray

    def take(self, chosen: np.ndarray) -> "Solitons":
        return self if chosen.all() else Solitons(*(column[chosen] for column in self))


class Segments(NamedTuple):
    """Consecutive sites of one soliton, in order. Row r has those from `bounds[r]` on."""

    bounds: np.ndarray
    start: np.ndarray
    stop: np.ndarray
    owner: np.ndarray


def decompose(block: PackedBlock, origins: np.ndarray) -> Solitons:
    """The solitons of each row, with slots numbered from its record at `origins`."""
    counts = count_runs(block.words)
    found = np.empty((5, int(counts.sum())), np.int64)
    _decompose(block.words, block.lengths, origins, found)
    return Solitons(np.repeat(np.arange(block.rows), counts), *found)


def segments(solitons: Solitons, rows: int) -> Segments:
    bounds = np.searchsorted(solitons.row, np.arange(rows + 1))
    return Segments(*_segments(bounds, solitons.first, solitons.last))


@kernel
def count_runs(words: np.ndarray) -> np.ndarray:
    """The runs of balls in each row, which are as many as its solitons."""
    counts = np.zeros(len(words), np.int64)
    for row in range(len(words)):
        before = np.uint64(0)
        for word in words[row]:
            counts[row] += popcount(word & ~(word << ONE | before))
            before = word >> np.uint64(63)
    return counts


@helper
def _add(sizes: np.ndarray, counts: np.ndarray, size: int) -> int:
    """Count a soliton among increasing `sizes` that end with a 0. Return those before it."""
    place = 0
    while 0 < sizes[place] < size:
        place += 1
    if sizes[place] != size:
        end = place
        while sizes[end]:
            end += 1
        for moved in range(end, place - 1, -1):
            sizes[moved + 1], counts[moved + 1] = sizes[moved], counts[moved]
        sizes[place], counts[place] = size, 0
    counts[place] += 1
    return counts[place] - 1


@helper
def _low_seats(sizes: np.ndarray, counts: np.ndarray, total: int, size: int) -> int:
    """The sites of `total` counted solitons whose seat is at most `size`, in fewer steps."""
    balls = place = 0
    while 0 < sizes[place] < size:
        balls += sizes[place] * counts[place]
        total -= counts[place]
        place += 1
    return 2 * (balls + size * total)


@kernel
def _decompose(
    words: np.ndarray, lengths: np.ndarray, origins: np.ndarray, out: np.ndarray
) -> None:
    room = int(math.sqrt(128 * words.shape[1])) + 3
    runs, openers = np.zeros(room, np.int64), np.zeros(room, np.int64)
    sizes, counts = np.zeros(room, np.int64), np.zeros(room, np.int64)
    written = 0
    for row in range(len(words)):
        edges = edges_of(words[row])
        # Solitons in the order in which they end, and which of them starts at each edge.
        ended = np.empty((len(edges) // 2, 4), np.int64)
        starting = np.full(len(edges), -1, np.int64)
        sizes[0] = depth = total = 0
        for index in range(len(edges)):
            site = edges[index]
            stop = edges[index + 1] if index + 1 < len(edges) else 2 * lengths[row]
            depth += 1
            runs[depth], openers[depth] = 0, index
            while depth > 1 and site + runs[depth - 1] - runs[depth] <= stop:
                size = runs[depth - 1]
                site += size - runs[depth]
                starting[openers[depth - 1]] = total
                depth -= 2
                rank = _add(sizes, counts, size)
                slot = site - _low_seats(sizes, counts, total + 1, size) - size * depth
                ended[total, 0], ended[total, 1] = size, slot
                ended[total, 2], ended[total, 3] = rank, site - 1
                total += 1
            runs[depth] += stop - site
        sizes[0] = before = 0
        while before < total and ended[before, 3] < origins[row]:
            _add(sizes, counts, ended[before, 0])
            before += 1
        for index in range(len(edges)):
            if starting[index] >= 0:
                size, slot, rank, last = ended[starting[index]]
                origin = origins[row] + 1 - _low_seats(sizes, counts, before, size)
                out[_SIZE, written], out[_SLOT, written] = size, slot - origin
                out[_RANK, written], out[_FIRST, written] = rank, edges[index]
                out[_LAST, written] = last
                written += 1


@kernel
def _segments(bounds: np.ndarray, first: np.ndarray, last: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each site belongs to the innermost soliton around it."""
    out, around = np.empty((3, 2 * len(first)), np.int64), np.empty(len(first), np.int64)
    out_bounds, count = np.zeros(len(bounds), np.int64), 0
    for row in range(len(bounds) - 1):
        depth = site = 0
        for coming in range(bounds[row], bounds[row + 1] + 1):
            start = first[coming] if coming < bounds[row + 1] else 2**62
            while depth:
                owner = around[depth - 1]
                stop = min(last[owner] + 1, start)
                if site < stop:
                    out[0, count], out[1, count], out[2, count] = site, stop, owner
                    count, site = count + 1, stop
                if last[owner] >= start:
                    break
                depth -= 1
            if coming < bounds[row + 1]:
                around[depth], site = coming, start
                depth += 1
        out_bounds[row + 1] = count
    return out_bounds, out[0, :count].copy(), out[1, :count].copy(), out[2, :count].copy()


@kernel
def paint(
    bounds: np.ndarray,
    start: np.ndarray,
    stop: np.ndarray,
    values: np.ndarray,
    places: np.ndarray,
    begins: np.ndarray,
    ends: np.ndarray,
    out: np.ndarray,
) -> None:
    """Write each segment's value, with site 0 in column `places`, from `begins` up to `ends`."""
    for row in range(len(out)):
        low, high, place = bounds[row], bounds[row + 1], places[row]
        segment = low + np.searchsorted(stop[low:high], begins[row] - place)
        while segment < high and start[segment] + place < ends[row]:
            begin = max(start[segment] + place, begins[row])
            for column in range(begin, min(stop[segment] + place, ends[row])):
                out[row, column] = values[segment]
            segment += 1


@kernel
def members(
    words: np.ndarray,
    bounds: np.ndarray,
    start: np.ndarray,
    stop: np.ndarray,
    owner: np.ndarray,
    sizes: np.ndarray,
) -> np.ndarray:
    """The sites of all solitons, one soliton after another, over (tails | heads, site)."""
    out, places = np.empty((2, sizes.sum()), np.int64), np.empty((2, len(sizes)), np.int64)
    taken = 0
    for soliton in range(len(sizes)):
        places[0, soliton] = places[1, soliton] = taken
        taken += sizes[soliton]
    for row in range(len(words)):
        for segment in range(bounds[row], bounds[row + 1]):
            for site in range(start[segment], stop[segment]):
                ball = bit_at(words[row], site) if site < 64 * words.shape[1] else 0
                out[ball, places[ball, owner[segment]]] = site
                places[ball, owner[segment]] += 1
    return out


@kernel
def excursions(words: np.ndarray, lengths: np.ndarray, total: int) -> np.ndarray:
    """Over (record | balls | height | runs of balls, excursion), for rows that start on records."""
    out, current = np.zeros((4, total), np.int64), -1
    for row in range(len(words)):
        load = before = 0
        for site in range(lengths[row]):
            ball = bit_at(words[row], site)
            if ball:
                load += 1
                out[1, current] += 1
                out[2, current] = max(out[2, current], load)
                out[3, current] += 1 - before
            elif load:
                load -= 1
            else:
                current += 1
                out[0, current] = site
            before = ball
    return out
