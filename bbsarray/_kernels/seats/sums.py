"""Sums over the sites of what the seats do, which never need an array of seats.

A row is summed between consecutive `edges`, which start at 0. Results lie over (..., cell), where
a cell is one such part of one row, and the parts of a row are neighbours.
"""

import numpy as np

from bbsarray._kernels.jit import helper, kernel
from bbsarray._kernels.packed.bits import ONE
from bbsarray._kernels.packed.intrinsics import (
    LANES,
    byte_popcounts,
    byte_sum,
    load_lanes,
    popcount,
    splat,
    store_lanes,
)
from bbsarray._kernels.seats.latch import (
    BALLS,
    HELD,
    MOVED,
    NO_HOLE,
    TILE_SITES,
    TOTAL,
    add_tile,
    can_change,
    fill_tile,
    new_tile,
    pass_seat,
)
from bbsarray._kernels.seats.stack import fill_seats

# The sites of a word whose number has binary digit 0, 1, ..., 5.
_WITH_DIGIT = tuple(
    np.uint64(sum(1 << site for site in range(64) if site >> digit & 1)) for digit in range(6)
)


@helper
def _count_balls(tile: np.ndarray, count: int) -> int:
    balls = splat(0)
    for index in range(0, count, LANES):
        balls = balls + byte_popcounts(load_lanes(tile, BALLS + index))
    return byte_sum(balls)


@helper
def _count_seat(tile: np.ndarray, count: int, occupied: bool) -> tuple[int, int, int]:
    """Pass the tile through a seat. Return its state then, the balls left, and the total's ones."""
    # Counts are kept for each byte. A tile is too short for one of them to overflow.
    occupied, balls_left, ones = add_tile(tile, count, occupied), splat(0), splat(0)
    for index in range(0, count, LANES):
        balls, no_hole = load_lanes(tile, BALLS + index), load_lanes(tile, NO_HOLE + index)
        total = load_lanes(tile, TOTAL + index)
        store_lanes(tile, BALLS + index, balls & total)
        store_lanes(tile, NO_HOLE + index, no_hole | total)
        balls_left = balls_left + byte_popcounts(balls & total)
        ones = ones + byte_popcounts(total)
    return np.int64(occupied), byte_sum(balls_left), byte_sum(ones)


@helper
def _deep_load(tile: np.ndarray, count: int, load: int, balls_left: int) -> int:
    """The load of the deeper seats after what is left of the tile, which they enter with `load`.

    It is the largest excess of balls over holes in any stretch that ends with the tile. The search
    goes leftwards, as long as enough balls remain to beat the best so far.
    """
    best = excess = 0
    for index in range(count - 1, -1, -1):
        if excess + balls_left + load <= best:
            return best
        balls, holes = tile[BALLS + index], ~tile[NO_HOLE + index]
        in_word = popcount(balls)
        balls_left -= in_word
        while excess + popcount(balls) > best:
            from_first_ball = ~((balls - ONE) & ~balls)
            best = max(best, excess + popcount(balls) - popcount(holes & from_first_ball))
            balls &= balls - ONE
        excess += in_word - popcount(holes)
    return max(best, excess + load)


@kernel
def seat_sums(
    words: np.ndarray,
    edges: np.ndarray,
    states: np.ndarray,
    balls_and_records: np.ndarray,
    loads: np.ndarray,
    taken: np.ndarray,
    slots: np.ndarray,
) -> None:
    """Add to the sums over (k, cell), from k = 1 on, and to those of the balls and the records."""
    tile, seats, parts = new_tile(), np.zeros(len(loads) - 1, np.bool_), edges.shape[1] - 1
    for row in range(len(words)):
        deep_load = fill_seats(seats, states, row)
        for part in range(parts):
            cell, stop = row * parts + part, edges[row, part + 1]
            for start in range(edges[row, part], stop, TILE_SITES):
                count, sites = (
                    fill_tile(tile, words, row, start, stop),
                    min(stop - start, TILE_SITES),
                )
                padding = -sites % (64 * LANES)
                balls = _count_balls(tile, count)
                holes, load = sites - balls, 0
                balls_and_records[0, cell] += balls
                for seat in range(len(seats)):
                    before = np.int64(seats[seat])
                    if can_change(seats[seat], balls, holes):
                        after, passed, ones = _count_seat(tile, count, seats[seat])
                        # An addition loses a one with each carry, which is an occupied seat.
                        addends = balls + (sites + padding - holes) + before
                        load += addends - (ones + after) - (padding if after else 0)
                        taken[seat + 1, cell] += balls - passed
                        holes -= balls - passed + before - after
                        seats[seat], balls = after == 1, passed
                    elif before:
                        load += sites
                    loads[seat + 1, cell] += load
                    slots[seat + 1, cell] += balls + holes
                # The holes that are left are records, but for those that unload a deeper seat.
                entering, deep_load = deep_load, _deep_load(tile, count, deep_load, balls)
                balls_and_records[1, cell] += holes - (entering + balls - deep_load)


@kernel
def pickup_sums(
    words: np.ndarray, edges: np.ndarray, states: np.ndarray, max_size: int
) -> tuple[np.ndarray, np.ndarray]:
    """How many balls take seat k, and the sum of their distances to the next edge, over (k, cell).

    Both are 0 for k = 0.
    """
    tile, seats, parts = new_tile(), np.zeros(max_size, np.bool_), edges.shape[1] - 1
    counts = np.zeros((max_size + 1, len(words) * parts), np.int64)
    distances = np.zeros((max_size + 1, len(words) * parts), np.int64)
    for row in range(len(words)):
        fill_seats(seats, states, row)
        for part in range(parts):
            cell, stop = row * parts + part, edges[row, part + 1]
            for start in range(edges[row, part], stop, TILE_SITES):
                count, balls, holes = fill_tile(tile, words, row, start, stop), True, True
                for seat in range(max_size):
                    if can_change(seats[seat], balls, holes):
                        seats[seat], balls, holes = pass_seat(tile, count, seats[seat])
                        ups, places = _pickups(tile, count)
                        counts[seat + 1, cell] += ups
                        distances[seat + 1, cell] += ups * (stop - start) - places
    return counts, distances


@helper
def _pickups(tile: np.ndarray, count: int) -> tuple[int, int]:
    """How many balls took the last seat, and the sum of their places in the tile."""
    ups = places = 0
    for index in range(count):
        word = tile[MOVED + index] & tile[HELD + index]
        ups += popcount(word)
        places += 64 * index * popcount(word)
        for digit in range(6):
            places += popcount(word & _WITH_DIGIT[digit]) << digit
    return ups, places
