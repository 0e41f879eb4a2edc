"""Excursions: a record, and the sites up to the next one."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bbsarray._checks import require_memory
from bbsarray._chunked import tasks
from bbsarray._chunked.sizes import ChunkSpec
from bbsarray._kernels.packed import walk
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._kernels.solitons import decomposition as kernels
from bbsarray._measures import excursion_fault
from bbsarray._model.boundary import BoundaryName
from bbsarray._model.rows import Rows
from bbsarray._operators.solitons.tables import BlockTable, Column, by_block, table
from bbsarray._operators.solitons.whole_rows import SMALLER_INPUT_ADVICE, RowsWithLeads, with_leads
from bbsarray._reader.from_data import configuration, string_cells
from bbsarray.errors import InputError, InputTypeError, PythonAdvice

_SHOWN_CHARACTERS = 40


def excursions(eta: xr.DataArray) -> pd.DataFrame:
    """The excursions of each row, one a line. Eager.

    An excursion is a record and the sites before the next one, so the shortest is ``0``. The
    table has those that reach into the array and are known whole: they hold just the solitons that
    `solitons` lists.

    Parameters
    ----------
    eta : DataArray
        A configuration or a trajectory. A ring must be less than half full.

    Returns
    -------
    DataFrame
        The labels of the row; ``excursion``, numbered like the slots; ``first_site``, which is the
        record, and ``last_site``; ``length``; ``height``, the size of its largest soliton; the
        number of its ``solitons``; and its ``word``. Its ``attrs`` say what is left out, as those
        of `solitons` do.

    Warns
    -----
    bbsarray.errors.IgnoredSitesWarning
        If a sample is missing, or a large share of the sites is left out, as at density 1/2. To
        list everything, declare the rows with ``configuration(eta, boundary="finite")``.

    See Also
    --------
    from_excursions : A configuration from the column ``word``.
    records : Which sites are records.

    References
    ----------
    H. Suda, "Seat number configuration of the box-ball system, and its relation to the
    10-elimination and invariant measures", arXiv:2312.15358 (version 4), Section 5.1.

    Examples
    --------
    >>> bbs.excursions(bbs.configuration("110100001"))
       sample  excursion  first_site  last_site  length  height  solitons     word
    0       0          0           0          6       7       2         2  0110100
    1       0          1           7          7       1       0         0        0
    2       0          2           8         10       3       1         1      010
    """
    rows = Rows.of(eta, "excursions")
    return table(rows, by_block(rows, tasks.apply(_block_table, with_leads(rows), rows.anchor)))


def from_excursions(
    words: Iterable[str] | Iterable[Iterable[str]],
    *,
    boundary: BoundaryName = "finite",
    first_site: int = 0,
    chunks: ChunkSpec = None,
) -> xr.DataArray:
    """Make a configuration from excursions, end to end.

    Parameters
    ----------
    words : sequence of str, or one such sequence for each row
        Each starts with its record, as in the column ``word`` of `excursions`.
    boundary : {"finite", "half-line", "periodic"}
        What lies beyond the ends, as in `configuration`.
    first_site : int
        The site of the first record.
    chunks : optional
        The chunks of a lazy result, as in `configuration`.

    Returns
    -------
    DataArray
        A configuration over (sample, site).

    See Also
    --------
    excursions : The inverse.

    Examples
    --------
    >>> eta = bbs.from_excursions(["01100", "0", "010"])
    >>> bbs.to_strings(eta), eta.site.values[bbs.records(eta).values[0]]
    (['011000010'], array([0, 5, 6]))
    """
    if isinstance(words, pd.DataFrame):
        raise InputTypeError(
            "from_excursions takes strings, not a table",
            PythonAdvice("pass `table.word` for one row"),
            PythonAdvice('`table.groupby("sample").word.agg(list)` for several'),
        )
    items = [words] if isinstance(words, str) else list(words)
    several = bool(items) and all(
        isinstance(row, Iterable) and not isinstance(row, str) for row in items
    )
    rows = [_joined(row) for row in items] if several else [_joined(items)]
    return configuration(rows, boundary=boundary, first_site=first_site, chunks=chunks)


def _joined(items: Iterable[Any]) -> str:
    """The excursions of one row as one string. Refuse anything else."""
    strings = list(items)
    if not all(issubclass(kind, str) for kind in set(map(type, strings))):
        raise InputTypeError("each excursion must be a string of 0 and 1, such as '01100'")
    # Most excursions are repeats, so each different one is checked once.
    for string in dict.fromkeys(strings):
        try:
            fault = excursion_fault(string_cells(string))
        except InputError as error:
            fault = error.problem  # Its advice names an option that `from_excursions` lacks.
        if fault:
            rest = "..." if len(string) > _SHOWN_CHARACTERS else ""
            raise InputError(f"{string[:_SHOWN_CHARACTERS] + rest!r} is not an excursion: {fault}")
    return "".join(strings)


def _block_table(whole: RowsWithLeads, anchor: int) -> BlockTable:
    """A table line for each whole excursion. Number 0 starts at the last record before `anchor`."""
    if not (whole.has_records() | (whole.site_counts == 0)).all():
        raise InputError("a ring that is exactly half full has no record, and so no excursions")
    block = whole.block
    # The walk, which counts balls minus empty boxes, reaches a new low at each record.
    _, lowest, _ = walk.extremes(block.words, block.lengths)
    record_counts = -lowest
    total = int(record_counts.sum())
    require_memory(160 * total, f"a table of {total:,} excursions", *SMALLER_INPUT_ADVICE)
    found = kernels.excursions(block, total)
    rows = np.repeat(np.arange(block.rows), record_counts)
    numbered_zero = np.flatnonzero(found.record == whole.slot_zeros(anchor)[rows])
    numbers = np.arange(total) - numbered_zero[rows]

    starts, stops = whole.whole_excursions()
    listed = (starts[rows] <= found.record) & (found.record < stops[rows])
    if whole.boundary.wraps:
        listed &= whole.site_counts[rows] > 0
    else:
        reaches_the_array = found.record + 2 * found.balls >= whole.lead_lengths[rows]
        listed &= reaches_the_array
    rows, found = rows[listed], kernels.Excursions(*(column[listed] for column in found))
    lengths = 2 * found.balls + 1
    columns: dict[str, Column] = {
        "excursion": numbers[listed],
        "first_site": whole.labels(rows, found.record),
        "last_site": whole.labels(rows, found.record + lengths - 1),
        "length": lengths,
        "height": found.height,
        "solitons": found.solitons,
        "word": _strings(block, rows, found.record, lengths),
    }
    return BlockTable(rows, columns, whole.site_counts, whole.ignored_sites())


def _strings(
    block: PackedBlock, rows: np.ndarray, starts: np.ndarray, lengths: np.ndarray
) -> Column:
    """A column of strings: for each of `rows`, the `lengths` cells from its `starts` on."""
    texts = [row.tobytes().decode() for row in block.cells() + ord("0")]
    places = zip(rows.tolist(), starts.tolist(), lengths.tolist(), strict=True)
    # The last excursion of a finite row ends in the empty boxes past its edge.
    strings = (
        texts[row][start : start + length].ljust(length, "0") for row, start, length in places
    )
    return pd.array(np.fromiter(strings, object, len(rows)), dtype="str")
