"""Configurations from the files that people bring."""

import os
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize

from bbsarray._checks import require_memory, site_range, whole_number
from bbsarray._chunked.sizes import Chunks, named_chunks
from bbsarray._model.boundary import named
from bbsarray._model.configuration import configuration, from_runs
from bbsarray._reader.table import read_table
from bbsarray._reader.table_runs import run_lengths, runs_of_positions
from bbsarray._reader.table_sites import site_values
from bbsarray._store.foreign import ZARR_FILES

FORMATS = ("words", "table", "columns", "runs", "positions", "npy")


def read(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    boundary: str = "finite",
    first_site: int | None = None,
    chunks: Any = None,
    header: bool | None = None,
    index: bool | None = None,
    sites: int | range | None = None,
) -> xr.DataArray:
    """Read a configuration from a text file or a ``.npy`` file.

    Text has one row a line. Its encoding, delimiter, comments and titles are detected.

    Parameters
    ----------
    path
        A local file. For a Zarr store, use `open`.
    format
        ``"words"`` (``0110`` or ``.11.``), ``"table"`` (one cell a site), ``"columns"``
        (a table whose sites run down the file), ``"runs"`` (run lengths, balls first),
        ``"positions"`` (the sites of the balls) or ``"npy"``. None detects words, tables
        and ``.npy``.
    boundary
        As in `configuration`. Only finite rows are padded to a common length.
    first_site
        The label of the first site. By default it is the file's own, or else 1.
    chunks
        As in `configuration`. By default text is held in memory and ``.npy`` is lazy.
    header, index
        Whether there is a header line, and an index column. None detects them.
    sites
        For ``"positions"``: the sites of a row, as a count or a range. By default a
        finite row ends at the file's last ball.

    Returns
    -------
    xarray.DataArray
        ``eta`` over ``(sample, site)``, or ``(sample, time, site)`` from a 3-D ``.npy``.

    Raises
    ------
    ValueError
        If the file is damaged or ambiguous. The message gives the line, column and fix.

    Examples
    --------
    >>> np.savetxt("rows.csv", [[0, 1, 1, 0], [0, 0, 1, 1]], delimiter=",")
    >>> bbs.to_strings(bbs.read("rows.csv"))
    ['0110', '0011']
    """
    _check_options(format, boundary, first_site, header, index, sites)
    file = _existing_file(path)
    extent = None if sites is None else site_range(sites)
    if first_site is not None:
        first_site = whole_number(first_site, "first_site", None)

    def build(constructor: Any, data: Any, own_first_site: int | None = None) -> xr.DataArray:
        first = next(site for site in (first_site, own_first_site, 1) if site is not None)
        return constructor(data, boundary=boundary, first_site=first, chunks=chunks)

    try:
        if format == "npy" or (format is None and _is_npy(file)):
            if header or index:
                raise ValueError("a .npy file has no header or index: leave these options out")
            return build(configuration, _lazy_npy(file, chunks))
        table = read_table(file, header=header, index=index, counts=format in ("runs", "positions"))
        if format == "positions":
            runs, first_site = runs_of_positions(table, extent, first_site)
        elif format == "runs":
            runs = run_lengths(table, pad=named(boundary).empty_right)
        else:
            return build(
                configuration, *site_values(table, format, pad=named(boundary).empty_right)
            )
        length = len(site_range(range(max(1, *map(sum, runs)))))
        if chunks is None:
            require_memory(len(runs) * length, "laying out the sites", "pass chunks='auto'")
        return build(from_runs, runs)
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


def _check_options(
    format: str | None, boundary: str, first_site: Any, header: Any, index: Any, sites: Any
) -> None:
    named(boundary)
    if format is not None and format not in FORMATS:
        raise ValueError(f"format must be None or one of {', '.join(FORMATS)}, not {format!r}")
    for name, value in {"header": header, "index": index}.items():
        # In pandas, header=0 means that there is one.
        if value is not None and not isinstance(value, bool | np.bool_):
            raise TypeError(f"{name} must be True, False or None, not {value!r}")
    if sites is not None and format != "positions":
        raise ValueError("sites is only for format='positions': use first_site to label the sites")
    if sites is not None and first_site is not None:
        raise ValueError("pass sites=range(first, last + 1) or first_site, not both")
    if sites is None and format == "positions" and not named(boundary).empty_right:
        raise ValueError(f"positions do not say where a {boundary} row ends: pass sites=")


def _existing_file(path: str | os.PathLike[str]) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(
            f"path must name a file, not be a {type(path).__name__}: "
            "use bbsarray.open for a Zarr store, and bbsarray.configuration for an array"
        )
    if "://" in str(path):
        raise ValueError(f"{path} is a URL: download the file, or use bbsarray.open for Zarr")
    file = Path(path).expanduser().absolute()
    if file.name in ZARR_FILES or any((file / name).exists() for name in ZARR_FILES):
        raise ValueError(f"{path} is a Zarr store: use bbsarray.open")
    if file.is_dir():
        raise IsADirectoryError(f"{path} is a folder: give the name of a file")
    return file


def _is_npy(file: Path) -> bool:
    # A pipe cannot be mapped, and would lose the bytes that are looked at.
    if not file.is_file():
        return False
    with file.open("rb") as stream:
        return stream.read(6) == b"\x93NUMPY"


def _lazy_npy(file: Path, chunks: Any) -> da.Array:
    if file.is_file() and not _is_npy(file):
        raise ValueError("this is not a .npy file: leave out format to have it detected")
    stamp = _stamp(file)
    try:
        array = _map(file)
    except ValueError as error:
        raise ValueError(
            f"the array is damaged or holds Python objects ({error}): "
            "save an array of 0 and 1 with numpy.save"
        ) from None
    if array.dtype.kind not in "biuf" or not 1 <= array.ndim <= 3 or array.size == 0:
        raise ValueError(
            "expected numbers over (site), (sample, site) or (sample, time, site), "
            f"not {array.dtype} of shape {array.shape}"
        )
    source = _NpyFile(file, stamp, array.shape, array.dtype.newbyteorder("="))
    blocks = _npy_chunks(chunks, array.shape)
    return da.from_array(
        source,
        blocks,
        name=f"read-npy-{tokenize(str(file), stamp, blocks)}",
        meta=np.empty((0,) * array.ndim, source.dtype),
        inline_array=True,
    )


def _npy_chunks(chunks: Any, shape: tuple[int, ...]) -> Chunks:
    """The chunks that were asked for, so that a task loads no more than one of them."""
    if len(shape) == 1:
        return _npy_chunks(chunks, (1, *shape))[1:]
    dims = ("sample", "site") if len(shape) == 2 else ("sample", "time", "site")
    return named_chunks(chunks, dims, shape)


@dataclass(frozen=True)
class _NpyFile:
    """Stands for the array in a graph: each task maps the file for itself."""

    file: Path
    stamp: tuple[int, int, int]
    shape: tuple[int, ...]
    dtype: np.dtype

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __getitem__(self, block: Any) -> np.ndarray:
        if _stamp(self.file) != self.stamp:
            raise ValueError(f"{self.file} has changed since it was read: read it again")
        return np.array(_map(self.file)[block], self.dtype, order="C")


def _map(file: Path) -> np.ndarray:
    return np.load(file, mmap_mode="r", allow_pickle=False)


def _stamp(file: Path) -> tuple[int, int, int]:
    """What tells versions of a file apart. Small files can change within one tick of its clock."""
    status = file.stat()
    with file.open("rb") as stream:
        return status.st_size, status.st_mtime_ns, zlib.crc32(stream.read(2**16))
