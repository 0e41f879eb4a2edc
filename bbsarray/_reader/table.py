"""Which lines of a text file are a title or a header, and whether its first column is an index."""

import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from bbsarray._reader.text import SPACE, Line, bit, integer, is_word, read_lines, shown, unquoted

_SHEET_SUFFIXES = (".csv", ".tsv", ".csv.gz", ".tsv.gz")
_MISSING = {"", "na", "n/a", "#n/a", "nan", "<na>", "null", "none", "inf"}
_ROW_DIMENSIONS = {"", "sample", "time", "step", "row", "index", "id", "unnamed: 0", "site"}
_UNDECODED = "\N{REPLACEMENT CHARACTER}"
_NUMBERED_NAME = re.compile(r"(\D+?)(-?\d{1,18})")
# Two letters in a row, unless they could be mistyped sites, as in O11O or xoxo.
_PROSE = re.compile(r"(?![oilx]{2})[^\W\d_]{2}|[^\x00-\x7f]{2}", re.IGNORECASE)
_SETTINGS = re.compile(r"(?:[^\W\d]\w* ?= ?-?\d[\d.e^+-]*(?: +|$))+")


@dataclass(frozen=True)
class Table:
    """The rows of a text file, and what surrounds them."""

    rows: list[Line]
    header: Line | None
    # The column of the first value: 1 after an index, else 0.
    start: int
    delimiter: str
    # Whether pandas or a spreadsheet may have written the file.
    is_sheet: bool

    @property
    def width(self) -> int:
        return _width(self.rows) - self.start

    @property
    def corner(self) -> str:
        """The header's name for the index column."""
        if self.header and self.start and len(self.header.cells) > self.width:
            return unquoted(self.header.cells[0]).lower()
        return ""


def read_table(path: Path, *, header: bool | None, index: bool | None, counts: bool) -> Table:
    """Lay out a file whose values are sites or, with `counts`, any whole numbers."""
    lines, delimiter = read_lines(path)
    is_sheet = delimiter != SPACE or path.name.lower().endswith(_SHEET_SUFFIXES)
    lines = _without_titles(lines, delimiter, header, counts)
    if header is None:
        header = _has_header(lines, is_sheet, counts)
    head, rows = (lines[0], lines[1:]) if header else (None, lines)
    if not rows:
        raise lines[0].error(0, "this is a header or a title, and no rows follow it")
    if index is None and head:
        index = _header_shows_index(head, rows)
    if index is None:
        index = _rows_show_index(rows, is_sheet, counts)
    if index:
        _refuse_bare_names(rows, counts)
    return Table(rows, head, int(index), delimiter, is_sheet)


def header_sites(table: Table) -> tuple[int | None, int]:
    """The first label in the header, if it has labels, and the number of sites that it names."""
    if table.header is None:
        return None, 0
    header = table.header
    # R's write.table leaves out the corner.
    start = table.start if len(header.cells) > table.width else 0
    cells = header.cells[start:]
    for row in table.rows:
        if len(row.cells) > table.start + len(cells):
            raise row.error(
                table.start + len(cells),
                f"the row is longer than the header on line {header.number}: pass index=True if "
                "the first column is an index, or put # before that line if it is no header",
            )
    labels = [_label(cell) for cell in cells]
    if len(cells) > 1:
        for column, cell in enumerate(cells, start):
            if unquoted(cell).lower() in _ROW_DIMENSIONS - {""}:
                raise header.error(
                    column,
                    f"{shown(cell)} does not name a site: "
                    "keep one index column at most, and one column for each site",
                )
    if not any(labels):
        return None, len(cells)
    prefix, first = labels[0] or ("", 0)
    for place, label in enumerate(labels):
        if label != (prefix, first + place):
            raise header.error(
                start + place,
                f"the header must count the sites one by one, but has {shown(cells[place])}: "
                "correct it, or put # before the line to ignore it",
            )
    return first, len(cells)


def _refuse_bare_names(rows: list[Line], counts: bool) -> None:
    """A stray line must not become an empty row, though pandas writes no balls as "2,,,"."""
    for row in rows:
        if len(row.cells) == 1 and not (counts and integer(row.cells[0]) is not None):
            raise row.error(
                1, f"no values follow {shown(row.cells[0])}: add them, or put # before the line"
            )


def _width(lines: list[Line]) -> int:
    return max(len(line.cells) for line in lines)


def _label(cell: str) -> tuple[str, int] | None:
    """The prefix and number of a column's name, such as 3, V3 or site_3."""
    if (number := integer(cell)) is not None:
        return "", number
    # R turns the name -3 into X.3.
    match = _NUMBERED_NAME.fullmatch(re.sub(r"^X\.", "X-", unquoted(cell)))
    if match is None:
        return None
    prefix, digits = match.groups()
    return prefix.lower(), int(digits)


def _are_labels(cells: list[str]) -> bool:
    """Whether there are several cells, and they count up by one."""
    if len(cells) < 2 or (first := _label(cells[0])) is None:
        return False
    return all(_label(cell) == (first[0], n) for n, cell in enumerate(cells, first[1]))


def _is_name(cell: str) -> bool:
    """Whether a cell is text, and not a value, a missing one or a mistyped one."""
    text = unquoted(cell)
    return (
        len(text) < 200
        and text.lower() not in _MISSING
        and bit(text) is None
        and any(character.isalpha() or character == _UNDECODED for character in text)
        and not re.fullmatch(r"[-+.,\d]+e[-+]?\d+|[01.oil]{2,}", text, re.I)
    )


def _is_prose(line: Line, delimiter: str, counts: bool) -> bool:
    """Whether a line reads as text. One that could be a damaged row does not."""
    value = integer if counts else bit
    cells = [cell[:1000] for cell in line.cells[:1000]]
    if delimiter != SPACE and any(value(cell) is not None for cell in cells):
        return False
    tokens = re.findall(r'[^\s,;"]+', " ".join(cells))
    is_value = [value(token) is not None or is_word(token) for token in tokens]
    prose = [token for token in tokens if _is_name(token) and _PROSE.search(token)]
    characters = "".join(tokens)
    if len(tokens) == 1 and ("0" in characters or "1" in characters):
        return False
    return (
        len(prose) >= max(sum(is_value), 1)
        and not is_value[0]
        and 2 * sum(map(characters.count, "01.")) <= len(characters)
        and not any(re.fullmatch(r"0[01]{3,}|(?=.*1)(?=.*\.)[.1]{4,}", token) for token in tokens)
    )


def _is_settings(line: Line) -> bool:
    """Whether a line is like "N = 100, p = 0.3". One like "u = 110" could be a row."""
    text = " ".join(re.findall(r'[^\s,;"]+', " ".join(line.cells[:100])[:1000]))
    values = re.findall(r"= ?(\S+)", text)
    return bool(_SETTINGS.fullmatch(text)) and not all(map(is_word, values))


def _without_titles(
    lines: list[Line], delimiter: str, header: bool | None, counts: bool
) -> list[Line]:
    def is_title(line: Line, following: Line) -> bool:
        if _is_settings(line) and "=" not in "".join(following.cells[:100]):
            return not _are_labels(line.cells)
        if not _is_prose(line, delimiter, counts):
            return False
        if len(line.cells) > 2 and _are_labels(line.cells[1:]):
            return False
        if len(line.cells) not in (len(following.cells), width):
            return not _are_labels(line.cells)
        # As wide as the rows: a header, or a row with a name, unless a header follows.
        is_text = all(integer(cell) is None and not is_word(cell) for cell in line.cells)
        is_sentence = delimiter == SPACE and len(line.cells) > 1 and not _label(line.cells[-1])
        if header is False or (header is None and is_sentence):
            return is_text
        return is_text and _is_clear_header(following, counts)

    width = _width(lines[len(lines) // 2 :])
    start = 0
    while start + 1 < len(lines) and is_title(lines[start], lines[start + 1]):
        start += 1
    return lines[start:]


def _is_clear_header(line: Line, counts: bool) -> bool:
    """Whether a line cannot be a row, and can be a header."""
    first, *rest = line.cells
    has_corner = not unquoted(first) or _is_name(first)
    if has_corner and all(map(_is_name, rest)):
        if rest:
            return len(set(line.cells)) == len(line.cells)
        return _is_prose(line, SPACE, counts) or unquoted(first) in ("x", "V1")
    if unquoted(first).lower() in _ROW_DIMENSIONS:
        has_label = any(integer(cell) not in (None, 0, 1) and not is_word(cell) for cell in rest)
        if _are_labels(rest) or rest == ["0"] or (has_label and not counts):
            return True
    labels = rest if has_corner else line.cells
    return (
        not counts
        and _are_labels(labels)
        and not any(is_word(cell) and unquoted(cell)[0] == "0" for cell in labels)
        and any(bit(cell) is None for cell in labels)
    )


def _has_header(lines: list[Line], is_sheet: bool, counts: bool) -> bool:
    first = lines[0]
    if _is_clear_header(first, counts):
        return True
    if len(lines) == 1:
        return False
    # A header such as 0,1 is also a possible row.
    cells = [unquoted(cell) for cell in first.cells]
    if _is_name(cells[0]) and not _is_name(lines[1].cells[0]):
        cells = cells[1:]
    elif len(cells) != _width(lines) or not is_sheet:
        return False
    is_lone_value = len(cells) == 1 and not counts and not is_word(lines[1].cells[-1])
    if cells and not is_lone_value and cells == [str(n) for n in range(len(cells))]:
        raise first.error(
            0,
            "this line may be a row, or the header that pandas writes: "
            "pass header=False or header=True",
        )
    return False


def _header_shows_index(header: Line, rows: list[Line]) -> bool | None:
    """Whether there is an index column, or None when the header does not tell."""
    first, *rest = header.cells
    if len(header.cells) == _width(rows) - 1:
        return _is_count([row.cells[0] for row in rows], (1,)) or None
    if not rest:
        return False
    if unquoted(first).lower() in _ROW_DIMENSIONS:
        return True
    corner, label = _label(first), _label(rest[0])
    if label is None:
        return None
    return corner is None or corner[0] != label[0]


def _is_count(cells: list[str], starts: tuple[int, ...]) -> bool:
    """Whether the cells count the rows, in plain digits, from one of `starts`."""
    return any(
        all(unquoted(cell) == str(n) for n, cell in enumerate(cells, start)) for start in starts
    )


def _rows_show_index(rows: list[Line], is_sheet: bool, counts: bool) -> bool:
    if _width(rows) == 1:
        return False
    column = [row.cells[0] for row in rows]
    if len(rows) > 1 and (all(map(_is_name, column)) or not any(map(unquoted, column))):
        return True
    if not counts and _is_progression(column):
        return True
    if _is_count(column, (0, 1)) and (
        (is_sheet and len(rows) > 1) or _is_spelled_apart(rows[0].cells)
    ):
        raise rows[0].error(
            0, "this column may hold values, or number the rows: pass index=False or index=True"
        )
    return False


def _is_progression(column: list[str]) -> bool:
    """Whether a column goes up in equal steps, and so cannot hold sites."""
    if len(column) < 3:
        return len(column) == 2 and _is_count(column, (1,))
    numbers: list[int] = []
    for cell in column:
        if (number := integer(cell)) is None or (numbers and number <= numbers[-1]):
            return False
        numbers.append(number)
    return len({after - before for before, after in pairwise(numbers)}) == 1


def _is_spelled_apart(cells: list[str]) -> bool:
    """Whether the first cell is written unlike the others, as in 0,True,False or "1",0,1."""
    first, *rest = cells
    if first.startswith('"'):
        return bool(rest) and not any(cell.startswith('"') for cell in rest)
    return bool(rest) and all(len(cell) > 1 and bit(cell) is not None for cell in rest)
