"""Which part of the sites left of a window can still affect it.

A k-soliton passes at most min(k, ℓ) records a step. So an excursion of height k cannot affect the
window if more records lie between the two than its *reach*, the sum of that over the steps to come.
"""

import numpy as np

from bbsarray._kernels.jit import (
    Bool1D,
    Byte2D,
    Int1D,
    Word2D,
    helper,
    in_place_kernel,
    inlined_helper,
)
from bbsarray._kernels.packed.bits import low_bits
from bbsarray._kernels.packed.intrinsics import bit_length, popcount
from bbsarray._kernels.packed.vectors import local_vectors
from bbsarray._kernels.packed.walk import BYTE_END, BYTE_HIGH, BYTE_LOW, BYTE_LOW_SITE, BYTE_RISE
from bbsarray._kernels.seats.latch import pass_word

# A walk so far: its height, its lowest height, and the site of its last record.
Walk = tuple[int, int, int]

# The seats of `_pass_low_words`. At density 0.25, a higher load comes up in one word of a hundred.
_LOW_SEATS = 6
# If they overflow within two words, loads are high, so the next so many words go byte by byte.
_WORDS_BY_BYTES = 64
_SHORT_ROW_SITES = 192


@helper
def _byte(octets: np.ndarray, index: int, stop: int) -> np.uint8:
    """Byte `index` of a row, with balls at the sites from `stop` on, so that none is a record."""
    return octets[index] | np.uint8(255 << min(stop - 8 * index, 8))


@inlined_helper
def _pass_low_words(
    words: np.ndarray, row: int, first: int, stop: int, least_low: int, walk: Walk
) -> tuple[int, Walk]:
    """Continue `walk`, a (height, low, last record), from word `first` of `row` up to site `stop`.

    End before a word in which the load exceeds `_LOW_SEATS`, or the low falls to `least_low`.
    Return that word's number, and the walk so far. The seats are those of `seats.latch`, and take
    a word several times as fast as its bytes would.
    """
    seats = local_vectors()
    height, low, record = walk
    for seat in range(_LOW_SEATS):
        seats[seat] = seat < height - low
    count = (stop + 63) >> 6
    for index in range(first, count):
        valid = low_bits(stop - 64 * index)
        balls = word = words[np.uint64(row), np.uint64(index)] & valid
        no_hole = word | ~valid
        for seat in range(_LOW_SEATS):
            seats[seat], balls, no_hole = pass_word(balls, no_hole, seats[seat])[:3]
        low_after = low - popcount(~no_hole)
        if balls or low_after <= least_low:
            return index, (height, low, record)
        record = 64 * index + bit_length(~no_hole) - 1 if low_after < low else record
        height, low = height + 2 * popcount(word) - 64, low_after
    return count, (height, low, record)


@helper
def _reach_of(reach: np.ndarray, height: int) -> int:
    """`reach[height]`, or past the table's end a linear upper bound, since the table is concave."""
    last = len(reach) - 1
    if height <= last:
        return reach[np.uint64(height)]
    return int(min(reach[last] + float(height - last) * (reach[last] - reach[last - 1]), 2.0**62))


@in_place_kernel
def margin_starts(
    octets: Byte2D, words: Word2D, stops: Int1D, from_record: Bool1D, reach: Int1D, starts: Int1D
) -> None:
    """Set `starts` to a record left of all excursions that can reach each row's site `stops`.

    It is -1 if the row is too short to tell. `octets` are the bytes of `words`. `reach[k]` is the
    reach at height k, up to one more than a bound that no excursion left of the row exceeds. A row
    that is `from_record` starts with a record, and has nothing that matters on its left.
    """
    bound = len(reach) - 2
    for row in range(len(octets)):
        own, stop = octets[row], stops[row]
        # The walk's last height stands in for its lowest, which can only undercount the records.
        lowest = -stop
        for index in range((stop + 63) >> 6):
            lowest += 2 * popcount(words[row, index] & low_bits(stop - 64 * index))

        # The running minimum `low` falls by one at each record, so `low - lowest` lie ahead.
        least_low = lowest + _reach_of(reach, np.int64(_LOW_SEATS))
        word = height = low = record = np.int64(0)
        is_reached = False
        while 8 * word < stop >> 3 and not is_reached:
            first, record_byte = word, -1
            if height - low <= _LOW_SEATS:
                walk = height, low, record
                word, walk = _pass_low_words(words, row, word, stop & -64, least_low, walk)
                height, low, record = walk
            count = 1 if word > first + 1 else _WORDS_BY_BYTES
            for index in range(8 * word, min(8 * (word + count), stop >> 3)):
                byte, load = own[np.uint64(index)], height - low
                peak = max(load + BYTE_HIGH[byte], BYTE_RISE[byte])
                low_after = min(low, height + BYTE_LOW[byte])
                if low_after - lowest <= _reach_of(reach, peak):
                    is_reached = True
                    break
                record_byte = index if low_after < low else record_byte
                height, low = height + BYTE_END[byte], low_after
            if record_byte >= 0:
                record = 8 * record_byte + BYTE_LOW_SITE[own[record_byte]]
            word += count
        # Once the walk has fallen by more than the bound, its records are true ones.
        certain = low < -bound and -bound - 1 - lowest > reach[bound]
        starts[row] = record if certain or from_record[row] else -1


@in_place_kernel
def last_records(
    octets: Byte2D, words: Word2D, stops: Int1D, from_record: Bool1D, bound: int, records: Int1D
) -> None:
    """Set `records` to each row's last record before `stops`, or -1 if it is too short to tell.

    No load exceeds `bound`, and the other arguments are as in `margin_starts`. A long row is
    searched from the right, until the walk is more than `bound` above its lowest point.
    """
    for row in range(len(octets)):
        own, stop = octets[row], stops[row]
        if from_record[row] and stop <= _SHORT_ROW_SITES:
            zero = np.int64(0)
            passed, walk = _pass_low_words(words, row, zero, stop, -stop - 1, (zero, zero, zero))
            records[row] = walk[2]
            if 64 * passed >= stop:
                continue
        height, lowest, record_byte = 0, 1, 0
        for index in range((stop - 1) >> 3, -1, -1):
            byte = _byte(own, index, stop)
            height -= BYTE_END[byte]
            # A byte without a fall has its lowest point before it, in the byte to its left.
            low = height + BYTE_LOW[byte]
            record_byte, lowest = (index, low) if low <= lowest else (record_byte, lowest)
            if height - lowest > bound:
                break
        certain = from_record[row] or height - lowest > bound
        site = BYTE_LOW_SITE[_byte(own, record_byte, stop)] if stop else 0
        records[row] = 8 * record_byte + site if certain else -1
