"""Dask graphs and arrays from layers of tasks: their names, and the order in which they run."""

import hashlib
import io
import pickle
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import SimpleNamespace

import dask
import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph, MaterializedLayer
from dask.task_spec import DataNode, List, Task, TaskRef

from bbsarray._chunked.sizes import Chunks
from bbsarray._code_check import CheckedFunction
from bbsarray.errors import InputError

Key = str | tuple[str | int, ...]

# Each layer of a graph multiplies the number of paths through it by less than 2 to this power.
_BITS_A_LAYER = 4


@dataclass(frozen=True, eq=False)
class Layer:
    """Tasks that share a name, and the layers and arrays that they read."""

    name: str
    tasks: Mapping[Key, Task]
    inputs: tuple["Input", ...] = field(repr=False)


Input = Layer | da.Array


def high_level(top: Layer) -> HighLevelGraph:
    """The graph of `top` and of all that it reads."""
    require_plain_graphs()
    layers: dict[str, Mapping] = {}
    dependencies: dict[str, set[str]] = {}
    waiting: list[Input] = [top]
    while waiting:
        node = waiting.pop()
        if node.name in layers:
            continue
        if isinstance(node, Layer):
            layers[node.name] = MaterializedLayer(node.tasks)
            dependencies[node.name] = {other.name for other in node.inputs}
            waiting.extend(node.inputs)
        else:
            layers.update(node.dask.layers)
            dependencies.update(node.dask.dependencies)
    return HighLevelGraph(layers, dependencies)


def from_regions(
    read: Callable[[tuple[slice, ...]], np.ndarray],
    chunks: Chunks,
    dtype: np.dtype,
    name: str,
    inline: bool = True,
) -> da.Array:
    """An array whose chunks are `read(slices)`. With `inline`, each task has a copy of `read`."""
    shape, meta = tuple(map(sum, chunks)), np.empty((0,) * len(chunks), dtype)
    # A minimal array-like for Dask. With our own `getitem`, Dask asks for whole chunks only.
    reader = SimpleNamespace(read=CheckedFunction(read), shape=shape, ndim=len(shape), dtype=dtype)
    getitem = CheckedFunction(_read)
    return da.from_array(reader, chunks, name, getitem=getitem, meta=meta, inline_array=inline)


def _read(reader: SimpleNamespace, region: tuple[slice, ...]) -> np.ndarray:
    """The values that `reader.read` gives for `region`, the slices of one chunk."""
    return reader.read(region)


def fetched(array: da.Array) -> da.Array:
    """`array` for a scheduler in this process: its inputs on a cluster are brought here."""
    if "distributed" not in sys.modules:
        return array
    from distributed import futures_of

    needed = dict(array.dask.cull(array.__dask_keys__()))
    values = {future.key: DataNode(future.key, future.result()) for future in futures_of(needed)}
    return da.Array(needed | values, array.name, array.chunks, meta=array) if values else array


def require_plain_graphs() -> None:
    """Refuse Dask's array expressions, whose arrays cannot be made from a graph."""
    if dask.config.get("array.query-planning", None):
        raise InputError(
            "lazy arrays of bbsarray do not work under Dask's array expressions",
            "turn Dask's setting array.query-planning off",
        )


def digest(*values: object) -> str:
    """A hash of `values`, which are plain data. On long lists it is far faster than `tokenize`."""
    content = io.BytesIO()
    pickler = pickle.Pickler(content, protocol=4)
    pickler.fast = True  # Equal values then give equal bytes, whether or not they are one object.
    pickler.dump(values)
    return hashlib.blake2b(content.getbuffer(), digest_size=16).hexdigest()


def in_order(places: np.ndarray, inputs: tuple[Input, ...]) -> tuple[Layer, list[List]]:
    """Dummy arguments that make Dask take some tasks in the rising order of their `places`.

    The tasks read `inputs`. Return a layer that they must read too (the ladder below), and one
    argument for each task.

    Dask starts with the chunk that has the most dependencies. After a scan that is the last one, so
    it runs the whole scan before it reads any other input. In `eta != later`, all chunks of `later`
    then wait in memory for those of `eta`.

    Dask has no priorities that threads honour, but it counts a dependency once for each path to it
    (tests/test_compat.py watches that). So in a ladder of empty tasks, where both tasks of a rung
    read both of the rung below, the rungs count as 1, 2, 4, ... dependencies. Each chunk is given
    the rungs that spell its priority in binary.
    """
    priorities = (places.max() - places).tolist()
    digits = max(priorities).bit_length()
    # The lowest digit must outweigh the real dependencies.
    lowest = _BITS_A_LAYER * len(high_level(Layer("", {}, inputs)).layers) + 2 * digits
    name = f"priority-{lowest + digits}"
    ladder: dict[Key, Task] = {}
    below: list[TaskRef] = []
    for rung in range(lowest + digits):
        keys = [(name, rung, side) for side in range(2)]
        ladder |= {key: Task(key, len, List(*below)) for key in keys}
        below = [TaskRef(key) for key in keys]
    rungs = [TaskRef((name, lowest + digit, 0)) for digit in range(digits)]
    arguments = [
        List(*(rung for digit, rung in enumerate(rungs) if priority >> digit & 1))
        for priority in priorities
    ]
    return Layer(name, ladder, ()), arguments
