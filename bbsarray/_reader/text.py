"""Lines and fields: decoding a text file, dropping its comments, and splitting its lines."""

import codecs
import gzip
import re
import zlib
from decimal import Decimal
from pathlib import Path
from typing import Literal, NamedTuple

from bbsarray._checks import LARGEST_LABEL, require_memory
from bbsarray.errors import Advice, InputError

SPACE = " "
# The comma is last because it may be a decimal mark beside the others.
_DELIMITERS = (";", "\t", "|", ",")

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}
_TYPOGRAPHY = str.maketrans("\xa0\u202f\u2009\u3000−“”‘’", "    -\"\"''", "\ufeff\u200b\ufe0f")
_BLANK = ' \t,;"\f\x1a'
_EXCEL_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
_PROSE = re.compile(r"[^\W\d]{2}|[^\W\d] ?=")
_QUOTED = re.compile(r'"[^"]*"')
_COMMENT_LINE = re.compile(r"\s*(?:%|//|```|\(\*.*\*\)\s*$)")
# A spreadsheet's #N/A or #DIV/0! is a damaged field, not a comment.
_COMMENT = re.compile(r'(?:^"?|\s)#(?!N/A|NV\b|[A-Z/0]+[!?])')
# Nor is a row that was drawn with # for a ball.
_DRAWING = re.compile(r"(?!#+ \.\.\.$)[# ]*[._][#._ ]*")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d{1,3})?", re.ASCII)


class Question(InputError):
    """An ambiguous text. The advice names the option that selects each reading."""


class RawLine(NamedTuple):
    """A line that is not yet split into fields."""

    number: int
    text: str


class TextLine(NamedTuple):
    """The fields of a line as they were written, without the empty ones at its end."""

    number: int
    fields: list[str]

    def error(self, column: int, problem: str, *advice: str | Advice) -> InputError:
        """The error for a problem in a column, counted from 0."""
        return InputError(f"line {self.number}, column {column + 1}: {problem}", *advice)

    def question(self, column: int, problem: str, *advice: str | Advice) -> Question:
        """The `Question` to raise where a column, counted from 0, is ambiguous and not wrong."""
        return Question(self.error(column, problem).problem, *advice)


class SkippedLine(NamedTuple):
    """A line of a file that holds something, but no row."""

    number: int
    kind: Literal["comment", "title", "header"]
    text: str


def unquoted(field: str) -> str:
    """A field without its quotes, or the ="..." that keeps it text in a spreadsheet."""
    return (field[1:] if field.startswith('="') else field).strip("\"' ")


def shown(field: str) -> str:
    """A field for an error message: in quotes, and shortened if it is long."""
    text = unquoted(field)
    return repr(text if len(text) <= 30 else text[:27] + "...") if text else "an empty field"


def decimal(field: str) -> Decimal | None:
    """The number in a field, with a decimal point or comma, or None."""
    text = unquoted(field)
    if len(text) > 60 or not _NUMBER.fullmatch(text):
        return None
    return Decimal(text.replace(",", "."))


def integer(field: str) -> int | None:
    """The whole number in a field (3, 3.0, 3,0 or 3e0), or None."""
    number = decimal(field)
    if number is None or abs(number) >= LARGEST_LABEL or number != int(number):
        return None
    return int(number)


def decoded_lines(path: Path) -> list[str]:
    """The lines of a text file in any supported encoding, without their line endings."""
    # Even a file with one character a site is held three times over while it is parsed.
    advice = "save the rows as .npy, which is read lazily"
    require_memory(3 * path.stat().st_size, "parsing this text", advice)
    text = _decode(path.read_bytes()).replace("\r\n", "\n").replace("\r", "\n")
    if (place := text.find("\0")) >= 0:
        line = text.count("\n", 0, place) + 1
        raise InputError(
            f"line {line} has a NUL character, so the file is damaged, or is neither text nor .npy",
            "remove that character",
            "save the rows as CSV or .npy",
        )
    return text.split("\n")


def without_comments(texts: list[str], symbols: str) -> tuple[list[RawLine], list[SkippedLine]]:
    """The numbered lines that have content, with comments cut off, and the comment-only lines."""
    lines, comments = [], []
    for number, text in enumerate(texts, 1):
        if (kept := _without_comment(text, symbols)).strip(_BLANK):
            lines.append(RawLine(number, kept))
        elif "#" in text or _COMMENT_LINE.match(text):
            comments.append(SkippedLine(number, "comment", text.strip()))
    return lines, comments


def split_lines(lines: list[RawLine], symbols: str) -> tuple[list[TextLine], str]:
    """The fields of each line, and their delimiter."""
    if lines and (declared := _EXCEL_DELIMITER.fullmatch(lines[0].text)):
        delimiter, lines = declared[1], lines[1:]
    else:
        delimiter = _find_delimiter([line.text for line in lines[-100:]], symbols)
    if not lines:
        raise InputError("the file holds no rows")
    return [TextLine(number, _split(text, delimiter)) for number, text in lines], delimiter


def _decode(content: bytes) -> str:
    """The text in the bytes of a file, which may be compressed with gzip."""
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.decompress(content)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"the gzip file is damaged ({error})") from None
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("this is a workbook or an archive", "save the rows as CSV or .npy")
    # Digits are ASCII in every code page. Any other symbol that is lost here is refused later.
    return content.decode(_encoding(content), errors="replace")


def _encoding(content: bytes) -> str:
    """Python's name for the encoding of `content`: UTF-32, UTF-16, or else UTF-8."""
    for marks, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(marks):
            return encoding
    # UTF-16 without its mark has a zero byte beside each ASCII character. If these are few, the
    # others are far from valid UTF-8. That tells it from UTF-8 with a stray NUL.
    start = content[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    invalid = start.decode(errors="replace").count("\N{REPLACEMENT CHARACTER}")
    if even == odd or max(abs(even - odd), invalid) <= len(start) // 4:
        return "utf-8-sig"
    return "utf-16-be" if even > odd else "utf-16-le"


def _without_comment(text: str, symbols: str) -> str:
    """A line without its comment, in plain spaces and quotes. The user's `symbols` are kept."""
    if not text.isascii():
        plain = {code: new for code, new in _TYPOGRAPHY.items() if chr(code) not in symbols}
        text = text.translate(plain)
    if symbols and not text.strip(symbols + _BLANK):
        return text
    # Where # is a ball, a row with a typing error must not pass for a comment.
    if set(symbols) & set("#%/") and not re.match(r"\s*[#%/]+ +[^\W\d_]{2}", text):
        return text
    if _COMMENT_LINE.match(text):
        return ""
    if "#" not in text or _DRAWING.fullmatch(text):
        return text
    # Start near the first #, so that a long row is not searched character by character.
    for comment in _COMMENT.finditer(text, max(text.index("#") - 1, 0)):
        if text.count('"', 0, comment.start()) % 2 == 0:
            return text[: comment.start()]
    return text


def _find_delimiter(texts: list[str], symbols: str) -> str:
    """The delimiter of the lines `texts`, or `SPACE`. None of the `symbols` can be it."""
    starts = [_QUOTED.sub("0", text[:1000]).strip() for text in texts]
    # A title's punctuation says nothing about the rows.
    rows = [start for start in starts if not _PROSE.search(start)] + starts[-1:]
    marks = (mark for mark in _DELIMITERS if mark not in symbols)
    return next((mark for mark in marks if any(mark in row for row in rows)), SPACE)


def _split(text: str, delimiter: str) -> list[str]:
    """The fields of a line, with their quotes, and without the empty ones at its end."""
    if delimiter == SPACE:
        return re.findall(r'(?:"[^"]*"|[^\s"]+|")+', text) if '"' in text else text.split()
    if '"' in text:
        # The csv module drops the quotes, which tell text from numbers, and limits a field's size.
        mark = re.escape(delimiter)
        fields = re.findall(f'{mark}((?:"[^"]*"|[^{mark}"]+|")*)', delimiter + text)
    else:
        fields = text.split(delimiter)
    fields = list(map(str.strip, fields))
    while len(fields) > 1 and not unquoted(fields[-1]):
        fields.pop()
    return fields
