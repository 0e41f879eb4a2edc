"""How the slots of a row are found and numbered across its blocks."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr

from bbsarray._chunked import tasks
from bbsarray._chunked.compaction import part_edges
from bbsarray._chunked.sizes import spans
from bbsarray._chunked.tasks import SITE_AXIS, TaskGrid
from bbsarray._kernels.packed import bits, walk
from bbsarray._kernels.packed.block import PackedBlock, join
from bbsarray._kernels.seats import seating, stack
from bbsarray._model.coordinates import Coords
from bbsarray._model.rows import Rows, nearest_valid

# The slots of a block for some increasing sizes. The first mask has a bit for each site, and each
# later one a bit for each slot of the mask before it.
SlotMasks = list[PackedBlock]


def masks_of_size(block: PackedBlock, states: np.ndarray, k: int | None) -> SlotMasks:
    """The k-slots alone. None gives the records."""
    return [seating.slots(block, states, k)]


def masks_up_to_size(block: PackedBlock, states: np.ndarray, max_size: int) -> SlotMasks:
    """The slots of each size from 1 on. The k-slots are the 1-slots among the (k − 1)-slots."""
    masks = []
    for skipped in range(max_size):
        masks.append(seating.slots(block, np.maximum(states - skipped, 0), 1))
        block = block.under(masks[-1])
    return masks


class Numbering:
    """The slots of `rows` that `find_masks(block, states, size)` gives.

    The *parts* of a row are its lead and then its blocks, and `masks` has an entry for each.
    `last_slots` lies over (part, row, size): the number of the last slot before each part, and
    then of the row's last slot. `origin_leads` are the sites from slot 0 up to the anchor.
    """

    def __init__(self, rows: Rows, find_masks: Callable[..., SlotMasks], size: int | None) -> None:
        self.origin_leads = origin_leads(rows, rows.seats.leads, rows.blocks)
        lead = tasks.apply(_masks_from_record, rows.seats.leads, find_masks, size)
        origin = tasks.apply(_masks_from_record, self.origin_leads, find_masks, size)
        own = tasks.apply(find_masks, rows.blocks, rows.seats.entering, size)
        self.masks = tasks.concatenate([lead, own], SITE_AXIS)
        counts = tasks.apply(_count_slots, own, rows.spans, rows.anchor)
        self.last_slots = tasks.apply(_last_slots, lead, origin, tasks.gathered(counts))


def origin_leads(
    rows: Rows, leads: TaskGrid[PackedBlock], blocks: TaskGrid[PackedBlock]
) -> TaskGrid[PackedBlock]:
    """The sites from the record of slot 0 up to the anchor, given the `leads` of `blocks`."""
    left = len([span for span in spans(rows.widths, rows.sites.start) if span.start < rows.anchor])
    if not left:
        return leads
    return tasks.scan(_next_lead, leads, blocks[:left], rows.spans[:left], rows.anchor)[-1]


def lead_starts(rows: Rows, leads: TaskGrid[PackedBlock], stop: int) -> TaskGrid[np.ndarray]:
    """The first label of `leads`, which stop at the site `stop` or as near as their rows reach."""
    return tasks.apply(_lead_starts, leads, stop, rows.sites, *rows.valid)


class ValidSlots(NamedTuple):
    """The slots from `start` up to `stop` have a meaning. Both lie over (row, size)."""

    start: np.ndarray
    stop: np.ndarray

    def clipped(self, labels: range) -> "ValidSlots":
        return ValidSlots(*(np.clip(end, labels.start, labels.stop) for end in self))


def known_slots(last_slots: np.ndarray, labels: range, wraps: bool) -> ValidSlots:
    """The slots from the start of the lead to the end of the row, or once round a ring."""
    before_lead, before_array, last = last_slots[0], last_slots[1], last_slots[-1]
    stop = last - before_array if wraps else last + 1
    return ValidSlots(before_lead + 1, stop).clipped(labels)


def valid_coords(rows: Rows, valid: TaskGrid[ValidSlots], sizes: dict[str, int]) -> Coords:
    """`valid_start` and `valid_stop`, over the rows and the dimensions in `sizes`."""
    dims, chunks = (*rows.dims, *sizes), (*rows.chunks, *((size,) for size in sizes.values()))
    return {
        f"valid_{end}": xr.Variable(dims, tasks.assemble(chunks, np.int64, getattr, valid, end))
        for end in ("start", "stop")
    }


def _lead_starts(
    leads: PackedBlock, stop: int, sites: range, valid_start: np.ndarray, valid_stop: np.ndarray
) -> np.ndarray:
    return nearest_valid(stop, sites, valid_start, valid_stop) - leads.lengths


def _next_lead(lead: PackedBlock, block: PackedBlock, span: range, anchor: int) -> PackedBlock:
    """The sites from the last record on, of `lead` and what `block` has left of `anchor`."""
    both = join([lead, block.cut(0, block.sites_before(anchor - span.start))])
    return both.cut(walk.last_records(both.words, both.lengths, 0), both.lengths)


def _masks_from_record(
    lead: PackedBlock, find_masks: Callable[..., SlotMasks], size: int | None
) -> SlotMasks:
    return find_masks(lead, stack.no_seats(lead.rows), size)


class _SlotCounts(NamedTuple):
    """The slots of a block, over (row, size)."""

    total: np.ndarray
    left_of_anchor: np.ndarray


def _totals(masks: SlotMasks) -> np.ndarray:
    """The number of slots, over (row, size)."""
    return np.stack([mask.ones() for mask in masks], axis=1)


def _count_slots(masks: SlotMasks, span: range, anchor: int) -> _SlotCounts:
    left, stops = [], masks[0].sites_before(anchor - span.start)
    for mask in masks:
        stops = bits.count_bits(mask.words, stops)
        left.append(stops)
    return _SlotCounts(_totals(masks), np.stack(left, axis=1))


def _last_slots(lead: SlotMasks, origin: SlotMasks, blocks: list[_SlotCounts]) -> np.ndarray:
    """`Numbering.last_slots`. The first slot in `origin` has the number 0."""
    before_anchor = _totals(origin) - 1
    before_array = before_anchor - sum(block.left_of_anchor for block in blocks)
    in_lead = _totals(lead)
    return part_edges(before_array - in_lead, [in_lead, *(block.total for block in blocks)])
