"""Configurations from words, arrays and run lengths, and back to words."""

import math
from collections.abc import Sequence
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from bbsarray._checks import LARGEST_LABEL, require_memory, site_range, whole_number
from bbsarray._chunked import tasks
from bbsarray._chunked.sizes import named_chunks, spans
from bbsarray._chunked.tasks import ROW_AXIS, Array
from bbsarray._kernels.packed import runs as run_kernels
from bbsarray._model import boundary as boundaries
from bbsarray._model import coordinates
from bbsarray._model.cells import checked_cells, require_numeric
from bbsarray._model.coordinates import RAGGED, VALID, axis
from bbsarray._variables import described

_DIMS = {2: ("sample", "site"), 3: ("sample", "time", "site")}


def configuration(
    data: Any, *, boundary: str = "finite", first_site: int = 1, chunks: Any = None
) -> xr.DataArray:
    """Make a configuration, or declare the boundary of an existing one.

    Parameters
    ----------
    data : str, sequence of str, array or DataArray
        Words of ``0`` (or ``.``) and ``1``, or a NumPy or Dask array over (site), (sample, site)
        or (sample, time, site). A DataArray keeps its dimensions and labels, and gets `boundary`
        in place of its own.
    boundary : {"finite", "half-line", "periodic"}
        What the carrier holds as it enters. Whole-line windows come from `sample`.
    first_site : int
        The label of the first site, where `data` has no labels.
    chunks : optional
        Chunks as ``DataArray.chunk`` takes them, to make the result lazy.

    Examples
    --------
    >>> bbs.configuration(["0110", "1"]).values
    array([[0, 1, 1, 0],
           [1, 0, 0, 0]], dtype=uint8)
    """
    first_site = whole_number(first_site, "first_site", None)
    if isinstance(data, xr.DataArray):
        eta = _redeclared(data, boundary, first_site)
    else:
        eta = from_cells(_checked(_as_array(data, boundary)), boundary, first_site)
    if chunks is None:
        return eta
    sizes = named_chunks(chunks, eta.dims, eta.shape)
    return eta.copy(
        deep=False, data=eta.variable.chunk(dict(zip(eta.dims, sizes, strict=True))).data
    )


def from_runs(
    runs: Any, *, boundary: str = "finite", first_site: int = 1, chunks: Any = None
) -> xr.DataArray:
    """Make a configuration from alternating run lengths, balls first.

    `runs` is one sequence, or one for each row. The other arguments are those of
    `configuration`. With `chunks`, the sites are only laid out when they are computed.

    Examples
    --------
    >>> bbs.to_strings(bbs.from_runs([3, 2, 1]))
    ['111001']
    """
    if not np.iterable(runs):
        raise TypeError(f"runs must be a sequence of run lengths, not {runs!r}")
    runs = runs if hasattr(runs, "__len__") else list(runs)
    several = len(runs) > 0 and np.ndim(runs[0]) > 0
    rows = [_run_ends(row) for row in (runs if several else [runs])]
    width = _common_length([int(ends[-1]) if len(ends) else 0 for ends in rows], boundary)
    # An odd number of runs ends in balls, and the final edge closes them.
    edges = [np.concatenate([[0], ends[: len(ends) - 1 + len(ends) % 2]]) for ends in rows]
    if chunks is None:
        advice = 'pass chunks="auto" to get a lazy result'
        require_memory(len(rows) * width, f"a configuration of {width:,} sites", advice)
    sizes = named_chunks(-1 if chunks is None else chunks, _DIMS[2], (len(rows), width))
    parts = [
        [run_kernels.clipped(edges[row], span) for row in block]
        for block in spans(sizes[0])
        for span in spans(sizes[1])
    ]
    cells = tasks.along(ROW_AXIS, parts, chunks is not None)
    widths = tasks.along(ROW_AXIS, sizes[1] * len(sizes[0]), chunks is not None)
    data = tasks.assemble(sizes, np.uint8, run_kernels.paint, cells, widths)
    return from_cells(data, boundary, whole_number(first_site, "first_site", None))


def to_strings(eta: xr.DataArray) -> list[str]:
    """One word of 0 and 1 for each row; of a ragged row, its valid sites. Eager.

    Examples
    --------
    >>> bbs.to_strings(bbs.evolve(bbs.configuration("1100"), 1))
    ['1100', '0011']
    """
    if not isinstance(eta, xr.DataArray) or "site" not in eta.dims:
        raise ValueError("to_strings needs a DataArray with a dimension 'site'")
    require_memory(3 * eta.size, f"the text of {eta.size:,} sites", "select fewer with `isel`")
    eta = eta.transpose(..., "site").compute()
    cells = checked_cells(eta.values).reshape(math.prod(eta.shape[:-1]), eta.shape[-1])
    if coordinates.is_ragged(eta):
        valid = valid_sites(eta).set_dims(eta.sizes).values.reshape(cells.shape)
        return [(row[mask] + 48).tobytes().decode() for row, mask in zip(cells, valid, strict=True)]
    return [(row + 48).tobytes().decode() for row in cells]


def valid_sites(eta: xr.DataArray) -> xr.Variable:
    """Which sites of a ragged array are valid."""
    site, start, stop = (eta[name].variable.to_base_variable() for name in ("site", *VALID))
    return (start <= site) & (site < stop)


def from_cells(cells: Array, boundary: str, first_site: int) -> xr.DataArray:
    """Label checked uint8 `cells`."""
    dims = _DIMS[cells.ndim]
    sites = site_range(range(first_site, first_site + cells.shape[-1]))
    labels = [*map(range, cells.shape[:-1]), sites]
    coords = {dim: axis(dim, each) for dim, each in zip(dims, labels, strict=True)}
    coords_and_boundary = {**coords, **_declared(boundary, sites)}
    return xr.DataArray(cells, coords_and_boundary, dims, name="eta", attrs=described("eta"))


def whole_counts(values: Any, name: str) -> np.ndarray:
    """`values` as int64. Refuse any that is negative or not whole."""
    values = np.asarray(values)
    if values.dtype.kind not in "biuf":
        raise ValueError(f"{name} must be whole numbers, not values of type {values.dtype}")
    wrong = ~((values >= 0) & (values < 2**62))
    if values.dtype.kind == "f":
        wrong |= values != np.floor(values)
    if wrong.any():
        raise ValueError(f"{name} must be whole and not negative, but one is {values[wrong][0]}")
    return values.astype(np.int64, copy=False)


def _run_ends(runs: Any) -> np.ndarray:
    lengths = whole_counts(runs, "run lengths")
    if lengths.ndim != 1:
        raise ValueError("run lengths are one sequence of numbers, or one such sequence a row")
    if lengths.sum(dtype=float) >= LARGEST_LABEL:
        raise ValueError("the run lengths add up to more than the limit of 2**62 sites")
    return np.cumsum(lengths)


def _declared(boundary: str, sites: range) -> dict[Any, Any]:
    if boundaries.named(boundary).has_past:
        raise ValueError(
            "a whole-line window needs a past, so it comes from `sample`: "
            'declare boundary="half-line" to start with an empty carrier'
        )
    return boundaries.named(boundary).declare(sites)


def _checked(cells: Array) -> Array:
    if not isinstance(cells, da.Array):
        return checked_cells(cells)
    require_numeric(cells.dtype)
    if any(map(math.isnan, cells.shape)):
        raise ValueError("the chunk sizes are unknown: call `compute_chunk_sizes()` first")
    return cells.map_blocks(checked_cells, meta=np.empty((0,) * cells.ndim, np.uint8))


def _redeclared(data: xr.DataArray, boundary: str, first_site: int) -> xr.DataArray:
    sites = coordinates.consecutive(data, "site", first_site)
    if boundaries.named(boundary).has_past and boundaries.resolve(data)[0].has_past:
        coords, dropped = {}, set()
    else:
        coords, dropped = _declared(boundary, sites), set(boundaries.COORDINATES)
        if not boundaries.named(boundary).empty_right and {"site", *RAGGED} <= set(data.coords):
            del coords["ragged"]
            dropped -= set(RAGGED)
    eta = data.copy(deep=False, data=_checked(data.data)).drop_vars(dropped, errors="ignore")
    eta = eta.assign_coords({"site": axis("site", sites), **coords}).rename("eta")
    if eta.ndim == 1:
        eta = eta.expand_dims("sample" if "sample" in eta.coords else {"sample": [0]})
    eta.attrs = {**data.attrs, **described("eta")}
    eta.attrs.pop("capacity", None)
    return eta


def _as_array(data: Any, boundary: str) -> Array:
    if isinstance(data, xr.Dataset):
        raise TypeError("expected one array, not a Dataset: pick a variable")
    if not np.iterable(data):
        raise TypeError(f"expected a word such as '0110', words or an array, not {data!r}")
    if not isinstance(data, (da.Array, np.ndarray)) or data.dtype.kind in "USO":
        data = [data] if isinstance(data, (str, bytes)) else data
        if not hasattr(data, "__array__") or np.ndim(data) == 1:
            data = _from_sequences(list(data), boundary)
    data = data if isinstance(data, da.Array) else np.asanyarray(data)
    if data.ndim not in (1, 2, 3):
        raise ValueError(f"an array of {data.ndim} dimensions needs labels: pass a DataArray")
    if data.shape[-1] == 0:
        raise ValueError("a configuration needs at least one site")
    return data[None] if data.ndim == 1 else data


def _from_sequences(rows: list[Any], boundary: str) -> np.ndarray:
    if not rows or not all(isinstance(row, (str, bytes)) or np.ndim(row) == 1 for row in rows):
        return np.asarray(rows)
    rows = [word_cells(row) if isinstance(row, (str, bytes)) else np.asarray(row) for row in rows]
    cells = np.zeros((len(rows), _common_length(list(map(len, rows)), boundary)), np.uint8)
    for target, row in zip(cells, rows, strict=True):
        target[: len(row)] = checked_cells(row)
    return cells


def word_cells(word: str | bytes) -> np.ndarray:
    """The sites of a word of 0 (or .) and 1."""
    text = word.decode("latin-1") if isinstance(word, bytes) else word
    codes = np.frombuffer(text.encode("ascii", "replace"), np.uint8)
    foreign = (codes != ord("0")) & (codes != ord("1")) & (codes != ord("."))
    if foreign.any():
        place = int(foreign.argmax())
        raise ValueError(
            f"a word holds only 0 (or .) and 1, but character {place + 1} is {text[place]!r}"
        )
    return (codes == ord("1")).view(np.uint8)


def _common_length(lengths: Sequence[int], boundary: str) -> int:
    if max(lengths) == 0:
        raise ValueError("a configuration needs at least one site")
    if not boundaries.named(boundary).empty_right and min(lengths) != max(lengths):
        raise ValueError(
            f"{boundary} rows must have one length, not {min(lengths)} and {max(lengths)}: "
            "only finite rows are padded with empty boxes"
        )
    return max(lengths)
