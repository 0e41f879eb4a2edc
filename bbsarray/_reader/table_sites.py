"""Rows that are written site by site: as words such as 0110, or with one cell a site."""

import numpy as np

from bbsarray._checks import require_memory
from bbsarray._reader.table import Table, header_sites
from bbsarray._reader.text import SPACE, Line, bit, integer, is_word, shown, unquoted

_INVALID = 2
_SITE_OF_CHARACTER = bytes({"0": 0, ".": 0, "1": 1}.get(chr(code), _INVALID) for code in range(256))


def site_values(table: Table, format: str | None, *, pad: bool) -> tuple[np.ndarray, int | None]:
    """The array (sample, site), and its first site if the file labels them."""
    format = format or _detect_format(table)
    if format == "words":
        return _stack(table, [_word(row, table.start) for row in table.rows], 0, pad), None
    spellings = _Spellings({".": 0} if table.delimiter == SPACE else {})
    rows = [_cells(row, table.start, spellings) for row in table.rows]
    if format == "columns":
        return _stack(table, rows, 0, pad=False).T, _first_index_label(table)
    first_site, length = header_sites(table)
    return _stack(table, rows, length, pad), first_site


def require_equal_lengths(rows: list[Line], lengths: list[int], expected: int) -> None:
    """Refuse the first row that does not have the `expected` number of sites."""
    for row, length in zip(rows, lengths, strict=True):
        if length != expected:
            raise row.error(
                len(row.cells) - 1,
                f"this line ends after {length} of {expected} sites. Make the lengths equal: "
                "only rows with boundary='finite' are padded with empty boxes",
            )


def _detect_format(table: Table) -> str:
    first = table.rows[0]
    starts_with_word = len(first.cells) == table.start + 1 and is_word(first.cells[-1])
    if table.width > 1 and not starts_with_word:
        if table.corner == "site":
            raise first.error(
                0,
                "this column is headed 'site': pass format='columns' if the sites run down the "
                "file, or format='table' if they run across",
            )
        _refuse_decimal_commas(table)
        return "table"
    cells = [row.cells[-1] for row in table.rows]
    if any(map(is_word, cells)) or any(len(cell) > 1 and cell.isdigit() for cell in cells):
        _refuse_lost_zeros(table)
        return "words"
    if table.corner == "site":
        return "columns"
    if any(bit(cell) is None and integer(cell) is None for cell in cells):
        return "words"
    if len(cells) > 1 and all(bit(cell) is not None for cell in cells):
        may_be_header = table.header is None and first.cells == ["0"]
        advice = ". Add header=True if this 0 is the header of pandas" * may_be_header
        raise first.error(
            table.start,
            "there is one value a line: pass format='columns' if they are the sites of one row, "
            f"or format='table' if they are rows of one site{advice}",
        )
    return "table"


def _refuse_decimal_commas(table: Table) -> None:
    is_pairs = table.delimiter == "," and table.header is None and table.width == 2
    if is_pairs and len(table.rows) > 1 and all(row.cells[1:] == ["0"] for row in table.rows):
        raise table.rows[0].error(
            1,
            "each line may be two sites, or one value with a decimal comma: "
            "pass format='table' for two sites, or write the values as 0 and 1",
        )


def _refuse_lost_zeros(table: Table) -> None:
    """A spreadsheet takes 0110 for a number, and saves it as 110."""
    cells = [row.cells[-1] for row in table.rows]
    if table.is_sheet and all(
        cell == "0" or (cell[:1] == "1" and cell.isdigit()) for cell in cells
    ):
        raise table.rows[0].error(
            table.start,
            "no row starts with an empty box, so a spreadsheet may have dropped leading zeros: "
            "pass format='words' if the rows are whole, or else export them again as text",
        )


def _word(row: Line, start: int) -> bytes:
    word = unquoted(row.cells[start])
    sites = word.encode("ascii", errors="replace").translate(_SITE_OF_CHARACTER)
    if (column := sites.find(_INVALID)) >= 0:
        raise row.error(
            column,
            f"{word[column]!r} in {shown(word)} is not 0, 1 or '.': correct it, "
            "or put # before the line if it is a title",
        )
    if len(row.cells) > start + 1:
        raise row.error(
            start + 1,
            "expected one word such as 0110 a line: remove the gaps, or pass index=True if the "
            "first column is an index",
        )
    if "." in word and "0" in word:
        raise row.error(
            max(word.index("."), word.index("0")),
            f"{shown(word)} has both '.' and '0', so it may be a number or cut short: "
            "write every empty box the same way",
        )
    return sites


class _Spellings(dict[str, int]):
    """The site that each cell means. A file has few spellings, and each is parsed once."""

    def __missing__(self, cell: str) -> int:
        value = bit(cell)
        self[cell] = _INVALID if value is None else value
        return self[cell]


def _cells(row: Line, start: int, spellings: _Spellings) -> bytes:
    sites = bytes(map(spellings.__getitem__, row.cells[start:]))
    if (place := sites.find(_INVALID)) < 0:
        return sites
    column = start + place
    cell = row.cells[column]
    advice = "correct it, or put # before the line if it is a title"
    if column == 0 or (column == 1 and not start and is_word(cell)):
        advice += ". Pass index=True if the first column is an index"
    if is_word(cell):
        advice += ". A row such as 0110 must be one word, with no gaps"
    elif integer(cell) is not None:
        advice += (
            ". A header must count the sites one by one, and other whole numbers need "
            "format='runs' or format='positions'"
        )
    raise row.error(column, f"{shown(cell)} is not 0 or 1: {advice}")


def _stack(table: Table, rows: list[bytes], least_length: int, pad: bool) -> np.ndarray:
    lengths = [len(row) for row in rows]
    length = max(least_length, *lengths)
    if not pad:
        require_equal_lengths(table.rows, lengths, length)
    require_memory(2 * len(rows) * length, "padding the rows", "put the long rows in another file")
    padded = bytearray().join(row.ljust(length, b"\0") for row in rows)
    return np.frombuffer(padded, np.uint8).reshape(len(rows), length)


def _first_index_label(table: Table) -> int | None:
    if not table.start:
        return None
    first = integer(table.rows[0].cells[0])
    for place, row in enumerate(table.rows):
        if first is None or integer(row.cells[0]) != first + place:
            raise row.error(
                0,
                f"the index must count the sites one by one, but has {shown(row.cells[0])}: "
                "correct it, or remove the column",
            )
    return first
