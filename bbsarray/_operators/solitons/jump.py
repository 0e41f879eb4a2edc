"""The configuration at any time, by inverse scattering."""

import math
import numbers

import numpy as np
import xarray as xr

from bbsarray import _checks
from bbsarray._chunked import tasks
from bbsarray._chunked.tasks import Array
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._kernels.solitons import scattering
from bbsarray._kernels.solitons.elimination import Riggings
from bbsarray._kernels.solitons.rebuilding import FAR
from bbsarray._model import history
from bbsarray._model.coordinates import Coords, axis
from bbsarray._model.rows import Rows
from bbsarray._model.seat_states import require_carrier
from bbsarray._operators.dynamics.evolve import evolve, start_time
from bbsarray._operators.solitons.whole_rows import require_room_for_solitons
from bbsarray._variables import described
from bbsarray.errors import Advice, InputError, LimitError, PythonAdvice

# A block, and the riggings of each batch of its rows.
_Eliminated = tuple[PackedBlock, list[tuple[slice, Riggings]]]

_VIEW_ADVICE = Advice(
    "give a range as {sites}. A soliton of size k moves about min(k, capacity) sites a step",
    sites=...,
)


def jump(
    eta: xr.DataArray,
    time: int,
    *,
    capacity: float | None = None,
    sites: int | range | None = None,
) -> xr.DataArray:
    """The configuration after `time` steps, without the steps in between. Eager.

    For finite rows and rings the cost does not grow with `time`. For half-lines and whole-line
    windows the result is the last frame of `evolve`, and a window's cost is linear in `time`.

    Parameters
    ----------
    eta : DataArray
        A configuration without a ``time`` dimension.
    time : int
        For finite rows and rings, any integer. A negative one runs backwards.
    capacity : int, optional
        ℓ. The default is infinite, which a ring more than half full does not allow.
    sites : int or range, optional
        The view: a count (sites 1 to n) or a range. The default is the input's sites, on finite
        rows widened to hold every ball. On a ring the labels wrap round. A view that leaves out
        balls on its left, or is not one lap of a ring, is a cut array, which operators refuse.
        On half-lines and windows, it must lie within the input's sites.

    Returns
    -------
    DataArray
        A configuration in memory. Its scalar ``time`` counts on from that of `eta`, and is a
        string of digits where int64 cannot hold it.

    See Also
    --------
    evolve : Several times, and lazily.
    riggings : The coordinates in which the motion is linear.

    References
    ----------
    H. Suda, "Seat number configuration of the box-ball system, and its relation to the
    10-elimination and invariant measures", arXiv:2312.15358 (version 4), Theorems 2.6 and 3.1.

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
    rows = Rows.of(eta, "jump")
    steps, capacity = _exact_steps(time), _checks.carrier_capacity(capacity)
    now = start_time(eta) + steps
    view = None if sites is None else _checks.site_range(sites)
    if view or rows.boundary.open_right:
        advice = Advice("ask for fewer {sites}", sites=...)
        _require_room_for_view(rows, len(view or rows.sites), advice)
    if rows.boundary.open_right:
        return _last_frame(rows, steps, capacity, view or rows.sites)
    jump_rows = _jump_rings if rows.boundary.wraps else _jump_lines
    cells, coords = jump_rows(rows, steps, capacity, view)
    label = np.int64(now) if -(2**63) <= now < 2**63 else str(now)
    coords["time"] = xr.Variable((), label, described("time"))
    result = rows.labelled("eta", cells, ("site",), coords)
    result = history.after_evolve(result, eta, capacity, now - steps)
    return result.transpose(*eta.dims).compute()


def _last_frame(rows: Rows, steps: int, capacity: int | None, view: range) -> xr.DataArray:
    """The sites `view` of half-lines or windows after `steps` steps."""
    own = rows.sites
    if view.start < own.start or view.stop > own.stop:
        problem = f"{rows.boundary} rows are known only on their sites {own[0]} to {own[-1]}"
        raise InputError(problem, Advice("give some of those as {sites}", sites=...))
    if abs(start_time(rows.eta)) + abs(steps) > _checks.LARGEST_LABEL:
        raise InputError(f"the times of {rows.boundary} rows must lie within ±2**62")
    run = evolve(rows.eta, steps, capacity=capacity, every=abs(steps) or 1)
    columns = slice(view.start - own.start, view.stop - own.start)
    return run.isel(time=-1, site=columns).transpose(*rows.eta.dims).compute()


def _exact_steps(time: int) -> int:
    """`time` as an int. Refuse a float that may have lost digits."""
    steps = _checks.whole_number(time, "time", None)
    if abs(steps) > 2**53 and not isinstance(np.asarray(time).item(), numbers.Rational):
        advice = PythonAdvice("write an int, like 10**30")
        raise InputError(f"the float {time!r} is too large to be exact", advice)
    return steps


def _require_room_for_view(rows: Rows, width: int, advice: str | Advice) -> None:
    _checks.require_memory(width * math.prod(rows.shape), f"a view of {width:,} sites", advice)


def _jump_lines(
    rows: Rows, steps: int, capacity: int | None, view: range | None
) -> tuple[Array, Coords]:
    """The cells and coordinates of finite rows after `steps`, in `view` or else with all balls."""
    asked = rows.sites if view is None else view
    first = rows.sites.start
    blocks = tasks.computed(tasks.apply(_eliminated, rows.whole_rows, rows.starts, first))
    reached = [
        scattering.ball_range(found, block.starts[some], steps, capacity)
        for block, riggings in blocks.flat
        for some, found in riggings
    ]
    start = min([asked.start, *(first + part.start for part in reached if part)])
    stop = max([asked.stop, *(first + part.stop for part in reached if part)])
    extent = range(max(start, asked.start - FAR), min(stop, asked.start + FAR))
    if view is None:
        too_far = max(asked.start - extent.start, extent.stop - asked.start) > FAR // 2
        if too_far or max(-extent.start, extent.stop) > _checks.LARGEST_LABEL:
            problem = f"a view of every ball after {steps:,} steps is too wide"
            raise LimitError(problem, _VIEW_ADVICE)
        _require_room_for_view(rows, len(extent), _VIEW_ADVICE)
        view = extent
    columns = range(view.start - first, view.stop - first)

    def cells_of(eliminated: _Eliminated) -> np.ndarray:
        block, riggings = eliminated
        words = scattering.lines_at(block, [steps], capacity, columns, riggings).words
        return PackedBlock.of(words[:, 0], len(columns))._replace(width=len(columns)).cells()

    cells = tasks.assemble((*rows.chunks, (len(view),)), np.uint8, cells_of, blocks)
    # Declare the sites that hold all balls, so that operators refuse a view that has lost some.
    return cells, {"site": axis("site", view), **rows.boundary.declare(extent)}


def _eliminated(block: PackedBlock, starts: np.ndarray, first: int) -> _Eliminated:
    """`block`, with the labels `starts` as columns from the label `first`, and its riggings."""
    require_room_for_solitons(block, 40)
    return block._replace(starts=starts - first), list(scattering.batched_riggings(block))


def _jump_rings(
    rows: Rows, steps: int, capacity: int | None, view: range | None
) -> tuple[Array, Coords]:
    """The cells and coordinates of rings after `steps`, in `view` or else on their own sites."""
    sites = rows.sites
    if rows.ragged and view not in (None, sites):
        raise InputError(
            "ragged rings share no view",
            Advice("leave out {sites}", sites=...),
            PythonAdvice("`trim` one ring first"),
        )
    _require_room_for_view(rows, len(sites), "select fewer rows")
    work = _rings_after, rows.whole_rows, rows.starts, sites, steps, capacity
    cells = np.asarray(tasks.assemble((*rows.chunks, (len(sites),)), np.uint8, *work))
    if view is None or view == sites:
        return cells, rows.site_coords()
    turned = np.roll(cells, (sites.start - view.start) % len(sites), axis=-1)[..., : len(view)]
    padding = [(0, 0)] * len(rows.dims) + [(0, max(len(view) - len(sites), 0))]
    lap = range(view.start, view.start + len(sites))
    coords: Coords = {"site": axis("site", view), **rows.boundary.declare(lap)}
    return np.pad(turned, padding, "wrap"), coords


def _rings_after(
    rings: PackedBlock, starts: np.ndarray, sites: range, steps: int, capacity: int | None
) -> np.ndarray:
    """The cells on `sites` after `steps` steps, of rings whose first labels are `starts`."""
    require_carrier(rings, capacity)
    require_room_for_solitons(rings, 64)
    words = scattering.rings_at(rings, [steps], capacity).words[:, 0]
    return PackedBlock(words, rings.lengths, starts - sites.start, len(sites)).cells()
