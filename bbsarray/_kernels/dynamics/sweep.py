"""One step of the dynamics, eight sites at a time, for any load and capacity."""

import functools

import numpy as np

from bbsarray._kernels.jit import (
    Byte1D,
    Byte2D,
    Int1D,
    Int2D,
    Int32_2D,
    Word1D,
    Word2D,
    Word3D,
    helper,
    in_place_kernel,
)
from bbsarray._kernels.packed.intrinsics import popcount, store_sums
from bbsarray._kernels.packed.walk import BYTE_END, BYTE_SITES

# A capacity that no load reaches.
UNLIMITED = 2**62


def _byte_tables() -> tuple[np.ndarray, np.ndarray]:
    """What a byte becomes, and the load's change up to each site, over (load, free seats, byte).

    More than 8 balls or free seats act on one byte as 8 do.
    """
    load, free, _ = np.meshgrid(np.arange(9), np.arange(9), np.arange(256), indexing="ij")
    after, now, changes = np.zeros_like(load), load, []
    for site, ball in enumerate(BYTE_SITES.T):
        following = np.clip(now + 2 * ball - 1, 0, load + free)
        after |= (ball + now - following) << site
        now = following
        changes.append(now - load)
    return after.astype(np.uint8).ravel(), np.stack(changes, axis=-1).astype(np.int8)


_AFTER, _SITE_CHANGES = _byte_tables()
_CHANGES = _SITE_CHANGES.ravel()


@functools.lru_cache(16)
def byte_limits(capacity: int) -> np.ndarray:
    """The loads with which an empty and a full carrier leave each byte, over (byte, 2)."""
    change, seats = _SITE_CHANGES[..., -1].astype(np.int64), min(capacity, 8)
    return np.stack([change[0, seats], change[seats, 0] + capacity], axis=1)


@helper
def _load_after(byte: int, load: int, limits: np.ndarray) -> int:
    """The load with which a carrier leaves `byte`, given its `byte_limits`."""
    # The next byte waits only for this clamp, and not for a look-up in the larger tables.
    return min(max(load + BYTE_END[byte], limits[byte, 0]), limits[byte, 1])


@helper
def _table_entry(byte: int, load: int, capacity: int) -> int:
    """The flat index of (load, free seats, byte) in the `_byte_tables`."""
    return (min(load, 8) * 9 + min(capacity - load, 8)) * 256 + byte


@helper
def _sweep(octets: np.ndarray, sites: int, load: int, capacity: int, limits: np.ndarray) -> int:
    """Evolve the bytes of a packed row one step in place, from `load`. Return the leaving load."""
    for index in range(sites >> 3):
        byte = octets[index]
        octets[index] = _AFTER[np.uint64(_table_entry(byte, load, capacity))]
        load = _load_after(byte, load, limits)
    for bit in range(sites & 7):
        following = min(max(load + 2 * (octets[sites >> 3] >> bit & 1) - 1, 0), capacity)
        octets[sites >> 3] ^= (following != load) << bit
        load = following
    return load


@helper
def _lap(octets: np.ndarray, sites: int, load: int, capacity: int, limits: np.ndarray) -> int:
    """The load with which a carrier leaves a packed row that it enters with `load`. Read-only."""
    for index in range(sites >> 3):
        load = _load_after(octets[index], load, limits)
    for bit in range(sites & 7):
        load = min(max(load + 2 * (octets[sites >> 3] >> bit & 1) - 1, 0), capacity)
    return load


@in_place_kernel
def evolve_by_sweeps(
    words: Word2D,
    lengths: Int1D,
    rows: Int1D,
    loads: Int2D,
    ring: bool,
    capacity: int,
    kept: Int1D,
    frames: Word3D,
    limits: Int2D,
    now: Word1D,
    octets: Byte1D,
) -> None:
    """Evolve `rows` one by one, and write `frames` after each number of steps in `kept`.

    `loads`, over (row, step), holds what enters and gets what leaves. `limits` are the
    `byte_limits`. `now` is memory for one row, and `octets` is its view as bytes.
    """
    for row in rows:
        sites, frame, balls = lengths[row], 0, 0
        for index in range(len(now)):
            now[index] = words[row, index]
            balls += popcount(now[index])
        # A lap of a ring maps a load to clamp(load + shift, low, high). Its least fixed point is
        # the result for a full carrier if the shift is positive, and else for an empty one.
        end = capacity if 2 * balls > sites else 0
        for step in range(loads.shape[1] + 1):
            if step:
                load = _lap(octets, sites, end, capacity, limits) if ring else loads[row, step - 1]
                loads[row, step - 1] = _sweep(octets, sites, load, capacity, limits)
            if frame < len(kept) and kept[frame] == step:
                for index in range(len(now)):
                    frames[row, frame, index] = now[index]
                frame += 1


@in_place_kernel
def carrier_loads(
    octets: Byte2D,
    lengths: Int1D,
    starts: Int1D,
    loads: Int1D,
    capacity: int,
    limits: Int2D,
    out: Int32_2D,
) -> None:
    """Write the load after each site of the packed bytes `octets` to `out`, over (row, column).

    Each row is entered with its entry of `loads`. A load beyond int32 wraps round.
    """
    for row in range(len(octets)):
        load, target = loads[row], out[row, starts[row] :]
        for index in range((lengths[row] + 7) >> 3):
            byte = octets[row, index]
            entry = 8 * _table_entry(byte, load, capacity)
            if 8 * index + 8 <= lengths[row]:
                store_sums(target, 8 * index, load, _CHANGES, entry)
            else:
                for site in range(lengths[row] & 7):
                    target[8 * index + site] = load + _CHANGES[entry + site]
            load = _load_after(byte, load, limits)
