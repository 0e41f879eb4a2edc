"""Rows as strings, and as text or CSV files that `read` reads back."""

import math
import os
import uuid
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from itertools import product, repeat
from pathlib import Path
from typing import TextIO

import numpy as np
import xarray as xr

from bbsarray import errors
from bbsarray._checks import checked_cells, require_memory
from bbsarray._model import coordinates
from bbsarray._model.rule import rule_of
from bbsarray._reader.alphabet import LARGEST_DIGIT
from bbsarray._reader.labels import Label, Note, label_field
from bbsarray._warnings import warn

_DELIMITERS = {".csv": ",", ".tsv": "\t"}
ROW_SUFFIXES = (".txt", *_DELIMITERS)

# The cells that are computed at once. Each batch repeats the work that it shares with others.
_BATCH_CELLS = 2**25
# The cells that are turned into text at once.
_TEXT_CELLS = 2**18


def to_strings(eta: xr.DataArray) -> list[str]:
    """Write each row as a string, with one digit a site.

    A lazy array is computed.

    Parameters
    ----------
    eta : xarray.DataArray
        A configuration or a trajectory.

    Returns
    -------
    list of str
        One string for each row, with the last dimension other than ``site`` varying fastest.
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
    _require_sites(eta)
    largest = rule_of(eta).largest
    separator = "" if largest <= LARGEST_DIGIT else " "
    bytes_a_site = 6 if separator else 3
    advice = errors.PythonAdvice("select fewer with `isel`")
    require_memory(bytes_a_site * eta.size, f"the text of {eta.size:,} sites", advice)
    cells, valid = _computed_rows(eta, largest)
    if valid is None:
        return [_joined(row, separator) for row in cells]
    return [_joined(row[mask], separator) for row, mask in zip(cells, valid, strict=True)]


def write_rows(eta: xr.DataArray, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write the rows of `eta` in the form that `path` names.

    A .csv or .tsv file has a header of sites, and a column for each other dimension. A .txt file
    has one row a line, below a comment with the labels if they are not the default ones.
    Neither keeps the boundary or the rule. A ragged row ends with its last valid site, and has
    empty boxes before its first. The file appears only when it is whole.
    """
    _require_sites(eta)
    target = _checked_target(path, overwrite)
    sites, largest = coordinates.consecutive(eta, "site", 1), rule_of(eta).largest
    eta = _with_row_dims(eta)
    if eta.size == 0:
        raise errors.InputError("there are no rows to write")
    labels = {str(dim): _plain_labels(eta, dim) for dim in eta.dims[:-1]}
    delimiter = _DELIMITERS.get(target.suffix.lower())
    with replacing(target) as draft, draft.open("w", encoding="utf-8", newline="\n") as file:
        if delimiter:
            _write_header(file, list(labels), sites, delimiter)
            keys = product(*(map(label_field, each) for each in labels.values()))
            starts = (delimiter.join(key) + delimiter for key in keys)
            _write_lines(file, eta, starts, delimiter, largest)
        else:
            separator = "" if largest <= LARGEST_DIGIT else " "
            note = Note("table" if separator else "words", sites.start, dict(labels))
            implied = Note("words", 1, {"sample": list(range(eta.shape[0]))})
            if len(sites) == 1 or note != implied:
                print(note, file=file)
            _write_lines(file, eta, repeat(""), separator, largest)


@contextmanager
def replacing(file: Path) -> Iterator[Path]:
    """A new file to write, which replaces `file` once it is whole. A failure leaves the old one."""
    target = file.resolve()
    draft = target.with_name(f".bbsarray-{uuid.uuid4().hex}{file.suffix}")
    try:
        draft.touch()
        yield draft
        draft.replace(target)
    except OSError as error:
        if error.errno and error.filename in (None, str(draft)):
            error.filename = str(file)
        raise
    finally:
        draft.unlink(missing_ok=True)


def _checked_target(path: str | os.PathLike[str], overwrite: bool) -> Path:
    """`path`, if it has a known suffix, its folder exists and nothing is in the way."""
    target = Path(path).expanduser()
    if target.suffix.lower() not in ROW_SUFFIXES:
        raise errors.InputError(f"{path} does not end in one of {', '.join(ROW_SUFFIXES)}")
    if target.is_dir():
        raise errors.NotAFileError(f"{path} is a folder", "give the name of a file")
    if target.exists() and not overwrite:
        advice = errors.Advice("pass {overwrite} to replace it", overwrite=True)
        raise errors.PathExistsError(f"{path} exists", advice)
    if not target.parent.is_dir():
        raise errors.PathNotFoundError(f"there is no folder {target.parent}")
    return target


def _with_row_dims(eta: xr.DataArray) -> xr.DataArray:
    """`eta` with "site" last, and with "sample" if it is a single row or trajectory."""
    if set(eta.dims) <= {"time", "site"}:
        is_scalar = "sample" in eta.coords and eta["sample"].ndim == 0
        eta = eta.expand_dims("sample") if is_scalar else eta.expand_dims(sample=[0])
    return eta.transpose(..., "site")


def _plain_labels(eta: xr.DataArray, dim: Hashable) -> list[Label]:
    """The labels along `dim`, each as an int, a float or a string."""
    labels = eta.get_index(dim).tolist()
    return [label if type(label) in (int, float) else str(label) for label in labels]


def _write_header(file: TextIO, dims: list[str], sites: range, delimiter: str) -> None:
    file.write(delimiter.join(dim if dim.isidentifier() else label_field(dim) for dim in dims))
    for start in range(0, len(sites), _TEXT_CELLS):
        file.write(delimiter + delimiter.join(map(str, sites[start : start + _TEXT_CELLS])))
    file.write("\n")


def _write_lines(
    file: TextIO, eta: xr.DataArray, starts: Iterator[str], separator: str, largest: int
) -> None:
    """Write a line for each row: the next prefix from `starts`, and then its cells."""
    for parts in _rows_in_parts(eta, largest):
        file.write(next(starts))
        before = ""
        for part in parts:
            for start in range(0, len(part), _TEXT_CELLS):
                file.write(before + _joined(part[start : start + _TEXT_CELLS], separator))
                before = separator
        file.write("\n")


def _rows_in_parts(eta: xr.DataArray, largest: int) -> Iterator[Iterable[np.ndarray]]:
    """For each row, its cells as consecutive 1-D arrays. They are computed a batch at a time."""
    if eta.size <= _BATCH_CELLS:
        yield from ([row] for row in _trimmed_rows(eta, largest, is_row_start=True))
    elif eta.ndim == 1:
        yield (
            _trimmed_rows(eta[start : start + _BATCH_CELLS], largest, is_row_start=start == 0)[0]
            for start in range(0, eta.size, _BATCH_CELLS)
        )
    else:
        count = _BATCH_CELLS // (eta.size // len(eta))
        for start in range(0, len(eta), max(count, 1)):
            yield from _rows_in_parts(eta[start : start + count] if count else eta[start], largest)


def _trimmed_rows(eta: xr.DataArray, largest: int, *, is_row_start: bool) -> list[np.ndarray]:
    """Compute the rows of `eta` up to their last valid sites. Refuse a cell above `largest`.

    A row without valid sites gets one empty box if `is_row_start`, but not in a later part of it.
    """
    eta = eta.compute()
    cells, valid = _computed_rows(eta, largest)
    if valid is None:
        return list(cells)
    stops = eta["valid_stop"].variable.set_dims(dict(zip(eta.dims[:-1], eta.shape, strict=False)))
    lengths = stops.values.ravel() - int(eta["site"][0])
    # A blank line would be skipped, so a row with no sites gets one empty box.
    lengths = np.maximum(lengths, 1 if is_row_start else 0)
    return [row[:length] for row, length in zip(np.where(valid, cells, 0), lengths, strict=True)]


def _require_sites(eta: object) -> None:
    if not isinstance(eta, xr.DataArray) or "site" not in eta.dims:
        raise errors.InputError("only a DataArray with a dimension 'site' can be written as rows")


def _computed_rows(eta: xr.DataArray, largest: int) -> tuple[np.ndarray, np.ndarray | None]:
    """The checked cells over (row, site), and a mask of the valid ones if the rows are ragged."""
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
            errors.IgnoredSitesWarning(
                f"balls on {outside:,} of the sites lie outside the valid range of their ragged "
                "row, and are left out",
                errors.PythonAdvice("take all sites as they are with `configuration(eta)`"),
            )
        )
    return cells, valid


def _joined(row: np.ndarray, separator: str) -> str:
    """The cells of a row in decimal digits, with `separator`, one character or none, between."""
    if row.max(initial=0) > LARGEST_DIGIT:
        return separator.join(map(str, row.tolist()))
    digits = row + ord("0")
    if not separator:
        return digits.tobytes().decode()
    text = np.full(2 * len(row), ord(separator), np.uint8)
    text[::2] = digits
    return text[:-1].tobytes().decode()
