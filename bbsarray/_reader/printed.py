"""Rows in lists, as Python, NumPy, JSON, R, Julia and Mathematica print them."""

import dataclasses
import re
from collections.abc import Sequence
from typing import NamedTuple

from bbsarray._reader.alphabet import Alphabet
from bbsarray._reader.text import RawLine, TextLine, shown, unquoted
from bbsarray.errors import InputError

# "Out[3]= ", "eta = " or "eta <- ".
_ASSIGNMENT = r"^[ \t]*(?:Out\[\d+\] ?[:=]|[A-Za-z_][\w.]* *(?:=|<-))[ \t]*"
_OPENS_A_LIST = re.compile(
    rf"(?:{_ASSIGNMENT})?\s*(?:[A-Za-z][\w.{{}}]*)?[\[({{]\s*"
    r"""(?:$|[-\d.,"'\[\]({}]|np\.|array\(|c\(|true|false|[^\x00-\x7f]|\w[\s,])""",
    re.IGNORECASE,
)
_JULIA_HEADING = re.compile(r"\s*(\d+)(?:-element|\D(\d+)) [A-Za-z].*[\w}]:\s*")
# R starts a line with [11] in a vector, [2,] in a matrix, [,5] above one, and [[2]] in a list.
_R_MARKER = re.compile(r"\s*\[,?(?P<number>\d+)(?P<after>,?)\](?=\s+[^\s\[]|\s+\[,)")
_R_COLUMN_HEADING = re.compile(r"\s*\[,(\d+)\]")
_R_LIST_ITEM = re.compile(r"\s*\[\[\d+\]\]\s*")

# Text that says nothing about the values, such as a type, and what replaces it.
_DECORATIONS = {
    rf"(?m){_ASSIGNMENT}": "",
    r"(?m)\\$": "",
    r"np\.(?:u?int|float)\d+\(([^()]*)\)": r"\1",
    r"np\.(True|False)_": r"\1",
    r"(?:dtype|shape)=(?:\([\d, ]*\)|[^,)]+)": "",
    r"(?:Bool|Any|String|U?Int\d*|Float\d+|BitVector|Vector\{\w+\})\[": "[",
    r"L\b(?<=\dL)": "",
}
_HEXADECIMAL = re.compile(r"0x[0-9a-f]{2,16}\b")
_BRACKET = re.compile(r"(?P<opener>(?:[A-Za-z][\w.]*)?[\[({])|[\])}]")
_CLOSERS = {"[": "]", "(": ")", "{": "}", "c(": ")", "list(": ")"}
# Calls whose only argument is the list.
_WRAPPERS = dict.fromkeys(["array(", "np.array(", "numpy.array(", "tensor(", "BitVector("], ")")
_FIELD = re.compile(r""""[^"]*"|'[^']*'|[^\s,]+""")
_ELLIPSIS = re.compile(r"(?<![^\s,\[{])(?:\.\.\.|[…⋮⋱]|<<\d+>>)(?![^\s,\]}])")
_QUOTED = re.compile(r""""[^"]*"|'[^']*'""")
# A first line of such a length was wrapped by NumPy, and is not a row of a matrix.
_NUMPY_LINE_LENGTHS = range(68, 76)
_DEEPEST_NESTING = 8

_Nested = TextLine | list["_Nested"]


class PrintedRows(NamedTuple):
    """The rows of printed lists, with one field a site."""

    rows: list[TextLine]
    # The number of times in each sample, where the lists run over (sample, time, site).
    frames: int | None = None
    # Whether R's markers stood where a table has its index column.
    had_markers: bool = False


def first_printed_line(lines: Sequence[RawLine]) -> int | None:
    """The index of the line at which printed lists begin, or None if the text has none."""
    ends_with_list = bool(lines) and any(bracket in lines[-1].text for bracket in "[](){}")
    for place, line in enumerate(lines[:50]):
        start = line.text[:200]
        if _JULIA_HEADING.fullmatch(start) or (ends_with_list and _OPENS_A_LIST.match(start)):
            return place
    return None


def printed_rows(lines: Sequence[RawLine], alphabet: Alphabet | None) -> PrintedRows:
    """The rows in printed lists. Strings such as '0110' are rows too, if there is an `alphabet`."""
    for line in lines:
        if _ELLIPSIS.search(_QUOTED.sub("", line.text)):
            raise InputError(
                f"line {line.number}: the list was shortened for printing, and sites are missing",
                "print it in full",
                "save it as CSV or .npy",
            )
    had_markers = any(_R_MARKER.match(line.text) for line in lines[:2])
    lists: Sequence[_Nested]
    if heading := _JULIA_HEADING.fullmatch(lines[0].text):
        lists = _julia_display(heading, lines)
    elif had_markers:
        lists = _r_display(lines)
    else:
        lists = _bracketed(lines)
    # Lists that follow one another add their rows.
    items: list[_Nested] = []
    for each in lists:
        each = _strings_as_rows(each, alphabet) if alphabet else each
        items += [each] if isinstance(each, TextLine) else each
    if rows := _only_rows(items):
        return PrintedRows(rows, had_markers=had_markers)
    samples = [[] if isinstance(item, TextLine) else _only_rows(item) for item in items]
    if not samples or not all(samples) or len(set(map(len, samples))) > 1:
        raise InputError(
            f"line {lines[0].number}: the lists must run over (site), (sample, site) or "
            "(sample, time, site), with the same times for each sample"
        )
    return PrintedRows([row for sample in samples for row in sample], len(samples[0]))


def _only_rows(items: list[_Nested]) -> list[TextLine]:
    """`items` if all of them are rows, and else nothing."""
    rows = [item for item in items if isinstance(item, TextLine)]
    return rows if len(rows) == len(items) else []


def _strings_as_rows(item: _Nested, alphabet: Alphabet) -> _Nested:
    """Turn each list of strings, such as ['0110', '0011'], into a list of rows, at any depth."""
    if not isinstance(item, TextLine):
        return [_strings_as_rows(each, alphabet) for each in item]
    if not all(field.startswith(("'", '"')) for field in item.fields):
        return item
    strings = list(map(unquoted, item.fields))
    if all(len(string) < 2 or alphabet.value(string) is not None for string in strings):
        return item
    return [
        TextLine(item.number, string.split() if " " in string else list(string))
        for string in strings
    ]


def _fields(text: str) -> list[str]:
    """Split the inside of a list at commas and spaces, and turn hexadecimal into decimal."""
    text = _HEXADECIMAL.sub(lambda found: str(int(found[0], 16)), text)
    return _FIELD.findall(text) if "'" in text or '"' in text else text.replace(",", " ").split()


def _julia_display(heading: re.Match[str], lines: Sequence[RawLine]) -> Sequence[_Nested]:
    """Parse the `lines` of a Julia array, whose first is a `heading` like "2×4 Matrix{Int64}:"."""
    body, count = lines[1:], int(heading[1])
    if len(body) != count:
        raise InputError(
            f"line {lines[0].number}: this announces {count} lines, but {len(body)} follow"
        )
    if body and "[" in body[0].text:
        return _bracketed(body)
    rows = [TextLine(line.number, _fields(line.text)) for line in body]
    width = int(heading[2] or 1)
    for row in rows:
        if len(row.fields) != width:
            raise row.error(0, f"expected {width} values, but found {len(row.fields)}")
    return rows if heading[2] else [TextLine(lines[0].number, [row.fields[0] for row in rows])]


def _r_display(lines: Sequence[RawLine]) -> list[TextLine]:
    """The rows of vectors and matrices as R prints them, with wrapped lines joined.

    Each marker, such as [11] or [2,], must agree with the number of values before it.
    """
    rows: list[TextLine] = []
    matrix_start, first_column, last_marker = 0, 1, -1
    for number, text in lines:
        if _R_LIST_ITEM.fullmatch(text):
            continue
        if columns := _R_COLUMN_HEADING.match(text):
            first_column = int(columns[1])
            if first_column == 1:
                matrix_start = len(rows)
            continue
        if (marker := _R_MARKER.match(text)) is None:
            raise InputError(f"line {number}: {shown(text)} lacks a marker such as [1] or [1,]")
        place, fields = int(marker["number"]), _fields(text[marker.end() :])
        if marker["after"]:
            row, before = matrix_start + place - 1, first_column - 1
        elif rows and place == len(rows[-1].fields) + 1:
            row, before = len(rows) - 1, place - 1
        elif place in (1, last_marker + 1):
            # A new vector, or lines that are simply numbered.
            row, before = len(rows), 0
        else:
            row, before = -1, 0
        if row == len(rows):
            rows.append(TextLine(number, []))
        if not 0 <= row < len(rows) or len(rows[row].fields) != before:
            raise InputError(
                f"line {number}: {marker[0].strip()} does not follow from the values before it, "
                "so a part is missing or doubled"
            )
        rows[row].fields.extend(fields)
        last_marker = place
    if len({len(row.fields) for row in rows[matrix_start:]}) > 1 and first_column > 1:
        raise InputError(f"line {lines[-1].number}: the last rows of the matrix are cut short")
    return rows


@dataclasses.dataclass
class _OpenList:
    """A list whose closing bracket is yet to come."""

    line: int
    opener: str
    # Its text outside the lists that it holds.
    parts: list[str] = dataclasses.field(default_factory=list)
    items: list[_Nested] = dataclasses.field(default_factory=list)

    def closed(self) -> _Nested:
        """The finished list: a row if it holds values, and otherwise its inner lists."""
        text = "".join(self.parts)
        if not self.items and self.opener:
            return _innermost_list(self.line, text)
        if stray := text.strip(" \t\n,;"):
            raise InputError(
                f"line {self.line} or below: {shown(stray)} stands between the lists of rows",
                "remove it",
            )
        return self.items[0] if self.opener in _WRAPPERS and len(self.items) == 1 else self.items


def _bracketed(lines: Sequence[RawLine]) -> list[_Nested]:
    """Parse the brackets in `lines`, and give each outermost list as a row or as nested lists."""
    text = "\n".join(line.text for line in lines)
    for pattern, kept in _DECORATIONS.items():
        text = re.sub(pattern, kept, text)
    closers = _CLOSERS | _WRAPPERS
    stack = [_OpenList(lines[0].number, "")]
    place = end = 0
    for bracket in _BRACKET.finditer(text):
        between, end = text[end : bracket.start()], bracket.end()
        stack[-1].parts.append(between)
        place += between.count("\n")
        number = lines[place].number
        if bracket[0] in closers and len(stack) < _DEEPEST_NESTING:
            stack.append(_OpenList(number, bracket[0]))
        elif bracket[0] == closers.get(stack[-1].opener):
            finished = stack.pop().closed()
            stack[-1].items.append(finished)
        else:
            raise InputError(f"line {number}: {shown(bracket[0])} has no place in a list of rows")
    if len(stack) > 1:
        raise InputError(f"line {stack[-1].line}: this list is never closed, so it is cut short")
    stack[0].parts.append(text[end:])
    stack[0].closed()  # Refuses text outside all brackets.
    return stack[0].items


def _innermost_list(line: int, text: str) -> _Nested:
    """The row in a pair of brackets, or the rows of a matrix such as [1 1 0; 0 1 1]."""
    if re.search(r",\s*,", "," + text):
        raise InputError(f"line {line}: a value is missing between two commas")
    if ";" in text:
        rows = [TextLine(line, _fields(part)) for part in text.split(";") if part.strip()]
        if any(len(row.fields) > 1 for row in rows) or text.rstrip().endswith(";;"):
            return list(rows)
        return TextLine(line, [row.fields[0] for row in rows])
    parts = text.strip("\n").split("\n")
    is_rectangle = len(parts) > 1 and len({len(part.split()) for part in parts}) == 1
    if is_rectangle and "," not in text and len(parts[0]) not in _NUMPY_LINE_LENGTHS:
        raise InputError(
            f"line {line}: this may be one row that is wrapped, or a matrix with one row a line",
            "put the row on one line",
            "put ; between the rows",
        )
    return TextLine(line, _fields(text))
