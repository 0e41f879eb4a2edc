"""What a lazy array was made from, as long as it has only been indexed since.

An operator marks its result with an `Origin`. The mark lies in the array's graph, so any other
operation loses it, and the array stays a plain Dask array of NumPy chunks.
"""

from collections.abc import Mapping
from typing import NamedTuple, cast

import dask.array as da
from dask.array.chunk import getitem
from dask.highlevelgraph import HighLevelGraph, MaterializedLayer
from dask.task_spec import Alias, Task

from bbsarray._chunked.sizes import Chunks, spans

# The positions that are chosen along each axis of a marked array.
Selection = tuple[range, ...]


class Origin:
    """A cheaper way to the values of an array than through its chunks."""

    def for_writing(self, view: "View") -> da.Array | None:
        """The values of `view` by a graph that streams, if the array's own does not. Eager."""
        return None


class View(NamedTuple):
    """An array as a part of a marked one. The `dropped` axes of that were indexed by an integer."""

    origin: Origin
    selection: Selection
    dropped: frozenset[int]
    # The array's chunks, over the axes of the marked one.
    chunks: Chunks

    def without_dropped(self, array: da.Array) -> da.Array:
        return array[
            tuple(0 if axis in self.dropped else slice(None) for axis in range(array.ndim))
        ]


class _MarkedLayer(MaterializedLayer):
    def __init__(self, tasks: Mapping, origin: Origin, chunks: Chunks) -> None:
        super().__init__(tasks)
        self.origin, self.chunks = origin, chunks

    def __reduce__(self) -> tuple[type, tuple[Mapping]]:
        """The origin stays in this process."""
        return MaterializedLayer, (self.mapping,)


def marked(array: da.Array, origin: Origin) -> da.Array:
    """`array`, which must come from `tasks.assemble`, with a mark."""
    layer = _MarkedLayer(array.dask.layers[array.name].mapping, origin, array.chunks)
    graph = HighLevelGraph({**array.dask.layers, array.name: layer}, array.dask.dependencies)
    return da.Array(graph, array.name, array.chunks, dtype=array.dtype)


def trace(array: object) -> View | None:
    """`array` as a view of a marked one, if integers and slices alone lead from that to it."""
    if not isinstance(array, da.Array) or not array.size:
        return None
    layers, dependencies = array.dask.layers, array.dask.dependencies
    names = [array.name]
    while not isinstance(layers.get(names[-1]), _MarkedLayer):
        inputs = dependencies.get(names[-1], ())
        if not names[-1].startswith("getitem-") or len(inputs) != 1:
            return None
        names += inputs
    first = layers[names[-1]]
    view: View | None = View(first.origin, everything(first.chunks), frozenset(), first.chunks)
    for number in reversed(range(len(names) - 1)):
        view = view and _indexed(view, layers[names[number]], names[number], names[number + 1])
    return view


def for_writing(array: da.Array) -> da.Array:
    """An array with the same values and chunks, for one pass in little memory. It may compute."""
    view = trace(array)
    streamed = view and view.origin.for_writing(view)
    return array if streamed is None else streamed


def everything(chunks: Chunks) -> Selection:
    return tuple(range(sum(sizes)) for sizes in chunks)


def as_slice(positions: range) -> slice:
    return slice(positions.start, positions.stop if positions.stop >= 0 else None, positions.step)


def _indexed(view: View, layer: Mapping, name: str, source: str) -> View | None:
    """`view` after the indexing that `layer` does, or None unless that is by slices or integers."""
    axes = [axis for axis in range(len(view.selection)) if axis not in view.dropped]
    ndim = len(next(key for key in layer if key[0] == name)) - 1
    corner = _read(layer.get((name, *[0] * ndim)), source, len(axes))
    if corner is None:
        return None
    selection, chunks, dropped = list(view.selection), list(view.chunks), set(view.dropped)
    new_axis = 0
    for place, axis in enumerate(axes):
        own = [view.selection[axis][s.start : s.stop] for s in spans(view.chunks[axis])]
        chunk, index = corner[place]
        if not isinstance(index, slice):
            selection[axis], chunks[axis] = own[chunk][index:][:1], (1,)
            dropped.add(axis)
            continue
        parts: list[range] = []
        while (key := (name, *(len(parts) if n == new_axis else 0 for n in range(ndim)))) in layer:
            if (entry := _read(layer[key], source, len(axes))) is None:
                return None
            chunk, index = entry[place]
            assert isinstance(index, slice)
            parts.append(own[chunk][index])
        if (joined := _joined(parts)) is None:
            return None
        selection[axis], chunks[axis], new_axis = joined, tuple(map(len, parts)), new_axis + 1
    return View(view.origin, tuple(selection), frozenset(dropped), tuple(chunks))


def _read(task: object, source: str, ndim: int) -> list[tuple[int, int | slice]] | None:
    """For each axis, the chunk of `source` that a task takes from, and the index into it."""
    if isinstance(task, Alias):
        key, index = task.target, (slice(None),) * ndim
    elif isinstance(task, Task) and task.func is getitem and len(task.dependencies) == 1:
        (key,), index = task.dependencies, task.args[1]
    else:
        return None
    is_basic = isinstance(index, tuple) and all(isinstance(each, int | slice) for each in index)
    if not is_basic or not isinstance(key, tuple) or key[0] != source or len(index) != ndim:
        return None
    return list(zip(cast(tuple[int, ...], key[1:]), index, strict=True))


def _joined(parts: list[range]) -> range | None:
    """The one range that `parts` make up, if there is one and no part is empty."""
    if not all(parts):
        return None
    start, count = parts[0][0], sum(map(len, parts))
    step = (parts[-1][-1] - start) // (count - 1) if count > 1 else 1
    whole = range(start, start + count * step, step or 1)
    fits = parts == [whole[span.start : span.stop] for span in spans(list(map(len, parts)))]
    return whole if fits else None
