"""Many steps of many carriers at once, each in one byte lane of a vector.

A *tile* is an array over (column, lane). Each lane holds one stretch of a row. Where a row has
several stretches, or is a ring, what enters a stretch is first guessed from the end of the one
before, and the step is repeated until every stretch gets what its neighbour gave.

The carriers of a tile lie over (count, lane), with the counts of `exchange`. Those are bytes, so a
larger capacity is replaced by 255, and a row whose carrier then runs out of room is given up.
"""

import numpy as np

from bbsarray._kernels.jit import Bool1D, Byte3D, Int1D, Int3D, ReadonlyByte2D, helper, kernel
from bbsarray._kernels.packed.intrinsics import transpose_square
from bbsarray._kernels.packed.vectors import (
    BYTE_LANES,
    aligned_zeros,
    if_equal,
    load_bytes,
    maximum,
    minimum,
    splat_bytes,
    store_lanes,
)

_MOST_ROOM = 255
# Two tiles of this many columns fit in the second-level cache.
_MOST_COLUMNS = 2048
_GUESS_COLUMNS = 64
# A step is tried once for each stretch of a row, and this many times more, for a ring to close.
_SPARE_LAPS = 3


@helper
def _pass_boxes(
    tile: np.ndarray, out: np.ndarray, start: int, stop: int, carriers: np.ndarray, box: int
) -> None:
    """Step the columns `start:stop` of larger boxes from `tile` to `out`. Update `carriers`."""
    room, load, full = load_bytes(carriers, 0), load_bytes(carriers, BYTE_LANES), splat_bytes(box)
    least_room = room
    for column in range(start, stop):
        cell = load_bytes(tile, column * BYTE_LANES)
        taken, dropped = minimum(cell, room), minimum(full - cell, load)
        least_room = minimum(least_room, room - taken)
        gain = taken - dropped
        room, load = room - gain, load + gain
        store_lanes(out, column * BYTE_LANES, cell - gain)
    store_lanes(carriers, 0, room)
    store_lanes(carriers, BYTE_LANES, load)
    store_lanes(carriers, 2 * BYTE_LANES, least_room)


@helper
def _pass_colours(
    tile: np.ndarray, out: np.ndarray, start: int, stop: int, carriers: np.ndarray
) -> None:
    """Step the columns `start:stop` of colours from `tile` to `out`. Update `carriers`.

    The letter put down is the one with the largest (letter − cell) % 256.
    """
    letters, zero, one = len(carriers) - 1, splat_bytes(0), splat_bytes(1)
    taken, put, least_room = zero, zero, load_bytes(carriers, 0)
    # Each iteration adds the previous column's exchange to the counts, so one more is needed.
    for column in range(start, stop + 1):
        cell = load_bytes(tile, min(column, stop - 1) * BYTE_LANES)
        letter, furthest = zero, zero
        for index in range(letters):
            count = load_bytes(carriers, index * BYTE_LANES) + if_equal(letter, taken, one, zero)
            count = count - if_equal(letter, put, one, zero)
            store_lanes(carriers, index * BYTE_LANES, count)
            furthest = maximum(furthest, if_equal(count, zero, zero, letter - cell))
            letter = letter + one
        least_room = minimum(least_room, load_bytes(carriers, 0))
        taken, put = cell, cell + furthest
        if column < stop:
            store_lanes(out, column * BYTE_LANES, put)
    store_lanes(carriers, letters * BYTE_LANES, least_room)


@helper
def _pass_tile(
    tile: np.ndarray, out: np.ndarray, start: int, stop: int, carriers: np.ndarray, box: int
) -> None:
    """Evolve the columns from `start` up to `stop` of `tile` by one step, into `out`.

    `carriers`, over (count, lane), is updated in place. Its extra last line gets the least room
    that each carrier had on the way.
    """
    if box > 1:
        _pass_boxes(tile, out, start, stop, carriers, box)
    else:
        _pass_colours(tile, out, start, stop, carriers)


@helper
def _transpose(
    source: np.ndarray,
    start: int,
    stride: int,
    target: np.ndarray,
    target_start: int,
    target_stride: int,
    lines: int,
    length: int,
) -> None:
    """Copy a matrix of `lines` × `length` bytes, transposed, from one flat array to another.

    In each array the matrix begins at the given start, and its lines lie the given stride apart.
    """
    # A band of lines at a time keeps what is read and written in the cache.
    for band in range(0, lines - 7, 64):
        for place in range(0, length - 7, 8):
            for line in range(band, min(band + 64, lines - 7), 8):
                read = start + line * stride + place
                written = target_start + place * target_stride + line
                transpose_square(source, read, stride, target, written, target_stride)
    for line in range(lines):
        for place in range(length & ~7 if line < lines & ~7 else 0, length):
            value = source[start + line * stride + place]
            target[target_start + place * target_stride + line] = value


@helper
def _pass_loads_on(
    leaving: np.ndarray, entering: np.ndarray, rows: int, parts: int, ring: bool
) -> bool:
    """Copy the carrier `leaving` each stretch to `entering` of the next. True if any changed.

    Both lie over (count, lane). Stretch p of row r has the lane p × `rows` + r.
    """
    changes, last = 0, (parts - 1) * rows
    for count in range(len(leaving) - 1):
        old, new = entering[count, rows:], leaving[count]
        for lane in range(last):
            changes |= old[lane] ^ new[lane]
            old[lane] = new[lane]
        for row in range(rows if ring else 0):
            changes |= entering[count, row] ^ leaving[count, last + row]
            entering[count, row] = leaving[count, last + row]
    return changes != 0


@helper
def _new_vectors(count: int) -> np.ndarray:
    """`count` vectors of bytes, as zeros over (vector, lane) that are aligned to cache lines."""
    return aligned_zeros(count * BYTE_LANES // 8).view(np.uint8).reshape((count, BYTE_LANES))


@kernel
def evolve_tiles(
    cells: ReadonlyByte2D,
    sites: tuple[int, int],
    parts: int,
    loads: Int3D,
    ring: bool,
    capacity: int,
    box: int,
    kept: Int1D,
    frames: Byte3D,
    given_up: Bool1D,
) -> None:
    """Evolve the range of `sites` of some rows, in `parts` stretches that divide it evenly.

    `loads` over (row, step, colour) enter, and become those that leave. `frames` over (row, frame,
    site) gets the cells after each number of steps in `kept`. Rows that are, or become, `given_up`
    get arbitrary values.
    """
    (rows, width), colours, room = cells.shape, loads.shape[2], min(capacity, _MOST_ROOM)
    length = (sites[1] - sites[0]) // parts
    most = length if ring else min(length, _MOST_COLUMNS)
    tile, out = _new_vectors(most), _new_vectors(most)
    entering, carriers = _new_vectors(colours + 2), _new_vectors(colours + 2)
    flat_cells, flat_frames = cells.reshape(-1), frames.reshape(-1)
    tiles = -(-length // most)
    for number in range(tiles):
        done = number * length // tiles
        first, columns = sites[0] + done * parts, (number + 1) * length // tiles - done
        # Each transposition takes the rows of one stretch, or the stretches of a single row.
        groups, lanes = (parts, rows) if rows > 1 else (1, parts)
        for group in range(groups):
            start, stride = first + group * columns, width if rows > 1 else columns
            flat = tile.reshape(-1)
            _transpose(flat_cells, start, stride, flat, group * rows, BYTE_LANES, lanes, columns)
        frame = 0
        for step in range(loads.shape[1] + 1):
            if step:
                for count in range(colours + 1):
                    empty = splat_bytes(0 if count else room)
                    store_lanes(entering, count * BYTE_LANES, empty)
                    store_lanes(carriers, count * BYTE_LANES, empty)
                for row in range(0 if ring else rows):
                    total = 0
                    for colour in range(colours):
                        entering[colour + 1, row] = loads[row, step - 1, colour]
                        total += loads[row, step - 1, colour]
                    entering[0, row] = room - total
                    given_up[row] |= total > room
                if parts > 1 or ring:
                    _pass_tile(tile, out, max(columns - _GUESS_COLUMNS, 0), columns, carriers, box)
                    _pass_loads_on(carriers, entering, rows, parts, ring)
                if not _step_until_consistent(
                    tile, out, columns, entering, carriers, parts, ring, capacity, box, given_up
                ):
                    return
                for row in range(rows):
                    for colour in range(colours):
                        leaving = carriers[colour + 1, (parts - 1) * rows + row]
                        loads[row, step - 1, colour] = leaving
                tile, out = out, tile
            if frame < len(kept) and kept[frame] == step:
                for group in range(groups):
                    start = frame * width + first + group * columns
                    stride = len(kept) * width if rows > 1 else columns
                    flat = tile.reshape(-1)
                    _transpose(
                        flat, group * rows, BYTE_LANES, flat_frames, start, stride, columns, lanes
                    )
                frame += 1


@helper
def _step_until_consistent(
    tile: np.ndarray,
    out: np.ndarray,
    columns: int,
    entering: np.ndarray,
    carriers: np.ndarray,
    parts: int,
    ring: bool,
    capacity: int,
    box: int,
    given_up: np.ndarray,
) -> bool:
    """Repeat one step from `tile` to `out` until what leaves a stretch is `entering` the next.

    `carriers` gets what leaves. Rows whose counts overflow or do not converge are flagged in
    `given_up`. Return False if all are.
    """
    rows = len(given_up)
    for _ in range(parts + _SPARE_LAPS):
        for count in range(len(carriers) - 1):
            store_lanes(carriers, count * BYTE_LANES, load_bytes(entering, count * BYTE_LANES))
        _pass_tile(tile, out, np.int64(0), columns, carriers, box)
        for part in range(parts if capacity > _MOST_ROOM else 0):
            for row in range(rows):
                given_up[row] |= carriers[len(carriers) - 1, part * rows + row] == 0
        lost = 0
        for row in range(rows):
            lost += given_up[row]
        if lost == rows:
            return False
        if not _pass_loads_on(carriers, entering, rows, parts, ring):
            return True
    for row in range(rows):
        given_up[row] = True
    return False
