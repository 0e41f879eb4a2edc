"""The offset that the whole line adds to the linear motion of the slots."""

import numpy as np
import xarray as xr

from bbsarray._checks import require_memory, whole_number
from bbsarray._chunked import tasks
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._kernels.seats import latch, seating, stack
from bbsarray._model import past
from bbsarray._model.boundary import WHOLE_LINE
from bbsarray._model.coordinates import axis
from bbsarray._model.rows import Rows
from bbsarray._model.seat_states import ring_lead
from bbsarray._operators.solitons.numbering import origin_leads


def offset(eta: xr.DataArray, max_size: int) -> xr.DataArray:
    """o_k over (..., k): one step of T_∞ moves the k-solitons of slot i to slot i + k + o_k.

    It accounts for the solitons that cross the site from which `slot_index` counts.

    Examples
    --------
    >>> bbs.offset(bbs.configuration("1100", first_site=-1), 2).values
    array([[-2, -2]])
    """
    line, count = Rows(eta), whole_number(max_size, "max_size", 1)
    require_memory(64 * count * line.block_rows, f"max_size={count}", "ask for fewer sizes")
    stepped = tasks.apply(seating.stepped, line.blocks, line.seats.entering)
    if line.boundary.wraps:
        leads = tasks.apply(ring_lead, stepped)
    elif line.boundary == WHOLE_LINE:
        leads = tasks.apply(past.leads, line.pasts(1), 1)
    else:
        leads = line.seats.leads
    now, then = (
        origin_leads(line, line.seats.leads, line.blocks),
        origin_leads(line, leads, stepped),
    )
    data = tasks.assemble((*line.chunks, (count,)), np.int64, _offset, now, then, count)
    return line.labelled("offset", data, ("k",), {"k": axis("k", range(1, count + 1))})


def _offset(now: PackedBlock, then: PackedBlock, count: int) -> np.ndarray:
    left = seating.row_sums(now, stack.no_seats(now.rows), count)[:, latch.DOWN]
    taken = seating.row_sums(then, stack.no_seats(then.rows), count)[:, latch.UP]
    return (then.lengths - now.lengths)[:, None] + 2 * (left - taken).cumsum(axis=1)
