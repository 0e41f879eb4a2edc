"""Many steps of a block: in tiles where that pays and fits, else one carrier at a time."""

from collections.abc import Sequence

import numpy as np

from bbsarray._kernels.dynamics.sweep import UNLIMITED
from bbsarray._kernels.jit import kernel
from bbsarray._kernels.rules import closing
from bbsarray._kernels.rules.block import ByteBlock
from bbsarray._kernels.rules.byte_lanes import LANES
from bbsarray._kernels.rules.exchange import exchange, loaded, unload
from bbsarray._kernels.rules.tiles import evolve_tiles
from bbsarray.errors import Advice, InputError

# Tiles are slower than single carriers if fewer lanes are used, or stretches are shorter.
_LEAST_LANES, _LEAST_COLUMNS = 4, 256
# A tile holds its rings whole.
_MOST_RING_BYTES = 2**27


def evolve(
    block: ByteBlock,
    entering: np.ndarray,
    ring: bool,
    capacity: int | None,
    box: int,
    kept: Sequence[int],
) -> tuple[ByteBlock, np.ndarray]:
    """Take `block` through the steps of the `entering` loads over (row, step, colour).

    Return its frames after each number of steps in `kept`, in consecutive rows, and the leaving
    loads. Of the loads that enter rings, only the shape counts.
    """
    cells, limit = block.frozen(), capacity or UNLIMITED
    loads, steps = np.array(entering, np.int64, order="C"), np.array(kept, np.int64)
    frames = np.empty((block.rows, len(kept), block.width), np.uint8)
    left = ~_closes_from_empty(cells, limit, box) if ring else np.zeros(block.rows, bool)
    for first in range(0, block.rows, LANES):
        own = slice(first, first + LANES)
        parts = 0 if left[own].all() else _stretches(len(left[own]), block.width, ring)
        if not parts:
            left[own] = True
            continue
        rest = (loads[own], ring, limit, box, steps, frames[own], left[own])
        even = block.width - block.width % parts
        evolve_tiles(cells[own], (0, even), parts, *rest)
        if even < block.width:
            evolve_tiles(cells[own], (even, block.width), 1, *rest)
    if left.any():
        loads[left], rows = entering[left], np.flatnonzero(left)
        _require_one(_evolve_singly(cells, rows, loads, ring, limit, box, steps, frames), capacity)
    return ByteBlock(frames.reshape(block.rows * len(kept), block.width)), loads


def ring_loads(block: ByteBlock, capacity: int | None, colours: int, box: int) -> np.ndarray:
    """The load that closes each ring, over (row, colour)."""
    loads = np.zeros((block.rows, colours), np.int64)
    _require_one(closing.closing_loads(block.frozen(), loads, capacity or UNLIMITED, box), capacity)
    return loads


def _require_one(found: int, capacity: int | None) -> None:
    if found != closing.ONE:
        how_many = "none leaves" if found == closing.NONE else "several leave"
        kind = f"capacity {capacity}" if capacity else "infinite capacity"
        raise InputError(
            f"a ring has no single closing carrier of {kind}: {how_many} its last site with the "
            "load that entered its first",
            "give the ring more empty boxes",
            Advice("evolve it with another {capacity}", capacity=...),
        )


def _closes_from_empty(rings: np.ndarray, capacity: int, box: int) -> np.ndarray:
    """For each ring, whether a closing carrier that laps from empty lead to is the right one."""
    if box > 1:
        return np.full(len(rings), capacity >= box)
    return 2 * np.count_nonzero(rings, axis=1) <= rings.shape[1]


def _stretches(rows: int, width: int, ring: bool) -> int:
    """Into how many stretches each of the `rows` of a tile is cut, or 0 for single carriers."""
    parts = max(min(LANES // rows, width // _LEAST_COLUMNS), 1)
    while ring and width % parts:
        parts -= 1
    is_too_large = ring and LANES * width // parts > _MOST_RING_BYTES and 2 * rows * parts < LANES
    return 0 if rows * parts < _LEAST_LANES or is_too_large else parts


@kernel
def _evolve_singly(
    cells: np.ndarray,
    rows: np.ndarray,
    loads: np.ndarray,
    ring: bool,
    capacity: int,
    box: int,
    kept: np.ndarray,
    frames: np.ndarray,
) -> int:
    """What `evolve_tiles` does, for the given `rows`. Stop at a ring that is not closed by one."""
    for row in rows:
        now, frame = cells[row].copy(), 0
        for step in range(loads.shape[1] + 1):
            if step:
                carrier = loaded(loads[row, step - 1], capacity)
                found = closing.close(now, carrier, capacity, box) if ring else closing.ONE
                if found != closing.ONE:
                    return found
                for site in range(len(now)):
                    now[site] = exchange(carrier, np.int64(now[site]), box)[0]
                unload(carrier, loads[row, step - 1])
            if frame < len(kept) and kept[frame] == step:
                for site in range(len(now)):
                    frames[row, frame, site] = now[site]
                frame += 1
    return closing.ONE
