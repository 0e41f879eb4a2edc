"""Independent cells with up to 256 values.

Each site has a uniform U of 64 bits, and its value is the number of `thresholds` that are at most
U. The thresholds are the cumulative chances, in units of 2**-64. The top 16 bits of U are a quarter
of a random word. They nearly always decide the value, so the other 48 are drawn only on demand.
"""

import numpy as np

from bbsarray._kernels.jit import Byte1D, Byte2D, Word1D, helper, kernel
from bbsarray._kernels.packed.bits import ONE
from bbsarray._kernels.packed.intrinsics import bytes_above, trailing_zeros
from bbsarray._kernels.packed.vectors import LANES, splat, store_lanes
from bbsarray._kernels.samplers import random

# `guide` holds the value that each pattern of so many top bits implies, or `UNDECIDED`.
GUIDE_BITS = 14
# A cell can really have this value. It then merely takes the slow path.
UNDECIDED = 255

# A group of sites shares `LANES` seeds, each of which is mixed into `_ROUNDS` words.
_ROUNDS = 8
_GROUP = 4 * LANES * _ROUNDS
# With more thresholds than this, looking a site up in the guide is faster than comparing.
_MOST_COMPARED = 8


@helper
def _look_up(tops: np.ndarray, guide: np.ndarray, values: np.ndarray) -> None:
    """Set `values` to the cells that `guide` gives for the uniforms' `tops`, or `UNDECIDED`."""
    for site in range(_GROUP):
        values[site] = guide[tops[site] >> np.uint16(16 - GUIDE_BITS)]


@helper
def _compare(tops: np.ndarray, thresholds: np.ndarray, values: np.ndarray) -> None:
    """Set `values` to how many `thresholds` lie below the 16-bit `tops`. Ties are `UNDECIDED`."""
    for site in range(_GROUP):
        values[site] = 0
    for index in range(len(thresholds)):
        top, above = np.uint16(thresholds[index] >> np.uint64(48)), np.uint8(index + 1)
        for site in range(_GROUP):
            value = above if tops[site] > top else values[site]
            values[site] = np.uint8(UNDECIDED) if tops[site] == top else value


@kernel
def draw_cells(keys: Word1D, start: int, thresholds: Word1D, guide: Byte1D, cells: Byte2D) -> None:
    """Draw `cells` over (key, site) from the site `start` on, by the cumulative `thresholds`."""
    words, values = np.empty(LANES * _ROUNDS, np.uint64), np.empty(_GROUP, np.uint8)
    tops = words.view(np.uint16)
    stop = start + cells.shape[1]
    for row in range(len(keys)):
        top_key, rest_key = random.random_word(keys[row], 0), random.random_word(keys[row], 1)
        for group in range(start // _GROUP, (stop - 1) // _GROUP + 1):
            seeds = random.random_lanes(top_key, group * LANES)
            for index in range(_ROUNDS):
                seeds = seeds + splat(random.GAMMA)
                store_lanes(words, index * LANES, random.mix_lanes(seeds))
            if len(thresholds) <= _MOST_COMPARED:
                _compare(tops, thresholds, values)
            else:
                _look_up(tops, guide, values)

            first = group * _GROUP
            for part in range(0, _GROUP, 64):
                undecided = bytes_above(values, part, UNDECIDED - 1)
                while undecided:
                    site = part + trailing_zeros(undecided)
                    rest = random.random_word(rest_key, first + site) >> np.uint64(16)
                    uniform = np.uint64(tops[site]) << np.uint64(48) | rest
                    values[site] = random.first_above(thresholds, uniform)
                    undecided &= undecided - ONE

            low, high = max(start - first, 0), min(stop - first, _GROUP)
            # Unsigned indices cannot count from the end, which lets the copy be vectorised.
            source, target = np.uint64(low), np.uint64(first + low - start)
            for offset in range(np.uint64(high - low)):
                cells[row, target + offset] = values[source + offset]
