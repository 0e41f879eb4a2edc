"""A scan over small summaries of the chunks, short enough to keep up with the work around it."""

import itertools
import operator
from collections.abc import Callable
from typing import TypeVar

from bbsarray._chunked import tasks
from bbsarray._chunked.tasks import SITE_AXIS, TaskGrid

Value = TypeVar("Value")

# On a cluster each task of a scan waits for the scheduler and a free thread. With one for every
# chunk, the workers run ahead of the scan and fill their memory with chunks that wait for it.
# A group of chunks waits too, so one of large chunks is smaller.
_CHUNKS_PER_TASK, _LARGE_CHUNKS_PER_TASK, _LARGE_BITS = 16, 8, 2**27
# To order a graph, Dask keeps for each task of a scan the set of all chunks to its left.
_MOST_TASKS = 512


def light_scan(
    function: Callable[..., Value], first: TaskGrid[Value], *args: object, waiting_bits: int
) -> TaskGrid[Value]:
    """`tasks.scan` for a `function` that takes no time. Each task takes a group of chunks.

    For each chunk, `waiting_bits` stay in memory until the scan has reached it.
    """
    count = max(arg.site_chunks for arg in args if isinstance(arg, TaskGrid))
    fewest = _LARGE_CHUNKS_PER_TASK if waiting_bits > _LARGE_BITS else _CHUNKS_PER_TASK
    if count <= fewest or not first.lazy:
        return tasks.scan(function, first, *args)
    size = max(fewest, -(-count // _MOST_TASKS))
    is_grid = tuple(isinstance(arg, TaskGrid) for arg in args)
    grouped = (tasks.gathered(arg, size) if isinstance(arg, TaskGrid) else arg for arg in args)
    groups = tasks.scan(_scan_group, tasks.apply(_as_list, first), function, is_grid, *grouped)
    own_group = groups[[1 + chunk // size for chunk in range(count)]]
    place = tasks.along(SITE_AXIS, [chunk % size for chunk in range(count)], first.lazy)
    return tasks.concatenate([first, tasks.inline(operator.getitem, own_group, place)], SITE_AXIS)


def _as_list(value: Value) -> list[Value]:
    return [value]


def _scan_group(
    before: list[Value], function: Callable[..., Value], is_grid: tuple[bool, ...], *args: list
) -> list[Value]:
    """What leaves each chunk of a group, given what left those of the group `before`."""
    columns = (a if grid else itertools.repeat(a) for a, grid in zip(args, is_grid, strict=True))
    carried = [before[-1]]
    for values in zip(*columns, strict=False):
        carried.append(function(carried[-1], *values))
    return carried[1:]
