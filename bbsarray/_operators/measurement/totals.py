"""One value for each chunk of rows, from one for each of its blocks."""

import functools
from collections.abc import Callable
from typing import TypeVar

from bbsarray._chunked import tasks
from bbsarray._chunked.tasks import TaskGrid

Value = TypeVar("Value")

_VALUES_PER_TASK = 32


def total(join: Callable[[Value, Value], Value], values: TaskGrid[Value]) -> TaskGrid[Value]:
    """Combine `values` along the sites in a tree. `join` is associative, and keeps the order."""
    while values.site_chunks > 1:
        values = tasks.apply(_combine, join, tasks.gathered(values, _VALUES_PER_TASK))
    return values


def _combine(join: Callable[[Value, Value], Value], values: list[Value]) -> Value:
    return functools.reduce(join, values)
