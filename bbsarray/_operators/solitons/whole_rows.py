"""Work on blocks that hold whole rows."""

import math
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np
import xarray as xr

from bbsarray._checks import require_memory
from bbsarray._chunked import tasks
from bbsarray._chunked.tasks import TaskGrid
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._kernels.packed.runs import count_runs
from bbsarray._model.rows import Rows
from bbsarray.errors import PythonAdvice

Value = TypeVar("Value")

SMALLER_INPUT_ADVICE = (
    "use fewer rows in a chunk",
    PythonAdvice("take a part of each row, as in `eta.isel(site=slice(n))`"),
)


class BlockResult(NamedTuple, Generic[Value]):
    """What one block gave, and the numbers that its rows have among all rows in C order."""

    row_numbers: np.ndarray
    value: Value


def whole_rows(rows: Rows) -> TaskGrid[PackedBlock]:
    """`rows.whole_rows`, if they fit in memory."""
    rows.require_whole_rows("a row, which one task holds whole,", rows.block_rows / 2)
    return rows.whole_rows


def row_starts(rows: Rows) -> TaskGrid[np.ndarray]:
    """The label of each row's first valid site."""
    return tasks.apply(_row_starts, rows.row_counts, rows.valid[0], rows.sites)


def require_room_for_solitons(block: PackedBlock, bytes_each: int) -> None:
    """Refuse rows whose solitons do not fit in memory."""
    count = int(count_runs(block.words).sum())
    require_memory(count * bytes_each, f"holding {count:,} solitons", *SMALLER_INPUT_ADVICE)


def by_block(rows: Rows, function: Callable[..., Value], *args: object) -> list[BlockResult[Value]]:
    """`function(*args)` for each chunk of rows. Eager."""
    numbers = np.arange(math.prod(rows.shape)).reshape(rows.shape)
    chunks = rows.per_row(xr.Variable(rows.dims, numbers)).flat
    values = tasks.computed(tasks.apply(function, *args)).flat
    return [BlockResult(np.ravel(own), value) for own, value in zip(chunks, values, strict=True)]


def _row_starts(count: int, start: np.ndarray | int, sites: range) -> np.ndarray:
    starts = np.broadcast_to(np.ravel(start).astype(np.int64), count)
    return np.clip(starts, sites.start, sites.stop)
