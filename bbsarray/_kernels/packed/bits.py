"""Rows of bits. Site i of a row is bit i % 64 of word i // 64, and unused bits are 0."""

import numpy as np

from bbsarray._kernels.jit import (
    Byte2D,
    Int1D,
    ReadonlyByte2D,
    Word1D,
    Word2D,
    helper,
    in_place_kernel,
    kernel,
)
from bbsarray._kernels.packed.intrinsics import bytes_above, popcount, prefetch, store_bits

# Numba turns a mix of signed and unsigned integers into floats, so constants are typed.
ZERO = np.uint64(0)
ONE = np.uint64(1)
FULL = np.uint64(2**64 - 1)
LAST_BIT = np.uint64(63)
ODD_SITES = np.uint64(0xAAAA_AAAA_AAAA_AAAA)
# Packing is bound by memory, and takes half the time if it prefetches this far ahead.
_BYTES_AHEAD = 4096


def empty_words(rows: int, sites: int) -> np.ndarray:
    """`rows` rows of `sites` zeros."""
    return np.zeros((rows, (sites + 63) // 64), np.uint64)


@helper
def low_bits(count: int) -> np.uint64:
    """A word with its lowest `count` bits set; `count` may lie outside 0 to 64."""
    return FULL if count >= 64 else (ONE << np.uint64(max(count, 0))) - ONE


@helper
def bit_at(words: np.ndarray, site: int) -> np.int64:
    """The value at `site` of a packed row."""
    return np.int64((words[site >> 6] >> np.uint64(site & 63)) & ONE)


@helper
def word_at(words: np.ndarray, site: int) -> np.uint64:
    """The 64 bits from `site` on, which must lie in the row."""
    index, shift = site >> 6, np.uint64(site & 63)
    word = words[index] >> shift
    if shift and index + 1 < len(words):
        word |= words[index + 1] << (np.uint64(64) - shift)
    return word


@helper
def append_bits(words: np.ndarray, site: int, word: np.uint64) -> None:
    """OR the bits of `word` into the row, from `site` on."""
    index, shift = site >> 6, np.uint64(site & 63)
    words[index] |= word << shift
    if shift and index + 1 < len(words):
        words[index + 1] |= word >> (np.uint64(64) - shift)


@helper
def _unpack_row(words: np.ndarray, start: int, out: np.ndarray) -> None:
    """Fill the bytes `out` with the bits from `start` on."""
    for site in range(0, len(out) - 63, 64):
        store_bits(out, site, word_at(words, start + site))
    if len(out) >= 64:  # The last 64 sites, of which some may be written already.
        store_bits(out, len(out) - 64, word_at(words, start + len(out) - 64))
    elif len(out):
        word = word_at(words, start)
        for site in range(len(out)):
            out[site] = (word >> np.uint64(site)) & ONE


@in_place_kernel
def pack(cells: ReadonlyByte2D, words: Word2D) -> bool:
    """Pack `cells` over (row, site) into `words`. Return False if a cell is above 1."""
    invalid = ZERO
    for row in range(len(cells)):
        sites, out = cells[row], words[row]
        whole = len(sites) >> 6
        for index in range(whole):
            prefetch(sites, index * 64 + _BYTES_AHEAD)
            out[index] = bytes_above(sites, index * 64, 0)
            invalid |= bytes_above(sites, index * 64, 1)
        last = ZERO
        for site in range(whole * 64, len(sites)):
            last |= np.uint64(sites[site] & 1) << np.uint64(site & 63)
            invalid |= np.uint64(sites[site] >> 1)
        if whole < len(out):
            out[whole] = last
    return invalid == ZERO


@in_place_kernel
def unpack(words: Word2D, starts: Int1D, lengths: Int1D, cells: Byte2D) -> None:
    """Write each row's `lengths` bits to `cells`, at column `starts`. Bits outside are dropped."""
    for row in range(len(cells)):
        begin = max(starts[row], 0)
        end = min(starts[row] + lengths[row], cells.shape[1])
        if begin < end:
            _unpack_row(words[row], begin - starts[row], cells[row, begin:end])


@in_place_kernel
def copy_bits(source: Word2D, starts: Int1D, lengths: Int1D, target: Word2D, places: Int1D) -> None:
    """Copy `lengths` bits of each row from `starts` to `places`, where `target` holds zeros."""
    for row in range(len(source)):
        bits, out, start, place = source[row], target[row], starts[row], places[row]
        # A first part up to the edge of a word of `target`, then whole words, then the rest.
        head = min(-place & 63, lengths[row])
        if head > 0:
            append_bits(out, place, word_at(bits, start) & low_bits(head))
        start, place, rest = start + head, place + head, lengths[row] - head
        whole = max(rest - 1, 0) >> 6
        from_here, to_here, shift = bits[start >> 6 :], out[place >> 6 :], np.uint64(start & 63)
        for index in range(whole):
            # Two shifts, since a single one by 64 is undefined.
            following = from_here[index + 1] << (np.uint64(63) - shift) << ONE
            to_here[index] = (from_here[index] >> shift) | following
        if rest:
            to_here[whole] |= word_at(bits, start + 64 * whole) & low_bits(rest - 64 * whole)


@helper
def running_parity(word: np.uint64) -> np.uint64:
    """Bit i is the parity of the bits 0 to i of `word`."""
    for level in range(6):
        word ^= word << (ONE << np.uint64(level))
    return word


@helper
def _extract_bits(word: np.uint64, mask: np.uint64) -> np.uint64:
    """The bits of `word` at which `mask` is set, moved together towards bit 0 (x86's PEXT)."""
    word &= mask
    gaps = ~mask << ONE
    for move in range(6):
        odd = running_parity(gaps)
        distance, moving = np.uint64(1 << move), odd & mask
        mask = (mask ^ moving) | (moving >> distance)
        word = (word & ~moving) | ((word & moving) >> distance)
        gaps &= ~odd
    return word


@in_place_kernel
def compress(words: Word2D, masks: Word2D, out: Word2D, extracted: Word1D) -> None:
    """Write each row's bits at which `masks` is set to the start of `out`, which holds zeros.

    `extracted` is a work array as long as a row.
    """
    for row in range(len(words)):
        bits, mask, target = words[row], masks[row], out[row]
        for index in range(len(bits)):
            extracted[index] = _extract_bits(bits[index], mask[index])
        site = 0
        for index in range(len(bits)):
            if mask[index]:
                append_bits(target, site, extracted[index])
                site += popcount(mask[index])


@kernel
def count_bits(words: Word2D, stops: Int1D) -> np.ndarray:
    """The number of set bits before `stops` in each row."""
    counts = np.zeros(len(words), np.int64)
    for row in range(len(words)):
        whole, count = stops[row] >> 6, 0
        for index in range(whole):
            count += popcount(words[row, index])
        if stops[row] & 63:
            count += popcount(words[row, whole] & low_bits(stops[row] & 63))
        counts[row] = count
    return counts
