"""Random access to a soliton gas.

An independent stationary *copy* of the gas is anchored at every multiple of `span`. The *cell*
between two anchors is written from both ends: ahead of the left anchor by the automaton, and
behind the right one by its mirror image (reversed, with all but the records inverted), which has
the same law. Going away from the origin, the line passes from one copy to the next at their
first common record beyond the middle of the cell. Both start afresh there, so the law is exact.
"""

import numpy as np

from bbsarray._kernels.jit import helper, kernel
from bbsarray._kernels.packed.bits import FULL, ONE, ZERO, append_bits, bit_at, low_bits
from bbsarray._kernels.packed.intrinsics import LANES, trailing_zeros
from bbsarray._kernels.samplers.gas_grammar import Grammar, record_node, write_to_mark
from bbsarray._kernels.samplers.gas_lanes import extend_together
from bbsarray._kernels.samplers.gas_writer import (
    DEPTH,
    WRITTEN,
    Stream,
    extend,
    new_streams,
    one_of,
    resume,
)
from bbsarray._kernels.samplers.random import random_word

# Longer cells are written one at a time, to bound the memory.
_LONGEST_BATCHED_SPAN = 2**24


@helper
def _reverse(word: np.uint64) -> np.uint64:
    for level in range(6):
        width = np.uint64(1 << level)
        mask = FULL // ((ONE << width) + ONE)
        word = ((word >> width) & mask) | ((word & mask) << width)
    return word


@helper
def _start(
    stream: Stream, key: np.uint64, mirrored: bool, on_record: bool, grammar: Grammar
) -> bool:
    """Begin one side of the copy `key`. False if the excursion over its anchor is too long."""
    values, records = stream.values, stream.records
    node, depth, before = record_node(grammar), 0, 0
    if not on_record:
        # `records` is not in use yet, and holds the sites up to the anchor for a moment.
        node, depth, before = write_to_mark(random_word(key, 2), grammar, stream.stack, records)
        if before < 0:
            return False
    if mirrored:
        for index in range((before >> 6) + 1):
            values[index] = ZERO
        for site in range(before - 1):
            inverted = np.uint64(1 - bit_at(records, before - 1 - site))
            values[site >> 6] |= inverted << np.uint64(site & 63)
        for index in range((before >> 6) + 1):
            records[index] = ZERO
        if before:
            records[(before - 1) >> 6] = ONE << np.uint64((before - 1) & 63)
        node, depth = record_node(grammar), 0
    else:
        values[0], records[0] = node & 1, before == 0
    written = before if mirrored else 1
    resume(stream, random_word(key, np.int64(mirrored)), written, node, depth)
    return True


@helper
def _write_halves(streams: Stream, grammar: Grammar) -> None:
    """Take `LANES` streams towards the middle of their cells together."""
    words = streams.values.shape[1]
    least, most = words, 0
    for lane in range(LANES):
        stream = one_of(streams, lane)
        state = stream.state
        while (state[DEPTH] or state[WRITTEN] & 63) and state[WRITTEN] >> 6 < words:
            extend(stream, (state[WRITTEN] >> 6) + 1, grammar)
        least, most = min(least, state[WRITTEN] >> 6), max(most, state[WRITTEN] >> 6)
    extend_together(streams, min(words // 2 + 1 - least, words - most), grammar)


@helper
def _meeting(near: Stream, far: Stream, grammar: Grammar) -> int:
    """The first common record beyond the middle, counted from the near anchor, or −1."""
    words = len(near.values)
    extend(far, words // 2, grammar)
    for index in range(words // 2, words):
        extend(near, index + 1, grammar)
        common = near.records[index] & _reverse(far.records[words - 1 - index])
        if common:
            return 64 * index + trailing_zeros(common)
    return -1


@helper
def _emit(
    stream: Stream,
    mirrored: bool,
    low: int,
    high: int,
    out: np.ndarray,
    place: int,
    grammar: Grammar,
) -> None:
    """Copy the cell's sites from `low` to before `high` to `out`, where it starts at `place`."""
    if low >= high:
        return
    values, records = stream.values, stream.records
    words = len(values)
    extend(stream, words - (low >> 6) if mirrored else (high + 63) >> 6, grammar)
    for index in range(low >> 6, (high + 63) >> 6):
        if mirrored:
            word = _reverse(~(values[words - 1 - index] | records[words - 1 - index]))
        else:
            word = values[index]
        unwanted = max(low - 64 * index, 0)
        word = (word & low_bits(high - 64 * index)) >> np.uint64(unwanted)
        append_bits(out, place + 64 * index + unwanted, word)


@helper
def _extent(cell: int, start: int, stop: int, span: int) -> int:
    """How far the wanted sites reach into a cell, from its end nearer to the origin."""
    return min((cell + 1) * span - start if cell < 0 else stop - cell * span, span)


@kernel
def draw_gas(
    keys: np.ndarray,
    start: int,
    stop: int,
    palm: bool,
    span: int,
    grammar: Grammar,
    words: np.ndarray,
) -> bool:
    """Write the sites from `start` to before `stop` over zeros. False if `span` was too short."""
    batch = LANES // 2 if span <= _LONGEST_BATCHED_SPAN else 1
    streams = new_streams(2 * batch, span, grammar)
    cells = (stop - 1) // span + 1 - start // span
    for first in range(0, len(keys) * cells, batch):
        count, crossed = min(batch, len(keys) * cells - first), 0
        for index in range(count):
            row, cell = (first + index) // cells, (first + index) % cells + start // span
            leftward, key = cell < 0, keys[row]
            anchor, outward = (cell + 1, -1) if leftward else (cell, 1)
            near, far = one_of(streams, 2 * index), one_of(streams, 2 * index + 1)
            if not _start(near, random_word(key, anchor), leftward, palm and anchor == 0, grammar):
                return False
            if _extent(cell, start, stop, span) > span // 2:
                far_key, crossed = random_word(key, anchor + outward), crossed + 2
                if not _start(far, far_key, not leftward, np.bool_(False), grammar):
                    return False
        if crossed == LANES:
            _write_halves(streams, grammar)
        for index in range(count):
            row, cell = (first + index) // cells, (first + index) % cells + start // span
            near, far = one_of(streams, 2 * index), one_of(streams, 2 * index + 1)
            extent = _extent(cell, start, stop, span)
            extent = _meeting(near, far, grammar) if extent > span // 2 else extent
            if extent < 0:
                return False
            place = cell * span - start
            low, high = max(-place, 0), min(stop - cell * span, span)
            left, right, seam = (far, near, span - extent) if cell < 0 else (near, far, extent)
            _emit(left, np.bool_(False), low, min(seam, high), words[row], place, grammar)
            _emit(right, np.bool_(True), max(seam, low), high, words[row], place, grammar)
    return True
