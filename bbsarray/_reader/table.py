"""A text file as a table: its rows, apart from titles, a header and an index."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile

from bbsarray._reader.options import COUNTS_ADVICE, ReadOptions
from bbsarray._reader.printed import first_printed_line, printed_rows
from bbsarray._reader.style import (
    INDEX_NAMES,
    SITE_NAMES,
    TIME_NAMES,
    UNNAMED,
    Style,
    are_consecutive,
    column_name,
    is_drawing,
    is_prose,
    is_settings,
    numbered_name,
    widest,
)
from bbsarray._reader.text import (
    SPACE,
    RawLine,
    SkippedLine,
    TextLine,
    integer,
    shown,
    split_lines,
    unquoted,
)
from bbsarray.errors import Advice, InputError

_SHEET_SUFFIXES = (".csv", ".tsv", ".csv.gz", ".tsv.gz")
_PROMPT = re.compile(r"\s*(?:>>>|julia>|> |In ?\[\d+\]:)")


@dataclass(frozen=True)
class Table:
    """The rows of a text file, and what surrounds them."""

    rows: list[TextLine]
    header: TextLine | None
    # The column of the first value, which is the number of index columns.
    start: int
    style: Style
    skipped_lines: list[SkippedLine]
    # Whether the rows were lists, whose brackets say which way the sites run.
    is_printed: bool = False
    # The number of times in each sample, where the lists run over (sample, time, site).
    frames: int | None = None

    @property
    def width(self) -> int:
        return widest(self.rows) - self.start

    @property
    def header_start(self) -> int:
        """The header's column above the first value. It is 0 if the header has no `corner`."""
        return self.start if self.header and len(self.header.fields) > self.width else 0

    @property
    def column_names(self) -> list[str]:
        """The header's fields above the values."""
        return self.header.fields[self.header_start :] if self.header else []

    @property
    def corner(self) -> str:
        """The header's name for the first index column. R's write.table leaves it out."""
        return column_name(self.header.fields[0]) if self.header and self.header_start else ""


def make_table(lines: list[RawLine], name: str, options: ReadOptions) -> Table:
    """Split the lines of the file `name` into titles, a header, index columns and rows."""
    alphabet, header, index = options.alphabet, options.header, options.index
    style = Style(alphabet, options.holds_counts, SPACE, is_sheet=False)
    if (first := first_printed_line(lines)) is not None:
        return _printed_table(lines[:first], lines[first:], style, options)
    split, delimiter = split_lines(lines, alphabet.symbols)
    is_sheet = delimiter != SPACE or name.lower().endswith(_SHEET_SUFFIXES)
    style = replace(style, delimiter=delimiter, is_sheet=is_sheet)

    count = _count_titles(split, style, header)
    titles, rows = split[:count], split[count:]
    texts = dict(lines[: count + 2])
    skipped = [SkippedLine(title.number, "title", texts[title.number].strip()) for title in titles]
    head = None
    if _has_header(rows, style) if header is None else header:
        head, rows = rows[0], rows[1:]
        skipped.append(SkippedLine(head.number, "header", texts[head.number].strip()))
        if not rows:
            raise head.error(
                0, "this is a header or a title, and no rows follow it", *COUNTS_ADVICE
            )

    if index is None:
        start = _count_index_columns(head, rows, style)
    elif index:
        start = max(1, _named_index_columns(head, style) if head else 0)
    else:
        start = 0
    _refuse_rows_without_values(rows, start, style)
    return Table(rows, head, start, style, skipped)


def _printed_table(
    above: list[RawLine], lines: list[RawLine], style: Style, options: ReadOptions
) -> Table:
    """The table of the printed lists in `lines`. The lines `above` them must be titles."""
    for number, text in above:
        line = TextLine(number, text.split())
        if not (_PROMPT.match(text) or is_prose(line, style) or is_settings(line, style)):
            raise InputError(
                f"line {number}: {shown(text)} stands above lists, but is no list itself",
                "write it as one",
                "put # before it if it is a title",
            )
    printed = printed_rows(lines, None if style.holds_counts else style.alphabet)
    head, rows = (printed.rows[0], printed.rows[1:]) if options.header else (None, printed.rows)
    if options.header and (not rows or printed.frames):
        raise InputError("these lists have no header", Advice("pass {header}", header=False))
    start = 1 if options.index and not printed.had_markers else 0
    _refuse_rows_without_values(rows, start, style)
    titles = [SkippedLine(number, "title", text.strip()) for number, text in above]
    return Table(rows, head, start, style, titles, is_printed=True, frames=printed.frames)


def _count_titles(lines: list[TextLine], style: Style, header: bool | None) -> int:
    """How many of the first lines are titles. The last line never is one."""
    width = widest(lines[len(lines) // 2 :])
    for count, (line, following) in enumerate(pairwise(lines)):
        if not _is_title(line, following, width, style, header):
            return count
    return len(lines) - 1


def _is_title(
    line: TextLine, following: TextLine, width: int, style: Style, header: bool | None
) -> bool:
    """Whether `line` is a title, and not a row or the header of a table `width` fields wide."""
    if is_settings(line, style) and "=" not in "".join(following.fields[:100]):
        return not are_consecutive(line.fields)
    if not is_prose(line, style) or _ends_with_a_row(line, following, style):
        return False
    if header is not False and _named_index_columns(line, style):
        return False
    if len(line.fields) > 2 and are_consecutive(line.fields[1:]):
        return False
    is_quoted = all(field.startswith('"') for field in line.fields)
    # R's write.table quotes its header, and leaves out the corner.
    fits = len(line.fields) == width or (is_quoted and len(line.fields) == width - 1)
    names_follow = sum(map(style.is_name, following.fields[:20])) > 1
    if fits and header is not False and _names_a_site_column(line, style) and not names_follow:
        return False
    if len(line.fields) not in (len(following.fields), width):
        return not are_consecutive(line.fields)
    # A line as wide as the rows is a header or a named row, unless a header follows it.
    is_text = all(
        integer(field) is None and not style.alphabet.is_row_string(field) for field in line.fields
    )
    is_sentence = (
        style.delimiter == SPACE and len(line.fields) > 1 and not numbered_name(line.fields[-1])
    )
    if header is False or (header is None and is_sentence):
        return is_text
    return is_text and (_is_clear_header(following, style) or is_settings(following, style))


def _ends_with_a_row(line: TextLine, following: TextLine, style: Style) -> bool:
    """Whether a line such as "start 1100" ends with a string as long as the row below it."""
    string, below = line.fields[-1], following.fields[-1]
    length = len(below) if style.alphabet.is_row_string(below) else len(following.fields)
    # Shorter ones are too often numbers, as in "Run 10".
    return style.alphabet.is_row_string(string) and len(string) == length > 2


def _refuse_rows_without_values(rows: list[TextLine], start: int, style: Style) -> None:
    """Refuse a line that has nothing after its `start` index columns.

    Among run lengths or positions "2,,," is allowed, since pandas writes a row without balls so.
    """
    for row in rows:
        is_empty_row = style.holds_counts and row.fields and integer(row.fields[0]) is not None
        if start and (len(row.fields) < start or (len(row.fields) == start and not is_empty_row)):
            problem = f"no values follow {shown(''.join(row.fields[-1:]))}"
            raise row.error(len(row.fields), problem, "add them", "put # before the line")


def _is_clear_header(line: TextLine, style: Style) -> bool:
    """Whether a line cannot be a row, and can be a header."""
    first, *rest = line.fields
    has_corner = not unquoted(first) or style.is_name(first)
    if has_corner and all(map(style.is_name, rest)):
        if rest:
            return len(set(line.fields)) == len(line.fields) and not is_drawing(line.fields)
        return is_prose(line, replace(style, delimiter=SPACE)) or unquoted(first) in ("x", "V1")
    if _named_index_columns(line, style) or _names_a_site_column(line, style):
        return True
    is_row_string = style.alphabet.is_row_string
    if column_name(first) in INDEX_NAMES:
        has_label = any(
            integer(field) is not None and not style.is_site(field) and not is_row_string(field)
            for field in rest
        )
        if are_consecutive(rest) or rest == ["0"] or (has_label and not style.holds_counts):
            return True
    labels = rest if has_corner else line.fields
    return (
        not style.holds_counts
        and are_consecutive(labels)
        and not any(is_row_string(field) and unquoted(field)[0] == "0" for field in labels)
        and not all(map(style.is_site, labels))
    )


def _named_index_columns(line: TextLine, style: Style) -> int:
    """The number of names in a header such as "sample,time,1,2,3", or 0 for any other line."""
    names = list(
        takewhile(lambda field: style.is_name(field) and not numbered_name(field), line.fields)
    )
    labels = line.fields[len(names) :]
    dims = {"sample", "time"}.intersection(map(unquoted, names))
    if len(labels) == 1:
        # One number could also end a title or be a row, as in "sample 1" and "sample,0110".
        is_plain_number = labels[0] == str(integer(labels[0]))
        has_labels = is_plain_number and "sample" in dims and style.delimiter != SPACE
    else:
        # With both names it is surely a header, even if a label is damaged. That is reported later.
        has_labels = are_consecutive(labels) or (len(dims) == 2 and are_consecutive(labels[-2:]))
    return len(names) if dims and has_labels else 0


def _names_a_site_column(line: TextLine, style: Style) -> bool:
    """Whether a line is a header such as "sample,site,eta" or "t,x,value"."""
    names = [column_name(field) for field in line.fields[:20]]
    # By itself, t would be a truth value.
    are_names = all(style.is_name(name) or name in TIME_NAMES | UNNAMED for name in names)
    return are_names and len(set(names)) == len(names) > 1 and not SITE_NAMES.isdisjoint(names)


def _has_header(lines: list[TextLine], style: Style) -> bool:
    """Whether the first line is a header. Raise a `Question` if it may also be a row."""
    first = lines[0]
    if _is_clear_header(first, style):
        return True
    if len(lines) == 1:
        return False
    # A header such as 0,1 is also a possible row.
    fields = [unquoted(field) for field in first.fields]
    if style.is_name(fields[0]) and not style.is_name(lines[1].fields[0]):
        fields = fields[1:]
    elif len(fields) != widest(lines) or not style.is_sheet:
        return False
    heads_a_column = style.holds_counts or style.alphabet.is_row_string(lines[1].fields[-1])
    # A header that counts from 1 is ambiguous too, where 1,2 can be the values of sites.
    starts = (0, 1) if len(fields) > 1 and not style.holds_counts else (0,)
    if fields and (len(fields) > 1 or heads_a_column) and _are_consecutive_from(fields, starts):
        raise first.question(
            0,
            "this line may be a row, or a header that numbers the columns",
            Advice("pass {header}", header=False),
            Advice("{header}", header=True),
        )
    return False


def _count_index_columns(header: TextLine | None, rows: list[TextLine], style: Style) -> int:
    """How many of the first columns label the rows. Raise a `Question` if that is ambiguous."""
    if header and (count := _named_index_columns(header, style)) > 1:
        return count
    has_index = _header_shows_index(header, rows) if header else None
    if has_index is None:
        has_index = _rows_show_index(rows, style)
    return 1 if has_index else 0


def _header_shows_index(header: TextLine, rows: list[TextLine]) -> bool | None:
    """Whether there is an index column, or None when the header does not tell."""
    first, *rest = header.fields
    if len(header.fields) == widest(rows) - 1:
        return _are_consecutive_from([row.fields[0] for row in rows], (1,)) or None
    if not rest:
        return False
    if column_name(first) in INDEX_NAMES:
        return True
    corner, label = numbered_name(first), numbered_name(rest[0])
    if label is None:
        return None
    return corner is None or corner[0] != label[0]


def _rows_show_index(rows: list[TextLine], style: Style) -> bool:
    """Whether the first column is an index, judged without a header. May raise a `Question`."""
    if widest(rows) == 1:
        return False
    column = [row.fields[0] for row in rows]
    if len(rows) > 1 and (_are_row_names(rows, style) or not any(map(unquoted, column))):
        return True
    if _is_progression(column) and not all(map(style.is_value, column)):
        return True
    is_sheet_with_rows = style.is_sheet and len(rows) > 1
    if _are_consecutive_from(column, (0, 1)) and (
        is_sheet_with_rows or _first_field_differs_in_style(rows[0], style)
    ):
        raise rows[0].question(
            0,
            "this column may hold values, or number the rows",
            Advice("pass {index}", index=False),
            Advice("{index}", index=True),
        )
    return False


def _are_row_names(rows: list[TextLine], style: Style) -> bool:
    """Whether the first column holds names, and not symbols that the other columns use too."""
    names = {row.fields[0] for row in rows}
    return all(map(style.is_name, names)) and all(names.isdisjoint(row.fields[1:]) for row in rows)


def _are_consecutive_from(fields: list[str], starts: tuple[int, ...]) -> bool:
    """Whether the fields are n, n + 1, ... in plain digits, for some n in `starts`."""
    return any(
        all(unquoted(field) == str(n) for n, field in enumerate(fields, start)) for start in starts
    )


def _is_progression(column: list[str]) -> bool:
    """Whether a column holds integers that rise in equal steps. Two fields must be 1 and 2."""
    if len(column) < 3:
        return len(column) == 2 and _are_consecutive_from(column, (1,))
    numbers: list[int] = []
    for field in column:
        if (number := integer(field)) is None or (numbers and number <= numbers[-1]):
            return False
        numbers.append(number)
    return len({after - before for before, after in pairwise(numbers)}) == 1


def _first_field_differs_in_style(row: TextLine, style: Style) -> bool:
    """Whether the first field is written unlike the others, as in 0,True,False or "1",0,1."""
    first, *rest = row.fields
    if first.startswith('"'):
        return bool(rest) and not any(field.startswith('"') for field in rest)
    return bool(rest) and all(
        len(field) > 1 and not field.isdigit() and style.is_site(field) for field in rest
    )
