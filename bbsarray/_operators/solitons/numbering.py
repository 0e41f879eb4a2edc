"""How the slots of a row are numbered, and the axis that they lie along."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from bbsarray._chunked import tasks
from bbsarray._chunked.compaction import part_edges
from bbsarray._chunked.sizes import CHUNK_CELLS, spans, split
from bbsarray._chunked.tasks import SITE_AXIS, TaskGrid
from bbsarray._kernels.packed import bits, walk
from bbsarray._kernels.packed.block import PackedBlock, join
from bbsarray._kernels.seats import stack
from bbsarray._measures import sampling
from bbsarray._model import recipe
from bbsarray._model.boundary import WHOLE_LINE
from bbsarray._model.coordinates import VALID, axis
from bbsarray._model.rows import Rows

# Masks of which each lies over the set bits of the one before, and the first over the sites.
Levels = list[PackedBlock]
# A value has eight bytes, so a chunk has fewer of them.
_CHUNK_VALUES = CHUNK_CELLS // 4
# A window's past holds more slots than this many typical excursions only by a rare chance.
_LEAD_EXCURSIONS = 32


def slot_axis(line: Rows) -> range:
    """Labels for all the slots that `line` can have."""
    spare = 0
    if line.boundary == WHOLE_LINE:
        scale = max(sampling.excursion_scale(each.measure) for each in recipe.read(line.eta)[0])
        spare = int(_LEAD_EXCURSIONS * scale)
    left = line.anchor - line.sites.start
    return range(-left - spare * (left > 0), len(line.sites) + 1 + spare)


def slot_chunks(line: Rows, sizes: int) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The chunks along `k` and `slot`."""
    slots = len(slot_axis(line))
    if not line.lazy:
        return (sizes,), (slots,)
    width = min(max(line.widths) + 1, max(_CHUNK_VALUES // line.block_rows, 1))
    return split(sizes, _CHUNK_VALUES // (line.block_rows * width)), split(slots, width)


def slot_spans(line: Rows, chunks: tuple[int, ...]) -> TaskGrid:
    """The slot labels of each chunk."""
    start = slot_axis(line).start
    return line.constants(SITE_AXIS, spans(chunks, start))


def zeta_coords(
    line: Rows, sizes: int, origin: xr.Variable, largest: xr.Variable
) -> dict[Any, Any]:
    """The axes of ζ, where its rows lay, and what it must still hold for `from_slots`."""
    labels = slot_axis(line)
    return {
        "k": axis("k", range(1, sizes + 1)),
        "slot": axis("slot", labels),
        "boundary": line.boundary.name,
        "site_start": np.int64(line.sites.start),
        "site_stop": np.int64(line.sites.stop),
        "slot_count": np.int64(len(labels)),
        "max_size": np.int64(sizes),
        "origin": origin,
        "largest_soliton": largest,
    }


def origin_leads(line: Rows, leads: TaskGrid, blocks: TaskGrid) -> TaskGrid:
    """The sites from the record of slot 0 up to the anchor, given the `leads` of `blocks`."""
    left = sum(span.start < line.anchor for span in spans(line.widths, line.sites.start))
    if not left:
        return leads
    return tasks.scan(_lengthen_lead, leads, blocks[:left], line.spans[:left], line.anchor)[-1]


def _lengthen_lead(lead: PackedBlock, block: PackedBlock, span: range, anchor: int) -> PackedBlock:
    both = join([lead, block.cut(0, block.sites_before(anchor - span.start))])
    return both.cut(walk.last_records(both.words, both.lengths, 0), both.lengths)


class Numbering:
    """The slots of `line` at the levels that `levels(block, states, argument)` finds.

    `parts` are the levels of the lead and then of each block. `edges`, over (part + 1, row, level),
    is the number of the last slot before each part.
    """

    def __init__(self, line: Rows, levels: Callable[..., Levels], argument: Any) -> None:
        self.line = line
        self.origins = origin_leads(line, line.seats.leads, line.blocks)
        lead, origin = (
            tasks.apply(_lead_levels, each, levels, argument)
            for each in (line.seats.leads, self.origins)
        )
        own = tasks.apply(levels, line.blocks, line.seats.entering, argument)
        self.parts = tasks.concatenate([lead, own], SITE_AXIS)
        counts = tasks.apply(_count_slots, own, line.spans, line.anchor)
        self.edges = tasks.apply(_edges, lead, origin, tasks.gathered(counts))

    def range_coords(self, ranges: TaskGrid, chunks: dict[str, tuple[int, ...]]) -> dict[Any, Any]:
        """`valid_start` and `valid_stop` over the rows and `chunks`, from pairs of them."""
        line, coords = self.line, {}
        for end, name in enumerate(VALID):
            sizes = (*line.chunks, *chunks.values())
            data = tasks.assemble(sizes, np.int64, operator.getitem, ranges, end)
            coords[name] = xr.Variable((*line.dims, *chunks), data)
        return coords


def _lead_levels(lead: PackedBlock, levels: Callable[..., Levels], argument: Any) -> Levels:
    return levels(lead, stack.no_seats(lead.rows), argument)


def _totals(levels: Levels) -> np.ndarray:
    return np.stack([mask.ones() for mask in levels], axis=1)


def _count_slots(levels: Levels, span: range, anchor: int) -> np.ndarray:
    """Over (all | those left of `anchor`, row, level)."""
    left = [levels[0].sites_before(anchor - span.start)]
    for mask in levels:
        left.append(bits.count_bits(mask.words, left[-1]))
    return np.stack([_totals(levels), np.stack(left[1:], axis=1)])


def _edges(lead: Levels, origin: Levels, counts: list[np.ndarray]) -> np.ndarray:
    sizes, left = np.stack(counts, axis=1)
    entering = _totals(origin) - 1 - left.sum(axis=0)
    return part_edges(entering - _totals(lead), [_totals(lead), *sizes])
