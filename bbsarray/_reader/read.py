"""`read`: configurations from text files, and from .npy files, which are never unpickled."""

import os
import zlib
from functools import partial
from pathlib import Path
from typing import NamedTuple

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize

from bbsarray import errors
from bbsarray._chunked.graph import from_regions
from bbsarray._chunked.sizes import ChunkSpec, named_chunks
from bbsarray._model.boundary import BoundaryName
from bbsarray._model.configuration import checked_array, chunked, from_cells, from_runs
from bbsarray._reader.from_data import warn_of_one_site
from bbsarray._reader.options import Format, ReadOptions, RowDim, leave_out
from bbsarray._reader.parse import parse
from bbsarray._reader.text import SkippedLine, decoded_lines
from bbsarray._store.location import ZARR_FILES


def read(
    path: str | os.PathLike[str],
    *,
    format: Format | None = None,
    boundary: BoundaryName = "finite",
    first_site: int | None = None,
    chunks: ChunkSpec = None,
    header: bool | None = None,
    index: bool | None = None,
    sites: int | range | None = None,
    symbols: str | None = None,
    dim: RowDim | None = None,
    colours: int | None = None,
    box_capacity: int | None = None,
) -> xr.DataArray:
    """Read a configuration from a text file or a ``.npy`` file.

    The encoding, delimiter, comments and titles of a text file are detected. So are tidy tables,
    and lists as Python, NumPy, JSON, R, Julia and Mathematica print them.

    Parameters
    ----------
    path : str or path-like
        A local file. For a Zarr store, use `open`.
    format : {"words", "table", "columns", "runs", "positions", "npy"}, optional
        ``"words"`` has a row such as ``0110`` on each line, and ``"table"`` one field for each
        site. In ``"columns"`` the sites run down the file. ``"runs"`` holds run lengths, balls
        first, and ``"positions"`` the sites of the balls. By default ``"words"``,
        ``"table"`` and ``"npy"`` are detected.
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
    colours, box_capacity : int, optional
        The rule, as in `configuration`. Its values are read as digits in a string, or as numbers
        in a table. Without either, a 2 is an error.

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
    options = ReadOptions(
        format,
        boundary,
        first_site,
        chunks,
        header,
        index,
        sites,
        symbols,
        dim,
        colours,
        box_capacity,
    )
    return read_file(path, options).eta


class Reading(NamedTuple):
    """What was made of a file."""

    eta: xr.DataArray
    # Comments, titles and the header, in the file's order.
    skipped_lines: list[SkippedLine]


def read_file(path: str | os.PathLike[str], options: ReadOptions) -> Reading:
    """The configuration in a file, and the skipped lines. It is read once, so a pipe will do."""
    options.check()
    file = _existing_file(path)
    try:
        if options.format == "npy" or _is_npy(file):
            return Reading(options.rule.declared_on(_from_npy(file, options)), [])
        eta, skipped_lines = _from_text(file, options)
        return Reading(options.rule.declared_on(eta), skipped_lines)
    except errors.BBSError as error:
        raise type(error)(f"{os.fspath(path)}: {error.problem}", *error.advice) from None


def _existing_file(path: str | os.PathLike[str]) -> Path:
    """`path` made absolute. A URL, a store, a folder or a missing file gets an error of its own."""
    use_open = errors.PythonAdvice("use bbsarray.open for a Zarr store")
    if not isinstance(path, str | os.PathLike):
        raise errors.InputTypeError(
            f"path must name a file, not be a {type(path).__name__}",
            use_open,
            errors.PythonAdvice("bbsarray.configuration for an array"),
        )
    if "://" in str(path):
        raise errors.InputError(f"{path} is a URL", "download the file", use_open)
    file = Path(path).expanduser().absolute()
    if file.name in ZARR_FILES or any((file / name).exists() for name in ZARR_FILES):
        raise errors.InputError(f"{path} is a Zarr store", errors.PythonAdvice("use bbsarray.open"))
    if file.is_dir():
        raise errors.NotAFileError(f"{path} is a folder", "give the name of a file")
    if not file.exists():
        raise errors.PathNotFoundError(f"there is no file {path}")
    return file


def _from_npy(file: Path, options: ReadOptions) -> xr.DataArray:
    """The lazy configuration in a .npy file. Options that are only for text are refused."""
    for name in ("header", "index", "symbols"):
        if getattr(options, name):
            raise errors.InputError(f"a .npy file has no {name}", leave_out(name))
    if options.format not in (None, "npy", "table", "columns"):
        problem = f"a .npy file holds sites, not {options.format}"
        raise errors.InputError(problem, errors.Advice("pass {format}", format="npy"))
    cells = _lazy_npy(file, options)
    if options.format in (None, "npy"):
        warn_of_one_site(
            cells.shape,
            errors.Advice("pass {format} to get one row", format="columns"),
            errors.Advice("{format} to keep the samples", format="table"),
        )
    checked = checked_array(cells, options.rule.largest)
    return from_cells(checked, options.boundary, options.first_site_or(None))


def _from_text(file: Path, options: ReadOptions) -> Reading:
    """The configuration in a text file, and the lines that were skipped."""
    (rows, first_site, labels), skipped = parse(decoded_lines(file), file.name, options)
    if isinstance(rows, np.ndarray):
        eta = from_cells(rows, options.boundary, first_site)
    else:
        # The chunks that were asked for may name dimensions that only the labels bring.
        chunks = "auto" if labels and options.chunks is not None else options.chunks
        eta = from_runs(rows, boundary=options.boundary, first_site=first_site, chunks=chunks)
    return Reading(chunked(labels.apply_to(eta) if labels else eta, options.chunks), skipped)


def _is_npy(file: Path) -> bool:
    # A pipe cannot be mapped, and would lose the bytes that are looked at.
    if not file.is_file():
        return False
    with file.open("rb") as stream:
        return stream.read(6) == b"\x93NUMPY"


def _lazy_npy(file: Path, options: ReadOptions) -> da.Array:
    """The unchecked array of a .npy file, over (sample, site) or (sample, time, site)."""
    transpose, is_time = options.format == "columns", options.dim == "time"
    if not _is_npy(file):
        raise errors.InputError("this is not a .npy file", leave_out("format"))
    fingerprint = _fingerprint(file)
    try:
        array = np.load(file, mmap_mode="r", allow_pickle=False)
    except ValueError as error:
        raise errors.InputError(
            f"the array is damaged or holds Python objects ({error})",
            "save an array of numbers with numpy.save",
        ) from None
    if array.dtype.kind not in "biuf" or not 1 <= array.ndim <= 3 or array.size == 0:
        raise errors.InputError(
            "expected numbers over (site), (sample, site) or (sample, time, site), "
            f"not {array.dtype} of shape {array.shape}"
        )
    if transpose and array.ndim == 3:
        raise errors.InputError(
            "a 3-D array has no columns", errors.Advice("pass {format}", format="npy")
        )
    dims = ("sample", "time", "site") if is_time or array.ndim == 3 else ("sample", "site")
    shape = (1,) * (len(dims) - array.ndim) + (array.T.shape if transpose else array.shape)
    # Read in the final chunks, so that no task loads more than one of them.
    sizes = named_chunks(options.chunks, dims, shape)
    name = f"read-npy-{tokenize(str(file), fingerprint, transpose, sizes)}"
    read = partial(_read_region, file, fingerprint, transpose)
    return from_regions(read, sizes, array.dtype.newbyteorder("="), name)


def _read_region(
    file: Path, fingerprint: tuple[int, ...], transpose: bool, region: tuple[slice, ...]
) -> np.ndarray:
    """A `region` of a .npy file, transposed first if asked. Raise if its `fingerprint` changed."""
    if _fingerprint(file) != fingerprint:
        raise errors.InputError(f"{file} has changed since it was read", "read it again")
    array = np.load(file, mmap_mode="r", allow_pickle=False)
    array = np.array(array.T if transpose else array, copy=None, ndmin=len(region))
    return np.array(array[region], array.dtype.newbyteorder("="), order="C")


def _fingerprint(file: Path) -> tuple[int, int, int]:
    """A file's size, time of change and the checksum of its start.

    The checksum catches a small file that is rewritten within one tick of the clock.
    """
    status = file.stat()
    with file.open("rb") as stream:
        return status.st_size, status.st_mtime_ns, zlib.crc32(stream.read(2**16))
