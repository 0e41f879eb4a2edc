"""The seat of each site: the low seats from the latch, and the deep ones from the stack."""

import numpy as np

from bbsarray._kernels.jit import (
    Bool1D,
    Byte1D,
    Int1D,
    Int2D,
    Int32_2D,
    Word1D,
    Word2D,
    helper,
    in_place_kernel,
)
from bbsarray._kernels.packed.bits import ONE
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._kernels.packed.intrinsics import store_bits, trailing_zeros
from bbsarray._kernels.packed.vectors import LANES, aligned_zeros, load_lanes, splat, store_lanes
from bbsarray._kernels.seats import latch
from bbsarray._kernels.seats.stack import board, fill_seats, fill_stack, new_stack

# A strip's labels are gathered in planes of bits: one for each binary digit, and one for the sign.
_DIGITS = 4
_IS_BALL = _DIGITS
LATCHED_SEATS = 2**_DIGITS - 1


def write_labels(block: PackedBlock, states: np.ndarray, labels: np.ndarray) -> int:
    """Write each site's signed seat to `labels`, over (row, column). Return a bound on |seat|."""
    seats, stack = np.zeros(LATCHED_SEATS, bool), new_stack(states, block.width)
    planes = aligned_zeros((_DIGITS + 1) * latch.STRIP_WORDS)
    work = latch.new_strip(), seats, stack, planes, np.empty(64 * len(planes), np.uint8)
    return _write_labels(block.words, block.lengths, block.starts, states, labels, *work)


@helper
def _gather_planes(strip: np.ndarray, count: int, seats: np.ndarray, planes: np.ndarray) -> bool:
    """Pass `count` words of `strip` through the `seats`, and write their labels to the `planes`.

    Those are flat over (plane, word). Return whether any ball is left for the deeper seats.
    """
    for index in range(0, count, LANES):
        store_lanes(
            planes, _IS_BALL * latch.STRIP_WORDS + index, load_lanes(strip, latch.BALLS + index)
        )
        for digit in range(_DIGITS):
            store_lanes(planes, digit * latch.STRIP_WORDS + index, splat(0))
    any_ball = any_hole = True
    for seat in range(len(seats)):
        if latch.can_change(seats[seat], any_ball, any_hole):
            seats[seat], any_ball, any_hole = latch.pass_seat(strip, count, seats[seat])
            digits = np.uint64(seat + 1)
            while digits:
                plane, digits = trailing_zeros(digits) * latch.STRIP_WORDS, digits & (digits - ONE)
                for index in range(0, count, LANES):
                    moved = load_lanes(strip, latch.MOVED + index)
                    store_lanes(planes, plane + index, load_lanes(planes, plane + index) | moved)
    return any_ball


@helper
def _unpack_planes(planes: np.ndarray, scratch: np.ndarray, out: np.ndarray) -> None:
    """Write the signed labels that the `planes` hold to `out`. `scratch` has a byte a bit."""
    for index in range((len(out) + 63) >> 6):
        for word in range(index, len(planes), latch.STRIP_WORDS):
            store_bits(scratch, 64 * word, planes[word])
    for site in range(len(out)):
        seat = 0
        for digit in range(_DIGITS):
            seat |= scratch[digit * latch.STRIP_SITES + site] << digit
        out[site] = seat if scratch[_IS_BALL * latch.STRIP_SITES + site] else -seat


@in_place_kernel
def _write_labels(
    words: Word2D,
    lengths: Int1D,
    starts: Int1D,
    states: Int2D,
    labels: Int32_2D,
    strip: Word1D,
    seats: Bool1D,
    stack: Int1D,
    planes: Word1D,
    scratch: Byte1D,
) -> int:
    """Write signed seats to `labels`, and return a bound on them. From `strip` on is scratch."""
    highest = LATCHED_SEATS
    for row in range(len(words)):
        fill_seats(seats, states, row)
        depth = fill_stack(stack, states[row], np.int64(LATCHED_SEATS))
        for start in range(0, lengths[row], latch.STRIP_SITES):
            stop = min(start + latch.STRIP_SITES, lengths[row])
            count = latch.fill_strip(strip, words, row, start, stop)
            any_ball = _gather_planes(strip, count, seats, planes)
            out = labels[row, starts[row] + start : starts[row] + stop]
            _unpack_planes(planes, scratch, out)
            if not (depth or any_ball):
                continue
            # What is left is the skipped configuration, whose seats are the deeper ones.
            for index in range(count):
                balls = strip[latch.BALLS + index]
                rest = balls | ~strip[latch.NO_HOLE + index]
                while rest and (depth or balls):
                    site = trailing_zeros(rest)
                    ball = np.int64(balls >> np.uint64(site) & ONE)
                    seat, depth = board(stack, depth, ball)
                    if seat:
                        seat += LATCHED_SEATS
                        out[64 * index + site] = seat if ball else -seat
                        highest = max(highest, seat)
                    rest &= rest - ONE
    return highest
