"""Sums over the sites of what the seats do, which never need an array of seats.

A row is summed between consecutive `edges`, which start at 0. The parts are its bins, and the
last axis of a result runs through the bins of one row after another.
"""

import numpy as np

from bbsarray._kernels.jit import (
    Bool1D,
    Int1D,
    Int2D,
    Word1D,
    Word2D,
    helper,
    in_place_kernel,
    kernel,
)
from bbsarray._kernels.packed.bits import ONE, bit_at, low_bits
from bbsarray._kernels.packed.intrinsics import bit_length, popcount, trailing_zeros
from bbsarray._kernels.packed.vectors import (
    LANES,
    Vector,
    any_bit,
    lane_popcounts,
    lane_sum,
    lanes_above,
    lanes_before,
    load_lanes,
    splat,
    store_lanes,
)
from bbsarray._kernels.seats import latch
from bbsarray._kernels.seats.latch import BALLS, HELD, MOVED, NO_HOLE
from bbsarray._kernels.seats.stack import fill_seats

# Up to this many words go through a seat one by one, and not as a vector.
_FEW_WORDS = 4
# Idle words are dropped once there are this many words for each ball that is left, and again
# whenever the balls have become this many times fewer.
_WORDS_A_BALL, _THINNING = 4, 8
# The sites of a word whose number has binary digit 0, 1, ..., 5.
_WITH_DIGIT = tuple(
    np.uint64(sum(1 << site for site in range(64) if site >> digit & 1)) for digit in range(6)
)

# `short_row_sums` is the faster kernel for rows up to this long, if there are this many.
SHORT_WORDS, FEWEST_ROWS = 8, 256


@helper
def _count_first_seat(strip: np.ndarray, sites: int, occupied: bool) -> tuple[bool, int, int]:
    """Pass the `sites` of `strip` through seat 1, which is occupied exactly after a ball.

    Return whether it is occupied at the end, the number of balls, and that of the balls left.
    """
    after = bit_at(strip, 64 * BALLS + sites - 1) == 1
    lasts, all_balls, balls_left = splat(occupied), splat(0), splat(0)
    for index in range(0, (sites + 63) >> 6, LANES):
        balls, earlier = load_lanes(strip, BALLS + index), lasts
        lasts = balls >> splat(63)
        found = balls << splat(1) | lanes_before(earlier, lasts)
        store_lanes(strip, BALLS + index, balls & found)
        store_lanes(strip, NO_HOLE + index, load_lanes(strip, NO_HOLE + index) | found)
        all_balls = all_balls + lane_popcounts(balls)
        balls_left = balls_left + lane_popcounts(balls & found)
    return after, lane_sum(all_balls), lane_sum(balls_left)


@helper
def _count_seat(strip: np.ndarray, count: int, occupied: bool) -> tuple[bool, int, int]:
    """Pass the first `count` words of `strip` through a seat, and update the addends.

    Return whether it is occupied at the end, the balls left, and the set bits of the total.
    """
    carries, balls_left, ones = splat(occupied), splat(0), splat(0)
    for index in range(0, count, LANES):
        balls, no_hole = load_lanes(strip, BALLS + index), load_lanes(strip, NO_HOLE + index)
        total, carries = latch.add_lanes(balls, no_hole, carries)
        store_lanes(strip, BALLS + index, balls & total)
        store_lanes(strip, NO_HOLE + index, no_hole | total)
        balls_left = balls_left + lane_popcounts(balls & total)
        ones = ones + lane_popcounts(total)
    return latch.last_is_set(carries), lane_sum(balls_left), lane_sum(ones)


@helper
def _count_seat_by_words(strip: np.ndarray, count: int, occupied: bool) -> tuple[bool, int, int]:
    """Pass a few words through a seat, with the results of `_count_seat` but no idle lanes."""
    carry, balls_left, ones = np.uint64(occupied), 0, 0
    for index in range(count):
        balls, no_hole = strip[BALLS + index], strip[NO_HOLE + index]
        carry, balls, no_hole, total = latch.pass_word(balls, no_hole, carry)
        strip[BALLS + index], strip[NO_HOLE + index] = balls, no_hole
        balls_left += popcount(balls)
        ones += popcount(total)
    return bool(carry), balls_left, ones


@helper
def _drop_idle_words(strip: np.ndarray, count: int, load: int) -> tuple[int, int]:
    """Remove from the `count` words of `strip` those in which all deeper seats stay vacant.

    Those seats enter with `load` balls. Return the number of words kept, and that of their holes.
    """
    kept = holes = place = 0
    for first in range(0, count, 64):
        starts = np.uint64(first == 0 and load > 0)
        for index in range(0, min(count - first, 64), LANES):
            with_balls = lanes_above(load_lanes(strip, BALLS + first + index), splat(0))
            starts |= with_balls << np.uint64(index)
        while starts:
            start, starts = first + trailing_zeros(starts), starts & (starts - ONE)
            if start < place:
                continue
            place = start
            while place < count and (place == start or load > 0):
                balls, no_hole = strip[np.uint64(BALLS + place)], strip[np.uint64(NO_HOLE + place)]
                strip[np.uint64(BALLS + kept)], strip[np.uint64(NO_HOLE + kept)] = balls, no_hole
                place, kept, holes = place + 1, kept + 1, holes + popcount(~no_hole)
                # An upper bound on the load: only the holes after the last ball are subtracted.
                load += popcount(balls) - popcount(~no_hole >> np.uint64(bit_length(balls >> ONE)))
            load = 0
    store_lanes(strip, BALLS + kept, splat(0))
    store_lanes(strip, NO_HOLE + kept, splat(-1))
    return kept, holes


@helper
def deep_load_after(strip: np.ndarray, count: int, load: int, balls_left: int) -> int:
    """The load of the deeper seats after the `count` words of `strip`, if they enter with `load`.

    It is the largest excess of balls over holes in any suffix of the strip. The search goes
    leftwards, as long as enough of the `balls_left` remain to beat the best so far.
    """
    best = excess = 0
    for index in range(count - 1, -1, -1):
        if excess + balls_left + load <= best:
            return best
        balls, holes = strip[BALLS + index], ~strip[NO_HOLE + index]
        in_word = popcount(balls)
        balls_left -= in_word
        while excess + popcount(balls) > best:
            from_first_ball = ~((balls - ONE) & ~balls)
            best = max(best, excess + popcount(balls) - popcount(holes & from_first_ball))
            balls &= balls - ONE
        excess += in_word - popcount(holes)
    return max(best, excess + load)


@in_place_kernel
def seat_sums(
    words: Word2D,
    edges: Int2D,
    states: Int2D,
    balls_and_records: Int2D,
    loads: Int2D,
    taken: Int2D,
    slots: Int2D,
    strip: Word1D,
    seats: Bool1D,
) -> None:
    """Add up each bin's balls and records over (2, bin), and three sums over (k, bin) for k ≥ 1.

    `loads` gets the sum of W_k over the sites, `taken` the balls that take seat k, and `slots` the
    sites that none of the first k seats takes. `strip` and `seats` are work arrays.
    """
    bins = edges.shape[1] - 1
    for row in range(len(words)):
        deep_load = fill_seats(seats, states, row)
        for number in range(bins):
            column, stop = np.uint64(row * bins + number), edges[row, number + 1]
            for start in range(edges[row, number], stop, latch.LONG_STRIP_SITES):
                sites = min(stop - start, latch.LONG_STRIP_SITES)
                count = latch.fill_strip(strip, words, row, start, start + sites)
                after, all_balls, balls = _count_first_seat(strip, sites, seats[0])
                holes = sites - all_balls - (all_balls - balls + int(seats[0]) - int(after))
                seats[0], load = after, all_balls
                balls_and_records[0, column] += all_balls
                loads[1, column] += load
                taken[1, column] += all_balls - balls
                slots[1, column] += balls + holes
                idle_holes, sparse = 0, count // _WORDS_A_BALL
                for seat in range(1, len(seats)):
                    before = seats[seat]
                    if latch.can_change(before, balls, holes):
                        if balls < sparse and count > 2 * LANES:
                            entering = deep_load
                            for deeper in range(seat, len(seats)):
                                entering += seats[deeper]
                            count, busy_holes = _drop_idle_words(strip, count, entering)
                            holes, idle_holes = busy_holes, idle_holes + holes - busy_holes
                            sparse //= _THINNING
                        if count <= _FEW_WORDS:
                            padded = count
                            after, passed, ones = _count_seat_by_words(strip, count, before)
                        else:
                            padded = (count + LANES - 1) & -LANES
                            after, passed, ones = _count_seat(strip, count, before)
                        # Each carry, a site with the seat occupied, costs the total one set bit.
                        addends = balls + (64 * padded - holes) + int(before)
                        padding = 64 * (padded - count) + (-sites & 63)
                        load += addends - (ones + int(after)) - (padding if after else 0)
                        taken[seat + 1, column] += balls - passed
                        holes -= balls - passed + int(before) - int(after)
                        seats[seat], balls = after, passed
                    elif before:
                        load += sites
                    loads[seat + 1, column] += load
                    slots[seat + 1, column] += balls + holes + idle_holes
                # The holes that are left are records, but for those that unload a deeper seat.
                entering, deep_load = deep_load, deep_load_after(strip, count, deep_load, balls)
                unloading = entering + balls - deep_load
                balls_and_records[1, column] += holes + idle_holes - unloading


@kernel
def pickup_sums(
    words: Word2D, edges: Int2D, states: Int2D, max_size: int
) -> tuple[np.ndarray, np.ndarray]:
    """How many balls take seat k, and the sum of their distances to the next edge.

    Both lie over (k, bin), and are 0 for k = 0.
    """
    strip, seats, bins = latch.new_strip(), np.zeros(max_size, np.bool_), edges.shape[1] - 1
    counts = np.zeros((max_size + 1, len(words) * bins), np.int64)
    distances = np.zeros((max_size + 1, len(words) * bins), np.int64)
    for row in range(len(words)):
        fill_seats(seats, states, row)
        for number in range(bins):
            column, stop = row * bins + number, edges[row, number + 1]
            for start in range(edges[row, number], stop, latch.STRIP_SITES):
                end = min(start + latch.STRIP_SITES, stop)
                count = latch.fill_strip(strip, words, row, start, end)
                balls = holes = True
                for seat in range(max_size):
                    if latch.can_change(seats[seat], balls, holes):
                        seats[seat], balls, holes = latch.pass_seat(strip, count, seats[seat])
                        ups, places = _pickups(strip, count)
                        counts[seat + 1, column] += ups
                        distances[seat + 1, column] += ups * (stop - start) - places
    return counts, distances


@helper
def _pickups(strip: np.ndarray, count: int) -> tuple[int, int]:
    """How many balls of `strip` took the seat just passed, and the sum of their positions."""
    ups = places = 0
    for index in range(count):
        word = strip[MOVED + index] & strip[HELD + index]
        ups += popcount(word)
        places += 64 * index * popcount(word)
        for digit in range(6):
            places += popcount(word & _WITH_DIGIT[digit]) << digit
    return ups, places


@helper
def _occupied(ends: np.ndarray, seat: int) -> Vector:
    """1 in the lanes whose state has a ball in `seat`, from flat states over (entry, lane).

    A seat is occupied if an odd number of the entries reach it.
    """
    occupied = splat(0)
    for entry in range(0, len(ends), LANES):
        occupied = occupied ^ ((splat(seat - 1) - load_lanes(ends, entry)) >> splat(63))
    return occupied


@helper
def _pass_seat_by_rows(
    balls: np.ndarray, no_hole: np.ndarray, carry: Vector
) -> tuple[Vector, Vector, Vector]:
    """Pass one row in each lane through a seat, which is occupied at first if `carry` is 1.

    Update the addends, which are flat over (word, lane). Return for each lane the carry after the
    row, the balls that are left, and the set bits of the total.
    """
    passed = ones = splat(0)
    for index in range(0, len(balls), LANES):
        own, other = load_lanes(balls, index), load_lanes(no_hole, index)
        total = own + other + carry
        carry = (own | (other & ~total)) >> splat(63)
        store_lanes(balls, index, own & total)
        store_lanes(no_hole, index, other | total)
        passed, ones = passed + lane_popcounts(own & total), ones + lane_popcounts(total)
    return carry, passed, ones


def short_row_sums(
    words: np.ndarray, lengths: np.ndarray, states: np.ndarray, *sums: np.ndarray
) -> None:
    """Set `sums` to the balls and records, loads, pickups and slots of short rows of one bin."""
    addends = np.empty((2, words.shape[1] * LANES), np.uint64)
    ends, left = np.empty(states.shape[1] * LANES, np.int64), np.empty(2 * LANES, np.int64)
    _sum_by_lanes(words, lengths, states, *sums, latch.new_strip(), addends, ends, left)


@in_place_kernel
def _sum_by_lanes(
    words: Word2D,
    lengths: Int1D,
    states: Int2D,
    balls_and_records: Int2D,
    loads: Int2D,
    taken: Int2D,
    slots: Int2D,
    strip: Word1D,
    addends: Word2D,
    ends: Int1D,
    left: Int1D,
) -> None:
    """Set the four sums of `seat_sums` for short rows of one bin, with one row in each lane.

    The arguments from `strip` on are work arrays. The last vector of rows overlaps the one before,
    so that all are full.
    """
    ball_words, no_hole, count, seats = addends[0], addends[1], words.shape[1], len(loads) - 1
    for start in range(0, len(words), LANES):
        first, balls = min(start, len(words) - LANES), splat(0)
        for index in range(count):
            for lane in range(LANES):
                row, place = np.uint64(first + lane), np.uint64(index * LANES + lane)
                ball_words[place] = words[row, index]
                no_hole[place] = words[row, index] | ~low_bits(lengths[row] - 64 * index)
            balls = balls + lane_popcounts(load_lanes(ball_words, index * LANES))
        highest = 0
        for entry in range(states.shape[1]):
            for lane in range(LANES):
                end = states[np.uint64(first + lane), entry]
                ends[np.uint64(entry * LANES + lane)], highest = end, max(highest, end)
        store_lanes(balls_and_records, first, balls)

        sites, load = load_lanes(lengths, first), splat(0)
        holes, padding = sites - balls, splat(64 * count) - sites
        for seat in range(1, seats + 1):
            place, passed = seat * loads.shape[1] + first, splat(0)
            if seat <= highest or any_bit(balls):
                before = _occupied(ends, seat)
                after, passed, ones = _pass_seat_by_rows(ball_words, no_hole, before)
                # Each carry, a site with the seat occupied, costs the total one set bit.
                addends = balls + (sites + padding - holes) + before
                load = load + addends - (ones + after) - (padding & (splat(0) - after))
                holes = holes - (balls - passed + before - after)
            store_lanes(loads, place, load)
            store_lanes(taken, place, balls - passed)
            store_lanes(slots, place, passed + holes)
            balls = passed

        # The holes that are left are records, but for those that unload a deeper seat.
        if highest <= seats and not any_bit(balls):
            store_lanes(balls_and_records, balls_and_records.shape[1] + first, holes)
            continue
        store_lanes(left, 0, balls)
        store_lanes(left, LANES, holes)
        for lane in range(LANES):
            entering = entry = 0
            while entry < states.shape[1] and states[first + lane, entry] > seats:
                deep = states[first + lane, entry] - seats
                entering, entry = entering + (-deep if entry & 1 else deep), entry + 1
            own_balls, own_holes = left[lane], left[LANES + lane]
            leaving = max(entering - own_holes, 0)
            if own_balls:
                for index in range(count):
                    strip[BALLS + index] = ball_words[index * LANES + lane]
                    strip[NO_HOLE + index] = no_hole[index * LANES + lane]
                leaving = deep_load_after(strip, count, entering, own_balls)
            balls_and_records[1, first + lane] = own_holes - (entering + own_balls - leaving)
