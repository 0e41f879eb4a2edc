"""Counts of the pairs of sites that lie a given distance apart in two rows."""

import itertools

import numpy as np

from bbsarray._kernels.jit import Float3D, Int1D, Int2D, Word2D, helper, kernel
from bbsarray._kernels.packed.bits import ONE, low_bits
from bbsarray._kernels.packed.intrinsics import popcount

# The counts: pairs with two balls, with a ball in the first row, in the later row, and all pairs.
BOTH, FIRST, LATER, PAIRS = range(4)
# The `moments`: the sums of those four, the number of rows that have a pair, and sums of products.
SAMPLES, FIRST_PRODUCT = 4, 5
PRODUCTS = np.array(list(itertools.combinations_with_replacement(range(4), 2)))
MOMENTS = FIRST_PRODUCT + len(PRODUCTS)
# The later rows need this much padding after their last paired site, since the kernel reads ahead.
SPARE_SITES = 128
# Two strips of this many words stay in the first-level cache for all shifts.
_STRIP_WORDS = 1024


@helper
def _fill_running_counts(words: np.ndarray, counts: np.ndarray) -> None:
    """Set `counts[i]` to the number of balls in the first i `words`, for i ≥ 1."""
    for index in range(len(words)):
        counts[index + 1] = counts[index] + popcount(words[index])


@helper
def _balls_before(words: np.ndarray, running: np.ndarray, site: int) -> int:
    """The balls of a packed row before `site`, given its `running` counts by word."""
    index = np.uint64(site >> 6)
    return running[index] + (popcount(words[index] & low_bits(site & 63)) if site & 63 else 0)


@helper
def _shared_balls(one: np.ndarray, other: np.ndarray, start: int) -> int:
    """How many bits are set both in the words `one` and in `other[start:]`."""
    count = 0
    for index in range(len(one)):
        count += popcount(one[index] & other[np.uint64(start + index)])
    return count


@kernel
def pair_counts(
    first: Word2D,
    first_valid: Int2D,
    later: Word2D,
    later_valid: Int2D,
    partners: Int1D,
    shifts: Int1D,
) -> np.ndarray:
    """Count the pairs of a site x in `first` and x + shift in `later`, over (row, kind, shift).

    The kinds have a ball in `BOTH`, in `FIRST` or in `LATER`, or are all `PAIRS`. No shift is
    negative. Row r of `later` is paired with row `partners[r]` of `first`. The `valid` arrays say
    where the sites of each row start and stop, and there is no ball outside.
    """
    counts = np.zeros((len(later), 4, len(shifts)))
    # Sort by shift % 64, so that shifts which differ by whole words share one `moved` later row.
    by_bits = np.empty(len(shifts), np.int64)
    done = 0
    for bit in range(64):
        for number in range(len(shifts)):
            if shifts[number] & 63 == bit:
                by_bits[done], done = number, done + 1
    spare_words = later.shape[1] - first.shape[1] - 1
    moved = np.empty(_STRIP_WORDS + spare_words, np.uint64)
    first_running = np.zeros(first.shape[1] + 1, np.int64)
    later_running = np.zeros(later.shape[1] + 1, np.int64)
    for row in range(len(later)):
        one, other, out = first[partners[row]], later[row], counts[row]
        for start in range(0, len(one), _STRIP_WORDS):
            strip, source, bit = one[start : start + _STRIP_WORDS], other[start:], -1
            for number in by_bits:  # type: ignore[assignment]
                if shifts[number] & 63 != bit:
                    bit = shifts[number] & 63
                    down, up = np.uint64(bit), np.uint64(63 - bit)
                    for index in range(len(strip) + spare_words):
                        moved[index] = (source[index] >> down) | (source[index + 1] << up << ONE)
                out[BOTH, number] += _shared_balls(strip, moved, shifts[number] >> 6)

        _fill_running_counts(one, first_running)
        _fill_running_counts(other, later_running)
        for number in range(len(shifts)):
            shift = shifts[number]
            start = max(first_valid[partners[row], 0], later_valid[row, 0] - shift)
            stop = min(first_valid[partners[row], 1], later_valid[row, 1] - shift)
            if start < stop:
                out[PAIRS, number] = stop - start
                out[FIRST, number] = _balls_before(one, first_running, stop)
                out[FIRST, number] -= _balls_before(one, first_running, start)
                out[LATER, number] = _balls_before(other, later_running, stop + shift)
                out[LATER, number] -= _balls_before(other, later_running, start + shift)
    return counts


@kernel
def moments(counts: Float3D, groups: Int2D) -> np.ndarray:
    """Sum the `counts` of `pair_counts` over the rows in each of `groups`: (group, moment, shift).

    The moments are the four counts, the number of rows with a pair, and the `PRODUCTS` of counts.
    """
    shifts = counts.shape[2]
    sums = np.zeros((len(groups), MOMENTS, shifts))
    for group in range(len(groups)):
        for row in groups[group]:
            own, out = counts[row], sums[group]
            for count in range(4):
                for number in range(shifts):
                    out[count, number] += own[count, number]
            for number in range(shifts):
                out[SAMPLES, number] += 1.0 if own[PAIRS, number] else 0.0
            for product in range(len(PRODUCTS)):
                one, other = own[PRODUCTS[product, 0]], own[PRODUCTS[product, 1]]
                for number in range(shifts):
                    out[FIRST_PRODUCT + product, number] += one[number] * other[number]
    return sums
