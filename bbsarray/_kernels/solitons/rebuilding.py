"""The inverse of the 10-elimination, on only those sites that are asked for.

To undo the rounds from one size down to the next smaller size, put a pair of flips at each rigging,
and move flip j right by j sites a round. What is left of a row after all rounds is its records.

Undoing the rounds moves a site by the number of flips on its left. So the site of any record
follows from one binary search in the riggings of each size, and the sites between two records can
be rebuilt while the solitons outside them are only counted.
"""

from typing import NamedTuple

import numpy as np

from bbsarray._kernels.jit import Byte1D, Int1D, Int2D, Word3D, helper, in_place_kernel
from bbsarray._kernels.packed.bits import FULL, ZERO, low_bits, running_parity
from bbsarray._kernels.packed.intrinsics import bytes_above, store_bits
from bbsarray._kernels.packed.runs import Runs, count_below

# Shifts are clipped to ±FAR. Such solitons stay on their side of any view that fits in memory, and
# a view depends only on which solitons are left of it.
FAR = 2**61
# The flips between this many records stay in the processor's cache. Sparse rows take more.
_RECORDS_AT_ONCE = 2**13
# The search for a record stops this close to it, where rebuilding the surplus is cheaper.
RECORDS_TO_SPARE = 64


class MovedRiggings(NamedTuple):
    """The `Riggings` of some rows at several times.

    At time t, group g has the riggings ``values[t, bounds[g] : bounds[g + 1]] + shifts[t, g]``.
    If `values` has only one time, that serves for all.
    """

    row_bounds: Int1D
    sizes: Int1D
    bounds: Int1D
    values: Int2D
    shifts: Int2D


class Groups(NamedTuple):
    """The part of `MovedRiggings` for one row at one time. Group 0 has the smallest size."""

    sizes: np.ndarray
    bounds: np.ndarray
    values: np.ndarray
    shifts: np.ndarray


@helper
def groups_of(moved: MovedRiggings, row: int, time: int) -> Groups:
    """The riggings of one row, grouped by soliton size, at the time with the index `time`."""
    first, stop = moved.row_bounds[row], moved.row_bounds[row + 1]
    return Groups(
        moved.sizes[first:stop],
        moved.bounds[first : stop + 1],
        moved.values[min(time, len(moved.values) - 1)],
        moved.shifts[time, first:stop],
    )


@helper
def rounds_of(groups: Groups, group: int) -> int:
    """The rounds between the size of `group` and the next smaller size."""
    return groups.sizes[group] - (groups.sizes[group - 1] if group else 0)


@helper
def solitons_before(groups: Groups, group: int, slot: int) -> int:
    """How many solitons of `group` have a rigging below `slot`."""
    begin, end = groups.bounds[group], groups.bounds[group + 1]
    return count_below(groups.values, begin, end, slot - groups.shifts[group])


@helper
def locate(groups: Groups, record: int, lowest: int) -> tuple[int, int]:
    """Undo the groups down to `lowest` for the place just after the record number `record` − 1.

    Return the site that it moves to, and the flips on its left. With `lowest` = 0 that is a site
    of the row, and (site − `record`) / 2 balls lie on its left.
    """
    site, flips = record, 0
    for group in range(len(groups.sizes) - 1, lowest - 1, -1):
        flips += 2 * solitons_before(groups, group, site)
        site += flips * rounds_of(groups, group)
    return site, flips


@helper
def records_around(groups: Groups, site: int, lowest: int, gap: int) -> tuple[int, int]:
    """Record numbers at most `gap` apart: `locate` puts one at or before `site`, one after it."""
    low, high = site - 2 * count_balls(groups), site + 1
    while high - low > gap:
        middle = (low + high) >> 1
        # Sites grow at least as fast as record numbers, so the excess narrows both ends.
        excess = locate(groups, middle, lowest)[0] - site
        if excess <= 0:
            low, high = middle, min(high, middle - excess + 1)
        else:
            low, high = max(low, middle - excess), middle
    return low, high


@helper
def count_balls(groups: Groups) -> int:
    balls = 0
    for group in range(len(groups.sizes)):
        balls += groups.sizes[group] * (groups.bounds[group + 1] - groups.bounds[group])
    return balls


@helper
def rebuild(groups: Groups, start: int, stop: int, lowest: int, flips: np.ndarray) -> int:
    """Undo the groups down to `lowest` between the records `start` and `stop`.

    Write the flips between them to ``flips[1:]`` and return their number. Entry 0 is a sentinel.
    """
    count = before = 0
    for group in range(len(groups.sizes) - 1, lowest - 1, -1):
        first, last = solitons_before(groups, group, start), solitons_before(groups, group, stop)
        riggings = groups.values[groups.bounds[group] + first : groups.bounds[group] + last]
        rounds, before = rounds_of(groups, group), before + 2 * first
        flips[0] = start - 1
        _undo_rounds(flips, count, before, riggings, groups.shifts[group], rounds)
        count += 2 * len(riggings)
        start, stop = start + before * rounds, stop + (before + count) * rounds
    return count


@helper
def _undo_rounds(
    flips: np.ndarray, count: int, before: int, riggings: np.ndarray, shift: int, rounds: int
) -> None:
    """Merge a pair at each of `riggings + shift` into ``flips[1 : count + 1]``, and undo `rounds`.

    `before` flips lie further left. The merge runs from the right, in place, and has no branches,
    since the order of the two lists is random. Unsigned indices spare Numba's check of the sign.
    """
    old, pair = count, len(riggings) - 1
    # Few pairs among many flips are the exception: there, branches are predicted and cost less.
    while pair >= 0 and count > 16 * len(riggings):
        rigging = riggings[pair] + shift
        while flips[np.uint64(old)] > rigging:
            new = old + 2 * pair + 2
            flips[np.uint64(new)] = flips[np.uint64(old)] + (before + new - 1) * rounds
            old -= 1
        new = old + 2 * pair + 2
        flips[new] = rigging + (before + new - 1) * rounds
        flips[new - 1], pair = flips[new] - rounds, pair - 1
    flip, rigging = flips[old], riggings[pair] + shift if pair >= 0 else 0
    while pair >= 0:
        # Both successors are loaded before the comparison says which of them is needed.
        next_flip = flips[np.uint64(max(old - 1, 0))]
        next_rigging = riggings[np.uint64(max(pair - 1, 0))] + shift
        new = old + 2 * pair + 2
        site = max(flip, rigging) + (before + new - 1) * rounds
        # The first flip of a pair. If an old flip came next instead, this is overwritten later.
        flips[np.uint64(new - 1)], flips[np.uint64(new)] = site - rounds, site
        took_pair = (flip - rigging) >> 63  # -1, which has all bits set, or 0
        flip = flip & took_pair | next_flip & ~took_pair
        rigging = next_rigging & took_pair | rigging & ~took_pair
        old, pair = old - 1 - took_pair, pair + took_pair
    for index in range(old):
        flips[np.uint64(index + 1)] += (before + index) * rounds


@helper
def _set_bits(sites: np.ndarray, flags: np.ndarray, words: np.ndarray) -> None:
    """Set the bits at the increasing `sites`, by way of the bytes `flags`, which are and stay 0.

    That is three times as fast as setting each bit in its word, which waits for the store before.
    """
    begin = np.int64(0)
    while begin < len(sites):
        start = sites[begin] & -64
        end = begin + count_below(sites, begin, len(sites), start + len(flags))
        for site in sites[begin:end]:
            flags[np.uint64(site - start)] = 1
        for offset in range(0, sites[end - 1] + 1 - start, 64):
            words[(start + offset) >> 6] |= bytes_above(flags, offset, 0)
            store_bits(flags, offset, ZERO)
        begin = end


@helper
def _flips_to_cells(words: np.ndarray, width: int, starts_on_a_ball: bool) -> None:
    """Turn a mask of flips into the `width` cells that have them, by a running exclusive or."""
    before = FULL if starts_on_a_ball else ZERO
    for index in range(len(words)):
        word = running_parity(words[index]) ^ before
        words[index], before = word, np.uint64(np.int64(word) >> 63)
    if len(words):
        words[-1] &= low_bits(width - 64 * (len(words) - 1))


@helper
def _write_frame(
    groups: Groups, width: int, flips: np.ndarray, flags: np.ndarray, words: np.ndarray
) -> int:
    """Write the sites 0 up to `width` to the zeros `words`. Return the balls left of site 0."""
    zero, gap = np.int64(0), np.int64(RECORDS_TO_SPARE)
    first = records_around(groups, zero, zero, gap)[0]
    stop = records_around(groups, width, zero, gap)[1]
    balls, flips_left = (locate(groups, first, zero)[0] - first) >> 1, 0
    solitons = groups.bounds[-1] - groups.bounds[0]
    step = _RECORDS_AT_ONCE * max((stop - first) // (2 * solitons + 1), 1)
    for start in range(first, stop, step):
        own = flips[1 : 1 + rebuild(groups, start, min(start + step, stop), zero, flips)]
        begin, end = count_below(own, zero, len(own), zero), count_below(own, zero, len(own), width)
        for index in range(0, begin, 2):
            balls += min(own[index + 1], 0) - own[index]
        flips_left += begin
        _set_bits(own[begin:end], flags, words)
    _flips_to_cells(words, width, flips_left % 2 == 1)
    return balls


def rebuilt(moved: MovedRiggings, width: int) -> tuple[np.ndarray, np.ndarray]:
    """Rebuild the sites 0 up to `width` from riggings, over (row, time, word).

    Also return the number of balls left of site 0, over (row, time).
    """
    shape = len(moved.row_bounds) - 1, len(moved.shifts)
    words, balls = np.zeros((*shape, (width + 63) // 64), np.uint64), np.empty(shape, np.int64)
    _write_frames(moved, width, room_for_flips(moved), np.zeros(2**13, np.uint8), words, balls)
    return words, balls


@in_place_kernel
def _write_frames(
    moved: MovedRiggings, width: int, flips: Int1D, flags: Byte1D, words: Word3D, balls: Int2D
) -> None:
    """Rebuild `width` sites into the zeros `words`, and count in `balls` those left of site 0."""
    for row in range(len(words)):
        for time in range(words.shape[1]):
            groups = groups_of(moved, row, time)
            balls[row, time] = _write_frame(groups, width, flips, flags, words[row, time])


def room_for_flips(moved: MovedRiggings) -> np.ndarray:
    """An array that holds the flips of any one row. Pages that are not written cost no memory."""
    solitons = np.diff(moved.bounds[moved.row_bounds]).max(initial=0)
    return np.empty(2 * solitons + 1, np.int64)


def runs_from_slots(
    rows: np.ndarray, sizes: np.ndarray, slots: np.ndarray, slot_zeros: np.ndarray
) -> Runs:
    """The rows that have these solitons, which are sorted by row, size and slot.

    `slot_zeros` has for each row the site of the record that is its slot 0.
    """
    firsts = np.flatnonzero(np.diff(rows, prepend=-1) | np.diff(sizes, prepend=0))
    row_bounds = np.searchsorted(rows[firsts], np.arange(len(slot_zeros) + 1))
    bounds, shifts = np.append(firsts, len(rows)), np.zeros((1, len(firsts)), np.int64)
    moved = MovedRiggings(row_bounds, sizes[firsts], bounds, slots[None], shifts)
    flips = np.empty(2 * len(rows) + 1, np.int64)
    _write_runs(moved, slot_zeros, flips)
    return Runs(flips[1:], 2 * bounds[row_bounds])


@in_place_kernel
def _write_runs(moved: MovedRiggings, slot_zeros: Int1D, flips: Int1D) -> None:
    """Write the rows' flips to ``flips[1:]``, from the slots in `moved`. This sets its shifts."""
    zero, far = np.int64(0), np.int64(FAR)
    # From the last row, since a row's sentinel lies on the last flip of the row before.
    for row in range(len(slot_zeros) - 1, -1, -1):
        groups, site, before = groups_of(moved, row, zero), 0, 0
        # A rigging is the slot plus the site that follows the record of slot 0 after that round.
        for group in range(len(groups.sizes) - 1, -1, -1):
            groups.shifts[group] = site
            before += 2 * solitons_before(groups, group, site)
            site += before * rounds_of(groups, group)
        own = flips[2 * groups.bounds[0] :]
        for index in range(rebuild(groups, -far, far, zero, own)):
            own[index + 1] += slot_zeros[row] + 1 - site
