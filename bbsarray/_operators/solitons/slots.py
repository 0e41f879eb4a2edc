"""Slots, and the slot decomposition ζ."""

from typing import Any

import numpy as np
import xarray as xr

from bbsarray._checks import require_memory, whole_number, whole_or_infinite
from bbsarray._chunked import tasks
from bbsarray._chunked.compaction import Compacted, compact
from bbsarray._chunked.sizes import spans
from bbsarray._chunked.tasks import EXTRA_AXIS, SITE_AXIS
from bbsarray._kernels.packed import walk
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._kernels.seats import seating, stack
from bbsarray._kernels.solitons import slotting
from bbsarray._model.boundary import FINITE, WHOLE_LINE
from bbsarray._model.coordinates import VALID, axis
from bbsarray._model.rows import Rows, nearest_valid
from bbsarray._operators.solitons.numbering import (
    Levels,
    Numbering,
    slot_axis,
    slot_chunks,
    slot_spans,
    zeta_coords,
)


def slot_index(eta: xr.DataArray, k: float) -> xr.DataArray:
    """ξ_k: the number of the last k-slot at or left of each site. `k` may be `math.inf`.

    A k-slot is a record or a site of a seat above `k`. Slot 0 is the last record at or left of
    site 0. On a ring, and where the array neither contains site 0 nor starts at 1, it is the last
    record before the first site.

    Examples
    --------
    >>> bbs.slot_index(bbs.configuration("11000"), 1).values
    array([[0, 1, 1, 2, 3]])
    """
    line = Rows(eta)
    numbering = Numbering(line, _one_level, whole_or_infinite(k, "k", 0))
    part_numbers = line.constants(SITE_AXIS, range(1, len(line.widths) + 1))
    work = (numbering.parts[1:], numbering.edges, part_numbers)
    return line.per_site("slot_index", np.int64, _indices, *work)


def slot_site(eta: xr.DataArray, k: float) -> xr.DataArray:
    """s_k: the site of each k-slot, over (..., slot). `k` may be `math.inf`.

    The slots from `valid_start` up to `valid_stop` are those from the last record before the array
    to its end; on a ring, one lap from that record. The other values are 0 and mean nothing.

    Examples
    --------
    >>> sites = bbs.slot_site(bbs.configuration("11000"), 1)
    >>> sites.values, sites.valid_stop.values
    (array([[0, 2, 4, 5, 0, 0]]), array([4]))
    """
    line = Rows(eta)
    numbering = Numbering(line, _one_level, whole_or_infinite(k, "k", 0))
    labels, (_, chunks) = slot_axis(line), slot_chunks(line, 1)
    firsts = [
        tasks.apply(_lead_start, line.seats.leads, line.sites.start, line.sites, *line.valid),
        tasks.apply(_piece_start, line.blocks, line.spans),
    ]
    parts = tasks.apply(_paired, numbering.parts, tasks.concatenate(firsts, SITE_AXIS))
    ranges = tasks.apply(_known_slots, numbering.edges, labels, line.boundary.wraps)
    work = (compact(parts, numbering.edges), ranges, slot_spans(line, chunks))
    data = tasks.assemble((*line.chunks, chunks), np.int64, _sites, *work)
    coords = {"slot": axis("slot", labels), **numbering.range_coords(ranges, {})}
    return line.labelled("slot_site", data, ("slot",), coords)


def slots(eta: xr.DataArray, max_size: int) -> xr.DataArray:
    """ζ: the number of k-solitons in each k-slot, over (..., k, slot).

    Slots are numbered as in `slot_index`. Unless the rows are finite, only the slots from
    `valid_start` up to `valid_stop` (one pair for each row and `k`) lie whole in the array, and
    the other values are there for `from_slots` alone.

    Examples
    --------
    >>> bbs.slots(bbs.configuration("1100011101010000"), 3).values[0, :, :7]
    array([[0, 0, 0, 0, 0, 2, 0],
           [1, 0, 0, 0, 0, 0, 0],
           [0, 1, 0, 0, 0, 0, 0]])
    """
    line, count = Rows(eta), whole_number(max_size, "max_size", 1)
    require_memory(count * line.block_rows * 1024, f"max_size={count}", "ask for fewer sizes")
    numbering = Numbering(line, _nested_levels, count)
    labels, chunks = slot_axis(line), slot_chunks(line, count)
    ranges = tasks.apply(
        _whole_slots, numbering.edges, numbering.parts[0], labels, line.boundary.wraps
    )
    unloading = tasks.apply(stack.occupied, line.seats.final, count)
    sizes = line.constants(EXTRA_AXIS, spans(chunks[0]))
    work = (
        compact(numbering.parts, numbering.edges),
        unloading,
        ranges,
        line.boundary.wraps,
        sizes,
    )
    data = tasks.assemble(
        (*line.chunks, *chunks), np.int64, _zeta, *work, slot_spans(line, chunks[1])
    )
    coords = _extent(numbering, count, labels)
    if line.boundary != FINITE:
        coords |= numbering.range_coords(ranges, {"k": (count,)})
    return line.labelled("zeta", data, ("k", "slot"), coords)


def _extent(numbering: Numbering, sizes: int, labels: range) -> dict[Any, Any]:
    """The coordinates of ζ, with the sites of each row that `from_slots` gives back."""
    line = numbering.line
    origins = tasks.apply(_lead_start, numbering.origins, line.anchor, line.sites, *line.valid)
    peaks = tasks.apply(stack.highest_seats, line.blocks, line.seats.entering)
    largest = tasks.apply(_largest, line.seats.leads, tasks.gathered(peaks))
    coords = zeta_coords(line, sizes, line.one_each(origins), line.one_each(largest))
    if line.boundary == WHOLE_LINE:
        ends = tasks.apply(_record_sites, line.blocks, line.seats.entering, line.spans)
        work = (tasks.gathered(ends), numbering.edges, labels, line.anchor)
        rows = tasks.apply(_between_records, *work)
        starts, stops = (line.one_each(rows, end) for end in (0, 1))
        return {**coords, "row_start": starts, "row_stop": stops}
    if line.ragged:
        starts, stops = (line.eta[name].variable for name in VALID)
        return {**coords, "row_start": starts, "row_stop": stops}
    return coords


def _one_level(block: PackedBlock, states: np.ndarray, k: int | None) -> Levels:
    return [seating.slots(block, states, k)]


def _nested_levels(block: PackedBlock, states: np.ndarray, count: int) -> Levels:
    levels = []
    for skipped in range(count):
        levels.append(seating.slots(block, np.maximum(states - skipped, 0), 1))
        block = block.under(levels[-1])
    return levels


def _indices(levels: Levels, edges: np.ndarray, part: int) -> np.ndarray:
    [mask] = levels
    out = np.zeros((mask.rows, mask.width), np.int64)
    slotting.write_indices(mask.words, mask.lengths, mask.starts, edges[part, :, 0].copy(), out)
    return out


def _lead_start(lead: PackedBlock, end: int, sites: range, start: Any, stop: Any) -> np.ndarray:
    """The first site of leads that end at `end`, or as near to it as their rows reach."""
    return nearest_valid(end, sites, start, stop) - lead.lengths


def _piece_start(block: PackedBlock, span: range) -> np.ndarray:
    return span.start + block.starts


def _paired(levels: Levels, labels: np.ndarray) -> tuple[PackedBlock, np.ndarray]:
    return levels[0], labels


def _known_slots(edges: np.ndarray, labels: range, ring: bool) -> np.ndarray:
    stops = edges[-1] - edges[1] if ring else edges[-1] + 1
    return np.clip([edges[0] + 1, stops], labels.start, labels.stop)


def _whole_slots(edges: np.ndarray, lead: Levels, labels: range, ring: bool) -> np.ndarray:
    if ring:
        return _known_slots(edges, labels, ring)
    # The slot that is open on entry is whole only if it begins at the lead's last site.
    ends_in_slot = [mask.ones() > mask.cut(0, mask.lengths - 1).ones() for mask in lead]
    starts = edges[1] + ~np.logical_and.accumulate(ends_in_slot).T
    return np.clip([starts, np.maximum(edges[-1], starts)], labels.start, labels.stop)


def _sites(parts: Compacted, ranges: np.ndarray, span: range) -> np.ndarray:
    out = np.zeros((ranges.shape[1], len(span)), np.int64)
    for (mask, labels), places in parts.within(span):
        slotting.write_sites(mask.words, labels, places[:, 0].copy(), out)
    out *= np.arange(span.start, span.stop) < ranges[1]
    return out


def _zeta(
    parts: Compacted,
    unloading: np.ndarray,
    ranges: np.ndarray,
    ring: bool,
    sizes: range,
    span: range,
) -> np.ndarray:
    gaps = np.zeros((len(sizes), len(unloading), len(span)), np.int64)
    near = parts.within(span)
    for level, out in zip(sizes, gaps, strict=True):
        for levels, places in near:
            mask = levels[level]
            slotting.add_gaps(mask.words, mask.lengths, places[:, level].copy(), out)
        last = parts.edges[-1, :, level] - span.start
        rows = np.flatnonzero((last >= 0) & (last < len(span)))
        out[rows, last[rows]] += unloading[rows, level]
        if ring:
            out *= np.arange(span.start, span.stop) < ranges[1, :, level, None]
    gaps >>= 1
    return gaps.transpose(1, 0, 2)


def _largest(lead: PackedBlock, peaks: list[np.ndarray]) -> np.ndarray:
    return np.max([stack.highest_seats(lead, stack.no_seats(lead.rows)), *peaks], axis=0)


def _record_sites(block: PackedBlock, states: np.ndarray, span: range) -> np.ma.MaskedArray:
    ends = np.stack(walk.outer_records(block.words, block.lengths, stack.load(states)))
    return np.ma.array(ends + _piece_start(block, span), mask=ends < 0)


def _between_records(
    ends: list[np.ma.MaskedArray], edges: np.ndarray, labels: range, anchor: int
) -> np.ndarray:
    """From the first record to just past the last. Nothing, if the axis lacks some slots."""
    firsts, lasts = np.ma.stack(ends, axis=1)
    fits = (edges[0, :, 0] + 1 >= labels.start) & (edges[-1, :, 0] < labels.stop)
    between = np.ma.stack([firsts.min(axis=0), lasts.max(axis=0) + 1]).filled(anchor)
    return np.where(fits, between, anchor)
