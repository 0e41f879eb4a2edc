"""Counts of balls: along a row and across rows."""

import numpy as np

from bbsarray._kernels.jit import Float2D, Int1D, Int2D, UInt32_2D, Word2D, helper, kernel
from bbsarray._kernels.packed.bits import low_bits
from bbsarray._kernels.packed.intrinsics import add_bits, popcount

# The counters of a strip of this many words stay in the first-level cache.
_STRIP_WORDS = 256
_MOST_IN_A_BYTE = 255


@helper
def _count_between(words: np.ndarray, start: int, stop: int) -> int:
    """The balls of a packed row from the site `start` up to `stop`."""
    if stop <= start:
        return 0
    first, last = start >> 6, (stop - 1) >> 6
    count = -popcount(words[first] & low_bits(start & 63))
    for index in range(first, last):
        count += popcount(words[np.uint64(index)])
    return count + popcount(words[last] & low_bits(stop - 64 * last))


@kernel
def balls_before(words: Word2D, stops: Int2D) -> np.ndarray:
    """The balls of each row before each of its rising `stops`, over (row, stop)."""
    counts = np.empty(stops.shape, np.int64)
    for row in range(len(words)):
        bits, count, site = words[row], 0, 0
        for number in range(stops.shape[1]):
            count += _count_between(bits, site, stops[row, number])
            counts[row, number], site = count, stops[row, number]
    return counts


@kernel
def column_sums(words: Word2D, groups: Int2D, sums: UInt32_2D) -> None:
    """Add to `sums[g, site]` how many of the rows numbered in `groups[g]` have a ball there."""
    counters = np.empty(64 * _STRIP_WORDS, np.uint8)
    for group in range(len(groups)):
        for start in range(0, words.shape[1], _STRIP_WORDS):
            count = min(_STRIP_WORDS, words.shape[1] - start)
            target = sums[group, 64 * start : 64 * (start + count)]
            for first in range(0, groups.shape[1], _MOST_IN_A_BYTE):
                for site in range(64 * count):
                    counters[site] = 0
                for row in groups[group, first : first + _MOST_IN_A_BYTE]:
                    bits = words[row, start : start + count]
                    for index in range(count):
                        add_bits(counters, 64 * index, bits[index])
                for site in range(len(target)):
                    target[site] += counters[site]


@kernel
def bin_sums(
    words: Word2D, groups: Int2D, edges: Int1D, carried: Int1D, sums: Float2D, squares: Float2D
) -> None:
    """Add each row's balls between consecutive `edges` to `sums`, and their square to `squares`.

    Both lie over (group, bin), and group g has the rows whose numbers are in `groups[g]`. The first
    bin of each row also has the balls that are `carried` in from the left.
    """
    for group in range(len(groups)):
        for row in groups[group]:
            bits, count = words[row], carried[row]
            for place in range(len(edges) - 1):
                count += _count_between(bits, edges[place], edges[place + 1])
                sums[group, place] += count
                squares[group, place] += float(count) ** 2
                count = 0
