"""Rows that are written as run lengths or as the positions of their balls."""

import re
from itertools import pairwise

from bbsarray._reader.table import Table
from bbsarray._reader.table_sites import require_equal_lengths
from bbsarray._reader.text import SPACE, Line, integer, shown, unquoted

# A blank line is skipped, so a row with no numbers needs a mark.
_NO_BALLS = ["-"]
# 1.500 is 1500 in much of Europe, and 1,000 splits into 1 and 000.
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}|0\d\d")


def run_lengths(table: Table, *, pad: bool) -> list[list[int]]:
    """The runs of each row, balls first."""
    rows = _numbers(table)
    for row, runs in zip(table.rows, rows, strict=True):
        for column, run in enumerate(runs, table.start):
            if run < 0:
                raise row.error(column, f"a run length must be at least 0, not {run}")
    if not pad:
        lengths = [sum(runs) for runs in rows]
        require_equal_lengths(table.rows, lengths, max(lengths))
    return rows


def runs_of_positions(
    table: Table, sites: range | None, first_site: int | None
) -> tuple[list[list[int]], int]:
    """The runs of each row, and the first site. Without `sites`, they end at the last ball."""
    rows = _numbers(table)
    if sites is None:
        labels = [label for row in rows for label in row]
        if not labels:
            raise ValueError("no row has a ball: pass sites= to give the rows a length")
        sites = range(min(1, *labels) if first_site is None else first_site, max(labels) + 1)
    for row, positions in zip(table.rows, rows, strict=True):
        _check_positions(row, table.start, positions, sites)
    return [_runs(sorted(positions), sites) for positions in rows], sites.start


def _numbers(table: Table) -> list[list[int]]:
    rows = [_row_numbers(row, table.start) for row in table.rows]
    if table.delimiter == SPACE and len(rows) > 1 and all(len(row) == 1 for row in rows):
        raise table.rows[0].error(
            table.start,
            "there is one number a line, which may be one row or many: "
            "put one row on one line, or end each of many rows with a comma",
        )
    return rows


def _row_numbers(row: Line, start: int) -> list[int]:
    if row.cells[start:] == _NO_BALLS:
        return []
    numbers = []
    for column, cell in enumerate(row.cells[start:], start):
        if _THOUSANDS.fullmatch(unquoted(cell)):
            raise row.error(
                column, f"{shown(cell)} may come from a thousands separator: write plain digits"
            )
        if (number := integer(cell)) is None:
            raise row.error(
                column,
                f"{shown(cell)} is not a whole number within ±2**62: correct it, put # before "
                "the line if it is a title, or pass index=True if the first column is an index",
            )
        numbers.append(number)
    return numbers


def _check_positions(row: Line, start: int, positions: list[int], sites: range) -> None:
    seen = set()
    for column, position in enumerate(positions, start):
        if position not in sites:
            raise row.error(
                column,
                f"site {position} is outside sites {sites.start} to {sites.stop - 1}: "
                "pass sites=range(first, last + 1) with every ball inside",
            )
        if position in seen:
            raise row.error(column, f"site {position} is given twice, but a box holds one ball")
        seen.add(position)


def _runs(positions: list[int], sites: range) -> list[int]:
    runs = [0]
    for before, position in pairwise([sites.start - 1, *positions]):
        if gap := position - before - 1:
            runs += [gap, 0]
        runs[-1] += 1
    return [*runs, sites.stop - sites.start - sum(runs)]
