"""Making a configuration of cells or run lengths: its labels, its boundary and its rule."""

from collections.abc import Iterable, Sequence

import dask.array as da
import numpy as np
import xarray as xr

from bbsarray import _checks
from bbsarray._chunked import tasks
from bbsarray._chunked.sizes import ChunkSpec, named_chunks, pieces, spans
from bbsarray._chunked.tasks import ROW_AXIS, Array
from bbsarray._code_check import CheckedFunction
from bbsarray._kernels.packed.runs import Runs
from bbsarray._model import boundary as boundaries
from bbsarray._model import coordinates, history
from bbsarray._model import rule as rules
from bbsarray._model.boundary import BoundaryName
from bbsarray._model.coordinates import RAGGED, Coords, axis
from bbsarray._variables import described
from bbsarray.errors import Advice, InputError, InputTypeError

_DIMS = {2: ("sample", "site"), 3: ("sample", "time", "site")}


def from_runs(
    runs: Iterable[int] | Iterable[Iterable[int]],
    *,
    boundary: BoundaryName = "finite",
    first_site: int = 1,
    chunks: ChunkSpec = None,
) -> xr.DataArray:
    """Make a configuration from alternating run lengths, balls first.

    Parameters
    ----------
    runs : sequence of int, or sequence of such sequences
        The lengths of the runs of one row, or of each row. A row that starts with an empty box
        has a first run of 0.
    boundary : {"finite", "half-line", "periodic"}
        As in `configuration`.
    first_site : int
        The label of the first site.
    chunks : int, str, tuple or dict, optional
        As in `configuration`. With chunks, the sites are only laid out when they are computed.

    Returns
    -------
    xarray.DataArray
        ``eta`` over (sample, site).

    See Also
    --------
    configuration : The same from strings and arrays.
    read : With ``format="runs"``, the same from a file.

    Examples
    --------
    >>> bbs.to_strings(bbs.from_runs([3, 2, 1]))
    ['111001']
    """
    if not np.iterable(runs):
        raise InputTypeError(f"runs must be a sequence of run lengths, not {runs!r}")
    listed = runs if isinstance(runs, np.ndarray) else list(runs)
    several = len(listed) > 0 and np.ndim(np.asarray(listed[0])) > 0
    rows = [_run_edges(row) for row in (listed if several else [listed])]
    width = common_length([int(edges[-1]) for edges in rows], boundary)
    # After an even number of runs the row ends in empty boxes, so its last edge is no flip.
    flips = [edges[:-1] if len(edges) % 2 else edges for edges in rows]
    if chunks is None:
        advice = Advice("pass {chunks} to get a lazy result", chunks="auto")
        _checks.require_memory(len(rows) * width, f"a configuration of {width:,} sites", advice)
    sizes = named_chunks(-1 if chunks is None else chunks, _DIMS[2], (len(rows), width))
    groups = [Runs.from_flips(group) for group in pieces(flips, sizes[0])]
    site_spans, lazy = spans(sizes[1]), chunks is not None
    parts = tasks.along(ROW_AXIS, [g.within(span) for g in groups for span in site_spans], lazy)
    part_spans = tasks.along(ROW_AXIS, site_spans * len(groups), lazy)
    data = tasks.assemble(sizes, np.uint8, Runs.cells, parts, part_spans)
    return from_cells(data, boundary, _checks.whole_number(first_site, "first_site", None))


def from_cells(cells: Array, boundary: str, first_site: int) -> xr.DataArray:
    """A configuration of checked uint8 `cells` over (sample, site) or (sample, time, site)."""
    dims = _DIMS[cells.ndim]
    sites = _checks.site_range(range(first_site, first_site + cells.shape[-1]))
    labels = [*map(range, cells.shape[:-1]), sites]
    coords: Coords = {dim: axis(dim, each) for dim, each in zip(dims, labels, strict=True)}
    coords |= _boundary_coords(boundary, sites)
    return xr.DataArray(cells, coords, dims, name="eta", attrs=described("eta"))


def checked_array(cells: Array, largest: int) -> Array:
    """`cells` as uint8. A lazy array is checked as it is computed."""
    if not isinstance(cells, da.Array):
        return _checks.checked_cells(cells, largest)
    _checks.require_numeric(cells.dtype)
    tasks.chunk_sizes(cells)  # Refuses unknown ones.
    return cells.map_blocks(
        CheckedFunction(_checks.checked_cells), largest, meta=np.empty((0,) * cells.ndim, np.uint8)
    )


def chunked(eta: xr.DataArray, chunks: ChunkSpec) -> xr.DataArray:
    """`eta` with its cells in `chunks` and its labels in memory. None leaves it as it is."""
    if chunks is None:
        return eta
    sizes = dict(zip(eta.dims, named_chunks(chunks, eta.dims, eta.shape), strict=True))
    return eta.copy(deep=False, data=eta.variable.chunk(sizes).data)


def redeclared(data: xr.DataArray, boundary: str, first_site: int, largest: int) -> xr.DataArray:
    """`data` with its dimensions and labels, as a configuration with `boundary`.

    Sites without labels count from `first_site`. Refuse a cell above `largest`.
    """
    sites = coordinates.consecutive(data, "site", first_site)
    kind = boundaries.named(boundary)
    if kind.has_past and boundaries.resolve(data)[0].has_past:
        coords, dropped = {}, set()  # A window keeps its past.
    else:
        coords, dropped = _boundary_coords(boundary, sites), set(boundaries.COORDINATES)
        if not kind.empty_right and {"site", *RAGGED} <= set(data.coords):
            del coords["ragged"]  # The rows keep their valid ranges.
            dropped -= set(RAGGED)
    eta = data.copy(deep=False, data=checked_array(data.data, largest))
    eta = eta.drop_vars({*dropped, *rules.COORDINATES, coordinates.HISTORY}, errors="ignore")
    eta = eta.assign_coords({"site": axis("site", sites), **coords}).rename("eta")
    if eta.ndim == 1:
        eta = eta.expand_dims("sample" if "sample" in eta.coords else {"sample": [0]})
    eta.attrs = {**data.attrs, **described("eta")}
    eta.attrs.pop("capacity", None)
    if rules.is_named_in(eta.attrs):
        del eta.attrs["rule"]
    return history.after_declaring(eta, data)


def _run_edges(runs: object) -> np.ndarray:
    """The cumulative sums of the run lengths of one row, starting with 0."""
    lengths = _checks.whole_counts(np.asarray(runs), "run lengths")
    if lengths.ndim != 1:
        raise InputError("run lengths are one sequence of numbers, or one such sequence a row")
    if lengths.sum(dtype=float) >= _checks.LARGEST_LABEL:
        raise InputError("the run lengths add up to more than the limit of 2**62 sites")
    return np.cumulative_sum(lengths, include_initial=True)


def _boundary_coords(boundary: str, sites: range) -> Coords:
    """The coordinates that declare `boundary` on `sites`. The whole line is refused."""
    if boundaries.named(boundary).has_past:
        raise InputError(
            "a whole-line window needs a past, so it comes from `sample`",
            Advice("declare {boundary} to start with an empty carrier", boundary="half-line"),
        )
    return boundaries.named(boundary).declare(sites)


def common_length(lengths: Sequence[int], boundary: str) -> int:
    """The length of an array for rows of these `lengths`. Only finite rows may be padded."""
    if max(lengths) == 0:
        raise InputError("a configuration needs at least one site")
    if not boundaries.named(boundary).empty_right and min(lengths) != max(lengths):
        raise InputError(
            f"{boundary} rows must have one length, not {min(lengths)} and {max(lengths)}",
            "make the lengths equal",
            Advice("pass {boundary} to pad them with empty boxes", boundary="finite"),
        )
    return max(lengths)
