"""Work on data in memory, shared among Dask's threads."""

import itertools
import uuid
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar, cast

import dask
import dask.array as da
import dask.local
import dask.system
import dask.threaded
import numpy as np
from dask.callbacks import Callback
from dask.task_spec import DataNode, Task

from bbsarray import _interrupts
from bbsarray._chunked.sizes import Chunks

Value = TypeVar("Value")

_ONE_THREAD = ("sync", "synchronous", "single-threaded")
# Dask's five callbacks, from `start` to `finish`. They are registered for the user's `.compute()`.
_ON_CTRL_C = (_interrupts.note_start, None, None, None, _interrupts.note_end)
Callback(*_ON_CTRL_C).register()


def new_pool() -> ThreadPoolExecutor:
    """A pool of as many threads as Dask is set to use. Dask's shared one is dead after a fork."""
    return ThreadPoolExecutor(_thread_count())


def _thread_count() -> int:
    return dask.config.get("num_workers", None) or dask.system.CPU_COUNT


def get(graph: Mapping, keys: list, **_: object) -> object:
    """A Dask scheduler that stays in this process, on as many threads as Dask is set to use."""
    if _thread_count() <= 1 or dask.config.get("scheduler", None) in _ONE_THREAD:
        return dask.local.get_sync(graph, keys, callbacks=())
    with new_pool() as pool:
        return dask.threaded.get(graph, keys, pool=pool, callbacks=[_ON_CTRL_C])


def starmap(function: Callable[..., Value], calls: Sequence[Sequence[object]]) -> list[Value]:
    """`function(*call)` for each call."""
    if len(calls) <= 1:
        return list(itertools.starmap(function, calls))
    tasks = {n: Task(n, partial(function, *call)) for n, call in enumerate(calls)}
    return list(cast(Sequence[Value], get(tasks, list(tasks))))


def lazy_view(array: np.ndarray, chunks: Chunks) -> da.Array:
    """`array` in chunks, for a graph that is run at once. It is neither copied nor hashed."""
    name = f"view-{uuid.uuid4().hex}"
    keys = ((name, *place) for place in itertools.product(*(range(len(c)) for c in chunks)))
    regions = da.core.slices_from_chunks(chunks)
    graph = {key: DataNode(key, array[region]) for key, region in zip(keys, regions, strict=True)}
    return da.Array(graph, name, chunks, meta=np.empty((0,) * array.ndim, array.dtype))
