"""Arrays of any numbers over the sites, as blocks for `profile` and `correlation`.

Arithmetic on a configuration keeps its name and its coordinates, so only the values tell whether
an array still is one. Each chunk is therefore packed if it can be, and else kept as numbers.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr

from bbsarray._chunked import tasks
from bbsarray._chunked.tasks import TaskGrid
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._model import rule as rules
from bbsarray._model.packed import PackedView
from bbsarray._model.rows import Rows, valid_columns, valid_part
from bbsarray._model.rule import Block, Rule
from bbsarray._warnings import warn
from bbsarray.errors import BBSWarning, InputError, PythonAdvice

_COLOUR_ADVICE = (
    PythonAdvice('count the balls of `array.astype("uint8")`'),
    PythonAdvice('average the values of `array.astype(float).rename("value")`'),
)


class NumberBlock(NamedTuple):
    """Real `values` over (row, column). Row r has `lengths[r]` valid ones from `starts[r]` on."""

    values: np.ndarray
    starts: np.ndarray
    lengths: np.ndarray

    @classmethod
    def of(cls, block: "Block | NumberBlock") -> "NumberBlock":
        """The balls at each site of `block`, unless it holds numbers already."""
        if isinstance(block, NumberBlock):
            return block
        if isinstance(block, PackedBlock):
            return cls(block.cells(), block.starts, block.lengths)
        starts = np.zeros(block.rows, np.int64)
        return cls(np.minimum(block.values, block.box), starts, starts + block.width)

    @property
    def rows(self) -> int:
        return len(self.values)

    @property
    def width(self) -> int:
        return self.values.shape[1]

    def take(self, rows: np.ndarray | slice) -> "NumberBlock":
        # A view would keep all the other rows in memory.
        return NumberBlock(*(part[rows].copy() for part in self))

    def columns(self, start: int, stop: int) -> "NumberBlock":
        ends = np.clip([self.starts, self.starts + self.lengths], start, stop) - start
        return NumberBlock(self.values[:, start:stop], ends[0], ends[1] - ends[0])

    def between(self, starts: np.ndarray, stops: np.ndarray) -> "NumberBlock":
        return NumberBlock(self.values, starts, stops - starts)

    def floats(self, rows: np.ndarray, start: int, stop: int, wraps: bool = False) -> np.ndarray:
        """The `rows` in the columns from `start` up to `stop`, with NaN where they are not valid.

        With `wraps`, the valid columns of each row are a ring, which repeats on both sides.
        """
        starts, lengths = self.starts[rows, None], self.lengths[rows, None]
        if wraps:
            places = starts + (np.arange(start, stop) - starts) % np.maximum(lengths, 1)
            values = self.values[rows[:, None], np.minimum(places, self.width - 1)]
            return np.where(lengths > 0, values.astype(float), np.nan)
        floats = np.full((len(rows), stop - start), np.nan)
        first, last = np.clip([start, stop], 0, self.width)
        floats[:, first - start : last - start] = self.values[rows, first:last]
        if (lengths < self.width).any():
            columns = np.arange(start, stop)
            floats[(columns < starts) | (columns >= starts + lengths)] = np.nan
        return floats

    def balls_from(self, columns: np.ndarray) -> np.ndarray:
        """The sum of each row from each of `columns` on, over (row, column). It may be NaN."""
        rows = np.arange(self.rows)
        return np.stack([self.floats(rows, at, self.width).sum(axis=1) for at in columns], axis=1)


def without_foreign_rule(array: xr.DataArray) -> xr.DataArray:
    """`array` without the coordinates and attribute of its rule, unless it holds cells.

    The difference matters for colours, where a cell of any colour counts as one ball.
    """
    if not isinstance(array, xr.DataArray) or array.dtype == np.uint8:
        return array
    is_cells = array.name == "eta" and array.dtype.kind in "iu"
    if array.name == "eta" and array.dtype != bool and "colours" in array.coords:
        taken = "a configuration, and any colour as one ball" if is_cells else "plain numbers"
        problem = f"this array of colours has the type {array.dtype}, and is taken as {taken}"
        warn(BBSWarning(problem, *_COLOUR_ADVICE))
    if is_cells and "colours" in array.coords:
        return array
    plain = array.drop_vars(rules.COORDINATES, errors="ignore")
    plain.attrs = {name: value for name, value in array.attrs.items() if name != "rule"}
    if "left_edge" in plain.coords and plain.coords["left_edge"].dtype.kind == "f":
        plain = plain.assign_coords(left_edge=np.ceil(plain.coords.variables["left_edge"]))
    return plain


def with_any_numbers(rows: Rows) -> Rows:
    """Lazy `rows`, where a chunk that their rule cannot hold becomes a `NumberBlock`."""
    if PackedView.of(rows.data, rows.rule):
        return rows
    chunks = tasks.chunks_of(rows.data)
    blocks: TaskGrid = tasks.apply(_block, chunks, rows.rule, rows.spans, *rows.valid)
    rows = rows.with_blocks(blocks)
    if _seems_cells(rows):
        return rows
    # Tasks work on a copy of their block in float64.
    return rows.sized_for(cell_bytes=8)


def bytes_a_row(rows: Rows) -> float:
    """About how many bytes one row takes in blocks, as cells or else as plain numbers."""
    cell_bytes = rows.rule.cell_bits / 8 if _seems_cells(rows) else rows.data.dtype.itemsize
    return len(rows.sites) * cell_bytes


def _seems_cells(rows: Rows) -> bool:
    """A guess at whether `rows` are a configuration, for chunk sizes. No value depends on it."""
    return rows.eta.name == "eta" and rows.data.dtype.itemsize == 1


def _block(
    chunk: np.ndarray, rule: Rule, span: range, start: np.ndarray, stop: np.ndarray
) -> Block | NumberBlock:
    """The block of a `chunk` on `span`, whose rows are valid from site `start` up to `stop`."""
    values = chunk.reshape(-1, len(span))
    try:
        # Try a few cells first: other numbers mostly fail there, which saves several passes.
        rule.block(values[:1, :64])
        block = rule.block(values)
    except InputError as error:
        if rule.colours > 1:
            raise InputError(error.problem, _COLOUR_ADVICE[1]) from None
    else:
        return valid_part(block, span, start, stop) if isinstance(block, PackedBlock) else block
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(float), np.nan)
    if values.dtype.kind == "f" and np.isinf(values).any():
        advice = PythonAdvice("leave such sites out with `array.where(np.isfinite(array))`")
        raise InputError("the array holds an infinite value, and so has no mean or error", advice)
    starts, stops = valid_columns(len(values), span, start, stop)
    return NumberBlock(values, starts, stops - starts)
