"""The slot decomposition ζ, and the offset that the whole line adds to its motion."""

import numpy as np
import xarray as xr

from bbsarray._checks import size_count
from bbsarray._chunked import tasks
from bbsarray._chunked.reduction import Compacted, compact
from bbsarray._chunked.sizes import per_task, spans
from bbsarray._chunked.tasks import EXTRA_AXIS
from bbsarray._kernels.packed import walk
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._kernels.seats import seating, stack
from bbsarray._kernels.solitons import slotting
from bbsarray._model.coordinates import Coords, axis
from bbsarray._model.rows import Rows
from bbsarray._operators.dynamics.carrier import after_one_step
from bbsarray._operators.solitons import slot_positions
from bbsarray._past.recipe import Move


def slots(eta: xr.DataArray, max_size: int) -> xr.DataArray:
    """ζ: the number of k-solitons in each k-slot.

    The dynamics is linear in ζ: a step moves all k-solitons by the same number of slots.

    Parameters
    ----------
    eta : DataArray
        A configuration or a trajectory. A ring must be less than half full.
    max_size : int
        The largest size k. The coordinate ``largest_soliton`` shows whether a row has larger ones.

    Returns
    -------
    DataArray
        int64 over (..., k, slot). Unless the rows are finite, only the slots from ``valid_start``
        up to ``valid_stop`` (one pair for each row and ``k``) lie whole in the array, and the
        other values are there for `from_slots` alone.

    See Also
    --------
    from_slots : The inverse.
    slot_index : How slots are numbered.
    offset : How far the slots of the whole line move in a step.

    References
    ----------
    H. Suda, "Seat number configuration of the box-ball system, and its relation to the
    10-elimination and invariant measures", arXiv:2312.15358 (version 4), Theorems 2.6 and 4.5.

    Examples
    --------
    >>> bbs.slots(bbs.configuration("1100011101010000"), 3).values[0, :, :7]
    array([[0, 0, 0, 0, 0, 2, 0],
           [1, 0, 0, 0, 0, 0, 0],
           [0, 1, 0, 0, 0, 0, 0]])
    """
    rows = Rows.of(eta, "slots")
    count, wraps = size_count(max_size, each=1024), rows.boundary.wraps
    # For each size, a row has a mask of up to a bit a site, and a few counts.
    rows = rows.split(rows=per_task(count * (max(rows.widths) / 8 + 64)))
    numbering = slot_positions.Numbering(rows, slot_positions.masks_up_to_size, count)
    labels, chunks = slot_positions.slot_labels(rows), slot_positions.slot_chunks(rows, count)
    valid = tasks.apply(_whole_slots, numbering.last_slots, numbering.masks[0], labels, wraps)
    data = tasks.assemble(
        (*rows.chunks, *chunks),
        np.int64,
        _zeta,
        compact(numbering.masks, numbering.last_slots),
        tasks.apply(stack.occupied, rows.seats.final, count),
        valid if wraps else None,
        rows.constants(EXTRA_AXIS, spans(chunks.k)),
        slot_positions.slot_spans(rows, chunks.slot),
    )
    slot_zero = rows.one_each(slot_positions.lead_starts(rows, numbering.anchor_leads, rows.anchor))
    highest = tasks.apply(stack.highest_seats, rows.blocks, rows.seats.entering)
    largest = rows.one_each(tasks.apply(_largest, rows.seats.leads, tasks.gathered(highest)))
    coords = slot_positions.zeta_coords(rows, count, slot_zero, largest)
    coords |= _row_extents(rows, numbering, labels)
    if not rows.boundary.empty_right:
        coords |= slot_positions.valid_coords(rows, valid, {"k": count})
    return rows.labelled("zeta", data, ("k", "slot"), coords)


def offset(eta: xr.DataArray, max_size: int) -> xr.DataArray:
    """o_k: one step of T_∞ moves the k-solitons of slot i to slot i + k + o_k.

    It accounts for the solitons that cross the site from which `slot_index` counts.

    Parameters
    ----------
    eta : DataArray
        A configuration or a trajectory. A ring must be less than half full.
    max_size : int
        The largest size k.

    Returns
    -------
    DataArray
        int64 over (..., k).

    See Also
    --------
    slots : The solitons in each slot.

    References
    ----------
    H. Suda, "Seat number configuration of the box-ball system, and its relation to the
    10-elimination and invariant measures", arXiv:2312.15358 (version 4), Theorem 4.5.

    Examples
    --------
    >>> bbs.offset(bbs.configuration("1100", first_site=-1), 2).values
    array([[-2, -2]])
    """
    rows = Rows.of(eta, "offset")
    count = size_count(max_size, each=64)
    rows = rows.split(rows=per_task(64 * count))
    later = after_one_step(rows, None)
    # The leads of lines are found without `later`, whose blocks may then never have to step.
    later_leads = (later if rows.boundary.wraps else rows).seats.leads
    if rows.boundary.has_past:
        later_leads = rows.window.leads(Move("evolve", None, 1))
    before = slot_positions.anchor_leads(rows, rows.seats.leads)
    after = slot_positions.anchor_leads(later, later_leads)
    data = tasks.assemble((*rows.chunks, (count,)), np.int64, _offset, before, after, count)
    return rows.labelled("offset", data, ("k",), {"k": axis("k", range(1, count + 1))})


def _whole_slots(
    last_slots: np.ndarray, lead: slot_positions.SlotMasks, labels: range, wraps: bool
) -> slot_positions.ValidSlots:
    """The range of slots whose solitons all lie in the array, clipped to the slot axis `labels`.

    `last_slots`, over (part, row, size), numbers the last slot before the lead, before each block
    and of the row. `lead` has the slot masks of the leads, and `wraps` is true for rings.
    """
    if wraps:
        return slot_positions.known_slots(last_slots, labels, wraps)
    # The slot that is open on entry is whole only if it begins at the lead's last site.
    last_bit_is_set = [mask.ones() > mask.cut(0, mask.lengths - 1).ones() for mask in lead]
    is_whole = np.logical_and.accumulate(last_bit_is_set).T
    start = np.where(is_whole, last_slots[1], last_slots[1] + 1)
    return slot_positions.ValidSlots(start, np.maximum(last_slots[-1], start)).clipped(labels)


def _zeta(
    parts: Compacted[slot_positions.SlotMasks],
    final_seats: np.ndarray,
    lap: slot_positions.ValidSlots | None,
    size_indices: range,
    span: range,
) -> np.ndarray:
    """ζ over (row, size, slot) on the slots `span`, for the sizes k = `size_indices` + 1.

    ζ_k is half the number of (k − 1)-slots between a k-slot and the next, rounded down.
    `final_seats`, over (row, seat), is what the carrier unloads past the array. Of a ring only the
    slots of one `lap` count.
    """
    gaps = np.zeros((len(size_indices), len(final_seats), len(span)), np.int64)
    near = parts.within(span)
    for index, out in zip(size_indices, gaps, strict=True):
        for masks, last_columns in near:
            mask = masks[index]
            slotting.add_gaps(mask.words, mask.lengths, last_columns[:, index].copy(), out)
        last = parts.edges[-1, :, index] - span.start
        ending_here = np.flatnonzero((last >= 0) & (last < len(span)))
        out[ending_here, last[ending_here]] += final_seats[ending_here, index]
        if lap is not None:
            out[np.arange(span.start, span.stop) >= lap.stop[:, index, None]] = 0
    gaps >>= 1
    return gaps.transpose(1, 0, 2)


def _largest(lead: PackedBlock, highest_seats: list[np.ndarray]) -> np.ndarray:
    """The largest soliton of each row, from its lead and the highest seats of its blocks."""
    return np.max([stack.highest_seats(lead, stack.no_seats(lead.rows)), *highest_seats], axis=0)


def _row_extents(rows: Rows, numbering: slot_positions.Numbering, labels: range) -> Coords:
    """The coordinates `row_start` and `row_stop`: the sites that `from_slots` gives back.

    They are left out where those are all sites.
    """
    if rows.boundary.has_past:
        records = tasks.apply(_outer_records, rows.blocks, rows.seats.entering, rows.spans)
        arguments = tasks.gathered(records), numbering.last_slots, labels, rows.anchor
        extents = tasks.apply(_between_records, *arguments)
        start, stop = (rows.one_each(extents, end) for end in (0, 1))
    elif rows.ragged:
        start, stop = rows.eta["valid_start"].variable, rows.eta["valid_stop"].variable
    else:
        return {}
    return {"row_start": start, "row_stop": stop}


def _outer_records(block: PackedBlock, states: np.ndarray, span: range) -> list[np.ndarray]:
    """The labels of each row's first and last record in `block`, masked if it has none."""
    sites = walk.outer_records(block.words, block.lengths, stack.load(states))
    starts = span.start + block.starts
    return [np.ma.array(starts + site, mask=site < 0) for site in sites]


def _between_records(
    outer: list[list[np.ndarray]], last_slots: np.ndarray, labels: range, anchor: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's first record and the site after its last. `outer` has each block's two labels.

    Both are `anchor` if the row has no record, or more slots than the slot axis `labels` holds.
    """
    start = np.ma.stack([first for first, _ in outer]).min(axis=0).filled(anchor)
    stop = (np.ma.stack([last for _, last in outer]).max(axis=0) + 1).filled(anchor)
    # No size has more slots than size 1.
    first_slot, last_slot = last_slots[0, :, 0] + 1, last_slots[-1, :, 0]
    fits = (first_slot >= labels.start) & (last_slot < labels.stop)
    return np.where(fits, start, anchor), np.where(fits, stop, anchor)


def _offset(before: PackedBlock, after: PackedBlock, count: int) -> np.ndarray:
    """The extra shift o_k of the slot numbers in a step, over (row, k) for `count` sizes.

    `before` and `after` are the sites from slot 0 up to the anchor, at the two times.
    """
    early, late = (seating.sums(part, stack.no_seats(part.rows), count) for part in (before, after))
    vacated = (-np.diff(early.slots, axis=0) - early.taken[1:])[..., 0].T
    taken = late.taken[1:, :, 0].T
    return (after.lengths - before.lengths)[:, None] + 2 * (vacated - taken).cumsum(axis=1)
