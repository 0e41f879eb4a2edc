"""Tasks laid out over (row block, layer, piece).

A piece is a chunk of the last axis. Layers are chunks of an axis that an operator adds. The same
calls build a Dask graph when the data is lazy, and run at once when it is in memory.
"""

import gc
import itertools
import math
import operator
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph, MaterializedLayer
from dask.task_spec import List, Task, TaskRef

from bbsarray._checks import require_memory, require_tasks
from bbsarray._chunked.sizes import Chunks, spans

# A NumPy or a Dask array.
Array = Any
ROWS, LAYERS, PIECES = range(3)


@dataclass(frozen=True, eq=False)
class _Layer:
    name: str
    tasks: dict[Any, Task]
    inputs: tuple["_Layer | da.Array", ...] = field(repr=False)


@dataclass(frozen=True, eq=False)
class Grid:
    """Values, or references to tasks, in an object array that broadcasts along its three axes.

    `token` identifies the contents of a lazy grid, and is None in memory.
    """

    cells: np.ndarray
    token: str | None
    inputs: tuple[_Layer | da.Array, ...] = ()

    @property
    def lazy(self) -> bool:
        return self.token is not None

    @property
    def pieces(self) -> int:
        return self.cells.shape[PIECES]

    @property
    def flat(self) -> list[Any]:
        return list(self.cells.flat)

    def __getitem__(self, pieces: int | slice | list[int]) -> "Grid":
        """Some of the pieces."""
        cells = self.cells[:, :, [pieces] if isinstance(pieces, int) else pieces]
        return Grid(cells, self.token and tokenize(self.token, repr(pieces)), self.inputs)


def _cells(values: Iterable[Any], shape: Sequence[int]) -> np.ndarray:
    return np.fromiter(values, object, math.prod(shape)).reshape(shape)


def along(axis: int, values: Sequence[Any], lazy: bool, identity: Any = None) -> Grid:
    """Small constants along one axis. `identity` is hashed in their place, where it is given."""
    shape = [len(values) if other == axis else 1 for other in range(3)]
    token = tokenize(axis, repr(values) if identity is None else identity) if lazy else None
    return Grid(_cells(values, shape), token)


def blocks(array: Array) -> Grid:
    """The chunks of an array whose last axis is cut into pieces."""
    if not isinstance(array, da.Array):
        return Grid(_cells([array], (1, 1, 1)), None)
    keys = itertools.product([array.name], *map(range, array.numblocks))
    shape = (math.prod(array.numblocks[:-1]), 1, array.numblocks[-1])
    return Grid(_cells(map(TaskRef, keys), shape), array.name, (array,))


def concatenate(grids: Sequence[Grid], axis: int) -> Grid:
    token = tokenize(axis, [grid.token for grid in grids]) if grids[0].lazy else None
    return Grid(np.concatenate([grid.cells for grid in grids], axis), token, _inputs(grids))


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Tasks hold no cycles, and searching them for some would triple the time to build a graph."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()


class _Step:
    """One function over a grid of argument lists. Arguments that are no grids go to every call."""

    def __init__(self, function: Callable[..., Any], args: Sequence[Any]) -> None:
        self.function, self.tasks = function, dict[Any, Task]()
        self.grids = [arg for arg in args if isinstance(arg, Grid)]
        spread = np.broadcast(*(grid.cells for grid in self.grids))
        self.shape = spread.shape
        self.name = None
        if any(grid.lazy for grid in self.grids):
            label = function.__name__.strip("_")
            require_tasks(math.prod(self.shape), f"the step {label!r}")
            identity = [arg.token if isinstance(arg, Grid) else arg for arg in args]
            self.name = f"{label}-{tokenize(function.__module__, identity)}"
        columns = iter(spread.iters)
        values = [next(columns) if isinstance(arg, Grid) else itertools.repeat(arg) for arg in args]
        self.calls = zip(*values, strict=False)

    def call(self, args: Sequence[Any]) -> Any:
        if self.name is None:
            return self.function(*args)
        key = (self.name, len(self.tasks))
        self.tasks[key] = Task(key, self.function, *args)
        return TaskRef(key)

    def grid(self, cells: np.ndarray) -> Grid:
        if self.name is None:
            return Grid(cells, None)
        return Grid(cells, self.name, (_Layer(self.name, self.tasks, _inputs(self.grids)),))


@_collector_paused()
def apply(function: Callable[..., Any], *args: Any) -> Grid:
    """`function(*args)` in each cell, independently."""
    step = _Step(function, args)
    return step.grid(_cells(map(step.call, step.calls), step.shape))


@_collector_paused()
def scan(
    function: Callable[..., Any], first: Grid, *args: Any, forgets: Container[int] = ()
) -> Grid:
    """Chain `carried = function(carried, *args)` along the pieces.

    The result has one more piece: `[:-1]` is what enters each piece, and `[1:]` what leaves it.
    The chain is sequential, so `function` should only combine small summaries. At the pieces
    in `forgets` it makes no use of what enters, and is given `first` without waiting.
    """
    step = _Step(function, (first, *args))
    pieces = step.shape[PIECES]
    carried = []
    for number, (start, *rest) in enumerate(step.calls):
        if number % pieces == 0:
            carried.append(start)
        entering = start if number % pieces in forgets else carried[-1]
        carried.append(step.call((entering, *rest)))
    result = step.grid(_cells(carried, (*step.shape[:PIECES], pieces + 1)))
    return Grid(result.cells, result.token, (*result.inputs, *first.inputs))


def gathered(grid: Grid, size: int | None = None) -> Grid:
    """Each `size` pieces of a row block, or all, as one list, to be the argument of one task."""
    starts = range(0, grid.pieces, size or grid.pieces)
    rows = grid.cells.reshape(-1, grid.pieces)
    groups = (row[start : start + starts.step] for row in rows for start in starts)
    lists = (List(*group) if grid.lazy else list(group) for group in groups)
    token = grid.token and f"gathered-{size}-{grid.token}"
    return Grid(_cells(lists, (*grid.cells.shape[:PIECES], len(starts))), token, grid.inputs)


def computed(grid: Grid) -> Grid:
    """The same values in memory. Eager."""
    if not grid.lazy:
        return grid
    name = f"computed-{grid.token}"
    graph = _graph(_Layer(name, {name: Task(name, list, List(*grid.flat))}, grid.inputs))
    return Grid(_cells(Delayed(name, graph).compute(), grid.cells.shape), None)


def numbers(grid: Grid) -> np.ndarray:
    """The values of a grid of integers. Eager."""
    return computed(grid).cells.astype(np.int64)


@_collector_paused()
def assemble(chunks: Chunks, dtype: Any, function: Callable[..., Any], *args: Any) -> Array:
    """The array whose chunks, in C order, are the cells of `apply(function, *args)`, reshaped."""
    step, counts = _Step(function, args), tuple(map(len, chunks))
    calls = zip(itertools.product(*chunks), step.calls, strict=True)
    if step.name is None:
        shape = tuple(map(sum, chunks))
        advice = "call `.chunk()` on the input to get a lazy result, and `save` that"
        require_memory(math.prod(shape) * np.dtype(dtype).itemsize, f"a result of {shape}", advice)
        arrays = [_shaped(shape, function, *call) for shape, call in calls]
        return arrays[0] if len(arrays) == 1 else np.block(_cells(arrays, counts).tolist())
    name = f"{step.name.split('-')[0]}-{tokenize(step.name, repr(chunks))}"
    keys = itertools.product([name], *map(range, counts))
    tasks = {
        key: Task(key, _shaped, shape, function, *call)
        for key, (shape, call) in zip(keys, calls, strict=True)
    }
    graph = _graph(_Layer(name, tasks, _inputs(step.grids)))
    return da.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks), dtype))


def subdivided(array: da.Array, parts: Sequence[tuple[int, ...]]) -> Array:
    """`array` with each piece split into its `parts`. `rechunk` takes far longer to plan that."""
    sources = blocks(array)[[number for number, sizes in enumerate(parts) for _ in sizes]]
    columns = [np.s_[..., span.start : span.stop] for sizes in parts for span in spans(sizes)]
    chunks = (*array.chunks[:-1], tuple(itertools.chain(*parts)))
    return assemble(chunks, array.dtype, operator.getitem, sources, along(PIECES, columns, True))


def _shaped(shape: tuple[int, ...], function: Callable[..., Any], *args: Any) -> np.ndarray:
    return np.reshape(function(*args), shape)


def _inputs(grids: Iterable[Grid]) -> tuple[_Layer | da.Array, ...]:
    return tuple({source.name: source for grid in grids for source in grid.inputs}.values())


def _graph(top: _Layer) -> HighLevelGraph:
    layers: dict[str, Any] = {}
    dependencies: dict[str, set[str]] = {}
    waiting: list[_Layer | da.Array] = [top]
    while waiting:
        source = waiting.pop()
        if source.name in layers:
            continue
        if isinstance(source, da.Array):
            layers.update(source.dask.layers)
            dependencies.update(source.dask.dependencies)
        else:
            layers[source.name] = MaterializedLayer(source.tasks)
            dependencies[source.name] = {other.name for other in source.inputs}
            waiting.extend(source.inputs)
    return HighLevelGraph(layers, dependencies)
