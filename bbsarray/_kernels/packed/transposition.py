"""Turning 512 stretches of sites so that each vector holds one site of all of them, and back.

Stretch 64 w + b is bit b of lane w. A *column* is 64 sites of every stretch: one word of each
before the turn, and 64 vectors after it.
"""

from typing import NamedTuple

import numpy as np

from bbsarray._kernels.jit import helper
from bbsarray._kernels.packed.bits import ZERO
from bbsarray._kernels.packed.intrinsics import (
    LANES,
    Lanes,
    interleave,
    load_lanes,
    prefetch,
    splat,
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


class Stretches(NamedTuple):
    """For each stretch, the index of its first word in a flat array, and its number of words."""

    offsets: np.ndarray
    counts: np.ndarray


@helper
def aligned_zeros(count: int) -> np.ndarray:
    """`count` words that start on a cache line, so that no vector lies across two."""
    words = np.zeros(count + LANES, np.uint64)
    first = np.int64(-(np.int64(words.ctypes.data) >> 3) % LANES)
    return words[first : first + count]


@helper
def _exchange(low: Lanes, high: Lanes, shift: int, mask: np.uint64) -> tuple[Lanes, Lanes]:
    """Swap the bits of `high` under `mask` with those of `low` that lie `shift` places higher."""
    differing = ((low >> splat(shift)) ^ high) & splat(mask)
    return low ^ (differing << splat(shift)), high ^ differing


@helper
def _exchange_eight(
    source: np.ndarray, start: int, target: np.ndarray, place: int, apart: int, masks: tuple
) -> None:
    """Three of a transposition's six rounds, on eight vectors that lie `apart` vectors apart."""
    step = apart * LANES
    a, b = load_lanes(source, start), load_lanes(source, start + step)
    c, d = load_lanes(source, start + 2 * step), load_lanes(source, start + 3 * step)
    e, f = load_lanes(source, start + 4 * step), load_lanes(source, start + 5 * step)
    g, h = load_lanes(source, start + 6 * step), load_lanes(source, start + 7 * step)
    a, b = _exchange(a, b, apart, masks[0])
    c, d = _exchange(c, d, apart, masks[0])
    e, f = _exchange(e, f, apart, masks[0])
    g, h = _exchange(g, h, apart, masks[0])
    a, c = _exchange(a, c, 2 * apart, masks[1])
    b, d = _exchange(b, d, 2 * apart, masks[1])
    e, g = _exchange(e, g, 2 * apart, masks[1])
    f, h = _exchange(f, h, 2 * apart, masks[1])
    for index, (low, high) in enumerate(((a, e), (b, f), (c, g), (d, h))):
        low, high = _exchange(low, high, 4 * apart, masks[2])
        store_lanes(target, place + index * step, low)
        store_lanes(target, place + (index + 4) * step, high)


_NEAR = tuple(map(np.uint64, (0x5555555555555555, 0x3333333333333333, 0x0F0F0F0F0F0F0F0F)))
_FAR = tuple(map(np.uint64, (0x00FF00FF00FF00FF, 0x0000FFFF0000FFFF, 0x00000000FFFFFFFF)))


@helper
def turn_column(source: np.ndarray, start: int, target: np.ndarray, place: int) -> None:
    """Transpose the 64 × 64 bits in each lane of 64 vectors. Doing it twice gives them back."""
    for group in range(0, COLUMN, 8 * LANES):
        _exchange_eight(source, start + group, target, place + group, np.int64(1), _NEAR)
    for group in range(0, 8 * LANES, LANES):
        _exchange_eight(target, place + group, target, place + group, np.int64(8), _FAR)


@helper
def _transposed_words(vectors: tuple) -> tuple:
    """Eight vectors, with lane j of vector i and lane i of vector j exchanged."""
    for _ in range(3):
        a, b, c, d, e, f, g, h = vectors
        vectors = interleave(a, e) + interleave(b, f) + interleave(c, g) + interleave(d, h)
    return vectors


@helper
def turn_in(
    words: np.ndarray, stretches: Stretches, columns: int, scratch: np.ndarray, turned: np.ndarray
) -> None:
    """Fill the first `columns` of `turned` from the `stretches` of `words`."""
    for first in range(0, columns, LANES):
        count = min(columns - first, LANES)
        for stretch in range(STRETCHES):
            slot = np.uint64((stretch & 63) * LANES + (stretch >> 6))
            start, own = stretches.offsets[stretch] + first, stretches.counts[stretch] - first
            for column in range(count):
                word = words[np.uint64(start + column)] if column < own else ZERO
                scratch[slot + np.uint64(column * _PADDED)] = word
        for column in range(count):
            turn_column(scratch, column * _PADDED, turned, (first + column) * COLUMN)


@helper
def turn_out(
    turned: np.ndarray, columns: int, scratch: np.ndarray, words: np.ndarray, stretches: Stretches
) -> None:
    """The inverse of `turn_in`."""
    offsets, counts = stretches
    for first in range(0, columns, LANES):
        if columns - first < _FEW_COLUMNS:
            for column in range(first, columns):
                turn_column(turned, column * COLUMN, scratch, np.int64(0))
                for stretch in range(STRETCHES):
                    if column < counts[stretch]:
                        slot = np.uint64((stretch & 63) * LANES + (stretch >> 6))
                        words[np.uint64(offsets[stretch] + column)] = scratch[slot]
            break
        for column in range(min(columns - first, LANES)):
            turn_column(turned, (first + column) * COLUMN, scratch, column * _PADDED)
            # The stores below jump about, and would each wait for memory.
            for stretch in range(64 * column, 64 * column + 64):
                prefetch(words, offsets[np.uint64(stretch)] + first)
        for bit in range(64):
            at = bit * LANES
            by_stretch = _transposed_words((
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
                    continue
                for column in range(own):
                    word = scratch[np.uint64(at + lane + column * _PADDED)]
                    words[np.uint64(start + column)] = word
