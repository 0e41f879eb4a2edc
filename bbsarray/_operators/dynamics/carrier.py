"""The carrier along a row, and the row that it leaves behind."""

import numpy as np
import xarray as xr

from bbsarray._checks import carrier_capacity
from bbsarray._chunked import tasks
from bbsarray._chunked.tasks import TaskGrid
from bbsarray._kernels.seats import seating
from bbsarray._model.coordinates import axis
from bbsarray._model.rows import Rows
from bbsarray._operators.dynamics.passes import one_pass
from bbsarray._past.recipe import Move


def carrier(eta: xr.DataArray, capacity: float | None = None) -> xr.DataArray:
    """W_ℓ, the load of the carrier after each site.

    The load after site x is the number of balls that one step of T_ℓ takes from x to x + 1. The
    default capacity is infinite, also for a trajectory that was made at another. For the flux of
    such a run, pass its capacity: ``carrier(run, run.attrs["capacity"])``.

    Parameters
    ----------
    eta : DataArray
        A configuration or a trajectory.
    capacity : int, optional
        ℓ. The default is infinite.

    Returns
    -------
    DataArray
        int32, with the dimensions of `eta`. Its `long_name` says the capacity. For colours, it
        counts the balls of each `colour` (from 1), which is a dimension before `site`.

    See Also
    --------
    integrated_current : The sum of the flux through a site over time.
    seats : The carrier, seat by seat.

    Examples
    --------
    >>> bbs.carrier(bbs.configuration("11011000"), 2).values
    array([[1, 2, 1, 2, 2, 1, 0, 0]], dtype=int32)
    >>> bbs.carrier(bbs.configuration("2120", colours=2)).sel(sample=0).values
    array([[0, 1, 0, 0],
           [1, 1, 2, 1]], dtype=int32)
    """
    rows, limit = Rows.of_any_rule(eta), carrier_capacity(capacity)
    loads = _loads(rows, limit)
    loads.attrs["long_name"] += f" at capacity {limit or '∞'}"
    own = eta.attrs.get("capacity")
    if own is not None and str(own) != str(limit or "inf"):
        loads.attrs["long_name"] += f" (not the flux of this run at capacity {own})"
    return loads


def after_one_step(rows: Rows, capacity: int | None) -> Rows:
    """`rows` after one step, on the same sites and in the same blocks."""
    states = rows.seats.entering_with(capacity)
    blocks = tasks.apply(seating.after_step, rows.blocks, states, capacity)
    return rows.with_blocks(blocks, Move("evolve", capacity, 1))


def largest_soliton(rows: Rows) -> int:
    """The size of the largest soliton of any row, which no speed exceeds. Eager."""
    sizes = tasks.apply(rows.rule.highest_load, rows.blocks, _entering(rows, None))
    return int(tasks.numbers(sizes).max())


def _loads(rows: Rows, capacity: int | None) -> xr.DataArray:
    """The load after each site. Several colours give a dimension `colour`."""
    colours = rows.rule.colours
    rows = rows.sized_for(4 * colours)
    work = rows.rule.loads_along, rows.blocks, _entering(rows, capacity), capacity
    if colours == 1:
        return rows.per_site("carrier", np.int32, *work)
    data = tasks.assemble((*rows.chunks, (colours,), rows.widths), np.int32, *work)
    coords = {"colour": axis("colour", range(1, colours + 1)), **rows.site_coords()}
    return rows.labelled("carrier", data, ("colour", "site"), coords)


def _entering(rows: Rows, capacity: int | None) -> TaskGrid[np.ndarray]:
    """The carrier entering each block: its state, or without seats loads over (row, 1, colour)."""
    if rows.rule.has_seats:
        return rows.seats.entering_with(capacity)
    return one_pass(rows, rows.blocks, range(1, 2), capacity)[1][:-1]
