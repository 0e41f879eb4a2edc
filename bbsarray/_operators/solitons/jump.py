"""The state at any time, by inverse scattering."""

import numbers
from typing import Any

import numpy as np
import xarray as xr

from bbsarray._checks import (
    LARGEST_LABEL,
    require_memory,
    site_range,
    whole_number,
    whole_or_infinite,
)
from bbsarray._kernels.packed import runs
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._kernels.solitons import scattering
from bbsarray._model import coordinates
from bbsarray._model.boundary import FINITE, PERIODIC
from bbsarray._model.rows import Rows
from bbsarray._model.seat_states import require_half_full
from bbsarray._operators.dynamics.evolve import start_time
from bbsarray._operators.solitons.stretch import by_block, require_runs, row_starts, whole_rows
from bbsarray._variables import described


def jump(
    eta: xr.DataArray,
    time: int,
    *,
    capacity: float | None = None,
    sites: int | range | None = None,
) -> xr.DataArray:
    """Finite rows or rings after `time` steps, at a cost that does not grow with `time`. Eager.

    Parameters
    ----------
    eta : DataArray
        A configuration without a `time` dimension.
    time : int
        Any integer. A negative one runs backwards. The result's scalar `time` counts on from
        that of `eta`, and is a string of digits where int64 cannot hold it.
    capacity : int, optional
        ℓ. The default is infinite, which a ring more than half full does not allow.
    sites : int or range, optional
        The view: a count (sites 1 to n) or a range. The default is the input's sites, on finite
        rows widened to hold every ball. On a ring the labels wrap round. A view that leaves out
        balls on its left, or is not one lap of a ring, is a cut array, which operators refuse.

    Examples
    --------
    >>> bbs.to_strings(bbs.jump(bbs.configuration("1110000001"), 4))
    ['00000000000100111']
    >>> far = bbs.jump(bbs.configuration("110001"), 10**12, sites=range(10**12, 10**12 + 8))
    >>> bbs.to_strings(far)
    ['00001000']
    >>> bbs.to_strings(bbs.jump(bbs.configuration("1100100", boundary="periodic"), 10**30))
    ['0011010']
    """
    line = Rows(eta)
    advice = "what lies beyond the array is unknown, so use `evolve`"
    line.require("jump", FINITE, PERIODIC, advice=advice)
    steps, limit = _exact(time), whole_or_infinite(capacity, "capacity", 1)
    now = start_time(eta) + steps
    view = None if sites is None else site_range(sites)
    if view is not None:
        _require_room(line, len(view), "ask for fewer `sites`")
    cells, coords = (_rings if line.boundary.wraps else _finite)(line, steps, limit, view)
    label = np.int64(now) if -(2**63) <= now < 2**63 else str(now)
    coords["time"] = xr.Variable((), label, described("time"))
    state = line.labelled("eta", cells.reshape(*line.shape, cells.shape[1]), ("site",), coords)
    state.attrs["capacity"] = limit or "inf"
    return state.transpose(*eta.dims).compute()


def _exact(time: Any) -> int:
    steps = whole_number(time, "time", None)
    if abs(steps) > 2**53 and not isinstance(np.asarray(time).item(), numbers.Rational):
        raise ValueError(f"the float {time!r} is too large to be exact: write an int, like 10**30")
    return steps


def _require_room(line: Rows, width: int, advice: str) -> None:
    require_memory(width * np.prod(line.shape, dtype=float), f"a view of {width:,} sites", advice)


def _in_row_order(parts: list[tuple[np.ndarray, list[Any]]]) -> list[Any]:
    rows = [row for _, part in parts for row in part]
    return [rows[row] for row in np.argsort(np.concatenate([rows for rows, _ in parts]))]


def _finite(
    line: Rows, steps: int, capacity: int | None, view: range | None
) -> tuple[np.ndarray, dict[Any, Any]]:
    zero = (view or line.sites).start
    args = whole_rows(line), row_starts(line), zero, steps, capacity
    rows = _in_row_order(by_block(line, _line_edges, *args))
    first = min([0, *(int(edges[0]) for edges in rows if len(edges))])
    stop = max([len(view or line.sites), *(int(edges[-1]) for edges in rows if len(edges))])
    extent = range(zero + first, zero + stop)
    if view is None:
        advice = (
            "pick one with `sites=range(start, stop)`. A soliton of size k moves about "
            "min(k, capacity) sites a step"
        )
        if (
            max(-first, stop) > scattering.FAR // 2
            or max(-extent.start, extent.stop) > LARGEST_LABEL
        ):
            raise ValueError(f"a view of every ball after {steps:,} steps is too wide: {advice}")
        _require_room(line, len(extent), advice)
        view = extent
    span = range(view.start - zero, view.stop - zero)
    cells = runs.paint([runs.clipped(edges, span) for edges in rows], len(span))
    # The boundary is that of all the balls, so that a view without some of them counts as cut.
    return cells, {"site": coordinates.axis("site", view), **FINITE.declare(extent)}


def _line_edges(
    rows: PackedBlock, starts: np.ndarray, zero: int, steps: int, capacity: int | None
) -> list[np.ndarray]:
    require_runs(rows, 64)
    pairs = zip(rows.words, starts.tolist(), strict=True)
    return [scattering.line_edges(words, steps, capacity, start - zero) for words, start in pairs]


def _rings(
    line: Rows, steps: int, capacity: int | None, view: range | None
) -> tuple[np.ndarray, dict[Any, Any]]:
    sites = line.sites
    if line.ragged and view not in (None, sites):
        raise ValueError("ragged rings share no view: leave out `sites`, or `trim` one ring first")
    _require_room(line, len(sites), "select fewer rows")
    args = whole_rows(line), row_starts(line), sites.start, steps, capacity
    cells = runs.paint(_in_row_order(by_block(line, _ring_edges, *args)), len(sites))
    if view is None or view == sites:
        return cells, line.site_coords()
    turned = np.roll(cells, (sites.start - view.start) % len(sites), axis=1)
    repeated = np.pad(turned[:, : len(view)], ((0, 0), (0, max(len(view) - len(sites), 0))), "wrap")
    lap = range(view.start, view.start + len(sites))
    return repeated, {"site": coordinates.axis("site", view), **PERIODIC.declare(lap)}


def _ring_edges(
    rings: PackedBlock, starts: np.ndarray, zero: int, steps: int, capacity: int | None
) -> list[np.ndarray]:
    if capacity is None:
        require_half_full(2 * rings.ones() - rings.lengths)
    require_runs(rings, 96)
    pairs = zip(scattering.rings_after(rings, steps, capacity), starts.tolist(), strict=True)
    return [edges if start == zero else edges + (start - zero) for edges, start in pairs]
