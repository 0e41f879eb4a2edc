"""Rows that are written site by site: as strings such as 0110, or with one field a site.

Where two of these formats fit a table, a `Question` is raised.
"""

import re

import numpy as np

from bbsarray._checks import require_memory
from bbsarray._reader import style
from bbsarray._reader.alphabet import LARGEST_DIGIT
from bbsarray._reader.options import COUNTS_ADVICE, INDEX_ADVICE, Format
from bbsarray._reader.table import Table
from bbsarray._reader.text import SPACE, TextLine, integer, shown, unquoted
from bbsarray.errors import Advice, InputError

# A tall table with fewer columns than this probably holds a few long rows, one in each column.
_SHORTEST_USUAL_ROW = 8


def site_values(table: Table, format: Format, *, pad: bool) -> tuple[np.ndarray, int | None]:
    """The cells of `table` over (row, site), and the first site's label if the file has one."""
    if format == "words" and not table.is_printed:
        rows = [_string_values(table, row) for row in table.rows]
        return _padded_array(table, rows, 0, pad), None
    rows = [_row_values(table, row) for row in table.rows]
    if format == "columns":
        columns = _padded_array(table, rows, len(table.column_names), pad=False, are_rows=False)
        return columns.T, _first_site_in_index(table)
    first_site, length = _sites_in_header(table)
    return _padded_array(table, rows, length, pad), first_site


def _row_values(table: Table, row: TextLine) -> bytes:
    """The cells of a line such as "0,1,1", one byte each. Its index columns are left out."""
    fields, dot_is_empty = row.fields[table.start :], table.style.delimiter == SPACE
    values = table.style.alphabet.field_values(fields, dot_is_empty=dot_is_empty)
    if isinstance(values, bytes):
        return values
    raise _bad_field(table, row, table.start + values)


def require_equal_lengths(
    rows: list[TextLine], lengths: list[int], expected: int, *, are_rows: bool = True
) -> None:
    """Refuse the first line whose length is not `expected`. `are_rows` only words the error."""
    for row, length in zip(rows, lengths, strict=True):
        if length != expected:
            column = max(len(row.fields) - 1, 0)
            problem = f"this line ends after {length} of {expected}"
            if not are_rows:
                raise row.error(column, f"{problem} values", "make the lengths equal")
            raise row.error(
                column,
                f"{problem} sites",
                "make the lengths equal",
                Advice("pass {boundary} to pad the rows with empty boxes", boundary="finite"),
            )


def _string_values(table: Table, row: TextLine) -> bytes:
    """The cells of a line such as "0110", one byte each. Its index columns are left out."""
    alphabet, start = table.style.alphabet, table.start
    string = unquoted(row.fields[start])
    if (place := alphabet.first_foreign(string)) is not None:
        found = {each for line in table.rows for each in unquoted(line.fields[-1])}
        raise row.error(
            place,
            f"{string[place]!r} in {shown(string)} is not {alphabet}",
            *alphabet.symbols_advice(found),
            *_other_readings(table, row, start),
        )
    if len(row.fields) > start + 1:
        raise row.error(
            start + 1, "expected one string such as 0110 a line", "remove the gaps", INDEX_ADVICE
        )
    if alphabet.mixes_dot_and_zero(string):
        raise row.error(
            max(string.index("."), string.index("0")),
            f"{shown(string)} has both '.' and '0', so it may be a number or cut short",
            "write every empty box the same way",
        )
    return alphabet.string_values(string)


def _bad_field(table: Table, row: TextLine, column: int) -> InputError:
    """The error for the invalid field in `column` of `row`, with advice on what was meant."""
    alphabet, field = table.style.alphabet, row.fields[column]
    names = table.column_names[column - table.start :]
    if column and names and style.column_name(names[0]) in style.SITE_NAMES:
        problem = f"this column is headed {shown(names[0])}, so it may label the sites"
        return row.error(column, problem, "make it the first column")
    advice: list[str | Advice] = []
    if alphabet.is_row_string(field):
        advice.append("write a row such as 0110 as one string, with no gaps")
    elif len(unquoted(field)) == 1:
        found = {unquoted(each) for line in table.rows for each in set(line.fields[table.start :])}
        # Other numbers, one to a line, are more likely positions or run lengths than colours.
        if len(row.fields) > 1 or len(found) == 2 or not field.isdigit():
            advice += alphabet.symbols_advice(found)
    advice += _other_readings(table, row, column)
    return row.error(column, f"{shown(field)} is not {alphabet}", *advice)


def _other_readings(table: Table, row: TextLine, column: int) -> list[str | Advice]:
    """Advice for an invalid field: the options under which it might not be a site at all."""
    advice: list[str | Advice] = []
    is_first = row is table.rows[0] and table.header is None and not table.is_printed
    if is_first and len(table.rows) > 1:
        advice.append(Advice("pass {header} if the line is a header", header=True))
    if not table.start and column <= 1 and len(row.fields) > 1:
        advice.append(INDEX_ADVICE)
    # 0120 and 2211 are rows, though they look like numbers.
    is_long_string = table.width == 1 and len(table.rows[0].fields[-1]) > 3
    if integer(row.fields[column]) is not None and not is_long_string:
        advice += COUNTS_ADVICE
    return [*advice, "put # before the line if it is a title" if is_first else "correct it"]


def _padded_array(
    table: Table, rows: list[bytes], least_length: int, pad: bool, *, are_rows: bool = True
) -> np.ndarray:
    """`rows` as a uint8 array, at least `least_length` wide. Short ones need `pad`.

    `are_rows` is false if each line of the file is a site. It only changes the error message.
    """
    lengths = [len(row) for row in rows]
    length = max(least_length, *lengths)
    if length == 0:
        raise InputError("the file holds no sites")
    if not pad:
        require_equal_lengths(table.rows, lengths, length, are_rows=are_rows)
    require_memory(2 * len(rows) * length, "padding the rows", "put the long rows in another file")
    padded = bytearray().join(row.ljust(length, b"\0") for row in rows)
    return np.frombuffer(padded, np.uint8).reshape(len(rows), length)


def _sites_in_header(table: Table) -> tuple[int | None, int]:
    """The first site's label in the header, or None, and how many sites the header names."""
    if (header := table.header) is None:
        return None, 0
    start = table.header_start
    fields = table.column_names
    for row in table.rows:
        if len(row.fields) > table.start + len(fields):
            raise row.error(
                table.start + len(fields),
                f"the row is longer than the header on line {header.number}",
                INDEX_ADVICE,
                "put # before that line if it is no header",
            )
    if len(fields) > 1:
        for column, field in enumerate(fields, start):
            if style.column_name(field) in style.INDEX_NAMES - {""}:
                problem = f"{shown(field)} does not name a site"
                raise header.error(column, problem, "keep an index and one column for each site")
    labels = [style.numbered_name(field) for field in fields]
    if not any(labels):
        return None, len(fields)
    prefix, first = labels[0] or ("", 0)
    for place, label in enumerate(labels):
        if label != (prefix, first + place):
            raise header.error(
                start + place,
                f"the header must count the sites one by one, but has {shown(fields[place])}",
                "correct it",
                "put # before the line to ignore it",
            )
    return first, len(fields)


def _first_site_in_index(table: Table) -> int | None:
    """For sites that run down the file: the first label of the index, or None without one."""
    if not table.start:
        return None
    first = integer(table.rows[0].fields[0])
    for place, row in enumerate(table.rows):
        if first is None or integer(row.fields[0]) != first + place:
            raise row.error(
                0,
                f"the index must count the sites one by one, but has {shown(row.fields[0])}",
                "correct it",
                "remove the column",
            )
    return first


def detect_format(table: Table) -> Format:
    """Whether `table` has a string on each line, a field for each site, or sites running down."""
    first, alphabet = table.rows[0], table.style.alphabet
    if table.is_printed and table.width != 1:
        return "table"
    is_string = len(first.fields) == table.start + 1 and alphabet.is_row_string(first.fields[-1])
    if table.width > 1 and not is_string:
        _refuse_decimal_commas(table)
        if sign := _sign_of_columns(table):
            raise first.question(
                0,
                f"{sign}, so each line may be one site",
                Advice("pass {format} if the sites run down the file", format="columns"),
                Advice("{format} if they run across", format="table"),
            )
        return "table"
    fields = ["".join(row.fields[-1:]) for row in table.rows]
    if table.is_printed or not _holds_row_strings(table, fields):
        return _format_of_one_column(table, fields)
    _refuse_lost_zeros(table, fields)
    return "words"


def _sign_of_columns(table: Table) -> str | None:
    """A reason to think that each line of `table` is a site, as text for a message, or None."""
    if table.corner in style.SITE_NAMES:
        return f"this column is headed {table.corner!r}"
    names = table.column_names
    numbered = style.numbered_name(names[0]) if names else None
    prefix = re.sub(r"[\W_]+$", "", numbered[0]) if numbered else ""
    if prefix in style.TIME_NAMES | style.SAMPLE_NAMES:
        return f"the columns have names such as {shown(names[0])}"
    if table.start > 1:
        return None
    index = [row.fields[0] for row in table.rows]
    if table.start and not (style.are_consecutive(index) and integer(index[0]) is not None):
        return None
    if table.corner in style.TIME_NAMES | style.SAMPLE_NAMES or prefix in style.SITE_NAMES:
        return None
    lines, width = len(table.rows), table.width
    if any(len(row.fields) != table.start + width for row in table.rows):
        return None
    if names and not numbered and lines > width:
        return f"{lines:,} lines stand under {width} names"
    if width < _SHORTEST_USUAL_ROW and lines >= 2 * width:
        return f"there are {lines:,} lines of only {width} values"
    return None


def _names_its_rows(table: Table) -> bool:
    """Whether the index or the nesting of `table` shows that each line is a row."""
    return table.corner == "sample" or table.start > 1 or table.frames is not None


def _holds_row_strings(table: Table, fields: list[str]) -> bool:
    """Whether the `fields` of a one-column table are rows such as 0110, and not single values."""
    alphabet = table.style.alphabet
    if alphabet.largest <= LARGEST_DIGIT and alphabet.is_row_string(fields[0]):
        return True
    if _names_its_rows(table) and all(map(table.style.is_site, fields)):
        return False
    for row, field in zip(table.rows, fields, strict=True):
        if (alphabet.value(field) or 0) > LARGEST_DIGIT and unquoted(field).isdigit():
            raise row.question(
                table.start,
                f"{shown(field)} may be one value, or a string with one digit a site",
                Advice("pass {format}", format="words"),
                Advice("{format} if the values are the sites of one row", format="columns"),
                Advice("{format} if each is a row", format="table"),
            )
    others = [field for field in fields if alphabet.value(field) is None]
    if all(len(unquoted(field)) == 1 for field in fields):
        return "." in others
    return any(
        alphabet.is_row_string(field) or field.isdigit() or integer(field) is None
        for field in others
    )


def _format_of_one_column(table: Table, fields: list[str]) -> Format:
    """For one value a line: "columns" if they are one row, and "table" if each is a row.

    Raise a `Question` if the table does not tell.
    """
    if table.corner in style.SITE_NAMES:
        return "columns"
    is_labelled = _names_its_rows(table)
    if len(fields) == 1 or is_labelled or not all(map(table.style.is_site, fields)):
        return "table"
    first = table.rows[0]
    advice = [
        Advice("pass {format} if they are the sites of one row", format="columns"),
        Advice("{format} if they are rows of one site", format="table"),
    ]
    if table.header is None and first.fields == ["0"]:
        text = "{format} and {header} if this 0 is the header of pandas"
        advice.append(Advice(text, format="columns", header=True))
    raise first.question(table.start, "there is one value a line", *advice)


def _refuse_decimal_commas(table: Table) -> None:
    """Raise a `Question` if all lines are like "1,0", which is two sites or the number 1."""
    is_pairs = table.style.delimiter == "," and table.header is None and table.width == 2
    if is_pairs and len(table.rows) > 1 and all(row.fields[1:] == ["0"] for row in table.rows):
        raise table.rows[0].question(
            1,
            "each line may be two sites, or one value with a decimal comma",
            Advice("pass {format} for two sites", format="table"),
            "write the values as 0 and 1",
        )


def _refuse_lost_zeros(table: Table, fields: list[str]) -> None:
    """Raise a `Question` if a spreadsheet may have saved rows such as 0110 as the number 110."""
    if not table.style.is_sheet:
        return
    alphabet = table.style.alphabet
    are_numbers = all(field == "0" or (field.isdigit() and field[0] != "0") for field in fields)
    if are_numbers and alphabet.first_foreign("0" + "".join(fields)) is None:
        raise table.rows[0].question(
            table.start,
            "no row starts with 0, so a spreadsheet may have dropped leading zeros",
            Advice("pass {format} if the rows are whole", format="words"),
            "export them again as text",
        )
