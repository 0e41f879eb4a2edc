"""Where the slots of a row lie, how they are numbered across its blocks, and the axes of ζ."""

import operator
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr

from bbsarray._checks import whole_or_infinite
from bbsarray._chunked import tasks
from bbsarray._chunked.reduction import Compacted, compact, part_edges
from bbsarray._chunked.scans import light_scan
from bbsarray._chunked.sizes import CHUNK_CELLS, spans, split
from bbsarray._chunked.tasks import SITE_AXIS, TaskGrid
from bbsarray._kernels.packed import bits, walk
from bbsarray._kernels.packed.block import PackedBlock, join
from bbsarray._kernels.seats import seating, stack
from bbsarray._kernels.solitons import slotting
from bbsarray._model import past_coordinates
from bbsarray._model.coordinates import Coords, axis
from bbsarray._model.rows import Rows, nearest_valid

# A chunk of ζ has fewer values than one of cells, since each takes eight bytes.
_CHUNK_VALUES = CHUNK_CELLS // 4
# The slot axis of a window has room for a lead as long as this many typical excursions.
_LEAD_EXCURSIONS = 32

# The slots of a block for some increasing sizes. The first mask has a bit for each site, and each
# later one a bit for each slot of the mask before it.
SlotMasks = list[PackedBlock]


def slot_index(eta: xr.DataArray, k: float) -> xr.DataArray:
    """ξ_k: the number of the last k-slot at or left of each site.

    A k-slot is a record or a site of a seat above `k`. Slot 0 is the last record at or left of
    site 0. On a ring, and where the array neither contains site 0 nor starts at 1, it is the last
    record before the first site.

    Parameters
    ----------
    eta : DataArray
        A configuration or a trajectory. A ring must be less than half full.
    k : int
        The soliton size. ``math.inf`` numbers the records.

    Returns
    -------
    DataArray
        int64, with the dimensions of `eta`.

    See Also
    --------
    slot_site : The site of each slot.
    slots : The solitons in each slot.

    References
    ----------
    H. Suda, "Seat number configuration of the box-ball system, and its relation to the
    10-elimination and invariant measures", arXiv:2312.15358 (version 4), Sections 2.1 and 4.1.

    Examples
    --------
    >>> bbs.slot_index(bbs.configuration("11000"), 1).values
    array([[0, 1, 1, 2, 3]])
    """
    rows = Rows.of(eta, "slot_index")
    if rows.lazy:
        rows = rows.sized_for(cell_bytes=8)
    numbering = Numbering(rows, _masks_of_size, whole_or_infinite(k, "k", 0))
    arguments = numbering.masks[1:], numbering.before_blocks  # The first mask is the lead's.
    return rows.per_site("slot_index", np.int64, _indices, *arguments)


def slot_site(eta: xr.DataArray, k: float) -> xr.DataArray:
    """s_k: the site of each k-slot.

    Parameters
    ----------
    eta : DataArray
        A configuration or a trajectory. A ring must be less than half full.
    k : int
        The soliton size. ``math.inf`` gives the records.

    Returns
    -------
    DataArray
        int64 over (..., slot). The slots from ``valid_start`` up to ``valid_stop`` are those from
        the last record before the array to its end; on a ring, one lap from that record. The other
        values are 0 and mean nothing.

    See Also
    --------
    slot_index : The slot of each site, and how slots are numbered.

    References
    ----------
    H. Suda, "Seat number configuration of the box-ball system, and its relation to the
    10-elimination and invariant measures", arXiv:2312.15358 (version 4), Sections 2.1 and 4.1.

    Examples
    --------
    >>> sites = bbs.slot_site(bbs.configuration("11000"), 1)
    >>> sites.values, sites.valid_stop.values
    (array([[0, 2, 4, 5, 0, 0]]), array([4]))
    """
    rows = Rows.of(eta, "slot_site")
    numbering = Numbering(rows, _masks_of_size, whole_or_infinite(k, "k", 0))
    labels, chunks = slot_labels(rows), slot_chunks(rows, 1).slot
    of_lead = lead_starts(rows, rows.seats.leads, rows.sites.start)
    of_blocks = tasks.apply(_block_starts, rows.blocks, rows.spans)
    starts = tasks.concatenate([of_lead, of_blocks], SITE_AXIS)
    parts = compact(tasks.apply(_placed_mask, numbering.masks, starts), numbering.last_slots)
    valid = tasks.apply(known_slots, numbering.last_slots, labels, rows.boundary.wraps)
    arguments = parts, valid, slot_spans(rows, chunks)
    data = tasks.assemble((*rows.chunks, chunks), np.int64, _sites, *arguments)
    coords: Coords = {"slot": axis("slot", labels), **valid_coords(rows, valid, {})}
    return rows.labelled("slot_site", data, ("slot",), coords)


def _masks_of_size(block: PackedBlock, states: np.ndarray, k: int | None) -> SlotMasks:
    """The mask of the k-slots, for a carrier that enters in `states`. k = None gives records."""
    return [seating.slots(block, states, k)]


def masks_up_to_size(block: PackedBlock, states: np.ndarray, max_size: int) -> SlotMasks:
    """A mask for each k up to `max_size`, which marks the k-slots among the (k − 1)-slots."""
    masks = []
    for skipped in range(max_size):
        masks.append(seating.slots(block, np.maximum(states - skipped, 0), 1))
        block = block.under(masks[-1])
    return masks


class Numbering:
    """The masks and the numbers of the slots that `find_masks(block, states, size)` finds.

    The *parts* of a row are its lead and then its blocks, and `masks` has an entry for each.
    `last_slots` lies over (part, row, size): the number of the last slot before each part, and then
    of the row's last slot. It needs all blocks. `before_blocks` has the same numbers for each
    block, over (row, size), and needs only the blocks left of it or of the anchor. `anchor_leads`
    are the sites from slot 0 up to `rows.anchor`.
    """

    def __init__(self, rows: Rows, find_masks: Callable[..., SlotMasks], size: int | None) -> None:
        self.anchor_leads = anchor_leads(rows, rows.seats.leads)
        lead = tasks.apply(_masks_from_record, rows.seats.leads, find_masks, size)
        at_anchor = tasks.apply(_masks_from_record, self.anchor_leads, find_masks, size)
        own = tasks.apply(find_masks, rows.blocks, rows.seats.entering, size)
        self.masks = tasks.concatenate([lead, own], SITE_AXIS)
        counts = tasks.apply(_count_slots, own, rows.spans, rows.anchor)
        self.last_slots = tasks.apply(_last_slots, lead, at_anchor, tasks.gathered(counts))
        left = tasks.gathered(counts[: max(rows.blocks_left_of(rows.anchor), 1)])
        edges = tasks.apply(_last_slots, lead, at_anchor, left)
        first: TaskGrid = tasks.apply(operator.getitem, edges, 1)
        self.before_blocks = light_scan(_after_block, first, counts)[:-1]


def anchor_leads(rows: Rows, leads: TaskGrid[PackedBlock]) -> TaskGrid[PackedBlock]:
    """The sites from slot 0 up to `rows.anchor`, given the `leads` that end where `rows` start."""
    if not (left := rows.blocks_left_of(rows.anchor)):
        return leads
    return tasks.scan(_next_lead, leads, rows.blocks[:left], rows.spans[:left], rows.anchor)[-1]


def lead_starts(rows: Rows, leads: TaskGrid[PackedBlock], stop: int) -> TaskGrid[np.ndarray]:
    """Each row's site `stop`, clipped to its valid range and to `sites`, less its lead's length."""
    return tasks.apply(_lead_starts, leads, stop, rows.sites, *rows.valid)


class ValidSlots(NamedTuple):
    """For each row and size, the range of slots from `start` up to `stop` that has a meaning."""

    start: np.ndarray
    stop: np.ndarray

    def clipped(self, labels: range) -> "ValidSlots":
        return ValidSlots(*(np.clip(end, labels.start, labels.stop) for end in self))


def known_slots(last_slots: np.ndarray, labels: range, wraps: bool) -> ValidSlots:
    """The slots from the lead's start to the row's end, or once round a ring, within `labels`.

    `last_slots` numbers the last slot before the lead, before each block and of the row.
    """
    before_lead, before_array, last = last_slots[0], last_slots[1], last_slots[-1]
    stop = last - before_array if wraps else last + 1
    return ValidSlots(before_lead + 1, stop).clipped(labels)


def valid_coords(rows: Rows, valid: TaskGrid[ValidSlots], sizes: dict[str, int]) -> Coords:
    """The coordinates `valid_start` and `valid_stop`, over the rows and the dimensions `sizes`."""
    dims, chunks = (*rows.dims, *sizes), (*rows.chunks, *((size,) for size in sizes.values()))
    return {
        f"valid_{end}": xr.Variable(dims, tasks.assemble(chunks, np.int64, getattr, valid, end))
        for end in ("start", "stop")
    }


def _lead_starts(
    leads: PackedBlock, stop: int, sites: range, valid_start: np.ndarray, valid_stop: np.ndarray
) -> np.ndarray:
    """Each row's site `stop`, clipped to its valid range and to `sites`, less its lead's length."""
    return nearest_valid(stop, sites, valid_start, valid_stop) - leads.lengths


def _next_lead(lead: PackedBlock, block: PackedBlock, span: range, anchor: int) -> PackedBlock:
    """`lead` and then the sites of `block` left of `anchor`, from their last record on."""
    both = join([lead, block.cut(0, block.sites_before(anchor - span.start))])
    return both.cut(walk.last_records(both.words, both.lengths, 0), both.lengths)


def _masks_from_record(
    lead: PackedBlock, find_masks: Callable[..., SlotMasks], size: int | None
) -> SlotMasks:
    """The slot masks of rows that start on a record, where the carrier is empty."""
    return find_masks(lead, stack.no_seats(lead.rows), size)


class _SlotCounts(NamedTuple):
    """The numbers of slots in a block, over (row, size)."""

    total: np.ndarray
    left_of_anchor: np.ndarray


def _totals(masks: SlotMasks) -> np.ndarray:
    """The number of slots, over (row, size)."""
    return np.stack([mask.ones() for mask in masks], axis=1)


def _count_slots(masks: SlotMasks, span: range, anchor: int) -> _SlotCounts:
    """Count the slots of a block on the sites `span`: all, and those left of the site `anchor`."""
    left, stops = [], masks[0].sites_before(anchor - span.start)
    for mask in masks:
        stops = bits.count_bits(mask.words, stops)
        left.append(stops)
    return _SlotCounts(_totals(masks), np.stack(left, axis=1))


def _after_block(before: np.ndarray, counts: _SlotCounts) -> np.ndarray:
    """The number of the last slot of a block, from that `before` it. Both lie over (row, size)."""
    return before + counts.total


def _last_slots(lead: SlotMasks, at_anchor: SlotMasks, blocks: list[_SlotCounts]) -> np.ndarray:
    """The last slot before the lead, before each block and of the row, over (part, row, size).

    `at_anchor` has the masks of the anchor leads, whose first slot has the number 0.
    """
    before_anchor = _totals(at_anchor) - 1
    before_array = before_anchor - sum(block.left_of_anchor for block in blocks)
    in_lead = _totals(lead)
    return part_edges(before_array - in_lead, [in_lead, *(block.total for block in blocks)])


class SlotChunks(NamedTuple):
    """The chunks of the dimensions that ζ adds."""

    k: tuple[int, ...]
    slot: tuple[int, ...]


def slot_labels(rows: Rows) -> range:
    """The labels of the dimension `slot`: enough for all the slots that `rows` can have."""
    in_lead = 0
    if rows.boundary.has_past:
        recipes, _ = past_coordinates.read(rows.eta)
        scale = max(each.measure._excursion_scale() for each in recipes)
        in_lead = int(_LEAD_EXCURSIONS * scale)
    # Slot 0 starts the lead, unless the array has sites left of the anchor.
    sites_left = rows.anchor - rows.sites.start
    first = -(sites_left + in_lead) if sites_left else 0
    return range(first, len(rows.sites) + 1 + in_lead)


def slot_chunks(rows: Rows, sizes: int) -> SlotChunks:
    """The chunks of ζ for `sizes` sizes. A result in memory has one along each dimension."""
    slots = len(slot_labels(rows))
    if not rows.lazy:
        return SlotChunks((sizes,), (slots,))
    width = min(max(rows.widths) + 1, max(_CHUNK_VALUES // rows.block_rows, 1))
    return SlotChunks(split(sizes, _CHUNK_VALUES // (rows.block_rows * width)), split(slots, width))


def slot_spans(rows: Rows, chunks: tuple[int, ...]) -> TaskGrid[range]:
    """The slot labels of each chunk."""
    return rows.constants(SITE_AXIS, spans(chunks, slot_labels(rows).start))


def zeta_coords(rows: Rows, sizes: int, slot_zero: xr.Variable, largest: xr.Variable) -> Coords:
    """The axes of ζ, and the coordinates that `from_slots` needs to give `rows` back.

    `slot_zero` is the site of each row's slot 0, and `largest` the size of its largest soliton.
    """
    labels = slot_labels(rows)
    return {
        "k": axis("k", range(1, sizes + 1)),
        "slot": axis("slot", labels),
        "boundary": rows.boundary.name,
        "site_start": np.int64(rows.sites.start),
        "site_stop": np.int64(rows.sites.stop),
        "slot_count": np.int64(len(labels)),
        "max_size": np.int64(sizes),
        "origin": slot_zero,
        "largest_soliton": largest,
    }


def _indices(masks: SlotMasks, before: np.ndarray) -> np.ndarray:
    """The slot of each site of a block, over (row, column). `before` is the last slot before it."""
    [mask] = masks
    out = np.zeros((mask.rows, mask.width), np.int64)
    slotting.write_indices(mask.words, mask.lengths, mask.starts, before.flatten(), out)
    return out


def _block_starts(block: PackedBlock, span: range) -> np.ndarray:
    """The label of the first valid site of each row."""
    return span.start + block.starts


def _placed_mask(masks: SlotMasks, starts: np.ndarray) -> PackedBlock:
    """The only mask in `masks`, with its `starts` set to these labels instead of columns."""
    return masks[0]._replace(starts=starts)


def _sites(parts: Compacted[PackedBlock], valid: ValidSlots, span: range) -> np.ndarray:
    """The site of each slot in `span`, over (row, slot), and 0 past the `valid` slots."""
    out = np.zeros((len(valid.stop), len(span)), np.int64)
    for part, last_columns in parts.within(span):
        slotting.write_sites(part.words, part.starts, last_columns.flatten(), out)
    # The end of a ring repeats the slots of its lead.
    out[np.arange(span.start, span.stop) >= valid.stop] = 0
    return out
