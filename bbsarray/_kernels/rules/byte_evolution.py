"""Many steps of a block: in tiles where that pays and fits, else one carrier at a time."""

import functools
from collections.abc import Sequence

import numpy as np

from bbsarray._kernels.dynamics.evolution import in_short_calls
from bbsarray._kernels.dynamics.sweep import UNLIMITED
from bbsarray._kernels.jit import Byte3D, Int1D, Int3D, ReadonlyByte2D, helper, kernel
from bbsarray._kernels.packed.vectors import BYTE_LANES
from bbsarray._kernels.rules import closing
from bbsarray._kernels.rules.byte_block import ByteBlock
from bbsarray._kernels.rules.exchange import exchange, loaded, unload
from bbsarray._kernels.rules.tiles import evolve_tiles
from bbsarray.errors import Advice, InputError

# Tiles are slower than single carriers if they use fewer lanes than this, or shorter stretches.
_LEAST_LANES, _LEAST_COLUMNS = 4, 256
# A tile must hold its rings whole. One that is larger than this, and mostly idle, is not made.
_MOST_RING_BYTES = 2**27
# Long rings that fill few lanes are evolved as lines, with a load guessed from their last sites.
_FEW_LANES, _LEAST_LAP_SITES, _GUESS_SITES = 16, 2**13, 250
# Single carriers update this many cells of one colour in about a second.
_FIRST_CALL_CELLS = 2**26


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
    work = functools.partial(_evolve_cells, ring, capacity, box)
    first_steps = _FIRST_CALL_CELLS // (block.values.size * entering.shape[2] + 1)
    frames, leaving = in_short_calls(work, block.values, entering, kept, first_steps)
    return ByteBlock(frames.reshape(block.rows * len(kept), block.width), box), leaving


def _evolve_cells(
    ring: bool,
    capacity: int | None,
    box: int,
    values: np.ndarray,
    entering: np.ndarray,
    kept: Sequence[int],
) -> tuple[np.ndarray, np.ndarray]:
    """The frames (row, frame, site) of `values` at the steps `kept`, and the leaving loads."""
    block = ByteBlock(values, box)
    cells, limit = block.readonly(), capacity or UNLIMITED
    if ring and _laps_are_faster(cells, limit, box):
        return _evolve_by_laps(block, entering.shape, capacity, box, kept)
    loads, steps = np.array(entering, np.int64, order="C"), np.array(kept, np.int64)
    frames = np.empty((block.rows, len(kept), block.width), np.uint8)
    untiled = ~_converges_from_empty(cells, limit, box) if ring else np.zeros(block.rows, bool)
    for first in range(0, block.rows, BYTE_LANES):
        own = slice(first, first + BYTE_LANES)
        rows = min(BYTE_LANES, block.rows - first)
        parts = 0 if untiled[own].all() else _stretches_per_row(rows, block.width, ring)
        if not parts:
            untiled[own] = True
            continue
        rest = (loads[own], ring, limit, box, steps, frames[own], untiled[own])
        even = block.width - block.width % parts
        evolve_tiles(cells[own], (0, even), parts, *rest)
        if even < block.width:
            evolve_tiles(cells[own], (even, block.width), 1, *rest)
    if untiled.any():
        loads[untiled] = entering[untiled]
        work = (cells, np.flatnonzero(untiled), loads, limit, box, steps, frames)
        if ring:
            _require_one_carrier(_evolve_rings(*work), capacity)
        else:
            _evolve_lines(*work)
    return frames, loads


def ring_loads(block: ByteBlock, capacity: int | None, colours: int, box: int) -> np.ndarray:
    """The load that closes each ring, over (row, colour)."""
    loads = np.zeros((block.rows, colours), np.int64)
    _require_one_carrier(
        closing.closing_loads(block.readonly(), loads, capacity or UNLIMITED, box), capacity
    )
    return loads


def _require_one_carrier(found: int, capacity: int | None) -> None:
    """Raise an `InputError` if `found` says that no carrier closes a ring, or several do."""
    if found != closing.ONE:
        how_many = "none leaves" if found == closing.NONE else "several leave"
        kind = f"capacity {capacity}" if capacity else "infinite capacity"
        raise InputError(
            f"a ring has no single closing carrier of {kind}: {how_many} its last site with the "
            "load that entered its first",
            "give the ring more empty boxes",
            Advice("evolve it with another {capacity}", capacity=...),
        )


def _converges_from_empty(rings: np.ndarray, capacity: int, box: int) -> np.ndarray:
    """True for the rings on which laps from an empty carrier converge to the periodic load."""
    if box > 1:
        return np.full(len(rings), capacity >= box)
    return 2 * np.count_nonzero(rings, axis=1) <= rings.shape[1]


def _laps_are_faster(rings: np.ndarray, capacity: int, box: int) -> bool:
    """Whether to use `_evolve_by_laps` for these cells over (row, site).

    That needs long rings that would fill few lanes of a tile, and that are at most half full.
    """
    rows, width = rings.shape
    lanes = rows * _stretches_per_row(rows, width, True) if 0 < rows < _FEW_LANES else BYTE_LANES
    if lanes >= _FEW_LANES or width < _LEAST_LAP_SITES or capacity < box:
        return False
    balls = np.count_nonzero(rings, axis=1) if box == 1 else rings.sum(axis=1, dtype=np.int64)
    return bool((2 * balls <= box * width).all())


def _evolve_by_laps(
    rings: ByteBlock, shape: tuple[int, ...], capacity: int | None, box: int, kept: Sequence[int]
) -> tuple[np.ndarray, np.ndarray]:
    """Evolve rings as lines, and repeat each step until the loads that leave also enter.

    Return the frames over (row, frame, site), and the loads, of that `shape` (row, step, colour).
    """
    loads = np.zeros(shape, np.int64)
    frames = np.empty((rings.rows, len(kept), rings.width), np.uint8)
    for step in range(shape[1] + 1):
        if step:
            entering = loads[:, step - 1 : step]
            leaving = evolve(rings.tail(_GUESS_SITES), entering, False, capacity, box, [1])[1]
            is_closed = False
            while not is_closed:
                entering[:] = leaving
                after, leaving = evolve(rings, entering, False, capacity, box, [1])
                is_closed = np.array_equal(entering, leaving)
            rings = after
        if step in kept:
            frames[:, kept.index(step)] = rings.values
    return frames, loads


def _stretches_per_row(rows: int, width: int, ring: bool) -> int:
    """Into how many stretches to cut each of the `rows` of a tile, or 0 to use no tile."""
    parts = max(min(BYTE_LANES // rows, width // _LEAST_COLUMNS), 1)
    while ring and width % parts:
        parts -= 1
    is_too_large = (
        ring and BYTE_LANES * width // parts > _MOST_RING_BYTES and 2 * rows * parts < BYTE_LANES
    )
    return 0 if rows * parts < _LEAST_LANES or is_too_large else parts


@helper
def _step(cells: np.ndarray, carrier: np.ndarray, box: int, leaving: np.ndarray) -> None:
    """Evolve a row of `cells` one step in place, and write the final load to `leaving`."""
    for site in range(len(cells)):
        cells[site] = exchange(carrier, np.int64(cells[site]), box)
    unload(carrier, leaving)


@helper
def _save_frame(
    cells: np.ndarray, step: int, kept: np.ndarray, frames: np.ndarray, frame: int
) -> int:
    """Copy `cells` to `frames[frame]` if `kept[frame]` is this `step`. Return the next frame."""
    if frame == len(kept) or kept[frame] != step:
        return frame
    for site in range(len(cells)):
        frames[frame, site] = cells[site]
    return frame + 1


@kernel
def _evolve_lines(
    cells: ReadonlyByte2D,
    rows: Int1D,
    loads: Int3D,
    capacity: int,
    box: int,
    kept: Int1D,
    frames: Byte3D,
) -> None:
    """Evolve `rows` one by one into `frames` at the steps `kept`. `loads` become those leaving."""
    for row in rows:
        now, frame = cells[row].copy(), np.int64(0)
        for step in range(loads.shape[1] + 1):
            if step:
                _step(now, loaded(loads[row, step - 1], capacity), box, loads[row, step - 1])
            frame = _save_frame(now, step, kept, frames[row], frame)


@kernel
def _evolve_rings(
    cells: ReadonlyByte2D,
    rows: Int1D,
    loads: Int3D,
    capacity: int,
    box: int,
    kept: Int1D,
    frames: Byte3D,
) -> int:
    """Evolve the rings `rows` into `frames` at the steps `kept`. `loads` gets the closing loads.

    Return `ONE`, or stop with `NONE` or `SEVERAL` at a ring that no single carrier closes. This is
    separate from `_evolve_lines`, so that lines need not compile `closing`.
    """
    carrier = np.empty(loads.shape[2] + 1, np.int64)
    for row in rows:
        now, frame = cells[row].copy(), np.int64(0)
        for step in range(loads.shape[1] + 1):
            if step:
                found = closing.close(now, carrier, capacity, box)
                if found != closing.ONE:
                    return found
                _step(now, carrier, box, loads[row, step - 1])
            frame = _save_frame(now, step, kept, frames[row], frame)
    return closing.ONE
