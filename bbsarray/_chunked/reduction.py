"""Joining the entries of a grid of tasks: along the sites, or along one dimension of the rows.

Where an output's place depends on the data, the entries are *compacted*: one task collects what
each block adds, its *part*, and the output's chunks are cut from those.
"""

import functools
import math
import operator
from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from bbsarray._chunked import tasks
from bbsarray._chunked.sizes import TASK_BYTES
from bbsarray._chunked.tasks import ROW_AXIS, TaskGrid

Value = TypeVar("Value")
Part = TypeVar("Part")
# It must be associative. It gets the earlier value first.
Join = Callable[[Value, Value], Value]

# How many entries one task joins, if they are small summaries and if they are arrays of sums.
_SUMMARIES_A_TASK, _ARRAYS_A_TASK = 32, 4


def over_sites(
    join: Join[Value], values: TaskGrid[Value], fan_in: int = _SUMMARIES_A_TASK
) -> TaskGrid[Value]:
    """`values` joined along the sites to one entry, by a tree whose tasks take `fan_in` each."""
    while values.site_chunks > 1:
        values = tasks.apply(_join_all, join, tasks.gathered(values, fan_in))
    return values


def over_rows(
    join: Join[Value],
    values: TaskGrid[Value],
    counts: tuple[int, ...],
    axis: int,
    *,
    result_bytes: float,
    input_bytes: float,
) -> TaskGrid[Value]:
    """Join `values` along one `axis` of the rows, whose dimensions have `counts` chunks.

    The result lies over (chunks of the other dimensions, 1, chunks of the sites). `values` should
    come from `tasks.inline`, so that they are made where they are joined. The sizes of the whole
    result and of all that `values` are made from decide the shape of the graph, and nothing else.
    """
    sites, others = values.site_chunks, math.prod(counts) // counts[axis]
    # From here on, the axis to be joined stands in the place of the sites.
    moved = np.moveaxis(values.entries.reshape(*counts, sites), axis, -1)
    values = values.rearranged(moved.reshape(others, sites, counts[axis]), ("moved", counts, axis))
    if counts[axis] == 1:
        totals = values
    elif others > 1 and result_bytes / sites <= TASK_BYTES:
        totals = _all_rows_together(join, tasks.apply(_unchanged, values))
    elif result_bytes <= _ARRAYS_A_TASK * TASK_BYTES:
        totals = over_sites(join, tasks.apply(_unchanged, values), _ARRAYS_A_TASK)
    elif input_bytes < result_bytes:
        # One task does the whole axis, so the input waits in memory in place of partial results.
        totals = values
        while totals.site_chunks > 1:
            totals = tasks.inline(_join_all, join, tasks.gathered(totals, 2))
    else:
        # A tree would hold several partial results at each level, and a running total holds one.
        totals = tasks.scan(join, values[0], values[1:])[-1]
    return totals.transposed(0, 2, 1)


def _all_rows_together(join: Join[Value], values: TaskGrid[Value]) -> TaskGrid[Value]:
    """Join `values` along the sites to one entry, in tasks that each take all chunks of rows.

    Dask then finishes one chunk of the joined axis before it starts the next.
    """
    lists = tasks.apply(_unchanged, tasks.gathered(values.transposed(1, 2, 0)))
    join_lists = functools.partial(_join_each, join)
    totals = over_sites(join_lists, lists.transposed(2, 0, 1), _ARRAYS_A_TASK)
    rows = tasks.along(ROW_AXIS, range(len(values.entries)), values.lazy)
    return tasks.inline(operator.getitem, totals, rows)


def _unchanged(value: Value) -> Value:
    """The identity. Applied to inlined calls or to lists, it gives each a task of its own."""
    return value


def _join_all(join: Join[Value], values: list[Value]) -> Value:
    return functools.reduce(join, values)


def _join_each(join: Join[Value], left: list[Value], right: list[Value]) -> list[Value]:
    return list(map(join, left, right))


class Compacted(NamedTuple, Generic[Part]):
    """The parts of a chunk of rows. Part p covers `edges[p]` up to `edges[p + 1]` of the output.

    Each `edges[p]` is an array, with the rows along its first axis.
    """

    parts: Sequence[Part]
    edges: np.ndarray

    def within(self, span: range) -> list[tuple[Part, np.ndarray]]:
        """The parts that overlap `span`, each with its start counted from that of the span."""
        overlaps = (self.edges[:-1] < span.stop) & (self.edges[1:] >= span.start)
        numbers = np.flatnonzero(overlaps.reshape(len(overlaps), -1).any(axis=1)).tolist()
        return [(self.parts[number], self.edges[number] - span.start) for number in numbers]


def part_edges(starts: np.ndarray, sizes: Sequence[np.ndarray]) -> np.ndarray:
    """The edges over (edge, ...) of parts of these `sizes`, laid end to end from `starts` on."""
    return np.cumsum([starts, *sizes], axis=0)


def compact(parts: TaskGrid[Part], edges: TaskGrid[np.ndarray]) -> TaskGrid[Compacted[Part]]:
    """Gather the `parts` of each chunk of rows, and the `edges` at which they land, in one task.

    Every output chunk reads that one `Compacted`, so the graph stays linear.
    """
    return tasks.apply(Compacted, tasks.gathered(parts), edges)
