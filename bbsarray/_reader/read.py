"""Configurations from the files that people bring."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple, get_args

import numpy as np
import xarray as xr

from bbsarray._checks import site_range, whole_number
from bbsarray._model.alphabet import Alphabet
from bbsarray._model.boundary import BoundaryName, named
from bbsarray._model.configuration import (
    ChunkRequest,
    checked_array,
    chunked,
    from_cells,
    from_runs,
    warn_of_one_site,
)
from bbsarray._reader import runs
from bbsarray._reader.labels import (
    RowDim,
    RowLabels,
    arranged,
    column_labels,
    dimension_names,
    find_note,
)
from bbsarray._reader.npy import is_npy, lazy_npy
from bbsarray._reader.sites import SiteFormat, detect_format, site_values
from bbsarray._reader.style import numbered_name
from bbsarray._reader.table import Table, make_table
from bbsarray._reader.text import SkippedLine, read_lines
from bbsarray._reader.tidy import tidy_columns, tidy_values
from bbsarray._store.location import ZARR_FILES
from bbsarray.errors import (
    Advice,
    BBSError,
    InputError,
    InputTypeError,
    NotAFileError,
    PathNotFoundError,
    PythonAdvice,
)

Format = Literal["words", "table", "columns", "runs", "positions", "npy"]
FORMATS: tuple[Format, ...] = get_args(Format)
ROW_DIMS: tuple[RowDim, ...] = get_args(RowDim)


def read(
    path: str | os.PathLike[str],
    *,
    format: Format | None = None,
    boundary: BoundaryName = "finite",
    first_site: int | None = None,
    chunks: ChunkRequest | None = None,
    header: bool | None = None,
    index: bool | None = None,
    sites: int | range | None = None,
    symbols: str | None = None,
    dim: RowDim | None = None,
) -> xr.DataArray:
    """Read a configuration from a text file or a ``.npy`` file.

    The encoding, delimiter, comments and titles of a text file are detected. So are tidy tables,
    and lists as Python, NumPy, JSON, R, Julia and Mathematica print them.

    Parameters
    ----------
    path : str or path-like
        A local file. For a Zarr store, use `open`.
    format : {"words", "table", "columns", "runs", "positions", "npy"}, optional
        ``"words"`` has a row such as ``0110`` on each line, and ``"table"`` one cell for each
        site. In ``"columns"`` the sites run down the file. ``"runs"`` holds run lengths, balls
        first, and ``"positions"`` the sites of the balls. By default words, tables and ``.npy``
        are detected.
    boundary : {"finite", "half-line", "periodic"}
        As in `configuration`. Only finite rows are padded to a common length.
    first_site : int, optional
        The label of the first site. By default it is the file's own, or else 1.
    chunks : int, str, tuple or dict, optional
        As in `configuration`. By default text is held in memory and ``.npy`` is lazy.
    header, index : bool, optional
        Whether there is a header line, and an index column. By default they are detected.
    sites : int or range, optional
        For ``"positions"``: the sites of a row. By default a finite row ends at the file's last
        ball.
    symbols : str, optional
        The file's characters for an empty box and a ball, in that order.
    dim : {"sample", "time"}, optional
        What the rows stand for. With it, they keep the labels that the file gives them, and
        ``"time"`` makes them one trajectory. By default they are samples, counted from 0.

    Returns
    -------
    xarray.DataArray
        ``eta`` over (sample, site), or over (sample, time, site) for trajectories.

    Raises
    ------
    bbsarray.errors.InputError
        If the file is damaged, or can be read in two ways. The error gives the line and the
        column, and its ``advice`` holds the options that settle it.

    Warns
    -----
    bbsarray.errors.ShapeWarning
        If a ``.npy`` file holds one column, which becomes many rows of one site.

    See Also
    --------
    configuration : The same from strings and arrays.
    open : Open a Zarr store.

    Examples
    --------
    >>> np.savetxt("rows.csv", [[0, 1, 1, 0], [0, 0, 0, 1]], delimiter=",")
    >>> bbs.to_strings(bbs.read("rows.csv"))
    ['0110', '0001']
    >>> bbs.read("rows.csv", dim="time").dims
    ('sample', 'time', 'site')
    """
    options = ReadOptions(format, boundary, first_site, chunks, header, index, sites, symbols, dim)
    return read_file(path, options).eta


@dataclass(frozen=True)
class ReadOptions:
    """The options of `read`, and the largest value that a cell may have."""

    format: Format | None = None
    boundary: BoundaryName = "finite"
    first_site: int | None = None
    chunks: ChunkRequest | None = None
    header: bool | None = None
    index: bool | None = None
    sites: int | range | None = None
    symbols: str | None = None
    dim: RowDim | None = None
    largest: int = 1

    @property
    def holds_counts(self) -> bool:
        return self.format in ("runs", "positions")

    def check(self) -> None:
        """Refuse options that make no sense, whatever the file holds."""
        ends_empty = named(self.boundary).empty_right
        for name, value, allowed in [("format", self.format, FORMATS), ("dim", self.dim, ROW_DIMS)]:
            if value is not None and value not in allowed:
                raise InputError(f"{name} must be one of {', '.join(allowed)}, not {value!r}")
        for name, flag in {"header": self.header, "index": self.index}.items():
            # In pandas, header=0 means that there is one.
            if flag is not None and not isinstance(flag, bool | np.bool_):
                raise InputTypeError(f"{name} must be True, False or None, not {flag!r}")
        if self.symbols is not None and self.holds_counts:
            raise InputError(
                f"{self.format} are numbers, and have no symbols", _leave_out("symbols")
            )
        if self.sites is not None and self.format != "positions":
            raise InputError("only a file of positions needs its sites", _leave_out("sites"))
        if self.sites is not None and self.first_site is not None:
            raise InputError("give the sites or the first site, not both", _leave_out("first_site"))
        if self.sites is None and self.format == "positions" and not ends_empty:
            problem = f"positions do not say where a {self.boundary} row ends"
            raise InputError(problem, Advice("pass {sites}", sites=...))

    def first_site_or(self, own: int | None) -> int:
        """The label of the first site, in a file whose `own` label for it may be None."""
        if self.first_site is not None:
            return whole_number(self.first_site, "first_site", None)
        return 1 if own is None else own


class Reading(NamedTuple):
    """What was made of a file."""

    eta: xr.DataArray
    # Comments, titles and the header, in the file's order.
    skipped_lines: list[SkippedLine]


def read_file(path: str | os.PathLike[str], options: ReadOptions) -> Reading:
    """`read`, and the lines that it skips. The file is read once, so it may be a pipe."""
    options.check()
    alphabet = Alphabet(options.symbols, options.largest)
    file = _existing_file(path)
    try:
        if options.format == "npy" or is_npy(file):
            return Reading(_from_npy(file, options), [])
        return _from_text(file, alphabet, options)
    except BBSError as error:
        raise type(error)(f"{os.fspath(path)}: {error.problem}", *error.advice) from None


def _leave_out(option: str) -> Advice:
    return Advice(f"pass {{{option}}}", **{option: None})


def _existing_file(path: str | os.PathLike[str]) -> Path:
    use_open = PythonAdvice("use bbsarray.open for a Zarr store")
    if not isinstance(path, str | os.PathLike):
        raise InputTypeError(
            f"path must name a file, not be a {type(path).__name__}",
            use_open,
            PythonAdvice("bbsarray.configuration for an array"),
        )
    if "://" in str(path):
        raise InputError(f"{path} is a URL", "download the file", use_open)
    file = Path(path).expanduser().absolute()
    if file.name in ZARR_FILES or any((file / name).exists() for name in ZARR_FILES):
        raise InputError(f"{path} is a Zarr store", PythonAdvice("use bbsarray.open"))
    if file.is_dir():
        raise NotAFileError(f"{path} is a folder", "give the name of a file")
    if not file.exists():
        raise PathNotFoundError(f"there is no file {path}")
    return file


def _from_npy(file: Path, options: ReadOptions) -> xr.DataArray:
    for name in ("header", "index", "symbols"):
        if getattr(options, name):
            raise InputError(f"a .npy file has no {name}", _leave_out(name))
    if options.format not in (None, "npy", "table", "columns"):
        problem = f"a .npy file holds sites, not {options.format}"
        raise InputError(problem, Advice("pass {format}", format="npy"))
    cells = lazy_npy(
        file, options.chunks, transpose=options.format == "columns", is_time=options.dim == "time"
    )
    if options.format in (None, "npy"):
        warn_of_one_site(
            cells.shape,
            Advice("pass {format} to get one row", format="columns"),
            Advice("{format} to keep the samples", format="table"),
        )
    checked = checked_array(cells, options.largest)
    return from_cells(checked, options.boundary, options.first_site_or(None))


def _from_text(file: Path, alphabet: Alphabet, options: ReadOptions) -> Reading:
    lines, comments = read_lines(file, alphabet.symbols)
    note = find_note(comments, len(lines))
    table = make_table(
        lines,
        file,
        alphabet,
        holds_counts=options.holds_counts,
        header=False if note else options.header,
        index=False if note else options.index,
    )
    pad = named(options.boundary).empty_right
    tidy = tidy_columns(table) if options.format in (None, "columns") else None
    labels: RowLabels | None
    if options.holds_counts:
        eta, labels = _from_counts(table, options)
    else:
        if tidy:
            cells, first_site, labels = tidy_values(table, tidy, options.dim, options.boundary)
        elif note and options.format in (None, note.format):
            cells, first_site = site_values(table, note.format, pad=pad)[0], note.first_site
            labels = RowLabels(note.labels)
        else:
            format = _site_format(table, options)
            cells, own_first_site = site_values(table, format, pad=pad)
            first_site = 1 if own_first_site is None else own_first_site
            labels = _row_labels(table, options.dim, are_columns=format == "columns")
        eta = from_cells(cells, options.boundary, options.first_site_or(first_site))
    if options.dim == "time" and (labels is None or "time" not in labels.coords):
        labels = _as_times(labels, eta.sizes["sample"])
    eta = labels.applied(eta) if labels else eta
    return Reading(chunked(eta, options.chunks), sorted(comments + table.skipped_lines))


def _site_format(table: Table, options: ReadOptions) -> SiteFormat:
    if options.format in ("words", "table", "columns"):
        return options.format
    return detect_format(table, rows_are_named=options.dim is not None)


def _from_counts(table: Table, options: ReadOptions) -> tuple[xr.DataArray, RowLabels | None]:
    """The rows of a file of run lengths or positions, and their labels."""
    rows = runs.counts(table, rows_are_named=options.dim is not None)
    first_site = options.first_site_or(None)
    if options.format == "positions":
        sites = None if options.sites is None else site_range(options.sites)
        given = None if options.first_site is None else first_site
        lengths, first_site = runs.runs_of_positions(rows, sites, given)
    else:
        lengths = runs.run_lengths(rows, table, pad=named(options.boundary).empty_right)
    labels = _row_labels(table, options.dim, are_columns=False)
    # The chunks that were asked for may name dimensions that only the labels bring.
    has_more_dims = labels is not None or options.dim is not None
    chunks = "auto" if has_more_dims and options.chunks is not None else options.chunks
    eta = from_runs(lengths, boundary=options.boundary, first_site=first_site, chunks=chunks)
    return eta, labels


def _row_labels(table: Table, dim: RowDim | None, *, are_columns: bool) -> RowLabels | None:
    """The labels in the index, or in the header if the rows `are_columns`.

    One index column is dropped unless `dim` asks for it.
    """
    if table.frames:
        if are_columns:
            raise InputError("lists of trajectories have no columns", _leave_out("format"))
        return RowLabels(
            {"sample": range(len(table.rows) // table.frames), "time": range(table.frames)}
        )
    header = table.header
    if are_columns:
        if table.start > 1:
            raise InputError("each line of this table is a row", _leave_out("format"))
        if not (dim and header) or len(table.column_names) != table.width:
            return None
        if dim == "time" and not any(map(numbered_name, table.column_names)):
            return None
        cells = [(header, column) for column in range(table.header_start, len(header.cells))]
        return arranged({dim: column_labels(cells, dim)}, [header] * len(cells))
    names: list[str]
    if header and table.start > 1:
        names = dimension_names(header, range(table.start), dim)
    elif table.start and dim:
        names = [dim]
    else:
        return None
    columns = {
        name: column_labels([(row, column) for row in table.rows], name)
        for column, name in enumerate(names)
    }
    return arranged(columns, table.rows)


def _as_times(labels: RowLabels | None, rows: int) -> RowLabels:
    """Count the rows as times from 0, in a file that gives no times."""
    if labels and len(labels.coords) > 1:
        raise InputError(f"the rows lie over {', '.join(labels.coords)}", _leave_out("dim"))
    return RowLabels({"time": range(rows)})
