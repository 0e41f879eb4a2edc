"""512 carriers at once, whose loads are binary counters with one vector for each digit.

Take three carriers of capacity 3, with the loads 0, 1 and 3. Written downwards, they are

    digit 0    0 1 1
    digit 1    0 0 1
    ball       0 1 1    the boxes that they come to
    moves      0 1 0    the load differs from its limit, which is 3 at a ball and else 0
    after      0 0 1    ball ^ moves

The second carrier takes its ball. Digit 0 toggles wherever a ball moves, and that carries on
to the next digit while the digit equals `ball`: 1 + 1 carries, and so does 0 − 1. That leaves
the loads 0, 2 and 3, after the same few operations for any number of carriers.
"""

import numpy as np

from bbsarray._kernels.dynamics.transposition import STRETCHES
from bbsarray._kernels.jit import helper, inlined_helper
from bbsarray._kernels.packed.intrinsics import bytes_with, store_bits
from bbsarray._kernels.packed.vectors import (
    LANES,
    any_bit,
    load_lanes,
    local_vectors,
    splat,
    store_lanes,
)

DIGITS = 8
MOST_LOAD = 2**DIGITS - 1
# The words that hold all counters.
COUNTERS = DIGITS * LANES


@inlined_helper
def _pass_with_digits(
    digits: int, counters: np.ndarray, capacity: int, boxes: tuple, masks: tuple
) -> bool:
    """Pass a column using the lowest `digits`, in registers. False if a load outgrows them."""
    (before, after, start), (mask_words, mask_start, mask_step) = boxes, masks
    loads, most = local_vectors(), (1 << digits) - 1
    for digit in range(digits):
        store_lanes(loads, digit * LANES, load_lanes(counters, digit * LANES))
    limit, refused = min(capacity, most), splat(0)
    for site in range(64):
        ball, moves = load_lanes(before, start + site * LANES), splat(0)
        for digit in range(digits):
            limit_digit = ball & splat(-(limit >> digit & 1))
            moves = moves | (load_lanes(loads, digit * LANES) ^ limit_digit)
        refused = refused | (ball & ~moves)
        toggles = moves & load_lanes(mask_words, mask_start + site * mask_step)
        store_lanes(after, start + site * LANES, ball ^ toggles)
        for digit in range(digits):
            value = load_lanes(loads, digit * LANES)
            store_lanes(loads, digit * LANES, value ^ toggles)
            toggles = toggles & ~(value ^ ball)
    # A carrier that refused a ball below its capacity has run out of digits.
    if capacity > most and any_bit(refused):
        return False
    for digit in range(digits):
        store_lanes(counters, digit * LANES, load_lanes(loads, digit * LANES))
    return True


@helper
def pass_column(counters: np.ndarray, capacity: int, boxes: tuple, masks: tuple) -> bool:
    """Take the carriers through one column. Return False if a load outgrows the counters.

    `boxes` is (before, after, start): the column is read from `before[start:]` and written to
    `after[start:]`. `masks` is (words, start, step): at site i, only the carriers in the vector at
    `words[start + i * step]` have a box.
    """
    if capacity < 4:
        return _pass_with_digits(np.int64(2), counters, capacity, boxes, masks)
    high = splat(0)
    for digit in range(4, DIGITS):
        high = high | load_lanes(counters, digit * LANES)
    if not any_bit(high) and _pass_with_digits(np.int64(4), counters, capacity, boxes, masks):
        return True
    return _pass_with_digits(np.int64(DIGITS), counters, capacity, boxes, masks)


@helper
def set_loads(counters: np.ndarray, loads: np.ndarray) -> None:
    """Set the bit-sliced `counters` to `loads`, which has one uint8 for each carrier."""
    for digit in range(DIGITS):
        for lane in range(LANES):
            counters[digit * LANES + lane] = bytes_with(loads, 64 * lane, 1 << digit)


@helper
def get_loads(counters: np.ndarray, loads: np.ndarray) -> None:
    """Write each carrier's load from `counters` to `loads`, whose second half is scratch."""
    for carrier in range(STRETCHES):
        loads[carrier] = 0
    for digit in range(DIGITS):
        if any_bit(load_lanes(counters, digit * LANES)):
            for lane in range(LANES):
                store_bits(loads, STRETCHES + 64 * lane, counters[digit * LANES + lane])
            for carrier in range(STRETCHES):
                loads[carrier] |= loads[STRETCHES + carrier] * np.uint8(1 << digit)
