"""The offset that the whole line adds to the linear motion of the slots."""

import numpy as np
import xarray as xr

from bbsarray._checks import require_memory, whole_number
from bbsarray._chunked import grid
from bbsarray._kernels.packed.block import Piece
from bbsarray._kernels.seats import latch, seating, stack
from bbsarray._model import past
from bbsarray._model.boundary import WHOLE_LINE, axis
from bbsarray._model.line import Line, ring_lead
from bbsarray._operators.solitons.numbering import origin_leads


def offset(eta: xr.DataArray, max_size: int) -> xr.DataArray:
    """o_k over (..., k): one step of T_∞ moves the k-solitons of slot i to slot i + k + o_k.

    It accounts for the solitons that cross the site from which `slot_index` counts.

    Examples
    --------
    >>> bbs.offset(bbs.configuration("1100", first_site=-1), 2).values
    array([[-2, -2]])
    """
    line, count = Line(eta), whole_number(max_size, "max_size", 1)
    require_memory(64 * count * line.block_rows, f"max_size={count}", "ask for fewer sizes")
    stepped = grid.apply(seating.stepped, line.pieces, line.states[:-1])
    if line.ring:
        leads = grid.apply(ring_lead, stepped)
    elif line.boundary == WHOLE_LINE:
        leads = grid.apply(past.leads, line.past(1), 1)
    else:
        leads = line.leads
    now, then = origin_leads(line, line.leads, line.pieces), origin_leads(line, leads, stepped)
    data = grid.assemble((*line.chunks, (count,)), np.int64, _offset, now, then, count)
    return line.labelled("offset", data, ("k",), {"k": axis("k", range(1, count + 1))})


def _offset(now: Piece, then: Piece, count: int) -> np.ndarray:
    left = seating.row_sums(now, stack.no_seats(now.rows), count)[:, latch.DOWN]
    taken = seating.row_sums(then, stack.no_seats(then.rows), count)[:, latch.UP]
    return (then.lengths - now.lengths)[:, None] + 2 * (left - taken).cumsum(axis=1)
