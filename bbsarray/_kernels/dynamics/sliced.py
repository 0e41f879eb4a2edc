"""Many steps of many rows, or of one long row, with 512 carriers at a time.

Rows are cut into stretches of one length, and a *tile* of 512 stretches is transposed so that each
has a carrier of its own (see `counters`). A tile stays transposed, and in the cache, for all steps.

A carrier should enter with the load that leaves the stretch on its left, which is not known yet.
So it enters empty, and then starts again with the true load. As soon as all carriers hold what
they held the first time, the rest is already right. That usually takes one column.
"""

import functools
from threading import get_ident
from typing import NamedTuple

import numpy as np

from bbsarray._kernels.dynamics.counters import (
    COUNTERS,
    MOST_LOAD,
    get_loads,
    pass_column,
    set_loads,
)
from bbsarray._kernels.dynamics.transposition import (
    COLUMN,
    SCRATCH_WORDS,
    STRETCHES,
    transpose_column,
    transpose_in,
    transpose_out,
)
from bbsarray._kernels.jit import Bool1D, Byte1D, Int1D, Int2D, Word1D, helper, in_place_kernel
from bbsarray._kernels.packed.bits import ONE, ZERO, low_bits
from bbsarray._kernels.packed.vectors import (
    LANES,
    aligned_zeros,
    any_bit,
    lanes_above,
    load_lanes,
    splat,
    store_lanes,
)

# Two tiles of stretches this long fit in the second-level cache. Only a ring needs longer ones.
MOST_COLUMNS = 32
# Carriers that still disagree after this many attempts would be slower than a plain sweep.
_MOST_ATTEMPTS = 12


class _Tile(NamedTuple):
    """The 512 stretches of a tile, and the rows that they belong to."""

    # For each stretch, its number of sites and of words, and its first word in the flat input and
    # in the flat frames.
    sites: Int1D
    counts: Int1D
    sources: Int1D
    targets: Int1D
    # Row `rows[i]` has the stretches from `firsts[i]` up to `firsts[i + 1]`.
    rows: Int1D
    firsts: Int1D


class _Masks(NamedTuple):
    """Which stretches have a box at each site. Column c has the `words` from `starts[c]` on."""

    words: Word1D
    starts: Int1D


class _Carriers(NamedTuple):
    """The loads of a tile's 512 carriers during one step."""

    # A byte for each carrier.
    entering: Byte1D
    leaving: Byte1D
    # Bit-sliced counters: the present ones, those after each column, and those after the last site.
    counters: Word1D
    checkpoints: Word1D
    final: Word1D


def evolve_sliced(
    words: np.ndarray,
    lengths: np.ndarray,
    loads: np.ndarray,
    ring: bool,
    capacity: int,
    columns: int,
    kept: np.ndarray,
    frames: np.ndarray,
) -> np.ndarray:
    """Write the rows after each number of steps in `kept` to `frames`, over (row, frame, word).

    `loads`, over (row, step), holds what enters and gets what leaves. A stretch has `columns`
    words, and a ring must fit in one tile. Return which rows this kernel gave up on.
    """
    failed = np.zeros(len(words), bool)
    is_small = columns <= MOST_COLUMNS
    work = _cached_work_arrays(get_ident(), columns) if is_small else _new_work_arrays(columns)
    source, target, shape = words.reshape(-1), frames.reshape(-1), frames.shape
    _evolve_tiles(source, lengths, loads, ring, capacity, kept, target, shape, *work, failed)
    return failed


@in_place_kernel
def _evolve_tiles(
    source: Word1D,
    lengths: Int1D,
    loads: Int2D,
    ring: bool,
    capacity: int,
    kept: Int1D,
    target: Word1D,
    shape: tuple[int, int, int],
    tile: _Tile,
    masks: _Masks,
    carriers: _Carriers,
    now: Word1D,
    following: Word1D,
    scratch: Word1D,
    failed: Bool1D,
) -> None:
    """Evolve the flat words `source`, and write the frames at the steps `kept` to flat `target`.

    The frames have that `shape`, and `loads` is as in `evolve_sliced`. `failed` is set for the rows
    that it gives up. The arguments from `tile` to `scratch` are the `_new_work_arrays`.
    """
    sites, counts, sources, targets, rows, firsts = tile
    columns = len(now) // COLUMN
    row = word = np.int64(0)
    while row < len(lengths):
        count, row, word = _fill_tile(tile, lengths, row, word, ring, columns, shape)
        _find_masks(sites, masks, columns)
        transpose_in(source, sources, counts, columns, scratch, now)
        own, frame, fits = rows[:count], 0, True
        for step in range(loads.shape[1] + 1):
            if step:
                fits = _step(
                    own, firsts, loads, step - 1, ring, capacity, masks, carriers, now, following
                )
                now, following = following, now
            if not fits:
                break
            if frame < len(kept) and kept[frame] == step:
                transpose_out(now, columns, scratch, target[frame * shape[2] :], targets, counts)
                frame += 1
        for each in own:
            failed[each] |= not fits


def _new_work_arrays(columns: int) -> tuple:
    """The scratch arguments of `_evolve_tiles`, for stretches of `columns` words.

    Python makes them, which saves compile time. What they hold at first does not matter.
    """
    tile = _Tile(*np.zeros((6, STRETCHES + 1), np.int64))
    masks = _Masks(aligned_zeros((columns + 1) * COLUMN), np.zeros(columns + 2, np.int64))
    loads = np.zeros((2, 2 * STRETCHES), np.uint8)
    counters = np.split(aligned_zeros((columns + 2) * COUNTERS), [COUNTERS, -COUNTERS])
    now, following = aligned_zeros(2 * columns * COLUMN).reshape(2, -1)
    return tile, masks, _Carriers(*loads, *counters), now, following, aligned_zeros(SCRATCH_WORDS)


@functools.lru_cache(64)
def _cached_work_arrays(thread: int, columns: int) -> tuple:
    """One `thread`'s scratch arrays, cached since making them costs as much as a small block."""
    return _new_work_arrays(columns)


@helper
def _fill_tile(
    tile: _Tile, lengths: np.ndarray, row: int, word: int, ring: bool, columns: int, shape: tuple
) -> tuple[int, int, int]:
    """Record in `tile` the next 512 stretches, from `word` of `row` on, for frames of `shape`.

    Return the number of rows in the tile, and the row and word at which the next tile starts.
    """
    sites, counts, sources, targets, rows, firsts = tile
    _, frames, row_words = shape
    stretch = count = 0
    while row < len(lengths) and stretch < STRETCHES:
        if ring and lengths[row] > 64 * columns * (STRETCHES - stretch):
            break
        if lengths[row]:
            rows[count], firsts[count] = row, stretch
            count += 1
        while 64 * word < lengths[row] and stretch < STRETCHES:
            sites[stretch] = min(lengths[row] - 64 * word, 64 * columns)
            sources[stretch] = row * row_words + word
            targets[stretch] = row * frames * row_words + word
            stretch, word = stretch + 1, word + columns
        if 64 * word >= lengths[row]:
            row, word = row + 1, 0
    firsts[count] = stretch
    for index in range(STRETCHES):
        if index >= stretch:
            sites[index] = 0
        counts[index] = (sites[index] + 63) >> 6
    return count, row, word


@helper
def _find_masks(sites: np.ndarray, masks: _Masks, columns: int) -> None:
    """Fill `masks` for stretches with these numbers of `sites`.

    A column gets one vector if no stretch ends inside it, and else one for each site. A last vector
    of zeros stands for the column after the end.
    """
    (words, starts), start = masks, np.int64(0)
    # Until a column's start is known, its entry says whether some stretch ends inside it.
    for column in range(columns + 1):
        starts[column] = 0
    for stretch in range(STRETCHES):
        starts[sites[stretch] >> 6] |= sites[stretch] & 63
    for column in range(columns + 1):
        ends_inside, starts[column] = starts[column] != 0, start
        if ends_inside:
            for stretch in range(STRETCHES):
                place = (stretch & 63) * LANES + (stretch >> 6)
                words[start + place] = low_bits(sites[stretch] - 64 * column)
            transpose_column(words, start, words, start)
            start += COLUMN
            continue
        for lane in range(LANES):
            mask = ZERO
            for bit in range(0, 64, LANES):
                longer = lanes_above(load_lanes(sites, 64 * lane + bit), splat(64 * column))
                mask |= longer << np.uint64(bit)
            words[start + lane] = mask
        start += LANES
    starts[columns + 1] = start


@helper
def _step(
    rows: np.ndarray,
    firsts: np.ndarray,
    loads: np.ndarray,
    step: int,
    ring: bool,
    capacity: int,
    masks: _Masks,
    carriers: _Carriers,
    before: np.ndarray,
    after: np.ndarray,
) -> bool:
    """Evolve the transposed tile `before`, which has these `rows`, by one step into `after`.

    `loads[row, step]` holds what enters each row, and gets what leaves. Return False if a load
    outgrows the counters, or the carriers of neighbouring stretches keep disagreeing.
    """
    entering, leaving, count = carriers.entering, carriers.leaving, len(rows)
    for stretch in range(STRETCHES):
        entering[stretch] = 0
    for index in range(0 if ring else count):
        load = loads[rows[index], step]
        if load > MOST_LOAD:
            return False
        entering[firsts[index]] = load
    for attempt in range(_MOST_ATTEMPTS):
        set_loads(carriers.counters, entering)
        if not _pass_tile(masks, carriers, capacity, before, after, attempt > 0):
            return False
        get_loads(carriers.final, leaving)
        # From empty carriers the loads only rise, so a ring converges to its least periodic load.
        if not _pass_loads_on(firsts, count, ring, leaving, entering):
            for index in range(count):
                loads[rows[index], step] = leaving[firsts[index + 1] - 1]
            return True
    return False


@helper
def _pass_loads_on(
    firsts: np.ndarray, count: int, ring: bool, leaving: np.ndarray, entering: np.ndarray
) -> bool:
    """Copy the load `leaving` each stretch to `entering` of the next. Return whether any changed.

    Row i of the `count` rows has the stretches from `firsts[i]` up to `firsts[i + 1]`.
    """
    changes = np.uint8(0)
    if ring or firsts[count] > count:
        for index in range(count):
            first, last = np.uint64(firsts[index]), np.uint64(firsts[index + 1] - 1)
            if ring:
                changes |= entering[first] ^ leaving[last]
                entering[first] = leaving[last]
            for stretch in range(first, last):
                changes |= entering[stretch + ONE] ^ leaving[stretch]
                entering[stretch + ONE] = leaving[stretch]
    return changes != 0


@helper
def _pass_tile(
    masks: _Masks, carriers: _Carriers, capacity: int, before: Word1D, after: Word1D, is_retry: bool
) -> bool:
    """Take `carriers.counters` through all columns of `before`, and write the cells to `after`.

    `masks` says where each stretch has boxes. The leaving loads go to `carriers.final`. A retry
    stops at the first column after which all carriers hold what they held there the last time.
    Return False if a load outgrows the counters.
    """
    _, _, counters, checkpoints, final = carriers
    (words, starts), unfinished = masks, splat(0)
    for column in range(len(starts) - 2):
        mask_step = LANES if starts[column + 1] - starts[column] == COLUMN else 0
        boxes = before, after, column * COLUMN
        if not pass_column(counters, capacity, boxes, (words, starts[column], mask_step)):
            return False
        differing, unfinished = splat(0), load_lanes(words, starts[column + 1])
        for digit in range(0, COUNTERS, LANES):
            value = load_lanes(counters, digit)
            differing = differing | (value ^ load_lanes(checkpoints, column * COUNTERS + digit))
            store_lanes(checkpoints, column * COUNTERS + digit, value)
        if is_retry and not any_bit(differing & unfinished):
            break
    # A stretch that goes on beyond an early stop leaves with the same load as the last time.
    for digit in range(0, COUNTERS, LANES):
        old, new = load_lanes(final, digit), load_lanes(counters, digit)
        store_lanes(final, digit, (old & unfinished) | (new & ~unfinished))
    return True
