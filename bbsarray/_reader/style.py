"""Telling values from text: whether a field is a value or a name, and a line a row or a title.

A line that could be a row, even a damaged one, is never taken for a title.
"""

import re
from dataclasses import dataclass

from bbsarray._reader.alphabet import Alphabet
from bbsarray._reader.text import SPACE, TextLine, integer, unquoted

# What people call the dimensions.
SITE_NAMES = frozenset({"site", "x", "position", "pos", "box", "cell"})
TIME_NAMES = frozenset({"time", "t", "step"})
SAMPLE_NAMES = frozenset({"sample", "row", "run"})
UNNAMED = frozenset({"", "unnamed: 0"})
# These never name the column of a site, so they head an index.
INDEX_NAMES = UNNAMED | {"sample", "time", "step", "row", "index", "id", "site"}

_MISSING = {"", "na", "n/a", "#n/a", "nan", "<na>", "null", "none", "inf"}
_UNDECODED = "\N{REPLACEMENT CHARACTER}"
_NUMBERED_NAME = re.compile(r"(\D+?)(-?\d{1,18})")
_MISTYPED_VALUE = re.compile(r"[-+.,\d]+e[-+]?\d+|[01.oil]{2,}", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]")
_TOKEN = re.compile(r'[^\s,;"]+')
# Two letters in a row, unless they could be mistyped sites, as in O11O or xoxo.
_LETTERS = re.compile(r"(?![oilx]{2})[^\W\d_]{2}|[^\x00-\x7f]{2}", re.IGNORECASE)
_SETTINGS = re.compile(r"(?:[^\W\d]\w* ?= ?-?\d[\d.e^+-]*(?: +|$))+")
# 0011 and .11. are rows, where 1000 may be a number.
_SURELY_A_ROW = re.compile(r"0[01]{3,}|(?=.*1)(?=.*\.)[.1]{4,}")


@dataclass(frozen=True)
class Style:
    """How a file writes its rows."""

    alphabet: Alphabet
    # Whether the values are any whole numbers, as runs and positions are, and not sites.
    holds_counts: bool
    delimiter: str
    # Whether pandas or a spreadsheet may have written the file.
    is_sheet: bool

    def is_site(self, field: str) -> bool:
        """Whether a field spells the value of one site."""
        return self.alphabet.value(field) is not None

    def is_value(self, field: str) -> bool:
        """Whether a field can be part of a row: a site, or else a run length or a position."""
        return integer(field) is not None if self.holds_counts else self.is_site(field)

    def is_name(self, field: str) -> bool:
        """Whether a field is text, and not a value, a missing one or a mistyped one."""
        text = unquoted(field)
        return (
            len(text) < 200
            and text.lower() not in _MISSING
            and not self.is_site(text)
            and not self.alphabet.is_row_string(text)
            and any(character.isalpha() or character == _UNDECODED for character in text)
            and not _MISTYPED_VALUE.fullmatch(text)
            and not _SPREADSHEET_ERROR.fullmatch(text)
        )


def column_name(field: str) -> str:
    return unquoted(field).lower()


def widest(lines: list[TextLine]) -> int:
    return max(len(line.fields) for line in lines)


def numbered_name(field: str) -> tuple[str, int] | None:
    """The lower-case prefix and the number of a name such as 3, V3 or site_3, or None."""
    if (number := integer(field)) is not None:
        return "", number
    # R turns the name -3 into X.3.
    match = _NUMBERED_NAME.fullmatch(re.sub(r"^X\.", "X-", unquoted(field)))
    if match is None:
        return None
    prefix, digits = match.groups()
    return prefix.lower(), int(digits)


def are_consecutive(fields: list[str]) -> bool:
    """Whether there are several fields, and they count up by one, as V1, V2, V3 do."""
    if len(fields) < 2 or (first := numbered_name(fields[0])) is None:
        return False
    prefix, start = first
    return all(numbered_name(field) == (prefix, n) for n, field in enumerate(fields, start))


def is_prose(line: TextLine, style: Style) -> bool:
    """Whether a line reads as a title, such as "Three rows" or "Run 1"."""
    fields = [field[:1000] for field in line.fields[:1000]]
    if style.delimiter != SPACE and any(map(style.is_value, fields)):
        return False
    tokens = _TOKEN.findall(" ".join(fields))
    characters = "".join(tokens)
    if len(tokens) == 1 and ("0" in characters or "1" in characters):
        return False
    are_values = [style.is_value(token) or style.alphabet.is_row_string(token) for token in tokens]
    names = [token for token in tokens if style.is_name(token) and _LETTERS.search(token)]
    return (
        len(names) >= max(sum(are_values), 1)
        and not are_values[0]
        and 2 * sum(map(characters.count, "01.")) <= len(characters)
        and not any(map(_SURELY_A_ROW.fullmatch, tokens))
        and not is_drawing(tokens)
    )


def is_settings(line: TextLine, style: Style) -> bool:
    """Whether a line is like "N = 100, p = 0.3". One like "u = 110" could be a row."""
    text = " ".join(_TOKEN.findall(" ".join(line.fields[:100])[:1000]))
    values = re.findall(r"= ?(\S+)", text)
    return bool(_SETTINGS.fullmatch(text)) and not all(map(style.alphabet.is_row_string, values))


def is_drawing(tokens: list[str]) -> bool:
    """Whether `tokens` may be a row in unknown symbols, as "bb__" and "on on off" may."""
    if len(tokens) > 2 and len(set(tokens)) <= 2 and re.match(r"\w", tokens[0]):
        return True
    # The row is the last token, after any name. If it is long, typing errors may add symbols.
    string = tokens[-1]
    symbols = len(set(string))
    if (
        string.lower() == "id"
        or not _LETTERS.search(string)
        or (len(tokens) > 1 and len(string) < 4)
    ):
        return False
    return symbols <= 2 or (symbols <= 4 and len(string) >= 2 * symbols + 2)
