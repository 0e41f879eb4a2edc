"""The k-skip map, and three ways to hand on the sites that it keeps.

Where a kept site lands depends on how many others are kept. So in general one task gathers the
kept sites of a row, at one bit each, and the chunks are cut from that. Sums need no places, and
take each block's kept sites as they are. `save` counts first, and then places them as they come.
"""

import dask.array as da
import numpy as np
import xarray as xr

from bbsarray._checks import whole_or_infinite
from bbsarray._chunked import sources, tasks
from bbsarray._chunked.reduction import Compacted, compact, part_edges
from bbsarray._chunked.sizes import CHUNK_CELLS, Chunks, limited, power_of_two, spans
from bbsarray._chunked.sources import Selection, Source, View
from bbsarray._chunked.tasks import ROW_AXIS, SITE_AXIS, Array, TaskGrid
from bbsarray._kernels.packed import bits
from bbsarray._kernels.packed.block import PackedBlock, laid_out
from bbsarray._model import history, past_coordinates
from bbsarray._model.coordinates import VALID, Coords, is_ragged
from bbsarray._model.packed import PackedCells, recut, regrouped, selected_chunks
from bbsarray._model.rows import Rows, nearest_valid

# Up to this many sites in a chunk of rows, `save` gathers the kept ones and does not count first.
_GATHERED_SITES = 2**30


def skip(eta: xr.DataArray, k: float) -> xr.DataArray:
    """Ψ_k: remove the sites where a ball takes or leaves one of the first `k` seats.

    Solitons up to size `k` vanish, and the others shrink by `k`. The result keeps the input's
    sites: the kept ones close up towards site 0, and the rest is 0. Unless the rows are finite,
    the coordinates `valid_start` and `valid_stop` say where each row is, and every operator
    honours them.

    Parameters
    ----------
    eta : DataArray
        A configuration or a trajectory.
    k : int
        The number of seats. ``math.inf`` keeps only the records.

    Returns
    -------
    DataArray
        uint8, with the dimensions of `eta`.

    See Also
    --------
    skipped_sites : Which sites are removed.
    trim : Crop the result to the sites that are valid in every row.
    Measure.skip : The law of the result.

    References
    ----------
    H. Suda, "Seat number configuration of the box-ball system, and its relation to the
    10-elimination and invariant measures", arXiv:2312.15358 (version 4), Sections 2.2 and 4.3.

    Examples
    --------
    >>> bbs.to_strings(bbs.skip(bbs.configuration("1100011101010000", boundary="half-line"), 1))
    ['10011000']
    """
    rows, size = Rows.of(eta, "skip"), whole_or_infinite(k, "k", 0)
    kept = _KeptSites(rows, size)
    coords: Coords = {}
    if not rows.boundary.empty_right:
        coords = {"ragged": True, **dict(zip(VALID, kept.valid_range(), strict=True))}
    if rows.boundary.has_past:
        coords |= past_coordinates.after_skip(eta, size)
    result = history.after_skip(rows.like("eta", kept.array(), coords), eta, size)
    if rows.follows_its_past:
        kept.remember_past(result)
    return result


def skipped_sites(eta: xr.DataArray, k: float = 1) -> xr.DataArray:
    """Which sites `skip` removes.

    Parameters
    ----------
    eta : DataArray
        A configuration or a trajectory.
    k : int
        The number of seats.

    Returns
    -------
    DataArray
        bool, with the dimensions of `eta`.

    See Also
    --------
    eliminated_sites : The same for the 10-elimination.

    Examples
    --------
    >>> bbs.to_strings(bbs.skipped_sites(bbs.configuration("11000")))
    ['10100']
    """
    rows = Rows.of(eta, "skipped_sites")
    masks = tasks.apply(PackedBlock.inverted, rows.seats.slot_masks(whole_or_infinite(k, "k", 0)))
    return rows.per_site("removed", bool, PackedBlock.flags, masks)


class _KeptSites(PackedCells):
    """The result of a skip: the `k`-slots of `rows`, closed up towards `rows.centre`."""

    def __init__(self, rows: Rows, k: int | None) -> None:
        self._byte_chunks = _byte_chunks(rows)
        # Ragged rows need not be closed up first, since each block still lies within its own span.
        self._rows = rows = rows.for_sums() if rows.ragged else rows.coarsened()
        super().__init__(rows.all_chunks)
        masks = rows.seats.slot_masks(k)
        self._parts = tasks.apply(_closed_up, rows.blocks, masks, rows.spans, rows.centre)
        self._counts = tasks.apply(_count_slots, masks, rows.spans, rows.centre)
        counts = tasks.gathered(self._counts)
        self._edges = tasks.apply(_edges, counts, rows.centre, rows.sites, *rows.valid)
        # By these marks, `_has_own_range` recognises the coordinates of `valid_range`.
        self._valid_marks = {name: Source() for name in VALID}

    def array(self) -> Array:
        """The cells at one byte a site, over (..., site)."""
        blocks = self.blocks(sources.everything(self.chunks), self._byte_chunks)
        return self.unpacked(blocks, self._byte_chunks)

    def valid_range(self) -> list[xr.Variable]:
        """Where the kept sites of each row start, and where they stop."""
        ends = [self._rows.one_each(self._edges, end) for end in (0, -1)]
        if not self._rows.lazy:
            return ends
        marks = self._valid_marks.values()
        return [
            xr.Variable(end.dims, sources.marked(end.data, mark))
            for end, mark in zip(ends, marks, strict=True)
        ]

    def blocks(self, selection: Selection, chunks: Chunks) -> TaskGrid[PackedBlock]:
        placed = tasks.apply(_placed, compact(self._parts, self._edges), self._rows.spans)
        return recut(placed, self.chunks, chunks, selection)

    def blocks_in_order(self, view: View, eta: xr.DataArray) -> TaskGrid[PackedBlock] | None:
        """Blocks with the kept sites of `view` in order but not in place, or None if unusable."""
        rows = self._rows
        if not rows.boundary.empty_right:
            blocks = self._parts if self._has_own_range(view, eta) else None
        elif len(rows.widths) > 1 and not is_ragged(eta):
            blocks = self._between_empty_boxes()
        else:
            blocks = None
        chunks = selected_chunks(self.chunks, view.selection)
        return blocks and regrouped(blocks, self.chunks[:-1], chunks[:-1], view.selection[:-1])

    def _has_own_range(self, view: View, eta: xr.DataArray) -> bool:
        """Whether `eta` still has the valid range that this skip gave to the rows in `view`."""
        if not is_ragged(eta) or int(eta.get_index("site")[0]) != self._rows.sites.start:
            return False
        for name, mark in self._valid_marks.items():
            variable = eta.coords.variables[name]
            own = sources.trace(variable.data)
            if own is None or variable.dims != eta.dims[:-1]:
                return False
            expected = mark, view.selection[:-1], view.dropped
            if (own.source, own.selection, own.dropped) != expected:
                return False
        return True

    def _between_empty_boxes(self) -> TaskGrid[PackedBlock]:
        """The kept sites of finite rows, between as many empty boxes as each side has lost."""
        rows = self._rows
        left, right = tasks.unzipped(tasks.apply(_removed, self._counts, rows.spans, rows.centre))
        on_the_left = rows.blocks_left_of(rows.centre)
        before = [tasks.apply(_empty_boxes, left[:on_the_left])] if on_the_left else []
        after = tasks.apply(_empty_boxes, right[max(on_the_left - 1, 0) :])
        return tasks.concatenate([*before, self._parts, after], SITE_AXIS)

    def for_writing(self, view: View) -> da.Array | None:
        """The cells of `view`, counted and then placed, to save memory. None for short rows."""
        rows = self._rows
        if rows.block_rows * len(rows.sites) <= _GATHERED_SITES:
            return None
        placed, widths = [], rows.constants(SITE_AXIS, rows.widths)
        for number, edges in enumerate(tasks.computed(self._edges).flat):
            own = self._parts.take([number], ROW_AXIS)
            groups, places = _overlapping_blocks(edges, spans(rows.widths, rows.sites.start))
            parts = tasks.grouped(own, groups), rows.constants(SITE_AXIS, places)
            placed.append(tasks.apply(laid_out, *parts, edges.shape[1], widths))
        blocks = recut(tasks.concatenate(placed, ROW_AXIS), self.chunks, self._byte_chunks)
        cells = tasks.assemble(self._byte_chunks, np.uint8, PackedBlock.cells, blocks)
        assert isinstance(cells, da.Array)
        return cells[view.indexers]


def _byte_chunks(rows: Rows) -> Chunks:
    """The Dask chunks of a skip of `rows`. Each lies within one of the largest packed blocks."""
    largest = rows.coarsened().all_chunks
    if largest == rows.all_chunks:
        return largest
    width = len(rows.sites) if rows.boundary.wraps else min(max(largest[-1]), CHUNK_CELLS)
    return limited(largest, power_of_two(CHUNK_CELLS / width), width)


def _closed_up(block: PackedBlock, mask: PackedBlock, span: range, centre: int) -> PackedBlock:
    """The sites of `block` that `mask` marks, closed up towards site `centre` within `span`."""
    column = min(max(centre - span.start, 0), len(span))
    return block.under(mask)._replace(starts=column - mask.ones(column), width=len(span))


def _count_slots(mask: PackedBlock, span: range, centre: int) -> tuple[np.ndarray, np.ndarray]:
    """How many sites `mask` marks in each row: on all of `span`, and left of the label `centre`."""
    return mask.ones(), mask.ones(centre - span.start)


def _edges(
    counts: list[tuple[np.ndarray, np.ndarray]],
    centre: int,
    sites: range,
    start: np.ndarray | int,
    stop: np.ndarray | int,
) -> np.ndarray:
    """The labels between which each block's kept sites land, over (edge, row).

    `counts` has each block's kept sites by row: all, and those left of `centre`. The rows were
    valid from `start` up to `stop`.
    """
    on_the_left = sum(left for _, left in counts)
    first = nearest_valid(centre, sites, start, stop) - on_the_left
    return part_edges(first, [kept for kept, _ in counts])


def _removed(
    counts: tuple[np.ndarray, np.ndarray], span: range, centre: int
) -> tuple[np.ndarray, np.ndarray]:
    """How many sites a row loses left of `centre` and from there on, from the `counts` it keeps."""
    kept, kept_left = counts
    left = min(max(centre - span.start, 0), len(span))
    return left - kept_left, len(span) - left - (kept - kept_left)


def _empty_boxes(counts: np.ndarray) -> PackedBlock:
    """A block whose row r has `counts[r]` empty boxes."""
    return PackedBlock.of(bits.empty_words(len(counts), int(counts.max(initial=0))), counts)


def _overlapping_blocks(
    edges: np.ndarray, targets: list[range]
) -> tuple[list[range], list[np.ndarray]]:
    """For each span in `targets`, the numbers of the blocks whose kept sites land in it.

    Also give their first columns there, over (block, row). Block b lands from `edges[b]` on.
    """
    firsts = np.searchsorted(edges[1:].max(axis=1), [span.start for span in targets], "right")
    stops = np.searchsorted(edges[:-1].min(axis=1), [span.stop for span in targets])
    groups = list(map(range, firsts.tolist(), stops.tolist()))
    pairs = zip(groups, targets, strict=True)
    return groups, [edges[group.start : group.stop] - span.start for group, span in pairs]


def _placed(kept: Compacted[PackedBlock], span: range) -> PackedBlock:
    """The block of the `kept` sites that land on `span`, with empty boxes elsewhere."""
    within = kept.within(span)
    parts, places = [part for part, _ in within], [place for _, place in within]
    return laid_out(parts, places, kept.edges.shape[1], len(span))
