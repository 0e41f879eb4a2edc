"""`configuration`: rows from strings, sequences, arrays and pandas objects."""

from collections.abc import Iterable, Sequence
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from bbsarray._checks import checked_cells, whole_number
from bbsarray._chunked.sizes import ChunkSpec
from bbsarray._chunked.tasks import Array
from bbsarray._model import rule as rules
from bbsarray._model.boundary import BoundaryName
from bbsarray._model.configuration import (
    checked_array,
    chunked,
    common_length,
    from_cells,
    redeclared,
)
from bbsarray._reader.alphabet import BINARY, LARGEST_DIGIT, Alphabet
from bbsarray._reader.printed import first_printed_line, printed_rows
from bbsarray._reader.text import RawLine, TextLine, shown, unquoted
from bbsarray._variables import described
from bbsarray._warnings import warn
from bbsarray.errors import Advice, InputError, InputTypeError, PythonAdvice, ShapeWarning

RowData = str | bytes | ArrayLike | Iterable[str | bytes | ArrayLike]


def configuration(
    data: RowData,
    *,
    boundary: BoundaryName = "finite",
    first_site: int = 1,
    chunks: ChunkSpec = None,
    symbols: str | None = None,
    colours: int | None = None,
    box_capacity: int | None = None,
) -> xr.DataArray:
    """Make a configuration, or declare the boundary of an existing one.

    Parameters
    ----------
    data : str, sequence of str, array, pandas object or xarray.DataArray
        A string holds a row on each line (``0110``, ``.11.``, ``○●●○`` or ``0 1 1 0``), or
        lists as Python, NumPy, JSON, R, Julia and Mathematica print them. A NumPy or
        Dask array lies over (site), (sample, site) or (sample, time, site). A pandas object
        keeps the labels of an axis named ``site``. A DataArray keeps its dimensions and labels,
        and gets `boundary` in place of its own.
    boundary : {"finite", "half-line", "periodic"}
        What lies beyond the ends of a row. Only finite rows are padded to a common length.
        Whole-line windows come from `sample`.
    first_site : int
        The label of the first site, where `data` has no labels.
    chunks : int, str, tuple or dict, optional
        Chunks as ``DataArray.chunk`` takes them, to make the result lazy.
    symbols : str, optional
        The characters that strings use for an empty box and a ball, in that order. Under the
        other rules, for the values 0, 1, 2, ...
    colours : int, optional
        Balls have the colours 1 to `colours`, at most 255, and a cell is a colour or 0. At each box
        the carrier puts down its largest letter that is smaller than the box's, or else its largest
        of all, and takes the box's. Its free places count as letters 0.
    box_capacity : int, optional
        A box holds up to this many balls, at most 255, and a cell is their number. The carrier
        takes as many as it has room for and, at once, drops as many as the box had room for.
        Give `colours` or `box_capacity`, not both. 1 is the basic rule, which is the default,
        except that a DataArray keeps the rule that it has.

    Returns
    -------
    xarray.DataArray
        ``eta``, of type uint8, over (sample, site) or the dimensions of `data`.

    Warns
    -----
    bbsarray.errors.ShapeWarning
        If `data` becomes several rows of one site. A DataArray never warns.

    See Also
    --------
    read : The same from a file.
    from_runs : The same from run lengths.
    to_strings : The inverse.

    Examples
    --------
    >>> bbs.configuration(["0110", "1"]).values
    array([[0, 1, 1, 0],
           [1, 0, 0, 0]], dtype=uint8)
    >>> bbs.to_strings(bbs.configuration("{{1, 1, 0}, {0, 0, 1}}"))
    ['110', '001']
    >>> bbs.to_strings(bbs.configuration("b b _ _", symbols="_b"))
    ['1100']
    >>> bbs.to_strings(bbs.evolve(bbs.configuration("2100", box_capacity=2), 1))
    ['2100', '0120']
    """
    first_site = whole_number(first_site, "first_site", None)
    if isinstance(data, xr.DataArray) and colours is None and box_capacity is None:
        rule = rules.rule_of(data)
    else:
        rule = rules.chosen(colours, box_capacity)
    eta = _as_configuration(data, boundary, first_site, Alphabet(symbols, rule.largest))
    return chunked(rule.declared_on(eta), chunks)


def warn_of_one_site(shape: Sequence[int], *advice: Advice) -> None:
    """Warn if `shape` is (n, 1), where one row of n sites was probably meant."""
    if len(shape) == 2 and shape[0] > 1 and shape[1] == 1:
        problem = f"this gives {shape[0]:,} samples of one site, not one row of {shape[0]:,} sites"
        warn(ShapeWarning(problem, *advice))


def _as_configuration(
    data: RowData, boundary: str, first_site: int, alphabet: Alphabet
) -> xr.DataArray:
    """`data` as a labelled configuration with checked cells. It has no rule coordinate yet."""
    if isinstance(data, pd.Series | pd.DataFrame):
        data = _with_site_labels(data, first_site)
    if isinstance(data, xr.DataArray):
        _refuse_symbols(alphabet)
        return redeclared(data, boundary, first_site, alphabet.largest)
    cells = _as_array(data, boundary, alphabet)
    eta = from_cells(checked_array(cells, alphabet.largest), boundary, first_site)
    warn_of_one_site(
        eta.shape,
        Advice("for one row, give one string such as 1100"),
        PythonAdvice("give a flat array, such as `np.ravel(data).astype(int)`"),
    )
    return eta


def _refuse_symbols(alphabet: Alphabet) -> None:
    """Raise if the user gave `symbols`. This is called when the data holds no strings."""
    if alphabet.symbols:
        advice = Advice("pass {symbols}", symbols=None)
        raise InputError("symbols apply to strings, but the data holds numbers", advice)


def _with_site_labels(data: pd.Series | pd.DataFrame, first_site: int) -> RowData:
    """A DataArray, if `data` has numbers along an axis named "site". Else `data` itself."""
    if np.asarray(data).dtype.kind not in "biuf":
        return data
    if isinstance(data, pd.Series):
        if "site" not in data.index.names:
            return data
        array = data.to_xarray().transpose(..., "site")
    else:
        rows = data.T if data.index.name == "site" else data
        if rows.columns.name != "site":
            return data
        samples = rows.index if rows.index.name == "sample" else pd.RangeIndex(len(rows))
        array = xr.DataArray(rows.to_numpy(), [("sample", samples), ("site", rows.columns)])
    array = array if array.ndim > 1 else array.expand_dims(sample=[0])
    for dim in {"sample", "time"}.intersection(array.dims):
        array[dim].attrs = described(dim)
    return array if first_site == 1 else array.drop_vars("site")


def _as_array(data: RowData, boundary: str, alphabet: Alphabet) -> Array:
    """`data` over (sample, site) or (sample, time, site). Its values may still be wrong."""
    if isinstance(data, xr.Dataset):
        raise InputTypeError("expected one array, not a Dataset", PythonAdvice("pick a variable"))
    if not np.iterable(data):
        raise InputTypeError(f"expected a string such as '0110', strings or an array, not {data!r}")
    cells: Array
    if isinstance(data, str | bytes):
        cells = _from_rows([data], boundary, alphabet)
    elif isinstance(data, da.Array | np.ndarray) and data.dtype.kind not in "USO":
        _refuse_symbols(alphabet)
        cells = data
    elif hasattr(data, "__array__") and np.asarray(data).ndim != 1:
        _refuse_symbols(alphabet)
        cells = np.asanyarray(data)
    else:
        cells = _from_rows(list(data), boundary, alphabet)
    if cells.ndim not in (1, 2, 3):
        problem = f"an array of {cells.ndim} dimensions needs labels"
        raise InputError(problem, PythonAdvice("pass a DataArray"))
    if cells.shape[-1] == 0:
        raise InputError("a configuration needs at least one site")
    return cells[None] if cells.ndim == 1 else cells


def _from_rows(items: list[Any], boundary: str, alphabet: Alphabet) -> np.ndarray:
    """Parse a list of strings or sequences into an array (sample, site), padding short rows.

    A string of trajectories gives (sample, time, site). Any other list goes to `numpy.asarray`.
    """
    items = [item.decode(errors="replace") if isinstance(item, bytes) else item for item in items]
    texts = [item for item in items if isinstance(item, str)]
    if not texts:
        _refuse_symbols(alphabet)
    if not items or not all(isinstance(item, str) or np.ndim(item) == 1 for item in items):
        try:
            return np.asarray(items)
        except ValueError:
            raise InputError("expected strings or rows of numbers, not a mix of depths") from None
    rows: list[np.ndarray] = []
    frames = None
    for item in items:
        if isinstance(item, str):
            parsed, frames = _parsed_rows(item, alphabet, among=texts)
            if frames and len(items) > 1:
                raise InputError("a string that holds trajectories must be passed by itself")
            rows += parsed
        else:
            rows.append(checked_cells(np.asarray(item), alphabet.largest))
    cells = np.zeros((len(rows), common_length(list(map(len, rows)), boundary)), np.uint8)
    for target, row in zip(cells, rows, strict=True):
        target[: len(row)] = row
    return cells.reshape(-1, frames, cells.shape[1]) if frames else cells


def _parsed_rows(
    text: str, alphabet: Alphabet, among: Sequence[str]
) -> tuple[list[np.ndarray], int | None]:
    """The uint8 rows in `text`, and the number of times in each sample if it holds trajectories.

    `among` are all the strings that the user passed. An error advises symbols that fit them all.
    """
    # The usual case is one row such as 0110. It may be long, so skip the general parser.
    if len(text) < 2 or alphabet.is_row_string(text):
        return [string_cells(text, alphabet, among)], None
    numbered = enumerate(text.splitlines(), 1)
    lines = [RawLine(number, line) for number, line in numbered if line.strip()]
    if first_printed_line(lines) == 0:
        rows, frames, _ = printed_rows(lines, alphabet)
        fields = (unquoted(field) for row in rows for field in row.fields)
        return [_table_cells(row, alphabet, fields) for row in rows], frames
    return [_line_cells(line, alphabet, among) for line in lines] or [string_cells("")], None


def string_cells(string: str, alphabet: Alphabet = BINARY, among: Iterable[str] = ()) -> np.ndarray:
    """The uint8 cells of a row such as "0110". An error advises symbols that fit all of `among`."""
    if (place := alphabet.first_foreign(string)) is not None:
        problem = f"character {place + 1} of the row is {string[place]!r}, which is not {alphabet}"
        raise InputError(problem, *_symbols_advice(alphabet, among))
    return np.frombuffer(alphabet.string_values(string), np.uint8)


def _line_cells(line: RawLine, alphabet: Alphabet, among: Iterable[str]) -> np.ndarray:
    """The uint8 values of a line such as "0110", "0 1 1 0" or "0,1,1,0"."""
    text = line.text.strip()
    delimiter = next((mark for mark in ";," if mark in text), None)
    fields = [field.strip() for field in text.rstrip(delimiter).split(delimiter)]
    if delimiter or len(fields) > 1:
        return _table_cells(TextLine(line.number, fields), alphabet, among)
    if (alphabet.value(text) or 0) > LARGEST_DIGIT and text.isdigit():
        raise InputError(
            f"{text!r} may be one site or {len(text)}",
            f"write '[{text}]'",
            f"write {' '.join(text)!r}",
        )
    return string_cells(text, alphabet, among)


def _table_cells(row: TextLine, alphabet: Alphabet, among: Iterable[str]) -> np.ndarray:
    """The uint8 values of a line with one field a site. An error names the first bad field."""
    values = alphabet.field_values(row.fields, dot_is_empty=True)
    if isinstance(values, bytes):
        return np.frombuffer(values, np.uint8)
    column = values
    field = row.fields[column]
    advice: Sequence[str | Advice] = []
    if alphabet.is_row_string(field):
        advice = ["write each row on a line of its own, with no gaps"]
    elif len(unquoted(field)) == 1:
        advice = _symbols_advice(alphabet, among)
    raise row.error(column, f"{shown(field)} is not {alphabet}", *advice)


def _symbols_advice(alphabet: Alphabet, texts: Iterable[str]) -> list[Advice]:
    """Which `symbols` to pass for the characters that occur in `texts`."""
    found = set("".join(texts)) - set(" \t\r\n,;")
    return alphabet.symbols_advice(found) if found else []
