"""The bit transpose of 512 stretches, after which each vector holds one site of all of them.

Stretch 64 w + b is bit b of lane w. A *column* is 64 sites of every stretch: one word of each
before the transpose, and 64 vectors after it. A transposed tile is a flat array of such columns.
"""

import numpy as np

from bbsarray._kernels.jit import Int1D, Word1D, helper
from bbsarray._kernels.packed.bits import ZERO
from bbsarray._kernels.packed.intrinsics import prefetch
from bbsarray._kernels.packed.vectors import (
    LANES,
    Vector,
    interleave,
    load_lanes,
    splat,
    store_first_lanes,
    store_lanes,
)

STRETCHES = 64 * LANES
# The words of one column.
COLUMN = 64 * LANES
# In scratch memory the columns lie a little further apart, so that they share no cache sets.
_PADDED = COLUMN + LANES
SCRATCH_WORDS = LANES * _PADDED
# Fewer columns than this are written word by word, since they would fill too little of a vector.
_FEW_COLUMNS = 5


@helper
def _swap_bits(low: Vector, high: Vector, shift: int, mask: np.uint64) -> tuple[Vector, Vector]:
    """Swap the bits of `high` under `mask` with those of `low` that lie `shift` places higher."""
    differing = ((low >> splat(shift)) ^ high) & splat(mask)
    return low ^ (differing << splat(shift)), high ^ differing


@helper
def _swap_rounds(
    source: np.ndarray, start: int, target: np.ndarray, place: int, apart: int, masks: tuple
) -> None:
    """Three of the six rounds of a 64 × 64 bit transpose, with one of the `masks` for each.

    It reads eight vectors that lie `apart` vectors apart from `source[start]` on, and writes them
    likewise from `target[place]` on.
    """
    step = apart * LANES
    a, b = load_lanes(source, start), load_lanes(source, start + step)
    c, d = load_lanes(source, start + 2 * step), load_lanes(source, start + 3 * step)
    e, f = load_lanes(source, start + 4 * step), load_lanes(source, start + 5 * step)
    g, h = load_lanes(source, start + 6 * step), load_lanes(source, start + 7 * step)
    a, b = _swap_bits(a, b, apart, masks[0])
    c, d = _swap_bits(c, d, apart, masks[0])
    e, f = _swap_bits(e, f, apart, masks[0])
    g, h = _swap_bits(g, h, apart, masks[0])
    a, c = _swap_bits(a, c, 2 * apart, masks[1])
    b, d = _swap_bits(b, d, 2 * apart, masks[1])
    e, g = _swap_bits(e, g, 2 * apart, masks[1])
    f, h = _swap_bits(f, h, 2 * apart, masks[1])
    for index, (low, high) in enumerate(((a, e), (b, f), (c, g), (d, h))):
        low, high = _swap_bits(low, high, 4 * apart, masks[2])
        store_lanes(target, place + index * step, low)
        store_lanes(target, place + (index + 4) * step, high)


_LOW_MASKS = tuple(map(np.uint64, (0x5555555555555555, 0x3333333333333333, 0x0F0F0F0F0F0F0F0F)))
_HIGH_MASKS = tuple(map(np.uint64, (0x00FF00FF00FF00FF, 0x0000FFFF0000FFFF, 0x00000000FFFFFFFF)))


@helper
def transpose_column(source: np.ndarray, start: int, target: np.ndarray, place: int) -> None:
    """Transpose the 64 × 64 bits in each lane of the 64 vectors from `source[start]` on.

    The result goes to `target[place]` and onwards, which may be the same memory.
    """
    for group in range(0, COLUMN, 8 * LANES):
        _swap_rounds(source, start + group, target, place + group, np.int64(1), _LOW_MASKS)
    for group in range(0, 8 * LANES, LANES):
        _swap_rounds(target, place + group, target, place + group, np.int64(8), _HIGH_MASKS)


@helper
def _transpose_lanes(vectors: tuple) -> tuple:
    """Transpose eight vectors as a matrix: lane j of vector i becomes lane i of vector j."""
    for _ in range(3):
        a, b, c, d, e, f, g, h = vectors
        vectors = interleave(a, e) + interleave(b, f) + interleave(c, g) + interleave(d, h)
    return vectors


@helper
def transpose_in(
    words: Word1D, offsets: Int1D, counts: Int1D, columns: int, scratch: Word1D, tile: Word1D
) -> None:
    """Fill the first `columns` of `tile` with the transposed stretches of the flat `words`.

    Stretch s has `counts[s]` words from `offsets[s]` on.
    """
    for first in range(0, columns, LANES):
        count = min(columns - first, LANES)
        for stretch in range(STRETCHES):
            place = np.uint64((stretch & 63) * LANES + (stretch >> 6))
            start, own = offsets[stretch] + first, counts[stretch] - first
            for column in range(count):
                word = words[np.uint64(start + column)] if column < own else ZERO
                scratch[place + np.uint64(column * _PADDED)] = word
        for column in range(count):
            transpose_column(scratch, column * _PADDED, tile, (first + column) * COLUMN)


@helper
def transpose_out(
    tile: Word1D, columns: int, scratch: Word1D, words: Word1D, offsets: Int1D, counts: Int1D
) -> None:
    """Transpose `tile` back, and write `counts[s]` words of stretch s to `words[offsets[s]:]`.

    No stretch has more than `columns` words. `scratch` is a work array.
    """
    for first in range(0, columns, LANES):
        if columns - first < _FEW_COLUMNS:
            for column in range(first, columns):
                transpose_column(tile, column * COLUMN, scratch, np.int64(0))
                for stretch in range(STRETCHES):
                    if column < counts[stretch]:
                        place = np.uint64((stretch & 63) * LANES + (stretch >> 6))
                        words[np.uint64(offsets[stretch] + column)] = scratch[place]
            break
        for column in range(min(columns - first, LANES)):
            transpose_column(tile, (first + column) * COLUMN, scratch, column * _PADDED)
            # The stores below are scattered, and would each miss the cache.
            for stretch in range(64 * column, 64 * column + 64):
                prefetch(words, offsets[np.uint64(stretch)] + first)
        for bit in range(64):
            at = bit * LANES
            by_stretch = _transpose_lanes((
                load_lanes(scratch, at), load_lanes(scratch, at + _PADDED),
                load_lanes(scratch, at + 2 * _PADDED), load_lanes(scratch, at + 3 * _PADDED),
                load_lanes(scratch, at + 4 * _PADDED), load_lanes(scratch, at + 5 * _PADDED),
                load_lanes(scratch, at + 6 * _PADDED), load_lanes(scratch, at + 7 * _PADDED),
            ))  # fmt: skip
            for lane in range(LANES):
                number = np.uint64(64 * lane + bit)
                start, own = offsets[number] + first, counts[number] - first
                if own >= LANES:
                    store_lanes(words, start, by_stretch[lane])
                elif own > 0:
                    store_first_lanes(words, start, by_stretch[lane], own)
