"""The tasks that find what enters a whole-line window, and check that it belongs to its past."""

import itertools
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, TypeVar

import dask.array as da
import numpy as np
import pandas as pd

from bbsarray._checks import require_memory
from bbsarray._chunked import tasks
from bbsarray._chunked.sizes import Chunks, spans
from bbsarray._chunked.tasks import ROW_AXIS, TaskGrid
from bbsarray._kernels.packed.block import PackedBlock, join
from bbsarray._model import coordinates, margin, packed, past, recipe
from bbsarray._model.coordinates import JOIN_ADVICE
from bbsarray._warnings import warn
from bbsarray.errors import Advice, PastMismatchWarning, PythonAdvice

if TYPE_CHECKING:
    from bbsarray._model.rows import Rows

Value = TypeVar("Value")
# Each row dimension with its labels in one chunk.
RowLabels = list[tuple[Hashable, Sequence[object]]]

# Two samples of density 0.01 agree on this many sites about once in 170 times.
_CHECKED_SITES = 256
# One replay serves the times of several chunks, up to this many rows.
_ROWS_A_REPLAY = 2**18


def typical_margin(rows: "Rows", later: margin.Moves) -> int:
    """About how many sites a replay evolves for each row. Refuse a past that explodes."""
    steps = int(coordinates.detail(rows.eta, "past_steps").values.max(initial=0))
    recipes, _ = recipe.read(rows.eta)
    sites = (margin.typical_sites(each, (*each.moves_until(steps), *later)) for each in recipes)
    return max(sites, default=0)


def pasts(rows: "Rows", later: margin.Moves, chunks: Chunks | None = None) -> TaskGrid[past.Past]:
    """The past of each chunk of rows, or of each of `chunks`, which must last for `later` moves."""
    typical_margin(rows, later)
    recipes, which = recipe.read(rows.eta)
    details = (coordinates.detail(rows.eta, name) for name in ("past_stream", "past_steps"))
    columns = [rows.spread(variable) for variable in (which, *details)]
    regions = da.core.slices_from_chunks(chunks or rows.chunks)
    parts = (
        [past.RowValues.of(column[(*region, ...)]) for column in columns] for region in regions
    )
    return rows.constants(ROW_AXIS, [past.Past(recipes, *part) for part in parts])


def leads(rows: "Rows") -> TaskGrid[PackedBlock]:
    """For each row, the sites from the last record of its past on."""
    if rows.later:
        ((_, capacity, steps),) = rows.later
        return tasks.apply(_later_leads, rows.blocks[0], pasts(rows, rows.later), steps, capacity)
    joined = _times_joined(rows)
    if rows.follows_its_past and joined == rows.chunks:
        return tasks.apply(_later_leads, rows.blocks[0], pasts(rows, ()), 0, None)
    found = tasks.apply(past.leads_and_first_sites, pasts(rows, (), joined), _ahead(rows))
    own, expected = (packed.regrouped(part, joined, rows.chunks) for part in tasks.unzipped(found))
    return _checked(rows, own, expected)


def entering_loads(rows: "Rows", steps: int, capacity: int | None) -> TaskGrid[np.ndarray]:
    """The load that enters each row in each of the next `steps`, over (row, step)."""
    own_pasts = pasts(rows, (recipe.Move("evolve", capacity, steps),))
    what = f"the past of {rows.block_rows:,} rows over {steps:,} steps"
    require_memory(rows.block_rows * steps, what, PythonAdvice("use fewer rows a chunk"))
    found = tasks.apply(past.loads_and_first_sites, own_pasts, steps, capacity, _ahead(rows))
    loads, expected = tasks.unzipped(found)
    return _checked(rows, loads, expected)


def _later_leads(
    first: PackedBlock, own: past.Past, steps: int, capacity: int | None
) -> PackedBlock:
    # Dask puts off a task without inputs, and then holds every block that waits for it.
    return past.leads(own, steps, capacity)


def _times_joined(rows: "Rows") -> Chunks:
    """The chunks of the rows, with neighbouring times together as far as they fit in a replay."""
    chunks = list(rows.chunks)
    if "time" in rows.dims and rows.eta.size:
        axis = rows.dims.index("time")
        sizes, group = chunks[axis], max(_ROWS_A_REPLAY // rows.block_rows, 1)
        chunks[axis] = tuple(sum(sizes[n : n + group]) for n in range(0, len(sizes), group))
    return tuple(chunks)


def _ahead(rows: "Rows") -> int:
    return 0 if rows.follows_its_past else _CHECKED_SITES


def _checked(
    rows: "Rows", values: TaskGrid[Value], expected: TaskGrid[PackedBlock]
) -> TaskGrid[Value]:
    """`values`, with a warning if the rows do not start with the `expected` sites."""
    if rows.follows_its_past:
        return values
    # A ragged row starts anywhere up to the centre.
    stop = (rows.centre if rows.ragged else rows.sites.start) + _CHECKED_SITES
    count = sum(span.start < stop for span in spans(rows.widths, rows.sites.start))
    starts = tasks.gathered(tasks.apply(_first_sites, rows.blocks[:count]))
    return tasks.apply(_warn_of_mismatch, values, expected, starts, _row_labels(rows))


def _first_sites(block: PackedBlock) -> PackedBlock:
    return block.cut(0, np.minimum(block.lengths, _CHECKED_SITES))


def _row_labels(rows: "Rows") -> TaskGrid[RowLabels]:
    parts = []
    for dim, sizes in zip(rows.dims, rows.chunks, strict=True):
        index = rows.eta.get_index(dim)
        is_range = isinstance(index, pd.RangeIndex)
        labels = range(index.start, index.stop, index.step) if is_range else index.to_numpy()
        parts.append([(dim, labels[span.start : span.stop]) for span in spans(sizes)])
    return rows.constants(ROW_AXIS, list(map(list, itertools.product(*parts))))


def _warn_of_mismatch(
    value: Value, expected: PackedBlock, starts: list[PackedBlock], labels: RowLabels
) -> Value:
    actual = join(starts)
    shared = np.minimum(expected.lengths, actual.lengths)
    wrong = np.flatnonzero(
        (expected.cut(0, shared).words != actual.cut(0, shared).words).any(axis=1)
    )
    if len(wrong):
        place = np.unravel_index(wrong[0], [len(own) for _, own in labels]) if labels else ()
        names = [f"{dim} {own[n]}" for (dim, own), n in zip(labels, place, strict=True)]
        which = f"the row at {', '.join(names)}" if names else "this row"
        others = f", and so do {len(wrong) - 1:,} more" if len(wrong) > 1 else ""
        warn(
            PastMismatchWarning(
                f"{which} differs in its first sites from what its past leads to{others}. Either "
                "the window was edited, and the past of the sample still enters it, or xarray gave "
                "it the past of another row, and the result is wrong",
                JOIN_ADVICE,
                Advice("start with an empty carrier by {boundary}", boundary="half-line"),
                PythonAdvice("filter `bbs.errors.PastMismatchWarning` if the edit is meant"),
            )
        )
    return value
