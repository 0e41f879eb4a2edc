"""Configurations from their slot decomposition."""

from typing import NamedTuple

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bbsarray._checks import require_memory, site_range, whole_counts
from bbsarray._chunked import tasks
from bbsarray._chunked.sizes import default_chunks, spans
from bbsarray._chunked.tasks import SITE_AXIS, TaskGrid
from bbsarray._kernels.packed.runs import Runs
from bbsarray._kernels.solitons import rebuilding
from bbsarray._model.boundary import FINITE, HALF_LINE, Boundary, named
from bbsarray._model.coordinates import VALID, Coords, axis, consecutive, detail
from bbsarray._model.layout import RowLayout, layout_of
from bbsarray.errors import Advice, InputError, PythonAdvice

# The coordinates that every result of `slots` has, and all that it may have.
_REQUIRED = frozenset({"boundary", "site_start", "site_stop", "slot_count", "origin"})
_OWN = _REQUIRED | {"max_size", "largest_soliton", "row_start", "row_stop", *VALID}
_DROP_ADVICE = PythonAdvice(
    "use `zeta.reset_coords(drop=True)` to take it as it is, with slot 0 at site 0"
)


def from_slots(zeta: xr.DataArray | ArrayLike, *, sites: int | range | None = None) -> xr.DataArray:
    """The configuration whose slot decomposition is `zeta`: the inverse of `slots`.

    Finite and half-line rows come back whole. A whole-line window comes back as a ragged
    half-line, which is valid from its first record to its last.

    Parameters
    ----------
    zeta : DataArray or array
        A result of `slots` or `riggings`, perhaps edited, or any counts over (k, slot) or
        (sample, k, slot). Those give finite rows with slot 0 at site 0. If it is lazy, a task
        holds whole rows.
    sites : int or range, optional
        The sites of finite rows: a count (sites 1 to n) or a range. By default they are those
        that `zeta` came from, and in memory as many more as the balls need.

    Returns
    -------
    DataArray
        A configuration over (..., site).

    See Also
    --------
    slots : The inverse.
    jump : Move the solitons and rebuild the rows in one call, on rings too.

    References
    ----------
    H. Suda, "Seat number configuration of the box-ball system, and its relation to the
    10-elimination and invariant measures", arXiv:2312.15358 (version 4), Section 2.1.

    Examples
    --------
    >>> bbs.to_strings(bbs.from_slots([[0, 1], [1, 0]]))
    ['1101']
    """
    zeta = _labelled(zeta)
    boundary, extent = _boundary_and_sites(zeta)
    sizes, slots = consecutive(zeta, "k", 1), consecutive(zeta, "slot", 0)
    if sizes.start != 1:
        raise InputError(f"ζ must hold every size from k = 1 on, but it starts at {sizes.start}")
    rows = layout_of(zeta.chunk(k=-1) if zeta.chunks else zeta, ("k", "slot"), _OWN)
    runs = _runs(zeta, rows, len(sizes), slots.start)

    if sites is not None and not boundary.empty_right:
        problem = f"the sites outside a {boundary} ζ are unknown"
        raise InputError(problem, Advice("leave out {sites}", sites=...))
    if sites is None and boundary.empty_right and not rows.lazy:
        sites = runs.flat[0].covering(extent or range(1, 2))
    if sites is None and extent is None:
        problem = "the length of a lazy result cannot depend on ζ"
        raise InputError(problem, Advice("give {sites}", sites=...))
    view = site_range(extent if sites is None else sites)
    if boundary.empty_right:
        runs = tasks.apply(_require_within, runs, view)

    chunks = default_chunks((*rows.shape, len(view)), [*rows.chunks, None if rows.lazy else -1])
    # ζ does not hold a window's past, so the result starts on a record and needs none.
    declared = HALF_LINE if boundary.has_past else boundary
    coords: Coords = {"site": axis("site", view), **declared.declare(view)}
    site_spans = rows.constants(SITE_AXIS, spans(chunks[-1], view.start))
    if "row_start" in zeta.coords:
        start, stop = zeta["row_start"].variable, zeta["row_stop"].variable
        coords |= {"ragged": True, "valid_start": start, "valid_stop": stop}
        valid = rows.per_row(start), rows.per_row(stop)
        data = tasks.assemble(chunks, np.uint8, _valid_cells, runs, site_spans, *valid)
    else:
        data = tasks.assemble(chunks, np.uint8, Runs.cells, runs, site_spans)
    return rows.labelled("eta", data, ("site",), coords)


def _labelled(zeta: xr.DataArray | ArrayLike) -> xr.DataArray:
    """`zeta` as a DataArray. A plain array gets the dimensions (sample, k, slot)."""
    if isinstance(zeta, xr.DataArray):
        return zeta
    values = zeta if isinstance(zeta, da.Array) else np.asarray(zeta)
    if values.ndim not in (2, 3):
        raise InputError(f"ζ lies over (k, slot) or (sample, k, slot), not {values.ndim} axes")
    values = values[None] if values.ndim == 2 else values
    samples = {"sample": axis("sample", range(len(values)))}
    return xr.DataArray(values, samples, ("sample", "k", "slot"))


def _boundary_and_sites(zeta: xr.DataArray) -> tuple[Boundary, range | None]:
    """The boundary and the sites of the array that `zeta` describes. Plain counts have no sites."""
    if _OWN.isdisjoint(zeta.coords):
        return FINITE, None
    if lost := sorted({"slot", *_REQUIRED}.difference(zeta.coords)):
        raise InputError(f"this ζ has lost its coordinates {lost}", _DROP_ADVICE)
    names = ("boundary", "site_start", "site_stop", "slot_count")
    values = [np.unique(detail(zeta, name).values) for name in names]
    if any(len(value) != 1 for value in values):
        raise InputError("this ζ joins rows of different boundaries or extents", _DROP_ADVICE)
    name, start, stop, count = (value.item() for value in values)
    boundary = named(name)
    if boundary.wraps:
        advice = PythonAdvice("to move a ring, use `jump`")
        raise InputError("from_slots has no meaning for periodic rows", advice)
    if zeta.sizes.get("slot", 0) < count:
        raise InputError(f"this ζ is cut along 'slot', of which it had {count}", _DROP_ADVICE)
    return boundary, range(start, stop)


def _runs(zeta: xr.DataArray, rows: RowLayout, sizes: int, first_slot: int) -> TaskGrid[Runs]:
    """The runs of balls of each chunk of rows, whose ends are given as site labels.

    `zeta` has the sizes 1 to `sizes`, and its slots start at `first_slot`.
    """

    def per_row(name: str, default: int) -> TaskGrid[np.ndarray]:
        variable = zeta[name].variable if name in zeta.coords else xr.Variable((), default)
        return rows.per_row(variable)

    slot_spans = rows.constants(SITE_AXIS, spans(rows.all_chunks[-1], first_slot))
    entries = tasks.gathered(tasks.apply(_entries, tasks.chunks_of(rows.data), slot_spans))
    largest, measured = per_row("largest_soliton", 0), per_row("max_size", sizes)
    return tasks.apply(_runs_of_entries, entries, per_row("origin", 0), largest, measured, sizes)


class _Entries(NamedTuple):
    """The values of ζ that are not zero, and where they lie."""

    row: np.ndarray
    size: np.ndarray
    slot: np.ndarray
    solitons: np.ndarray


def _entries(chunk: np.ndarray, slots: range) -> _Entries:
    """The non-zero values in a `chunk` of ζ over (..., k, slot), which has these `slots`."""
    counts = whole_counts(chunk, "the values of ζ").reshape(-1, *chunk.shape[-2:])
    row, size_index, column = np.nonzero(counts)
    return _Entries(row, size_index + 1, column + slots.start, counts[row, size_index, column])


def _runs_of_entries(
    parts: list[_Entries],
    slot_zeros: np.ndarray,
    largest: np.ndarray,
    measured: np.ndarray,
    sizes: int,
) -> Runs:
    """The rows whose ζ has the entries in `parts`, with slot 0 at the sites `slot_zeros`.

    Refuse a row whose `largest` soliton exceeds the sizes that `slots` has `measured`, or the
    `sizes` that ζ still has.
    """
    largest = largest.ravel()
    if (lost := largest > np.minimum(measured.ravel(), sizes)).any():
        needed = int(largest[lost].max())
        raise InputError(
            f"this ζ is truncated, and lacks solitons of size {needed}",
            Advice("call `slots` with {max_size}", max_size=needed),
            PythonAdvice('leave them out with `zeta.drop_vars("largest_soliton")`'),
        )
    row, size, slot, solitons = map(np.concatenate, zip(*parts, strict=True))
    room = ((4 * size + 48) * solitons.astype(float)).sum() + 2 * float(abs(slot).max(initial=0))
    require_memory(room, "the configuration of this ζ", "use fewer solitons")
    order = np.lexsort((slot, size, row))
    each = np.repeat(order, solitons[order])
    slot_zeros = slot_zeros.astype(np.int64).ravel()
    return rebuilding.runs_from_slots(row[each], size[each], slot[each], slot_zeros)


def _require_within(runs: Runs, view: range) -> Runs:
    """Return `runs`, or refuse them if a ball lies outside `view`."""
    if (needed := runs.covering(view)) != view:
        advice = Advice("give {sites} or more", sites=needed)
        raise InputError(f"some balls of this ζ lie outside {view}", advice)
    return runs


def _valid_cells(runs: Runs, span: range, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """The cells in `span`, with 0 outside each row's sites from `starts` up to `stops`."""
    cells, labels = runs.cells(span), np.arange(span.start, span.stop)
    cells[(labels < starts.reshape(-1, 1)) | (labels >= stops.reshape(-1, 1))] = 0
    return cells
