"""The walk of a row: up at a ball, down at an empty box, from height 0."""

import numpy as np

from bbsarray._kernels.jit import Byte2D, Int1D, Int2D, Word2D, helper, in_place_kernel, kernel
from bbsarray._kernels.packed.bits import FULL, ZERO, bit_at, low_bits, word_at
from bbsarray._kernels.packed.intrinsics import popcount

Heights = tuple[int, int, int]

_GROUP_WORDS = 64
_GROUP_SITES = 64 * _GROUP_WORDS

# For each byte: its sites, and its walk's last, lowest and highest height, its largest rise, and
# the first site at which it is lowest.
BYTE_SITES = (np.arange(256)[:, None] >> np.arange(8)) & 1
_HEIGHTS = np.cumsum(2 * BYTE_SITES - 1, axis=1)
BYTE_END = _HEIGHTS[:, -1].astype(np.int8)
BYTE_LOW = _HEIGHTS.min(axis=1, initial=0).astype(np.int8)
BYTE_HIGH = _HEIGHTS.max(axis=1).astype(np.int8)
BYTE_RISE = (_HEIGHTS - np.minimum.accumulate(_HEIGHTS, axis=1)).max(axis=1).astype(np.int8)
BYTE_LOW_SITE = _HEIGHTS.argmin(axis=1).astype(np.int8)


@helper
def _lowest_height(word: np.uint64) -> int:
    """The lowest height of the walk over the 64 sites of `word`, which is at most 0."""
    height = low = 0
    for shift in range(0, 64, 8):
        byte = (word >> np.uint64(shift)) & np.uint64(255)
        low = min(low, height + BYTE_LOW[byte])
        height += BYTE_END[byte]
    return low


@helper
def _follow_word(word: np.uint64, sites: int, height: int, low: int, high: int) -> Heights:
    """Continue a walk over the first `sites` of `word`. Return its new `height, low, high`."""
    valid = low_bits(sites)
    balls, holes = popcount(word & valid), popcount(~word & valid)
    if height - holes < low:
        low = min(low, height + _lowest_height(word | ~valid))
    if height + balls > high:
        high = max(high, height - _lowest_height(~word | ~valid))
    return height + balls - holes, low, high


@helper
def _heights_between(words: np.ndarray, start: int, stop: int) -> Heights:
    """The walk's last, lowest and highest height over the sites from `start` up to `stop`."""
    height = low = high = 0
    aligned = min((start + 63) & ~63, stop)
    if start < aligned:
        height, low, high = _follow_word(word_at(words, start), aligned - start, height, low, high)
    whole, at_end = words[aligned >> 6 : stop >> 6], height
    # The extremes at the ends of words come first. Most words then cannot hold a new one.
    for word in whole:
        at_end += 2 * popcount(word) - 64
        low, high = min(low, at_end), max(high, at_end)
    for word in whole:
        balls = popcount(word)
        if height + balls - 64 < low or height + balls > high:
            _, low, high = _follow_word(word, np.int64(64), height, low, high)
        height += 2 * balls - 64
    if aligned < stop and stop & 63:
        height, low, high = _follow_word(words[stop >> 6], stop & 63, height, low, high)
    return height, low, high


@kernel
def extremes(words: Word2D, lengths: Int1D) -> np.ndarray:
    """The last, lowest and highest height of each row's walk, over (3, row)."""
    out = np.empty((3, len(words)), np.int64)
    heights = np.zeros(words.shape[1] // _GROUP_WORDS + 1, np.int64)
    for row in range(len(words)):
        bits, groups = words[row], lengths[row] // _GROUP_SITES
        # The extremes at the ends of groups come first. Most groups then cannot hold a new one.
        low = high = 0
        for group in range(groups):
            balls = 0
            for index in range(_GROUP_WORDS):
                balls += popcount(bits[np.uint64(group * _GROUP_WORDS + index)])
            heights[group + 1] = heights[group] + 2 * balls - _GROUP_SITES
            low, high = min(low, heights[group + 1]), max(high, heights[group + 1])
        for group in range(groups + 1):
            start, height = group * _GROUP_SITES, heights[group]
            if group == groups or height - _GROUP_SITES < low or height + _GROUP_SITES > high:
                end, lowest, highest = _heights_between(
                    bits, start, min(start + _GROUP_SITES, lengths[row])
                )
                low, high = min(low, height + lowest), max(high, height + highest)
        out[0, row], out[1, row], out[2, row] = height + end, low, high
    return out


@kernel
def first_falls(words: Word2D, lengths: Int1D, depths: Int1D) -> np.ndarray:
    """The first site at which each row's walk falls to minus its positive `depths`, or -1."""
    sites = np.full(len(words), -1, np.int64)
    for row in range(len(words)):
        bits, above, site = words[row], depths[row], 0
        while above > 0 and site < lengths[row]:
            word = bits[site >> 6]
            if site & 63 == 0 and (above > 64 or above + _lowest_height(word) > 0):
                above += 2 * popcount(word) - 64
                site += 64
            else:
                above += 2 * bit_at(bits, site) - 1
                site += 1
        if above == 0:
            sites[row] = site - 1
    return sites


@kernel
def residues(words: Word2D, lengths: Int1D, extremes: Int2D, out: Int2D) -> None:
    """Write to `out` the peaks and valleys of a short walk that acts on any seats as the row does.

    They are heights over (row, turn), last first, and `out` holds zeros, the starting height.
    `extremes` is from the kernel `extremes`. Seen from the right end, only new extremes of the walk
    matter, and nothing before the lowest or highest point matters but the other of the two.
    """
    for row in range(len(words)):
        bits, turns, site = words[row], out[row], lengths[row]
        height, lowest, highest = extremes[0, row], extremes[1, row], extremes[2, row]
        low = high = turns[0] = height
        count = heading = 0
        while lowest < low and high < highest:
            word = bits[(site - 1) >> 6]
            balls = popcount(word)
            inside = low <= height - balls and height + 64 - balls <= high
            if site & 63 == 0 and (inside or word in (ZERO, FULL)):
                site -= 64
                height += 64 - 2 * balls
            else:
                site -= 1
                height += 1 - 2 * bit_at(bits, site)
            if height < low or height > high:
                way = 1 if height > high else -1
                count += way != heading
                heading, turns[count] = way, height
                low, high = min(low, height), max(high, height)
        turns[count + 1] = highest if low == lowest else lowest


def last_records(words: np.ndarray, lengths: np.ndarray, loads: np.ndarray | int) -> np.ndarray:
    """The last record of each row that a carrier enters with `loads`, or -1."""
    depths = -extremes(words, lengths)[1]
    return np.where(depths > loads, first_falls(words, lengths, depths), -1)


def outer_records(
    words: np.ndarray, lengths: np.ndarray, loads: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last record of each row that a carrier enters with `loads`, or -1."""
    return first_falls(words, lengths, loads + 1), last_records(words, lengths, loads)


def peak_loads(words: np.ndarray, loads: np.ndarray) -> np.ndarray:
    """The highest load in each row that a carrier of infinite capacity enters with `loads`."""
    peaks = loads.copy()
    _raise_to_peaks(words.view(np.uint8), peaks)
    return peaks


@in_place_kernel
def _raise_to_peaks(octets: Byte2D, loads: Int1D) -> None:
    """Raise `loads` to each row's peak load. It takes bytes, as Numba compiles views slowly."""
    for row in range(len(octets)):
        load = peak = loads[row]
        for byte in octets[row]:
            peak = max(max(peak, load + BYTE_HIGH[byte]), np.int64(BYTE_RISE[byte]))
            load = max(load, -np.int64(BYTE_LOW[byte])) + BYTE_END[byte]
        loads[row] = peak
