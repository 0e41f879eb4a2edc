"""The lowest seats, 512 sites at a time.

A seat is a latch: a ball sets it, an empty box resets it, and a site that a lower seat has taken
leaves it as it is. The carry of an addition does the same. It is set where both digits are 1,
reset where both are 0, and passed on where they differ. So one addition takes a seat through a
whole word. Here is seat 2 on 11011000, written from the lowest bit on, after seat 1 has taken the
sites that are dots:

    sites       . 1 . . 1 . 0 0
    balls       0 1 0 0 1 0 0 0    the balls that are left
    no_hole     1 1 1 1 1 1 0 0    all sites but the empty boxes that are left
    carry       0 1 1 1 1 1 0 0    what each digit passes on: whether the seat is occupied
    total       1 0 0 0 1 0 1 0    balls + no_hole

At a site that is left, the total is the carry that comes in: the seat as the site finds it. A ball
passes an occupied seat, and an empty box a vacant one. So seat 3 gets

    balls       0 0 0 0 1 0 0 0    balls & total
    no_hole     1 1 1 1 1 1 1 0    no_hole | total

A row goes through the seats one *strip* at a time: as many sites as stay in the processor's cache.
The array `strip` holds their addends, and `states` are those of `stack`. A *hole* is an empty box
that no seat so far has taken.
"""

import numpy as np

from bbsarray._kernels.jit import Int1D, Int2D, Word2D, Word3D, helper, kernel
from bbsarray._kernels.packed.bits import FULL, ONE, low_bits
from bbsarray._kernels.packed.intrinsics import popcount
from bbsarray._kernels.packed.vectors import (
    LANES,
    Vector,
    aligned_zeros,
    any_bit,
    lanes_above,
    lanes_before,
    load_lanes,
    splat,
    store_lanes,
    top_bits,
)
from bbsarray._kernels.seats.stack import fill_seats

# A short strip skips more seats that cannot change. `seat_sums` drops idle words from long ones.
STRIP_WORDS, _LONG_STRIP_WORDS = 128, 1024
STRIP_SITES, LONG_STRIP_SITES = 64 * STRIP_WORDS, 64 * _LONG_STRIP_WORDS
_LAYER = _LONG_STRIP_WORDS + LANES
# Where the layers of a strip start: the two addends, and for the last seat that was passed, where
# it is occupied and where it changed.
BALLS, NO_HOLE, HELD, MOVED = range(0, 4 * _LAYER, _LAYER)

OCCUPIED, UP, DOWN = range(3)

# For each byte, a vector with bit i in lane i.
_BITS_IN_LANES = ((np.arange(256)[:, None] >> np.arange(LANES)) & 1).astype(np.uint64)


@helper
def new_strip() -> np.ndarray:
    """The work array of a strip: four layers of words, which start at `BALLS`, `NO_HOLE`, ..."""
    return aligned_zeros(4 * _LAYER)


@helper
def fill_strip(strip: np.ndarray, words: np.ndarray, row: int, start: int, stop: int) -> int:
    """Load the sites of a row from `start` up to `stop` into `strip`. Return the number of words.

    The sites that fill up the last vector count as taken, so that they change no seat.
    """
    count, first = (stop - start + 63) >> 6, start >> 6
    right, left = np.uint64(start & 63), np.uint64(63 - (start & 63))
    # The vector loop reads one word ahead, so the last words go one by one.
    whole = (max(stop - start - 64, 0) >> 6) & -LANES
    for index in range(0, whole, LANES):
        at = row * words.shape[1] + first + index
        following = load_lanes(words, at + 1) << splat(1) << splat(left)
        balls = load_lanes(words, at) >> splat(right) | following
        store_lanes(strip, BALLS + index, balls)
        store_lanes(strip, NO_HOLE + index, balls)
    if whole < count:
        store_lanes(strip, BALLS + ((count - 1) & -LANES), splat(0))
        store_lanes(strip, NO_HOLE + ((count - 1) & -LANES), splat(-1))
    for index in range(whole, count):
        word, valid = words[row, first + index] >> right, low_bits(stop - start - 64 * index)
        if first + index + 1 < words.shape[1]:
            word |= words[row, first + index + 1] << ONE << left
        strip[BALLS + index], strip[NO_HOLE + index] = word & valid, word | ~valid
    return count


@helper
def pass_word(
    balls: np.uint64, no_hole: np.uint64, carry: np.uint64
) -> tuple[np.uint64, np.uint64, np.uint64, np.uint64]:
    """Pass one word of the addends through a seat, which is occupied at first if `carry` is 1.

    Return the carry after it, the two addends of the next seat, and the total.
    """
    total = balls + no_hole + carry
    return (balls | (no_hole & ~total)) >> np.uint64(63), balls & total, no_hole | total, total


@helper
def add_lanes(balls: Vector, no_hole: Vector, earlier: Vector) -> tuple[Vector, Vector]:
    """Add two vectors as 512-bit numbers. Return the total, and the carry out of each lane.

    The carry that comes in is the last lane of `earlier`.
    """
    total = balls + no_hole
    sets = balls | (no_hole & ~total)
    passes = lanes_above(total, splat(-2))
    if not passes:
        carries = sets >> splat(63)
        return total + lanes_before(earlier, carries), carries
    # A lane of all ones propagates its carry. An addition with one bit a lane finds where they go.
    entering = ((top_bits(sets) << ONE | np.uint64(last_is_set(earlier))) + passes) ^ passes
    total = total + load_lanes(_BITS_IN_LANES, LANES * np.int64(entering & np.uint64(255)))
    return total, (balls | (no_hole & ~total)) >> splat(63)


@helper
def last_is_set(carries: Vector) -> bool:
    """Whether the last lane of `carries` is 1, so that the seat is occupied after the vector."""
    return top_bits(carries << splat(63)) >> np.uint64(LANES - 1) != 0


@helper
def pass_seat(strip: np.ndarray, count: int, occupied: bool) -> tuple[bool, bool, bool]:
    """Pass the first `count` words of `strip` through a seat, and update all four layers.

    Return whether the seat is occupied after them, and whether any balls and any holes are left.
    """
    carries, any_ball, no_holes = splat(occupied), splat(0), splat(-1)
    for index in range(0, count, LANES):
        balls, no_hole = load_lanes(strip, BALLS + index), load_lanes(strip, NO_HOLE + index)
        total, carries = add_lanes(balls, no_hole, carries)
        store_lanes(strip, HELD + index, balls | (no_hole & ~total))
        store_lanes(strip, MOVED + index, (balls & ~total) | (total & ~no_hole))
        balls, no_hole = balls & total, no_hole | total
        store_lanes(strip, BALLS + index, balls)
        store_lanes(strip, NO_HOLE + index, no_hole)
        any_ball, no_holes = any_ball | balls, no_holes & no_hole
    return last_is_set(carries), any_bit(any_ball), any_bit(~no_holes)


@helper
def can_change(occupied: bool, balls_left: int, holes_left: int) -> bool:
    """Whether a seat can change in a strip: an occupied one needs a hole, a vacant one a ball."""
    return (holes_left if occupied else balls_left) > 0


@kernel
def slot_masks(words: Word2D, lengths: Int1D, states: Int2D, k: int) -> np.ndarray:
    """A mask over (row, word) of the sites that none of the first `k` seats takes."""
    masks, strip, seats = np.zeros(words.shape, np.uint64), new_strip(), np.zeros(k, np.bool_)
    for row in range(len(words)):
        fill_seats(seats, states, row)
        for start in range(0, lengths[row], STRIP_SITES):
            count = fill_strip(strip, words, row, start, min(start + STRIP_SITES, lengths[row]))
            balls = holes = True
            for seat in range(k):
                if can_change(seats[seat], balls, holes):
                    seats[seat], balls, holes = pass_seat(strip, count, seats[seat])
            for index in range(count):
                masks[row, (start >> 6) + index] = strip[BALLS + index] | ~strip[NO_HOLE + index]
    return masks


@kernel
def seat_words(
    words: Word2D, lengths: Int1D, states: Int2D, first: int, stop: int, kind: int
) -> np.ndarray:
    """Bit masks over (row, seat, word) for the seats from `first` up to `stop`.

    By `kind`, they mark the sites where a seat is `OCCUPIED`, taken (`UP`) or left (`DOWN`).
    """
    out = np.zeros((len(words), stop - first, words.shape[1]), np.uint64)
    strip, seats = new_strip(), np.zeros(stop, np.bool_)
    for row in range(len(words)):
        fill_seats(seats, states, row)
        for start in range(0, lengths[row], STRIP_SITES):
            count = fill_strip(strip, words, row, start, min(start + STRIP_SITES, lengths[row]))
            balls = holes = True
            for seat in range(stop):
                changes = can_change(seats[seat], balls, holes)
                if changes:
                    seats[seat], balls, holes = pass_seat(strip, count, seats[seat])
                if seat < first or not (changes or (kind == OCCUPIED and seats[seat])):
                    continue
                for index in range(count):
                    word = strip[HELD + index] if changes else FULL
                    if kind != OCCUPIED:
                        word = strip[MOVED + index] & (word if kind == UP else ~word)
                    valid = low_bits(lengths[row] - start - 64 * index)
                    out[row, seat - first, (start >> 6) + index] = word & valid
    return out


@kernel
def seat_overlaps(held: Word3D) -> np.ndarray:
    """Count the sites at which two seats are both occupied, over (row, seat, seat).

    `held` is the result of `seat_words` for `OCCUPIED`.
    """
    rows, seats, count = held.shape
    out = np.zeros((rows, seats, seats), np.int64)
    for row in range(rows):
        for seat in range(seats):
            for other in range(seat + 1):
                both = 0
                for index in range(count):
                    both += popcount(held[row, seat, index] & held[row, other, index])
                out[row, seat, other] = out[row, other, seat] = both
    return out
