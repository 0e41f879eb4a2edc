"""Random access to a soliton gas.

An independent stationary *copy* of the gas is anchored at every multiple of `span`. The *cell*
between two anchors is written from both ends: ahead of the left anchor by the automaton, and
behind the right one by its mirror image (reversed, with all but the records inverted), which has
the same law. Going away from the origin, the line passes from one copy to the next at their
first common record beyond the middle of the cell. Both start afresh there, so the law is exact.
"""

import numpy as np

from bbsarray._kernels.bits import FULL, ONE, ZERO, append_bits, bit_at, low_bits
from bbsarray._kernels.gas_grammar import Grammar, record_node, write_to_mark
from bbsarray._kernels.gas_writer import Stream, extend, new_stream, resume
from bbsarray._kernels.jit import helper, kernel
from bbsarray._kernels.machine import trailing_zeros
from bbsarray._kernels.random import random_word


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
    near, far = new_stream(span, grammar), new_stream(span, grammar)
    for row in range(len(keys)):
        key, out = keys[row], words[row]
        for cell in range(start // span, (stop - 1) // span + 1):
            place = cell * span - start
            low, high = max(-place, 0), min(stop - cell * span, span)
            leftward = cell < 0
            anchor, outward = (cell + 1, -1) if leftward else (cell, 1)
            if not _start(near, random_word(key, anchor), leftward, palm and anchor == 0, grammar):
                return False
            extent = span - low if leftward else high
            if extent > span // 2:
                far_key = random_word(key, anchor + outward)
                if not _start(far, far_key, not leftward, np.bool_(False), grammar):
                    return False
                extent = _meeting(near, far, grammar)
                if extent < 0:
                    return False
            left, right = (far, near) if leftward else (near, far)
            seam = span - extent if leftward else extent
            _emit(left, np.bool_(False), low, min(seam, high), out, place, grammar)
            _emit(right, np.bool_(True), max(seam, low), high, out, place, grammar)
    return True
