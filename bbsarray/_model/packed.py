"""Lazy configurations whose packed blocks the next operator can take, in place of bytes."""

import bisect
import itertools
from collections.abc import Hashable, Mapping
from typing import NamedTuple

import dask.array as da
import numpy as np
import xarray as xr

from bbsarray._chunked import sources, tasks
from bbsarray._chunked.sizes import CHUNK_CELLS, Chunks, pieces
from bbsarray._chunked.sources import Selection, Source, View
from bbsarray._chunked.tasks import ROW_AXIS, SITE_AXIS, Array, TaskGrid
from bbsarray._kernels.packed.block import PackedBlock, pack_row
from bbsarray._model import coordinates
from bbsarray._model.rule import BASIC, Rule

# The coordinates that tell one past from another. `past_check` stands for the recipe.
_PAST_IDENTITY = ("past_check", "past_stream", "past_steps")
# A block takes up to this many chunks in memory, as long as enough blocks remain for the threads.
_CHUNKS_A_BLOCK, _FEWEST_BLOCKS = 4, 8


class PackedCells(Source):
    """The cells of a lazy array over (..., site), as blocks.

    `chunks` are those of the largest blocks, which may be larger than the array's own. The blocks
    have the type of their `rule`.
    """

    def __init__(self, chunks: Chunks, *, ragged: bool = False, rule: Rule = BASIC) -> None:
        self.chunks, self.ragged, self.rule = chunks, ragged, rule
        # The row dimensions and the past, if the cells are known to follow from it.
        self._dims: tuple[Hashable, ...] = ()
        self._past: Mapping[str, xr.Variable] | None = None

    def blocks(self, selection: Selection, chunks: Chunks) -> TaskGrid[PackedBlock]:
        """The blocks of the selected rows, in `chunks` that each lie in one of `self.chunks`."""
        raise NotImplementedError

    def blocks_in_order(self, view: View, eta: xr.DataArray) -> TaskGrid[PackedBlock] | None:
        """Blocks for sums over `eta`, whose cells are `view`, or None if `blocks` are as cheap.

        They hold the valid sites of each row in order, but not at their places.
        """
        return None

    def unpacked(self, blocks: TaskGrid, chunks: Chunks, direction: int = 1) -> Array:
        """The uint8 array of `blocks`, in `chunks`. If lazy, it has this object as its source."""
        unpack = self.rule.block_type.cells
        cells = tasks.assemble(chunks, np.uint8, unpack, blocks, direction=direction)
        return sources.marked(cells, self) if isinstance(cells, da.Array) else cells

    def remember_past(self, eta: xr.DataArray) -> None:
        """Record the past in the coordinates of `eta` as the one that these cells follow from."""
        self._dims = eta.dims[:-1]
        self._past = {name: coordinates.detail(eta, name).copy() for name in _PAST_IDENTITY}

    def follows_past(self, view: View, eta: xr.DataArray) -> bool:
        """Whether `eta`, whose cells are `view`, still has the past that they were made with."""
        kept = tuple(dim for axis, dim in enumerate(self._dims) if axis not in view.dropped)
        if self._past is None or kept != eta.dims[:-1]:
            return False
        indexers = dict(zip(self._dims, view.indexers, strict=False))
        return all(
            made.isel(indexers, missing_dims="ignore").equals(coordinates.detail(eta, name))
            for name, made in self._past.items()
        )


class PackedView(NamedTuple):
    """Some rows of `cells`, on all their sites."""

    cells: PackedCells
    view: View

    @classmethod
    def of(cls, array: object, rule: Rule = BASIC) -> "PackedView | None":
        """`array` as a selection of whole rows from packed cells of this `rule`, or else None."""
        view = sources.trace(array)
        if view is None or not isinstance(view.source, PackedCells) or view.source.rule != rule:
            return None
        site_axis = len(view.selection) - 1
        whole = view.selection[site_axis] == range(sum(view.source.chunks[site_axis]))
        return cls(view.source, view) if whole and site_axis not in view.dropped else None

    @property
    def largest_chunks(self) -> Chunks:
        """The chunks of the largest blocks, over the axes of the view."""
        chunks = selected_chunks(self.cells.chunks, self.view.selection)
        return tuple(chunks[axis] for axis in self.view.kept_axes)

    def blocks(self, chunks: Chunks) -> TaskGrid[PackedBlock]:
        """The blocks in `chunks`, each of which lies in one of `largest_chunks`."""
        own = iter(chunks)
        axes = range(len(self.view.selection))
        full = tuple((1,) if axis in self.view.dropped else next(own) for axis in axes)
        return self.cells.blocks(self.view.selection, full)


def blocks_from_memory(cells: Array, chunks: Chunks) -> TaskGrid[PackedBlock] | None:
    """Blocks of several chunks each, if `cells` are long rows of bytes that are in memory anyway.

    Otherwise None. The work on one default chunk takes hardly longer than Dask spends on its tasks.
    """
    *rows, widths = chunks
    count = min(len(widths) // _FEWEST_BLOCKS, _CHUNKS_A_BLOCK)
    is_long = count > 1 and set(widths[:-1]) == {CHUNK_CELLS}
    if not is_long or cells.dtype != np.uint8 or any(set(sizes) != {1} for sizes in rows):
        return None
    entries = cells.dask.values() if isinstance(cells, da.Array) else [cells]
    if not all(type(entry) is np.ndarray for entry in entries):
        return None
    return tasks.apply(pack_row, tasks.gathered(tasks.chunks_of(cells, chunks), count))


def selected_chunks(chunks: Chunks, selection: Selection) -> Chunks:
    """The chunks of a `selection` from an array in `chunks`: what it takes of each one."""
    return tuple(map(_selected_sizes, chunks, selection))


def _selected_sizes(sizes: tuple[int, ...], positions: range) -> tuple[int, ...]:
    """How many `positions` lie in each chunk of one axis, in their order and without zeros."""
    rising = positions if positions.step > 0 else positions[::-1]
    # The number of positions left of each chunk's edge, by a division that rounds up.
    before = np.clip(-((rising.start - np.cumsum([0, *sizes])) // rising.step), 0, len(rising))
    counts = tuple(count for count in np.diff(before).tolist() if count)
    return counts if positions.step > 0 else counts[::-1]


def regrouped(
    blocks: TaskGrid[PackedBlock], old: Chunks, new: Chunks, selection: Selection | None = None
) -> TaskGrid[PackedBlock]:
    """`blocks`, whose rows are in `old` chunks, cut into `new` chunks of the selected rows.

    Each new chunk must lie in an old one. The chunks are those of the row dimensions alone.
    """
    if old == new and selection in (None, sources.everything(old)):
        return blocks
    parts = list(map(_parts, old, new, selection or sources.everything(old)))
    counts = tuple(map(len, old))
    numbers, wanted = [], []
    for combination in itertools.product(*parts):
        numbers.append(int(np.ravel_multi_index([part.chunk for part in combination], counts)))
        wanted.append([(part.size, part.positions) for part in combination])
    taken = blocks.take(numbers, ROW_AXIS)
    if all(positions == range(size) for each in wanted for size, positions in each):
        return taken
    return tasks.apply(_some_rows, taken, tasks.along(ROW_AXIS, wanted, blocks.lazy))


def recut(
    blocks: TaskGrid[PackedBlock], old: Chunks, new: Chunks, selection: Selection | None = None
) -> TaskGrid[PackedBlock]:
    """`blocks`, which are in `old` chunks over (..., site), cut into the `new` chunks.

    Only the rows in `selection` are kept, with all sites. Each new chunk must lie in an old one.
    """
    blocks = regrouped(blocks, old[:-1], new[:-1], selection and selection[:-1])
    if old[-1] == new[-1]:
        return blocks
    parts = _parts(old[-1], new[-1], range(sum(old[-1])))
    columns = tasks.along(SITE_AXIS, [part.positions for part in parts], blocks.lazy)
    return tasks.apply(_some_columns, blocks[[part.chunk for part in parts]], columns)


class _Part(NamedTuple):
    """Some `positions` within the chunk of this number and `size`, along one axis."""

    chunk: int
    size: int
    positions: range


def _parts(old: tuple[int, ...], new: tuple[int, ...], selected: range) -> list[_Part]:
    """Where each of the `new` chunks of the `selected` positions lies among the `old` ones."""
    stops, parts = list(itertools.accumulate(old)), []
    for own in pieces(selected, new):
        chunk = bisect.bisect_right(stops, own[0]) if own else 0
        start = stops[chunk] - old[chunk]
        local = range(own.start - start, own.stop - start, own.step) if own else range(0)
        assert not local or 0 <= local[-1] < old[chunk]
        parts.append(_Part(chunk, old[chunk], local))
    return parts


def _some_rows(block: PackedBlock, wanted: list[tuple[int, range]]) -> PackedBlock:
    """Some rows of `block`. `wanted` has, for each row dimension, its size and the positions."""
    rows: np.ndarray = np.zeros((), np.int64)
    for size, positions in wanted:
        rows = np.add.outer(rows * size, np.arange(positions.start, positions.stop, positions.step))
    rows = rows.ravel()
    if len(rows) and (np.diff(rows) == 1).all():
        return block.take(slice(rows[0], rows[-1] + 1))
    return block.take(rows)


def _some_columns(block: PackedBlock, columns: range) -> PackedBlock:
    """The sites of `block` at these positions, counted from its first."""
    return block.columns(columns.start, columns.stop)
