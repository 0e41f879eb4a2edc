"""Rows from strings, and rows as strings."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr

from bbsarray._checks import require_memory
from bbsarray._model import coordinates
from bbsarray._model.alphabet import BINARY, LARGEST_DIGIT, Alphabet
from bbsarray._model.cells import checked_cells
from bbsarray._model.printed import first_printed_line, printed_rows
from bbsarray._model.rule import rule_of
from bbsarray._model.text_line import RawLine, TextLine, shown, unquoted
from bbsarray._warnings import warn
from bbsarray.errors import Advice, IgnoredSitesWarning, InputError, PythonAdvice


def to_strings(eta: xr.DataArray) -> list[str]:
    """Write each row as a word, with one digit a site.

    A lazy array is computed.

    Parameters
    ----------
    eta : xarray.DataArray
        A configuration or a trajectory.

    Returns
    -------
    list of str
        One word for each row, with the last dimension other than ``site`` varying fastest.
        A ragged row, such as one of `skip`, gives its valid sites only. With more than 9 colours,
        or boxes of more than 9 balls, spaces separate the cells.

    Warns
    -----
    bbsarray.errors.IgnoredSitesWarning
        If a ragged row has balls outside its valid sites.

    See Also
    --------
    configuration : The inverse.

    Examples
    --------
    >>> bbs.to_strings(bbs.evolve(bbs.configuration("1100"), 1))
    ['1100', '0011']
    """
    require_sites(eta)
    largest = rule_of(eta).largest
    separator = "" if largest <= LARGEST_DIGIT else " "
    bytes_a_site = 6 if separator else 3
    advice = PythonAdvice("select fewer with `isel`")
    require_memory(bytes_a_site * eta.size, f"the text of {eta.size:,} sites", advice)
    cells, valid = computed_rows(eta, largest)
    if valid is None:
        return [joined(row, separator) for row in cells]
    return [joined(row[mask], separator) for row, mask in zip(cells, valid, strict=True)]


def require_sites(eta: object) -> None:
    if not isinstance(eta, xr.DataArray) or "site" not in eta.dims:
        raise InputError("only a DataArray with a dimension 'site' can be written as rows")


def computed_rows(eta: xr.DataArray, largest: int) -> tuple[np.ndarray, np.ndarray | None]:
    """The checked cells over (row, site) and, if the rows are ragged, which of them are valid."""
    eta = eta.transpose(..., "site").compute()
    shape = math.prod(eta.shape[:-1]), eta.shape[-1]
    cells = checked_cells(eta.values, largest).reshape(shape)
    if not coordinates.is_ragged(eta):
        return cells, None
    site, start, stop = (
        eta[name].variable.to_base_variable() for name in ("site", *coordinates.VALID)
    )
    valid = ((start <= site) & (site < stop)).set_dims(eta.sizes).values.reshape(shape)
    if outside := np.count_nonzero(cells[~valid]):
        warn(
            IgnoredSitesWarning(
                f"balls on {outside:,} of the sites lie outside the valid range of their ragged "
                "row, and are left out",
                PythonAdvice("take all sites as they are with `configuration(eta)`"),
            )
        )
    return cells, valid


def joined(row: np.ndarray, separator: str) -> str:
    """The cells of a row in decimal digits, with `separator`, one character or none, between."""
    if row.max(initial=0) > LARGEST_DIGIT:
        return separator.join(map(str, row.tolist()))
    digits = row + ord("0")
    if not separator:
        return digits.tobytes().decode()
    text = np.full(2 * len(row), ord(separator), np.uint8)
    text[::2] = digits
    return text[:-1].tobytes().decode()


def parsed_rows(
    text: str, alphabet: Alphabet, among: Sequence[str]
) -> tuple[list[np.ndarray], int | None]:
    """The rows in a string, and the rows of each sample if it holds trajectories.

    An error advises symbols that fit all the strings that `text` is `among`.
    """
    # Most strings are one word, and a long one should be gone through only a few times.
    if len(text) < 2 or alphabet.is_word(text):
        return [word_cells(text, alphabet, among)], None
    numbered = enumerate(text.splitlines(), 1)
    lines = [RawLine(number, line) for number, line in numbered if line.strip()]
    if first_printed_line(lines) == 0:
        rows, frames, _ = printed_rows(lines, alphabet)
        cells = (unquoted(cell) for row in rows for cell in row.cells)
        return [_table_cells(row, alphabet, cells) for row in rows], frames
    return [_line_cells(line, alphabet, among) for line in lines] or [word_cells("")], None


def word_cells(word: str, alphabet: Alphabet = BINARY, among: Iterable[str] = ()) -> np.ndarray:
    """The sites of a word, which has one character for each."""
    if (place := alphabet.first_foreign(word)) is not None:
        problem = f"character {place + 1} of the word is {word[place]!r}, which is not {alphabet}"
        raise InputError(problem, *_symbols_advice(alphabet, among))
    return np.frombuffer(alphabet.word_values(word), np.uint8)


def _line_cells(line: RawLine, alphabet: Alphabet, among: Iterable[str]) -> np.ndarray:
    """The sites of a word, or of cells between semicolons, commas or spaces."""
    text = line.text.strip()
    delimiter = next((mark for mark in ";," if mark in text), None)
    cells = [cell.strip() for cell in text.rstrip(delimiter).split(delimiter)]
    if delimiter or len(cells) > 1:
        return _table_cells(TextLine(line.number, cells), alphabet, among)
    if (alphabet.value(text) or 0) > LARGEST_DIGIT and text.isdigit():
        raise InputError(
            f"{text!r} may be one site or {len(text)}",
            f"write '[{text}]'",
            f"write {' '.join(text)!r}",
        )
    return word_cells(text, alphabet, among)


def _table_cells(row: TextLine, alphabet: Alphabet, among: Iterable[str]) -> np.ndarray:
    values = alphabet.cell_values(row.cells, dot_is_empty=True)
    if isinstance(values, bytes):
        return np.frombuffer(values, np.uint8)
    column = values
    cell = row.cells[column]
    advice: Sequence[str | Advice] = []
    if alphabet.is_word(cell):
        advice = ["write each word on a line of its own, with no gaps"]
    elif len(unquoted(cell)) == 1:
        advice = _symbols_advice(alphabet, among)
    raise row.error(column, f"{shown(cell)} is not {alphabet}", *advice)


def _symbols_advice(alphabet: Alphabet, texts: Iterable[str]) -> list[Advice]:
    found = set("".join(texts)) - set(" \t\r\n,;")
    return alphabet.symbols_advice(found) if found else []
