"""From the bytes of a text file to numbered lines of cells, without comments or blank lines."""

import codecs
import gzip
import re
import zlib
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from bbsarray._checks import LARGEST_LABEL, require_memory

SPACE = " "
# The comma is last because it may be a decimal mark beside the others.
_DELIMITERS = (";", "\t", "|", ",")

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}
_TYPOGRAPHY = str.maketrans("\xa0\u202f\u2009\u3000−“”‘’", "    -\"\"''", "\ufeff\u200b")
_EXCEL_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
_WORDY = re.compile(r"[^\W\d]{2}|[^\W\d] ?=")
_QUOTED = re.compile(r'"[^"]*"')
# A spreadsheet's #N/A or #DIV/0! is a damaged cell, not a comment.
_COMMENT = re.compile(r'(?:^"?|\s)#(?!N/A|NV\b|[A-Z/0]+[!?])')
# Nor is a row that was drawn with # for a ball.
_DRAWING = re.compile(r"(?!#+ \.\.\.$)[# ]*\.[#. ]*")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_TRUTH = {
    **dict.fromkeys(["true", "t", "wahr", "vrai", "verdadero"], 1),
    **dict.fromkeys(["false", "f", "falsch", "faux", "falso"], 0),
}


class Line(NamedTuple):
    """The cells of a line as they were written, without the empty ones at its end."""

    number: int
    cells: list[str]

    def error(self, column: int, problem: str) -> ValueError:
        """The error for a problem in a column, counted from 0."""
        return ValueError(f"line {self.number}, column {column + 1}: {problem}")


def read_lines(path: Path) -> tuple[list[Line], str]:
    """The lines that hold anything, and the delimiter of their cells."""
    # Even a file of words, which is the leanest, is held three times over while it is parsed.
    require_memory(3 * path.stat().st_size, "parsing this text", "a .npy file is read lazily")
    texts = _decode(path.read_bytes()).replace("\r\n", "\n").replace("\r", "\n").split("\n")
    numbered = [
        (number, text)
        for number, text in enumerate(map(_without_comment, texts), 1)
        if text.strip(' \t,;"\f\x1a')
    ]
    if numbered and (declared := _EXCEL_DELIMITER.fullmatch(numbered[0][1])):
        delimiter = declared[1]
        del numbered[0]
    else:
        delimiter = _find_delimiter([text for _, text in numbered[-100:]])
    if not numbered:
        raise ValueError("the file holds no rows")
    return [Line(number, _split(text, delimiter)) for number, text in numbered], delimiter


def unquoted(cell: str) -> str:
    """A cell without its quotes, or the ="..." that keeps it text in a spreadsheet."""
    return (cell[1:] if cell.startswith('="') else cell).strip("\"' ")


def shown(cell: str) -> str:
    """A cell as a message quotes it."""
    text = unquoted(cell)
    return repr(text if len(text) <= 30 else text[:27] + "...") if text else "an empty cell"


def integer(cell: str) -> int | None:
    """The whole number that a cell spells (3, 3.0, 3,0 or 3e0), if it does."""
    text = unquoted(cell)
    if len(text) > 60 or not _NUMBER.fullmatch(text):
        return None
    number = Decimal(text.replace(",", "."))
    return int(number) if abs(number) < LARGEST_LABEL and number == int(number) else None


def bit(cell: str) -> int | None:
    """The 0 or 1 that a cell spells, if it does. 01 is two sites, not a 1."""
    text = unquoted(cell)
    if len(text) > 1 and text.isdigit():
        return None
    value = _TRUTH.get(text.lower(), integer(text))
    return value if value in (0, 1) else None


def is_word(cell: str) -> bool:
    """Whether a cell is a row of several sites, such as 0110 or .11."""
    text = unquoted(cell).encode()
    return len(text) > 1 and not (text.translate(None, b"01") and text.translate(None, b".1"))


def _decode(content: bytes) -> str:
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.decompress(content)
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError(f"the gzip file is damaged ({error})") from None
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("this is a workbook or an archive: save the rows as CSV or .npy")
    # Values are ASCII in every code page, so only titles and names can lose a character.
    text = content.decode(_encoding(content), errors="replace")
    if "\0" in text:
        raise ValueError("this is neither text nor .npy: save the rows as CSV or with numpy.save")
    return text


def _encoding(content: bytes) -> str:
    for marks, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(marks):
            return encoding
    even, odd = content[:4096:2].count(0), content[1:4096:2].count(0)
    if even == odd:
        return "utf-8-sig"
    return "utf-16-be" if even > odd else "utf-16-le"


def _without_comment(text: str) -> str:
    if not text.isascii():
        text = text.translate(_TYPOGRAPHY)
    if text.lstrip().startswith(("%", "//", "```")):
        return ""
    if "#" not in text or _DRAWING.fullmatch(text):
        return text
    # Start near the first #, so that a long row is not searched character by character.
    for comment in _COMMENT.finditer(text, max(text.index("#") - 1, 0)):
        if text.count('"', 0, comment.start()) % 2 == 0:
            return text[: comment.start()]
    return text


def _find_delimiter(texts: list[str]) -> str:
    starts = [_QUOTED.sub("0", text[:1000]).strip() for text in texts]
    # A title's punctuation says nothing about the rows.
    rows = [start for start in starts if not _WORDY.search(start)] + starts[-1:]
    return next((mark for mark in _DELIMITERS if any(mark in row for row in rows)), SPACE)


def _split(text: str, delimiter: str) -> list[str]:
    if delimiter == SPACE:
        return re.findall(r'(?:"[^"]*"|[^\s"]+|")+', text) if '"' in text else text.split()
    if '"' in text:
        # The csv module drops the quotes, which tell text from numbers, and limits a cell's size.
        mark = re.escape(delimiter)
        cells = re.findall(f'{mark}((?:"[^"]*"|[^{mark}"]+|")*)', delimiter + text)
    else:
        cells = text.split(delimiter)
    cells = list(map(str.strip, cells))
    while len(cells) > 1 and not unquoted(cells[-1]):
        cells.pop()
    return cells
