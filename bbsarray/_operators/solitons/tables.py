"""Tables with one line for each soliton or excursion, and what they leave out."""

import math
from collections.abc import Collection, Hashable, Sequence
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from bbsarray._chunked import tasks
from bbsarray._chunked.tasks import TaskGrid
from bbsarray._model.rows import Rows
from bbsarray._operators.measurement.counts import warn_of_cut_solitons, warn_of_left_out

Value = TypeVar("Value")
Column: TypeAlias = np.ndarray | pd.api.extensions.ExtensionArray


class BlockTable(NamedTuple):
    """The lines that one block gives. `rows` says which of its rows each line belongs to.

    `site_counts` and `ignored_sites` have a number for each row: its sites, and those of them that
    lie in no whole excursion. For a trajectory they lie over (row, time).
    """

    rows: np.ndarray
    columns: dict[str, Column]
    site_counts: np.ndarray
    ignored_sites: np.ndarray


# The indices of a block's rows among all rows in C order, and the lines of that block.
Part = tuple[np.ndarray, BlockTable]


def by_block(rows: Rows, grid: TaskGrid[Value]) -> list[tuple[np.ndarray, Value]]:
    """Compute `grid`. Return (indices among all rows, entry) for each chunk of `rows`."""
    numbers = np.arange(math.prod(rows.shape)).reshape(rows.shape)
    chunks = rows.per_row(xr.Variable(rows.dims, numbers)).flat
    return list(zip(map(np.ravel, chunks), tasks.computed(grid).flat, strict=True))


def table(rows: Rows, parts: Sequence[Part]) -> pd.DataFrame:
    """One DataFrame of the lines of all `parts`, in the order of `rows` and with their labels."""
    row_numbers = np.concatenate([numbers[part.rows] for numbers, part in parts])
    names = parts[0][1].columns
    columns = {name: _joined([part.columns[name] for _, part in parts]) for name in names}
    if (row_numbers[1:] < row_numbers[:-1]).any():
        order = np.argsort(row_numbers, kind="stable")
        row_numbers = row_numbers[order]
        columns = {name: values[order] for name, values in columns.items()}
    labels = {name: values[row_numbers] for name, values in _row_labels(rows, names).items()}
    result = pd.DataFrame(labels | columns, copy=False)
    # Plain numbers, since pandas copies and compares attrs in most operations.
    result.attrs.update(_report_ignored(rows, parts))
    return result


def _row_labels(rows: Rows, taken: Collection[str]) -> dict[Hashable, np.ndarray]:
    """Each coordinate of the rows whose name is not `taken`, with one value a row."""
    rows.require_no_dimension(taken)
    variables = {dim: rows.eta[dim].variable for dim in rows.dims} | rows.labels
    return {
        name: np.ravel(rows.spread(variable.to_base_variable().compute()))
        for name, variable in variables.items()
        if name not in taken
    }


def _joined(columns: list[Column]) -> Column:
    """The parts of one column, end to end."""
    if len(columns) == 1:
        return columns[0]
    if isinstance(columns[0], np.ndarray):
        return np.concatenate(columns)
    return pd.concat(map(pd.Series, columns)).array


def _report_ignored(rows: Rows, parts: Sequence[Part]) -> dict[str, int]:
    """The attrs that say how much a table leaves out. Warn if that is a sample or many sites."""
    sites = np.concatenate([part.site_counts.ravel() for _, part in parts])
    ignored = np.concatenate([part.ignored_sites.ravel() for _, part in parts])
    missing = _missing_samples(rows, parts) if ignored.any() else 0
    if missing:
        samples = "1 sample is" if missing == 1 else f"{missing:,} samples are"
        problem = (
            f"{samples} missing from the table, which leaves out the excursions that an end of "
            f"the array cuts ({ignored.sum():,} of {sites.sum():,} sites)"
        )
        warn_of_cut_solitons(problem, "list")
    else:
        warn_of_left_out(ignored, sites, len(sites))
    return {
        "site_count": int(sites.sum()),
        "ignored_sites": int(ignored.sum()),
        "missing_samples": missing,
    }


def _missing_samples(rows: Rows, parts: Sequence[Part]) -> int:
    """How many rows have ignored sites and no line. The times of a trajectory count as one row."""
    listed = np.zeros(math.prod(rows.shape), bool)
    cut = np.zeros_like(listed)
    for numbers, part in parts:
        listed[numbers[part.rows]] = True
        cut[numbers[np.nonzero(part.ignored_sites)[0]]] = True
    time = tuple(axis for axis, dim in enumerate(rows.dims) if dim == "time")
    return int(np.sum(cut.reshape(rows.shape).any(time) & ~listed.reshape(rows.shape).any(time)))
