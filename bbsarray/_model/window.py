"""The tasks that find what enters a whole-line window from its past."""

import itertools
from dataclasses import dataclass
from typing import TypeVar

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from bbsarray._checks import require_memory
from bbsarray._chunked import tasks
from bbsarray._chunked.sizes import Chunks, pieces
from bbsarray._chunked.tasks import ROW_AXIS, TaskGrid
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._model import coordinates, packed, past_coordinates
from bbsarray._model.layout import RowLayout
from bbsarray._past import margin, replay
from bbsarray._past.margin import Moves
from bbsarray._past.recipe import Move
from bbsarray._past.replay import Past, RowValues
from bbsarray.errors import PythonAdvice

Value = TypeVar("Value")

# One replay serves the times of several chunks, up to this many rows.
_ROWS_A_REPLAY = 2**18


def typical_margin(eta: xr.DataArray, later: Moves) -> int:
    """About how many sites of past a row needs, `later` moves included. Refuse too many."""
    steps = int(coordinates.detail(eta, "past_steps").values.max(initial=0))
    recipes, _ = past_coordinates.read(eta)
    sites = (margin.typical_sites(each, (*each.moves_until(steps), *later)) for each in recipes)
    return max(sites, default=0)


@dataclass(frozen=True, eq=False)
class Window:
    """The whole-line rows `eta`, chunked as in `layout`.

    `first_blocks` hold the sites that the check compares with the past. `needs_check` is False
    where the cells provably come from that past.
    """

    eta: xr.DataArray
    layout: RowLayout
    first_blocks: TaskGrid[PackedBlock]
    needs_check: bool

    def _pasts(self, later: Moves, chunks: Chunks | None = None) -> TaskGrid[Past]:
        """The past of each chunk of rows, or of `chunks`. Refuse a margin too long for `later`."""
        typical_margin(self.eta, later)  # Only for its refusal.
        recipes, which = past_coordinates.read(self.eta)
        details = (coordinates.detail(self.eta, name) for name in ("past_stream", "past_steps"))
        columns = [self.layout.spread(variable) for variable in (which, *details)]
        regions = da.core.slices_from_chunks(chunks or self.layout.chunks)
        parts = ([RowValues.of(each[(*region, ...)]) for region in regions] for each in columns)
        # As an argument of their own, the recipes are pickled once and not for each chunk.
        return tasks.inline(Past, recipes, *(self.layout.constants(ROW_AXIS, p) for p in parts))

    def leads(self, step: Move | None) -> TaskGrid[PackedBlock]:
        """For each row, the sites from its past's last record on: now, or after `step` if given."""
        first, chunks, joined = self.first_blocks[0], self.layout.chunks, self._replay_chunks()
        if step:
            return tasks.apply(
                replay.later_leads, first, self._pasts((step,)), step.steps, step.size
            )
        if not self.needs_check and joined == chunks:
            return tasks.apply(replay.later_leads, first, self._pasts(()), 0, None)
        found = tasks.apply(replay.leads_and_first_sites, self._pasts((), joined), self._ahead)
        leads, expected = (packed.regrouped(part, joined, chunks) for part in tasks.unzipped(found))
        return self._checked(leads, expected)

    def entering_loads(self, steps: int, capacity: int | None) -> TaskGrid[np.ndarray]:
        """The load that enters each row in each of the next `steps`, over (row, step)."""
        pasts, rows = self._pasts((Move("evolve", capacity, steps),)), self.layout.block_rows
        what = f"the past of {rows:,} rows over {steps:,} steps"
        require_memory(rows * steps, what, PythonAdvice("use fewer rows a chunk"))
        found = tasks.apply(replay.loads_and_first_sites, pasts, steps, capacity, self._ahead)
        return self._checked(*tasks.unzipped(found))

    def margins(self, steps: int, capacity: int | None) -> TaskGrid[PackedBlock]:
        """For each row, all of its past that can reach it in `steps` steps, from a record on."""
        pasts = self._pasts((Move("evolve", capacity, steps),))
        found = tasks.apply(replay.margins_and_first_sites, pasts, steps, capacity, self._ahead)
        return self._checked(*tasks.unzipped(found))

    def _checked(self, values: TaskGrid[Value], expected: TaskGrid[PackedBlock]) -> TaskGrid[Value]:
        """`values`, with a warning if the rows do not start with the `expected` sites."""
        if not self.needs_check:
            return values
        starts = tasks.gathered(tasks.apply(replay.first_sites, self.first_blocks))
        return tasks.apply(replay.warn_of_mismatch, values, expected, starts, self._row_labels())

    @property
    def _ahead(self) -> int:
        """How many sites of the window a replay must predict for the check."""
        return replay.CHECKED_SITES if self.needs_check else 0

    def _replay_chunks(self) -> Chunks:
        """The chunks of the rows, with those along `time` joined up to `_ROWS_A_REPLAY` rows."""
        chunks, dims = list(self.layout.chunks), self.layout.dims
        if "time" in dims and self.eta.size:
            axis = dims.index("time")
            sizes, group = chunks[axis], max(_ROWS_A_REPLAY // self.layout.block_rows, 1)
            chunks[axis] = tuple(sum(sizes[n : n + group]) for n in range(0, len(sizes), group))
        return tuple(chunks)

    def _row_labels(self) -> TaskGrid[replay.RowLabels]:
        """The labels of each chunk of rows, by which a warning names a row."""
        parts = []
        for dim, sizes in zip(self.layout.dims, self.layout.chunks, strict=True):
            index = self.eta.get_index(dim)
            is_range = isinstance(index, pd.RangeIndex)
            labels = range(index.start, index.stop, index.step) if is_range else index.to_numpy()
            parts.append([(dim, piece) for piece in pieces(labels, sizes)])
        return self.layout.constants(ROW_AXIS, list(map(list, itertools.product(*parts))))
