"""Rows that are written as run lengths or as the positions of their balls."""

import re
from itertools import pairwise
from typing import NamedTuple

from bbsarray._reader.options import INDEX_ADVICE
from bbsarray._reader.sites import require_equal_lengths
from bbsarray._reader.style import SAMPLE_NAMES, TIME_NAMES
from bbsarray._reader.table import Table
from bbsarray._reader.text import SPACE, TextLine, integer, shown, unquoted
from bbsarray.errors import Advice, InputError

# A blank line is skipped, so a row with no numbers needs a mark.
_NO_BALLS = ["-"]
# 1.500 is 1500 in much of Europe, and 1,000 splits into 1 and 000.
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}|0\d\d")


class Count(NamedTuple):
    """A run length or a position, and where it stands."""

    value: int
    line: TextLine
    column: int


def counts(table: Table, *, lines_are_rows: bool) -> list[list[Count]]:
    """The numbers of each row. One number a line makes a single row, unless `lines_are_rows`."""
    rows = [_line_counts(table, line) for line in table.rows]
    if table.start:
        first_label = table.rows[0].fields[0]
        lines_are_rows |= table.corner in SAMPLE_NAMES | TIME_NAMES or integer(first_label) is None
    else:
        # Brackets, or a delimiter after the only number, close a row.
        lines_are_rows |= table.is_printed or table.style.delimiter != SPACE
    if not lines_are_rows and all(len(row) == 1 for row in rows):
        return [[row[0] for row in rows]]
    return rows


def run_lengths(rows: list[list[Count]], table: Table, *, pad: bool) -> list[list[int]]:
    """Each row's run lengths as ints, balls first. Rows of unequal total length need `pad`."""
    for row in rows:
        for run, line, column in row:
            if run < 0:
                raise line.error(column, f"a run length must be at least 0, not {run}")
    runs = [[count.value for count in row] for row in rows]
    if not any(map(any, runs)):
        raise InputError("the run lengths add up to no sites")
    if not pad and len(rows) > 1:
        lengths = list(map(sum, runs))
        require_equal_lengths(table.rows, lengths, max(lengths))
    return runs


def runs_of_positions(
    rows: list[list[Count]], sites: range | None, first_site: int | None
) -> tuple[list[list[int]], int]:
    """The run lengths of each row from the positions of its balls, and the first site.

    Without `sites`, the rows end at the last ball of the file.
    """
    labels = [count.value for row in rows for count in row]
    if sites is None:
        if not labels:
            advice = Advice("give the rows a length with {sites}", sites=...)
            raise InputError("no row has a ball", advice)
        sites = range(min(1, *labels) if first_site is None else first_site, max(labels) + 1)
    for row in rows:
        seen = set()
        for position, line, column in row:
            if position not in sites:
                wider = range(min(sites.start, *labels), max(sites.stop - 1, *labels) + 1)
                if first_site is None:
                    advice = Advice("pass {sites} or a wider range", sites=wider)
                else:
                    advice = Advice("pass {first_site} or less", first_site=wider.start)
                problem = f"site {position} is outside sites {sites.start} to {sites.stop - 1}"
                raise line.error(column, problem, advice)
            if position in seen:
                raise line.error(
                    column, f"site {position} is given twice, but a box holds one ball"
                )
            seen.add(position)
    return [_runs(sorted(count.value for count in row), sites) for row in rows], sites.start


def _line_counts(table: Table, line: TextLine) -> list[Count]:
    """The whole numbers on one line of `table`, after its index columns."""
    if line.fields[table.start :] == _NO_BALLS:
        return []
    found = []
    for column, field in enumerate(line.fields[table.start :], table.start):
        if _THOUSANDS.fullmatch(unquoted(field)):
            problem = f"{shown(field)} may come from a thousands separator"
            raise line.error(column, problem, "write plain digits")
        if (number := integer(field)) is None:
            advice: list[str | Advice] = ["correct it", "put # before the line if it is a title"]
            if column == 0 and len(line.fields) > 1:
                advice.append(INDEX_ADVICE)
            raise line.error(column, f"{shown(field)} is not a whole number within ±2**62", *advice)
        found.append(Count(number, line, column))
    return found


def _runs(positions: list[int], sites: range) -> list[int]:
    """The run lengths, balls first, of the row on `sites` with balls at rising `positions`."""
    runs = [0]
    for before, position in pairwise([sites.start - 1, *positions]):
        if gap := position - before - 1:
            runs += [gap, 0]
        runs[-1] += 1
    return [*runs, sites.stop - sites.start - sum(runs)]
