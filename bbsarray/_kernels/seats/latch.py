"""The lowest seats, 64 sites at a time.

Seat k is a set/reset latch, and an addition carries a latch through a word. What it does not
take passes on to seat k + 1. Rows go through in tiles that stay in the processor's cache.
"""

import numpy as np

from bbsarray._kernels.jit import helper, kernel
from bbsarray._kernels.packed.bits import FULL, ONE, ZERO, low_bits, unpack_row, word_at
from bbsarray._kernels.packed.intrinsics import (
    LANES,
    any_bit,
    bit_lanes,
    lanes_above,
    load_lanes,
    popcount,
    splat,
    store_lanes,
    trailing_zeros,
)
from bbsarray._kernels.packed.walk import span
from bbsarray._kernels.seats.stack import board, fill_stack, new_stack

# One bit for each of them fits in a word.
_TILE_WORDS = 64
_TILE_SITES = 64 * _TILE_WORDS
# The layers of a tile: balls and empty boxes that no seat has taken yet, and for the last seat
# passed, where it is occupied and where it changed.
_BALLS, _HOLES, _HELD, _MOVED = range(4)
# Labels up to here fit four bit planes. Deeper seats go through the stack.
LATCHED_SEATS = 15

OCCUPIED, UP, DOWN = range(3)


@helper
def _new_tile() -> np.ndarray:
    return np.empty((4, _TILE_WORDS), np.uint64)


@helper
def _fill_tile(tile: np.ndarray, words: np.ndarray, start: int, stop: int) -> int:
    """Load the next sites from `start`, short of `stop`, and return the number of words."""
    count, first = min((stop - start + 63) >> 6, _TILE_WORDS), start >> 6
    right, left, one = splat(start & 63), splat(63 - (start & 63)), splat(1)
    for index in range(0, count, LANES):
        if start + 64 * (index + LANES + 1) <= stop:
            following = load_lanes(words, first + index + 1)
            balls = load_lanes(words, first + index) >> right | following << one << left
            store_lanes(tile, _BALLS * _TILE_WORDS + index, balls)
            store_lanes(tile, _HOLES * _TILE_WORDS + index, ~balls)
            continue
        for lane in range(index, index + LANES):
            site = start + 64 * lane
            word, valid = word_at(words, site) if site < stop else ZERO, low_bits(stop - site)
            tile[_BALLS, lane], tile[_HOLES, lane] = word & valid, ~word & valid
    return count


@helper
def _pass_seat(tile: np.ndarray, count: int, seats: np.ndarray, seat: int) -> int:
    """Pass the tile through `seats[seat]`.

    Return the kinds of site that are left: bit 0 for balls and bit 1 for empty boxes. A seat in
    state s can change only if bit s is set, so most deep seats need no pass at all.
    """
    # A whole word sets or resets the latch as its last site does, so the words are a latch too.
    sets = resets = ZERO
    for index in range(0, count, LANES):
        balls = load_lanes(tile, _BALLS * _TILE_WORDS + index)
        holes = load_lanes(tile, _HOLES * _TILE_WORDS + index)
        sets |= lanes_above(balls, holes) << np.uint64(index)
        resets |= lanes_above(holes, balls) << np.uint64(index)
    state = np.uint64(seats[seat])
    entering = (~resets + sets + state) ^ ~resets ^ sets
    seats[seat] = (sets | state) > resets

    any_ball = any_hole = splat(0)
    for index in range(0, count, LANES):
        balls = load_lanes(tile, _BALLS * _TILE_WORDS + index)
        holes = load_lanes(tile, _HOLES * _TILE_WORDS + index)
        before = (~holes + balls + bit_lanes(entering >> np.uint64(index))) ^ ~holes ^ balls
        moved = (balls & ~before) | (holes & before)
        balls, holes = balls & before, holes & ~before
        store_lanes(tile, _BALLS * _TILE_WORDS + index, balls)
        store_lanes(tile, _HOLES * _TILE_WORDS + index, holes)
        store_lanes(tile, _HELD * _TILE_WORDS + index, before ^ moved)
        store_lanes(tile, _MOVED * _TILE_WORDS + index, moved)
        any_ball, any_hole = any_ball | balls, any_hole | holes
    return any_bit(any_ball) + 2 * any_bit(any_hole)


@kernel
def slot_masks(words: np.ndarray, lengths: np.ndarray, seats: np.ndarray) -> np.ndarray:
    """The sites that none of `seats` takes. `seats` is over (row, seat), and is used up."""
    masks, tile = np.zeros(words.shape, np.uint64), _new_tile()
    for row in range(len(words)):
        state = seats[row]
        for start in range(0, lengths[row], _TILE_SITES):
            count, left = _fill_tile(tile, words[row], start, lengths[row]), 3
            for seat in range(len(state)):
                if left >> state[seat] & 1:
                    left = _pass_seat(tile, count, state, seat)
            for index in range(count):
                masks[row, (start >> 6) + index] = tile[_BALLS, index] | tile[_HOLES, index]
    return masks


@kernel
def seat_words(
    words: np.ndarray, lengths: np.ndarray, seats: np.ndarray, skipped: int, kind: int
) -> np.ndarray:
    """`OCCUPIED`, `UP` or `DOWN` of `seats` but the first `skipped`, over (row, seat, word)."""
    out = np.zeros((len(words), seats.shape[1] - skipped, words.shape[1]), np.uint64)
    tile = _new_tile()
    for row in range(len(words)):
        state = seats[row]
        for start in range(0, lengths[row], _TILE_SITES):
            count, left = _fill_tile(tile, words[row], start, lengths[row]), 3
            for seat in range(len(state)):
                changes = left >> state[seat] & 1
                if changes:
                    left = _pass_seat(tile, count, state, seat)
                if seat < skipped or not (changes or (kind == OCCUPIED and state[seat])):
                    continue
                for index in range(count):
                    word = tile[_HELD, index] if changes else FULL
                    if kind != OCCUPIED:
                        word = tile[_MOVED, index] & (word if kind == UP else ~word)
                    valid = low_bits(lengths[row] - start - 64 * index)
                    out[row, seat - skipped, (start >> 6) + index] = word & valid
    return out


@kernel
def seat_sums(
    words: np.ndarray, edges: np.ndarray, seats: np.ndarray, loads: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sums between the consecutive `edges` of each row, which start at 0.

    Return the balls and the records over (row, window), and `OCCUPIED`, `UP` and `DOWN` over
    (row, window, kind, seat). `loads` are the entering loads of all seats.
    """
    records = np.zeros((len(words), edges.shape[1] - 1), np.int64)
    balls = np.zeros(records.shape, np.int64)
    sums = np.zeros((len(words), edges.shape[1] - 1, 3, seats.shape[1]), np.int64)
    tile = _new_tile()
    for row in range(len(words)):
        bits, state, load = words[row], seats[row], loads[row]
        for window in range(records.shape[1]):
            stop, out = edges[row, window + 1], sums[row, window]
            end, low, _ = span(bits, edges[row, window], stop)
            balls[row, window] = (stop - edges[row, window] + end) >> 1
            records[row, window] = max(-low - load, 0)
            load += end + records[row, window]
            for start in range(edges[row, window], stop, _TILE_SITES):
                count, left = _fill_tile(tile, bits, start, stop), 3
                sites = min(stop - start, _TILE_SITES)
                for seat in range(len(state)):
                    before = np.int64(state[seat])
                    if not left >> before & 1:
                        out[OCCUPIED, seat] += before * sites
                        continue
                    left = _pass_seat(tile, count, state, seat)
                    held = moved = 0
                    for index in range(count):
                        held += popcount(tile[_HELD, index])
                        moved += popcount(tile[_MOVED, index])
                    after = np.int64(state[seat])
                    out[OCCUPIED, seat] += held - after * (64 * count - sites)
                    out[UP, seat] += (moved + after - before) >> 1
                    out[DOWN, seat] += (moved - after + before) >> 1
    return balls, records, sums


@kernel
def seat_overlaps(held: np.ndarray) -> np.ndarray:
    """At how many sites two seats are both occupied, from words over (row, seat, word)."""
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


@helper
def _write_labels(planes: np.ndarray, scratch: np.ndarray, out: np.ndarray) -> None:
    """Turn four planes of seat bits and one of balls into signed labels."""
    for plane in range(5):
        unpack_row(planes[plane], np.int64(0), scratch[plane, : len(out)])
    for site in range(len(out)):
        seat = scratch[0, site] + 2 * scratch[1, site] + 4 * scratch[2, site] + 8 * scratch[3, site]
        out[site] = np.int32(seat) if scratch[4, site] else -np.int32(seat)


@kernel
def seat_labels(
    words: np.ndarray,
    lengths: np.ndarray,
    starts: np.ndarray,
    seats: np.ndarray,
    states: np.ndarray,
    labels: np.ndarray,
) -> int:
    """Write the labels, and return a bound on them. `seats` has `LATCHED_SEATS` columns."""
    tile, stack, highest = _new_tile(), new_stack(states, labels.shape[1]), LATCHED_SEATS
    planes, scratch = np.empty((5, _TILE_WORDS), np.uint64), np.empty((5, _TILE_SITES), np.uint8)
    for row in range(len(words)):
        state, depth = seats[row], fill_stack(stack, states[row], np.int64(LATCHED_SEATS))
        for start in range(0, lengths[row], _TILE_SITES):
            count, left = _fill_tile(tile, words[row], start, lengths[row]), 3
            for index in range(count):
                for plane in range(5):
                    planes[plane, index] = tile[_BALLS, index] if plane == 4 else ZERO
            for seat in range(LATCHED_SEATS):
                if left >> state[seat] & 1:
                    left = _pass_seat(tile, count, state, seat)
                    for plane in range(4):
                        for index in range(count * ((seat + 1) >> plane & 1)):
                            planes[plane, index] |= tile[_MOVED, index]
            first = starts[row] + start
            out = labels[row, first : first + min(lengths[row] - start, _TILE_SITES)]
            _write_labels(planes, scratch, out)
            # What is left is the skipped configuration, whose seats are the deeper ones.
            for index in range(count if depth or left & 1 else 0):
                balls = tile[_BALLS, index]
                rest = balls | tile[_HOLES, index]
                while rest and (depth or balls):
                    site = trailing_zeros(rest)
                    ball = np.int64(balls >> np.uint64(site) & ONE)
                    seat, depth = board(stack, depth, ball)
                    if seat:
                        out[64 * index + site] = (seat + LATCHED_SEATS) * (2 * ball - 1)
                        highest = max(highest, seat + LATCHED_SEATS)
                    rest &= rest - ONE
    return highest
