"""What a lazy array was made from, as long as it has only been indexed since.

An operator marks its result with a `Source`. The mark lies in the array's graph, so any other
operation loses it, and the array stays a plain Dask array of NumPy chunks.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import dask.array as da
from dask.highlevelgraph import HighLevelGraph, MaterializedLayer

from bbsarray._chunked.sizes import Chunks, pieces
from bbsarray._compat import AxisReads, UnknownGraphError, indexing_in

# The positions that are chosen along each axis of a marked array.
Selection = tuple[range, ...]


class Source:
    """A cheaper way to the values of an array than through its chunks."""

    def for_writing(self, view: "View") -> da.Array | None:
        """The values of `view` by a graph that needs less memory, if there is one. Eager."""
        return None


class View(NamedTuple):
    """An array as a part of a marked one. The `dropped` axes of that were indexed by an integer."""

    source: Source
    selection: Selection
    dropped: frozenset[int]
    # The array's chunks, over the axes of the marked one.
    chunks: Chunks

    @property
    def kept_axes(self) -> list[int]:
        """The axes of the marked array that the view still has."""
        return [axis for axis in range(len(self.selection)) if axis not in self.dropped]

    @property
    def indexers(self) -> tuple[int | slice, ...]:
        """The integers and slices that take the view from the marked array."""
        return tuple(
            positions[0] if axis in self.dropped else as_slice(positions)
            for axis, positions in enumerate(self.selection)
        )


class _MarkedLayer(MaterializedLayer):
    """The top layer of an array in `chunks`, with the array's `source`."""

    def __init__(self, tasks: Mapping, source: Source, chunks: Chunks) -> None:
        super().__init__(tasks)
        self.source, self.chunks = source, chunks

    def __reduce__(self) -> tuple[type, tuple[Mapping]]:
        """Pickle a plain layer, so that the source stays in this process."""
        return MaterializedLayer, (dict(self),)


def marked(array: da.Array, source: Source) -> da.Array:
    """`array`, which must come from `tasks.assemble`, with a mark that leads to `source`."""
    layer = _MarkedLayer(dict(array.dask.layers[array.name]), source, array.chunks)
    graph = HighLevelGraph({**array.dask.layers, array.name: layer}, array.dask.dependencies)
    return da.Array(graph, array.name, array.chunks, dtype=array.dtype)


def trace(array: object) -> View | None:
    """`array` as a view of a marked one, if integers and slices alone lead from that to it.

    Any graph that is not understood gives None, and the caller then reads the array's own chunks.
    """
    if isinstance(array, da.Array) and array.size:
        with suppress(UnknownGraphError):
            view = _view_of(array.name, array.dask)
            if tuple(view.chunks[axis] for axis in view.kept_axes) == array.chunks:
                return view
    return None


def for_writing(array: da.Array) -> da.Array:
    """An array with the same values and chunks, for one pass in little memory. It may compute."""
    view = trace(array)
    streamed = view and view.source.for_writing(view)
    return array if streamed is None else streamed


def everything(chunks: Chunks) -> Selection:
    """The selection of a whole array that has these chunks."""
    return tuple(range(sum(sizes)) for sizes in chunks)


def as_slice(positions: range) -> slice:
    """The slice that selects `positions`, even if they run backwards down to index 0."""
    return slice(positions.start, positions.stop if positions.stop >= 0 else None, positions.step)


def _view_of(name: str, graph: HighLevelGraph) -> View:
    """The view that the layer `name` makes of the nearest marked layer."""
    steps = []
    while not isinstance(mark := graph.layers.get(name), _MarkedLayer):
        name, reads = indexing_in(graph, name)
        steps.append(reads)
    view = View(mark.source, everything(mark.chunks), frozenset(), mark.chunks)
    for reads in reversed(steps):
        view = _indexed(view, reads)
    return view


def _indexed(view: View, reads: list[AxisReads]) -> View:
    """`view` after one indexing. `reads` lists its (chunk, index) pairs for each kept axis."""
    selection, chunks, dropped = list(view.selection), list(view.chunks), set(view.dropped)
    try:
        for axis, axis_reads in zip(view.kept_axes, reads, strict=True):
            old = pieces(selection[axis], chunks[axis])
            parts = [old[chunk][index] for chunk, index in axis_reads]
            if isinstance(parts[0], int):
                dropped.add(axis)
            new = [range(part, part + 1) if isinstance(part, int) else part for part in parts]
            selection[axis], chunks[axis] = _joined(new), tuple(map(len, new))
    except (IndexError, ValueError):  # The reads do not fit the view.
        raise UnknownGraphError from None
    return View(view.source, tuple(selection), frozenset(dropped), tuple(chunks))


def _joined(parts: list[range]) -> range:
    """`parts` end to end as one range. Raise if they form none, or if one is empty."""
    if not all(parts):
        raise UnknownGraphError
    start, count = parts[0][0], sum(map(len, parts))
    step = (parts[-1][-1] - start) // (count - 1) if count > 1 else 1
    whole = range(start, start + count * step, step or 1)
    if parts != pieces(whole, list(map(len, parts))):
        raise UnknownGraphError
    return whole
