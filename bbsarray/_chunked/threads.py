"""Work on data in memory, shared among Dask's threads."""

import itertools
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

import dask
import dask.system
import dask.threaded
from dask.task_spec import Task

Value = TypeVar("Value")

_ONE_THREAD = ("sync", "synchronous", "single-threaded")


def starmap(function: Callable[..., Value], calls: Sequence[Sequence[object]]) -> list[Value]:
    """`function(*call)` for each call, on as many threads as Dask is set to use."""
    count = min(dask.config.get("num_workers", None) or dask.system.CPU_COUNT, len(calls))
    if count <= 1 or dask.config.get("scheduler", None) in _ONE_THREAD:
        return list(itertools.starmap(function, calls))
    tasks = {n: Task(n, partial(function, *call)) for n, call in enumerate(calls)}
    # A pool of its own, since Dask's shared one has no threads in a forked child.
    with ThreadPoolExecutor(count) as pool:
        return list(dask.threaded.get(tasks, list(tasks), pool=pool, callbacks=()))
