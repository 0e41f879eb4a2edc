"""Random access to a soliton gas.

Every multiple of `spacing` is the *root* of an independent stationary *copy* of the gas. The
*segment* between two roots is written from both ends: ahead of the left root by the automaton,
and behind the right one by its mirror image (reversed, with all but the records inverted), which
has the same law. Going away from the origin, the line passes from one copy to the next at their
first common record beyond the middle of the segment. Both start afresh there, so the law is exact.

Of a segment's two sides, the *near* one starts at the root that is nearer to the origin, and the
*far* one at the other.
"""

import numpy as np

from bbsarray._kernels.jit import Word1D, Word2D, helper, in_place_kernel
from bbsarray._kernels.packed.bits import ONE, ZERO, append_bits, bit_at, low_bits
from bbsarray._kernels.packed.intrinsics import reversed_bits, trailing_zeros
from bbsarray._kernels.packed.vectors import LANES
from bbsarray._kernels.samplers.gas_writer import (
    DEPTH,
    WRITTEN,
    Grammar,
    Stream,
    extend,
    extend_together,
    new_streams,
    one_of,
    record_node,
    resume,
    write_to_mark,
)
from bbsarray._kernels.samplers.random import random_word

# Longer segments are written one at a time, to bound the memory.
_LONGEST_BATCHED_SPACING = 2**24


def working_space(spacing: int, grammar: Grammar) -> Stream:
    """The streams that `draw_gas` needs: two for each segment that it writes at a time."""
    return new_streams(LANES if spacing <= _LONGEST_BATCHED_SPACING else 2, spacing, grammar)


@helper
def _start_side(
    stream: Stream, key: np.uint64, mirrored: bool, on_record: bool, grammar: Grammar
) -> bool:
    """Start `stream` at the root of the copy `key`, going leftwards if `mirrored`.

    With `on_record` the root is a record. Return False if the excursion over the root does not
    fit in the stream.
    """
    values, records = stream.values, stream.records
    node, depth, before = record_node(grammar), 0, 0
    if not on_record:
        # `records` is not in use yet, and holds the sites up to the root for a moment.
        node, depth, before = write_to_mark(random_word(key, 2), grammar, stream.stack, records)
        if before < 0:
            return False
    if mirrored:
        # The sites before the root, read backwards, end on the record of their excursion.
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
        # The stream begins with the root itself.
        values[0], records[0] = node & 1, 1 if before == 0 else 0
    written = before if mirrored else 1
    resume(stream, random_word(key, np.int64(1 if mirrored else 0)), written, node, depth)
    return True


@helper
def _write_halves(streams: Stream, grammar: Grammar) -> None:
    """Write `LANES` streams up to about the middle of their segments, in one vectorised loop."""
    words = streams.values.shape[1]
    least, most = words, 0
    for lane in range(LANES):
        stream = one_of(streams, lane)
        status = stream.status
        # Bring the stream to the end of a word, and out of any soliton too large for the masks.
        while (status[DEPTH] or status[WRITTEN] & 63) and status[WRITTEN] >> 6 < words:
            extend(stream, (status[WRITTEN] >> 6) + 1, grammar)
        least, most = min(least, status[WRITTEN] >> 6), max(most, status[WRITTEN] >> 6)
    extend_together(streams, min(words // 2 + 1 - least, words - most), grammar)


@helper
def _first_common_record(near: Stream, far: Stream, grammar: Grammar) -> int:
    """The first site beyond a segment's middle at which both of its sides have a record, or −1.

    The site is counted from the root of `near`. Both streams are extended as far as needed.
    """
    words = len(near.values)
    extend(far, words // 2, grammar)
    for index in range(words // 2, words):
        extend(near, index + 1, grammar)
        common = near.records[index] & reversed_bits(far.records[words - 1 - index])
        if common:
            return 64 * index + trailing_zeros(common)
    return -1


@helper
def _copy_out(
    stream: Stream, mirrored: bool, low: int, high: int, out: Word1D, place: int, grammar: Grammar
) -> None:
    """Copy a segment's sites from `low` to before `high` from `stream` into the packed row `out`.

    The segment starts at bit `place` of `out`. A `mirrored` stream runs from its right end.
    """
    if low >= high:
        return
    values, records = stream.values, stream.records
    words = len(values)
    extend(stream, words - (low >> 6) if mirrored else (high + 63) >> 6, grammar)
    for index in range(low >> 6, (high + 63) >> 6):
        if mirrored:
            word = reversed_bits(~(values[words - 1 - index] | records[words - 1 - index]))
        else:
            word = values[index]
        unwanted = max(low - 64 * index, 0)
        word = (word & low_bits(high - 64 * index)) >> np.uint64(unwanted)
        append_bits(out, place + 64 * index + unwanted, word)


@helper
def _extent(segment: int, start: int, stop: int, spacing: int) -> int:
    """How many sites of a segment, counted from its near root, cover `start` to before `stop`."""
    sites = (segment + 1) * spacing - start if segment < 0 else stop - segment * spacing
    return min(sites, spacing)


@in_place_kernel
def draw_gas(
    keys: Word1D,
    start: int,
    stop: int,
    palm: bool,
    spacing: int,
    grammar: Grammar,
    streams: Stream,
    out: Word2D,
    column: int,
) -> bool:
    """Draw each key's sites `start:stop` of the gas into the zeros `out`, from word `column` on.

    `streams` are the `working_space`. The result is False if `spacing` was too short.
    """
    # Typed, because Numba would compile a helper once more for each literal.
    ahead, mirrored = np.bool_(False), np.bool_(True)
    first_segment = start // spacing
    per_row = (stop - 1) // spacing + 1 - first_segment
    total, batch = len(keys) * per_row, len(streams.status) // 2
    # The segments of all rows are numbered in order, and written a batch at a time.
    for first in range(0, total, batch):
        count, with_both_sides = min(batch, total - first), 0
        for index in range(count):
            row, number = divmod(first + index, per_row)
            segment, key = first_segment + number, keys[row]
            leftward = segment < 0
            root, far_root = (segment + 1, segment) if leftward else (segment, segment + 1)
            near, far = one_of(streams, 2 * index), one_of(streams, 2 * index + 1)
            on_record = palm and root == 0
            if not _start_side(near, random_word(key, root), leftward, on_record, grammar):
                return False
            if _extent(segment, start, stop, spacing) > spacing // 2:
                with_both_sides += 1
                far_key = random_word(key, far_root)
                if not _start_side(far, far_key, not leftward, np.bool_(False), grammar):
                    return False
        if 2 * with_both_sides == LANES:
            _write_halves(streams, grammar)
        for index in range(count):
            row, number = divmod(first + index, per_row)
            segment = first_segment + number
            near, far = one_of(streams, 2 * index), one_of(streams, 2 * index + 1)
            near_sites = _extent(segment, start, stop, spacing)
            if near_sites > spacing // 2:
                near_sites = _first_common_record(near, far, grammar)
                if near_sites < 0:
                    return False
            if segment < 0:
                left, right, seam = far, near, spacing - near_sites
            else:
                left, right, seam = near, far, near_sites
            first_site = segment * spacing
            low, high = max(start - first_site, 0), min(stop - first_site, spacing)
            place = 64 * column + first_site - start
            _copy_out(left, ahead, low, min(seam, high), out[row], place, grammar)
            _copy_out(right, mirrored, max(seam, low), high, out[row], place, grammar)
    return True
