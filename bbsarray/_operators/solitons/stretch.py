"""Whole rows from a record on, and the tables that are made from them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from bbsarray._checks import require_memory
from bbsarray._chunked import tasks
from bbsarray._chunked.tasks import TaskGrid
from bbsarray._kernels.packed import walk
from bbsarray._kernels.packed.block import PackedBlock, join
from bbsarray._kernels.solitons import decomposition as solitons
from bbsarray._kernels.solitons import scattering
from bbsarray._model.boundary import FINITE, HALF_LINE, PERIODIC
from bbsarray._model.rows import Rows
from bbsarray._model.seat_states import require_half_full

Columns = dict[str, Any]


class Stretch(NamedTuple):
    """A block of rows, each from the last record left of it. Places count from that record.

    A row's own sites start at the place `leads` and the label `starts`. A ring goes once round,
    so it ends on that record again. One that is half full has a lowest point in the record's place.
    """

    block: PackedBlock
    leads: np.ndarray
    starts: np.ndarray
    boundary: str

    def labels(self, rows: np.ndarray, places: np.ndarray) -> np.ndarray:
        if self.boundary != PERIODIC:
            return places + (self.starts - self.leads)[rows]
        return self.starts[rows] + (places - self.leads[rows]) % (self.block.lengths[rows] - 1)

    def origins(self, anchor: int) -> np.ndarray:
        """The last record left of the site `anchor`."""
        if self.boundary == PERIODIC:
            return np.zeros_like(self.leads)
        stops = np.clip(self.leads + anchor - self.starts, self.leads, self.block.lengths)
        return walk.last_records(self.block.words, stops, np.zeros_like(stops))

    def complete(self) -> tuple[np.ndarray, np.ndarray]:
        """Where each row's whole excursions start and stop: those whose records are both known."""
        words, lengths, zeros = self.block.words, self.block.lengths, np.zeros_like(self.leads)
        if self.boundary == FINITE:
            return zeros, 2 * lengths
        if self.boundary == PERIODIC:
            return zeros, lengths - self.has_records()
        last = walk.last_records(words, lengths, zeros)
        if self.boundary == HALF_LINE:
            return zeros, last
        # A lead holds one record, so the next is the first of the row itself.
        first = walk.first_falls(words, lengths, zeros + 2)
        return np.where(first < 0, last, first), last

    def has_records(self) -> np.ndarray:
        return (self.boundary != PERIODIC) | (2 * self.block.ones() < self.block.lengths - 1)

    def solitons(self, anchor: int) -> solitons.Solitons:
        """All solitons, as if empty boxes followed."""
        require_runs(self.block, 160)
        return solitons.decompose(self.block, self.origins(anchor))


def stretches(line: Rows) -> TaskGrid:
    """One `Stretch` a row block."""
    rows, starts = whole_rows(line), row_starts(line)
    if line.boundary.wraps:
        return tasks.apply(_lap, rows, starts)
    return tasks.apply(_after_leads, line.seats.leads, rows, starts, line.boundary)


def whole_rows(line: Rows) -> TaskGrid:
    line.require_whole_rows("a row, which one task holds whole,", line.block_rows / 2)
    return line.whole_rows


def row_starts(line: Rows) -> TaskGrid:
    """The label of each row's first valid site."""
    return tasks.apply(_row_starts, line.row_counts, line.valid[0], line.sites)


def require_runs(block: PackedBlock, bytes_each: int) -> None:
    """Refuse rows whose solitons do not fit in memory."""
    count = int(solitons.count_runs(block.words).sum())
    advice = "use fewer rows in a chunk, or a part of each such as `eta.isel(site=slice(n))`"
    require_memory(count * bytes_each, f"holding {count:,} solitons", advice)


def _after_leads(
    leads: PackedBlock, rows: PackedBlock, starts: np.ndarray, boundary: str
) -> Stretch:
    return Stretch(join([leads, rows]), leads.lengths, starts, boundary)


def by_block(line: Rows, function: Callable[..., Any], *args: Any) -> list[tuple[np.ndarray, Any]]:
    """For each row block, the numbers of its rows in C order and `function(*args)`. Eager."""
    numbers = np.arange(np.prod(line.shape, dtype=int)).reshape(line.shape)
    rows = line.per_row(xr.Variable(line.dims, numbers))
    results = tasks.computed(tasks.apply(function, *args))
    return list(zip(map(np.ravel, rows.flat), results.flat, strict=True))


def table(line: Rows, parts: Sequence[tuple[np.ndarray, Columns]]) -> pd.DataFrame:
    """One table from each block's columns, whose "row" gives way to the labels of the rows."""
    rows = np.concatenate([numbers[columns["row"]] for numbers, columns in parts])
    names = [name for name in parts[0][1] if name != "row"]
    columns = {name: _joined([part[name] for _, part in parts]) for name in names}
    if (rows[1:] < rows[:-1]).any():
        order = np.argsort(rows, kind="stable")
        rows, columns = rows[order], {name: values[order] for name, values in columns.items()}
    labels = {name: values[rows] for name, values in _row_labels(line, columns).items()}
    return pd.DataFrame({**labels, **columns}, copy=False)


def _row_labels(line: Rows, taken: Mapping[str, Any]) -> dict[Any, np.ndarray]:
    if clash := set(taken).intersection(line.dims):
        raise ValueError(
            f"the table needs the name {clash.pop()!r}, which is already a dimension of the "
            "input: select one of its labels, or rename it"
        )
    variables = {dim: line.eta[dim].variable for dim in line.dims} | line.labels
    return {
        name: np.ravel(line.spread(variable.to_base_variable().compute()))
        for name, variable in variables.items()
        if name not in taken
    }


def _joined(parts: list[Any]) -> Any:
    if len(parts) == 1:
        return parts[0]
    if isinstance(parts[0], np.ndarray):
        return np.concatenate(parts)
    return pd.concat(map(pd.Series, parts)).array


def _row_starts(rows: int, start: Any, sites: range) -> np.ndarray:
    starts = np.ravel(start).astype(np.int64) + np.zeros(rows, np.int64)
    return np.clip(starts, sites.start, sites.stop)


def _lap(rings: PackedBlock, starts: np.ndarray) -> Stretch:
    require_half_full(2 * rings.ones() - rings.lengths)
    laps, cuts = scattering.from_lowest_point(rings)
    record = PackedBlock.empty(rings.rows, 1)
    return Stretch(join([record, laps]), rings.lengths - cuts + 1, starts, PERIODIC)
