"""Grids of tasks, with an axis for the chunks of the rows and one for those of the sites.

A third axis between them serves a dimension that an operator adds, such as `time` or `seat`.
The same calls build a Dask graph when the data is lazy, and run at once when it is in memory.
"""

import itertools
import math
import operator
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Generic, TypeVar

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.delayed import Delayed
from dask.task_spec import List, Task, TaskRef
from numpy.typing import DTypeLike

from bbsarray._checks import require_memory, require_tasks
from bbsarray._chunked import graph, threads
from bbsarray._chunked.graph import in_order
from bbsarray._chunked.sizes import Chunks
from bbsarray._code_check import CheckedFunction, wrapped
from bbsarray._compat import collector_paused
from bbsarray.errors import InputError, PythonAdvice

Array = np.ndarray | da.Array
ROW_AXIS, EXTRA_AXIS, SITE_AXIS = range(3)

# An array up to this size may wait in memory whole, so the order of its chunks does not matter.
_UNORDERED_BYTES = 2**27

Value = TypeVar("Value")
Other = TypeVar("Other")


@dataclass(frozen=True, eq=False)
class TaskGrid(Generic[Value]):
    """Values, or references to the tasks that give them. It broadcasts along its three axes.

    `token` identifies the contents of a lazy grid, and is None in memory. There, `threaded` says
    that the entries are large enough to be worked on in parallel.
    """

    entries: np.ndarray
    token: str | None
    inputs: tuple[graph.Input, ...] = ()
    threaded: bool = False

    @property
    def lazy(self) -> bool:
        return self.token is not None

    @property
    def site_chunks(self) -> int:
        """The number of entries along the sites."""
        return self.entries.shape[SITE_AXIS]

    @property
    def flat(self) -> list[Value]:
        """The entries in C order. In a lazy grid, all but constants stand for tasks."""
        return list(self.entries.flat)

    def __getitem__(self, chosen: int | slice | list[int]) -> "TaskGrid[Value]":
        """The `chosen` entries along the sites. An integer keeps the axis."""
        entries = self.entries[:, :, [chosen] if isinstance(chosen, int) else chosen]
        return self.rearranged(entries, chosen)

    def take(self, numbers: Sequence[int], axis: int) -> "TaskGrid[Value]":
        """The entries with these numbers along `axis`."""
        return self.rearranged(self.entries.take(numbers, axis), (axis, numbers))

    def transposed(self, *axes: int) -> "TaskGrid[Value]":
        """The same entries, with the axes in this order."""
        return self.rearranged(self.entries.transpose(axes), ("transposed", axes))

    def extra_as_rows(self) -> "TaskGrid[Value]":
        """The same entries, where the extra axis has become the last dimension of the rows."""
        return self.rearranged(self.entries.reshape(-1, 1, self.site_chunks), "extra as rows")

    def rows_as_extra(self, count: int) -> "TaskGrid[Value]":
        """This grid with the rows' last dimension, of `count` chunks, as its extra axis."""
        return self.rearranged(
            self.entries.reshape(-1, count, self.site_chunks), ("as extra", count)
        )

    def rearranged(self, entries: np.ndarray, change: object) -> "TaskGrid[Value]":
        """This grid with rearranged `entries`. `change` says how, and goes into the token."""
        return replace(self, entries=entries, token=self.token and graph.digest(self.token, change))


def along(
    axis: int, values: Sequence[Value], lazy: bool, threaded: bool = False
) -> TaskGrid[Value]:
    """A grid of small constants, with one of `values` for each place along `axis`."""
    shape = [len(values) if other == axis else 1 for other in range(3)]
    token = graph.digest(axis, values) if lazy else None
    return TaskGrid(_entries(values, shape), token, threaded=threaded)


def chunk_sizes(array: Array) -> Chunks:
    """The chunks of a lazy array, which must be known. One in memory is a single chunk."""
    if any(map(math.isnan, array.shape)):
        advice = PythonAdvice("call `compute_chunk_sizes()` first")
        raise InputError("the chunk sizes are unknown", advice)
    return getattr(array, "chunks", None) or tuple((size,) for size in array.shape)


def chunks_of(array: Array, chunks: Chunks | None = None) -> TaskGrid[np.ndarray]:
    """The chunks of an array whose last axis is the sites. One in memory is cut into `chunks`."""
    if isinstance(array, da.Array):
        keys = itertools.product([array.name], *map(range, array.numblocks))
        shape = (math.prod(array.numblocks[:-1]), 1, math.prod(array.numblocks[-1:]))
        return TaskGrid(_entries(map(TaskRef, keys), shape), array.name, (array,))
    if chunks is None or all(len(sizes) == 1 for sizes in chunks):
        return TaskGrid(_entries([array], (1, 1, 1)), None)
    views = [array[region] for region in da.core.slices_from_chunks(chunks)]
    shape = (len(views) // len(chunks[-1]), 1, len(chunks[-1]))
    return TaskGrid(_entries(views, shape), None, threaded=True)


def concatenate(grids: Sequence[TaskGrid[Value]], axis: int) -> TaskGrid[Value]:
    """`grids` joined along `axis`. They must all be lazy, or all in memory."""
    token = graph.digest(axis, [grid.token for grid in grids]) if grids[0].lazy else None
    entries = np.concatenate([grid.entries for grid in grids], axis)
    return TaskGrid(entries, token, _inputs(grids), any(grid.threaded for grid in grids))


class _Calls(Generic[Value]):
    """One function over a grid of argument lists. Arguments that are no grids go to every call.

    `arguments` yields those lists in C order. `name` is that of the tasks, or None in memory, and
    `details` is whatever else decides the tasks and so belongs in their name.
    """

    def __init__(
        self, function: Callable[..., Value], args: Sequence[object], details: object = None
    ) -> None:
        self.function = function
        self.tasks: dict[graph.Key, Task] = {}
        self.grids = [arg for arg in args if isinstance(arg, TaskGrid)]
        self.threaded = any(grid.threaded for grid in self.grids)
        self.shape = np.broadcast_shapes(*(grid.entries.shape for grid in self.grids))
        self.name = None
        if any(grid.lazy for grid in self.grids):
            label = function.__name__.strip("_<>")
            require_tasks(math.prod(self.shape), f"the step {label!r}")
            identity = [_identity(arg) if isinstance(arg, TaskGrid) else arg for arg in args]
            self.name = f"{label}-{tokenize(function, identity, details)}"
            self.function = CheckedFunction(function, wraps_result=True)
            args = list(map(_wrapped, args))
        columns = iter(np.broadcast(*(a.entries for a in args if isinstance(a, TaskGrid))).iters)
        values = [next(columns) if isinstance(a, TaskGrid) else itertools.repeat(a) for a in args]
        self.arguments = zip(*values, strict=False)

    def call(self, args: Sequence[object]) -> object:
        """Call the function on `args` now, or if lazy, add that task and return its reference."""
        if self.name is None:
            return self.function(*args)
        key = (self.name, len(self.tasks))
        self.tasks[key] = Task(key, self.function, *args)
        return TaskRef(key)

    def grid(self, entries: np.ndarray) -> TaskGrid[Value]:
        """The grid of `entries`, which come from `call`."""
        if self.name is None:
            return TaskGrid(entries, None, threaded=self.threaded)
        layer = graph.Layer(self.name, self.tasks, _inputs(self.grids))
        return TaskGrid(entries, self.name, (layer,))


@collector_paused()
def apply(function: Callable[..., Value], *args: object) -> TaskGrid[Value]:
    """`function(*args)` for each entry, independently."""
    calls = _Calls(function, args)
    if calls.name is None and calls.threaded:
        return calls.grid(_entries(threads.starmap(function, list(calls.arguments)), calls.shape))
    return calls.grid(_entries(map(calls.call, calls.arguments), calls.shape))


@collector_paused()
def inline(function: Callable[..., Value], *args: object) -> TaskGrid[Value]:
    """A grid of the calls `function(*args)`, each made within the task that takes its entry.

    This is for a function that costs less than Dask spends on a task.
    """
    calls = _Calls(function, args, "inline")
    if calls.name is None:
        return apply(function, *args)
    entries = _entries((Task(None, calls.function, *call) for call in calls.arguments), calls.shape)
    return TaskGrid(entries, calls.name, _inputs(calls.grids))


@collector_paused()
def scan(
    function: Callable[..., Value], first: TaskGrid, *args: object, restarts: Container[int] = ()
) -> TaskGrid[Value]:
    """Repeat `carried = function(carried, *args)` from left to right.

    The result has one more entry along the sites: `[:-1]` is what enters each chunk, and `[1:]`
    what leaves it. The scan is sequential, so `function` should only combine small summaries. At
    the chunks in `restarts`, it starts afresh from their entry of `first`, and waits for no other.
    """
    count = max(arg.site_chunks for arg in (first, *args) if isinstance(arg, TaskGrid))
    restarting = [chunk for chunk in range(count) if chunk in restarts]
    calls = _Calls(function, (first, *args), ("scan", graph.digest(restarting)))
    carried = []
    for number, (start, *rest) in enumerate(calls.arguments):
        if number % count == 0:
            carried.append(start)
        entering = start if number % count in restarts else carried[-1]
        carried.append(calls.call((entering, *rest)))
    result = calls.grid(_entries(carried, (*calls.shape[:SITE_AXIS], count + 1)))
    return replace(result, inputs=(*result.inputs, *first.inputs))


def unzipped(pairs: TaskGrid[tuple[Value, Other]]) -> tuple[TaskGrid[Value], TaskGrid[Other]]:
    """The first and the second of each pair."""
    return apply(operator.getitem, pairs, 0), apply(operator.getitem, pairs, 1)


def gathered(grid: TaskGrid[Value], size: int | None = None) -> TaskGrid[list[Value]]:
    """Each `size` entries along the sites, or all, as one list, to be the argument of one task."""
    everything, size = range(grid.site_chunks), size or grid.site_chunks
    return grouped(grid, [everything[start : start + size] for start in everything[::size]])


def grouped(grid: TaskGrid[Value], groups: Sequence[range]) -> TaskGrid[list[Value]]:
    """For each of `groups`, those entries along the sites as one list."""
    rows = (_wrapped(grid) if grid.lazy else grid).entries.reshape(-1, grid.site_chunks)
    parts = (row[group.start : group.stop] for row in rows for group in groups)
    lists = (List(*part) if grid.lazy else list(part) for part in parts)
    entries = _entries(lists, (*grid.entries.shape[:SITE_AXIS], len(groups)))
    token = grid.token and graph.digest("grouped", grid.token, groups)
    return TaskGrid(entries, token, grid.inputs, grid.threaded)


def computed(grid: TaskGrid[Value]) -> TaskGrid[Value]:
    """The same values in memory. Eager."""
    if not grid.lazy:
        return grid
    name = f"computed-{grid.token}"
    task = Task(name, CheckedFunction(list), List(*_wrapped(grid).flat))
    values = Delayed(name, graph.high_level(graph.Layer(name, {name: task}, grid.inputs))).compute()
    return TaskGrid(_entries(values, grid.entries.shape), None, threaded=True)


def numbers(grid: TaskGrid[int]) -> np.ndarray:
    """The values of a grid of integers. Eager."""
    return computed(grid).entries.astype(np.int64)


@collector_paused()
def assemble(
    chunks: Chunks,
    dtype: DTypeLike,
    function: Callable[..., object],
    *args: object,
    direction: int = 1,
) -> Array:
    """The array whose chunks, in C order, are the entries of `apply(function, *args)`, reshaped.

    Dask is made to compute a large one row after row, and each row from the left, or with a
    `direction` of -1 from the right. Pass 0 if no chunk depends on its neighbours.
    """
    dtype = np.dtype(dtype)
    calls = _Calls(function, args, ("assemble", dtype.str, graph.digest(chunks), direction))
    if calls.name is None:
        return _assemble_now(chunks, dtype, calls)
    largest = tuple(map(max, chunks))
    require_memory(math.prod(largest) * dtype.itemsize, f"a chunk of {largest}")
    inputs = _inputs(calls.grids)
    priorities: Sequence[object] = [None] * math.prod(calls.shape)
    is_large = math.prod(map(sum, chunks)) * dtype.itemsize > _UNORDERED_BYTES
    if direction and is_large and calls.shape[SITE_AXIS] > 1:
        rows, _, sites = np.indices(calls.shape).reshape(3, -1)
        ladder, priorities = in_order(rows * calls.shape[SITE_AXIS] + direction * sites, inputs)
        inputs = (*inputs, ladder)
    places = itertools.product(*(range(len(sizes)) for sizes in chunks))
    keys: Iterator[graph.Key] = ((calls.name, *place) for place in places)
    each_chunk = zip(keys, priorities, itertools.product(*chunks), calls.arguments, strict=True)
    make_chunk = CheckedFunction(partial(_chunk, function))
    tasks: dict[graph.Key, Task] = {
        key: Task(key, make_chunk, priority, shape, *call)
        for key, priority, shape, call in each_chunk
    }
    layers = graph.high_level(graph.Layer(calls.name, tasks, inputs))
    return da.Array(layers, calls.name, chunks, meta=np.empty((0,) * len(chunks), dtype))


def _assemble_now(chunks: Chunks, dtype: np.dtype, calls: _Calls) -> np.ndarray:
    """One NumPy array of `dtype`, whose `chunks` are filled in C order by making the `calls`."""
    shape = tuple(map(sum, chunks))
    advice = PythonAdvice("call `.chunk()` on the input to get a lazy result, and `save` that")
    require_memory(math.prod(shape) * dtype.itemsize, f"a result of {shape}", advice)
    if all(len(sizes) == 1 for sizes in chunks):
        return _chunk(calls.function, None, shape, *next(calls.arguments))
    result = np.empty(shape, dtype)

    def fill(region: tuple[slice, ...], call: Sequence[object]) -> None:
        result[region] = _chunk(calls.function, None, result[region].shape, *call)

    work = list(zip(da.core.slices_from_chunks(chunks), calls.arguments, strict=True))
    list(threads.starmap(fill, work) if calls.threaded else itertools.starmap(fill, work))
    return result


def _chunk(
    function: Callable[..., object], priority: object, shape: tuple[int, ...], *args: object
) -> np.ndarray:
    """`function(*args)` in this `shape`. `priority` is a dummy dependency, from `in_order`."""
    return np.asarray(function(*args)).reshape(shape)


def _wrapped(arg: Any) -> Any:
    """A constant, or each entry of a grid, wrapped so that workers check their code's version."""
    if not isinstance(arg, TaskGrid):
        return wrapped(arg)
    return replace(arg, entries=_entries(map(wrapped, arg.flat), arg.entries.shape))


def _entries(values: Iterable[object], shape: Sequence[int]) -> np.ndarray:
    """An array of objects, in which each of `values` is one entry even if it is an array."""
    return np.fromiter(values, object, math.prod(shape)).reshape(shape)


def _identity(grid: TaskGrid) -> tuple[str, str]:
    """What stands for a grid in the name of a task. A grid in memory may join a lazy one."""
    return "grid", grid.token or graph.digest(grid.entries.shape, grid.flat)


def _inputs(grids: Iterable[TaskGrid]) -> tuple[graph.Input, ...]:
    """The layers and arrays that `grids` read, each once."""
    return tuple({each.name: each for grid in grids for each in grid.inputs}.values())
