"""Up to 512 steps of the dynamics in one pass over a row.

Each bit of a vector is the carrier of one step, one site behind the carrier of the step before,
whose output it reads. Their loads are bit-sliced counters, so a tick of some 40 vector
operations moves all of them one site on. Nothing is transposed, and a row has no seams.
"""

from typing import Any

import numpy as np

from bbsarray._kernels.jit import helper
from bbsarray._kernels.packed.bits import ONE, ZERO, low_bits
from bbsarray._kernels.packed.intrinsics import LANES, any_bit, load_lanes, splat, store_lanes

_PLANES, _FEW_PLANES = 8, 4
MOST_LOAD = 2**_PLANES - 1
STEPS_PER_LANE = 64
# A word leaves a lane one turn after it entered, and enters the next lane a turn later.
_LAG = 2
START_UP_WORDS = _LAG * LANES

# Where each vector lies in the pipeline's one array of registers.
_LOAD, _TRIAL = 0, _PLANES * LANES
_USED, _ACTIVE, _OUTPUT, _FEED, _VALID, _END = range(
    2 * _PLANES * LANES, (2 * _PLANES + 6) * LANES, LANES
)


def _turn_on(planes: int) -> Any:
    """A turn that uses only the lowest `planes` digits of the counters."""
    end, most = planes * LANES, 2**planes - 1

    @helper
    def turn(registers: np.ndarray, capacity: int) -> bool:
        """Feed each lane its 64 sites, and leave what comes out of it in their place.

        Return False, and change nothing, if a load outgrows the digits.
        """
        one, top = splat(1), splat(63)
        used, active = load_lanes(registers, _USED), load_lanes(registers, _ACTIVE)
        output, refused = load_lanes(registers, _OUTPUT), splat(0)
        feed, valid = load_lanes(registers, _FEED), load_lanes(registers, _VALID)
        for plane in range(0, end, LANES):
            store_lanes(registers, _TRIAL + plane, load_lanes(registers, _LOAD + plane))
        for _ in range(64):
            ball, feed = (output >> one) | (feed << top), (feed >> one) | (output << top)
            active, valid = (active >> one) | (valid << top), valid >> one
            loaded = room = splat(0)
            for plane in range(planes):
                digit = load_lanes(registers, _TRIAL + plane * LANES)
                loaded = loaded | digit
                room = room | (digit ^ splat(-(min(capacity, most) >> plane & 1)))
            carry = ((ball & room) | (~ball & loaded)) & active & used
            output, refused = ball ^ carry, refused | (ball & ~room)
            for plane in range(0, end, LANES):
                digit = load_lanes(registers, _TRIAL + plane)
                store_lanes(registers, _TRIAL + plane, digit ^ carry)
                carry = carry & ~(digit ^ ball)
        if capacity > most and any_bit(refused):
            return False
        for plane in range(0, end, LANES):
            store_lanes(registers, _LOAD + plane, load_lanes(registers, _TRIAL + plane))
        store_lanes(registers, _ACTIVE, active)
        store_lanes(registers, _OUTPUT, output)
        store_lanes(registers, _FEED, feed)
        return True

    return turn


_short_turn, _long_turn = _turn_on(_FEW_PLANES), _turn_on(_PLANES)


@helper
def _turn(registers: np.ndarray, capacity: int) -> bool:
    """Most turns need only the low digits, which fit in the processor's registers."""
    high = splat(0)
    for plane in range(_FEW_PLANES * LANES, _PLANES * LANES, LANES):
        high = high | load_lanes(registers, _LOAD + plane)
    if not any_bit(high) and _short_turn(registers, capacity):
        return True
    return _long_turn(registers, capacity)


@helper
def run_pipeline(
    words: np.ndarray,
    sites: int,
    capacity: int,
    lane_steps: np.ndarray,
    loads: np.ndarray,
    lane_frames: np.ndarray,
    frames: np.ndarray,
    out: np.ndarray,
) -> bool:
    """Take a row through the steps of all lanes into `out`. False if a counter overflowed.

    `loads` holds the entering load of each step, and gets the leaving ones. The state after
    a lane also goes to the row of `frames` that `lane_frames` names, unless that is -1.
    """
    registers, step = np.zeros(_END, np.uint64), 0
    for lane in range(LANES):
        for place in range(63, 63 - lane_steps[lane], -1):
            if loads[step] > MOST_LOAD:
                return False
            registers[_USED + lane] |= ONE << np.uint64(place)
            for plane in range(_PLANES):
                registers[_LOAD + plane * LANES + lane] |= np.uint64(
                    (loads[step] >> plane & 1) << place
                )
            step += 1

    count = (sites + 63) >> 6
    for turn in range(count + START_UP_WORDS - 1):
        for lane in range(LANES - 1, -1, -1):
            index = turn - _LAG * lane
            first = words[turn] if turn < count else ZERO
            registers[_FEED + lane] = registers[_FEED + lane - 1] if lane else first
            registers[_VALID + lane] = low_bits(sites - 64 * index) if index >= 0 else ZERO
        if not _turn(registers, capacity):
            return False
        for lane in range(LANES):
            index = turn - _LAG * lane - 1
            if 0 <= index < count:
                if lane_frames[lane] >= 0:
                    frames[lane_frames[lane], index] = registers[_FEED + lane]
                if lane == LANES - 1:
                    out[index] = registers[_FEED + lane]

    step = 0
    for lane in range(LANES):
        for place in range(63, 63 - lane_steps[lane], -1):
            load = 0
            for plane in range(_PLANES):
                digits = registers[_LOAD + plane * LANES + lane]
                load |= int(digits >> np.uint64(place) & ONE != ZERO) << plane
            loads[step] = load
            step += 1
    return True
