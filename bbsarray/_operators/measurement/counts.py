"""The number of solitons of each size. Seat k is taken once by each soliton of size k or more."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from bbsarray._checks import require_memory, whole_number
from bbsarray._chunked import tasks
from bbsarray._kernels.packed import walk
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._kernels.seats import seating, stack
from bbsarray._model.boundary import HALF_LINE, WHOLE_LINE
from bbsarray._model.coordinates import axis
from bbsarray._model.rows import Rows


class _Taken(NamedTuple):
    """How often each seat is taken in a stretch of sites, over (row, seat).

    The stretch is cut at its first and last record. Without a record, all of it is `before`.
    """

    has_record: np.ndarray
    before: np.ndarray
    between: np.ndarray
    after: np.ndarray


def soliton_counts(eta: xr.DataArray, max_size: int | None = None) -> xr.DataArray:
    """The number of k-solitons in each row, over (..., k).

    Without `max_size` the call is eager, and `k` reaches the largest soliton. A whole-line window
    counts the solitons between its first and last record, and a half-line those before its last.

    Examples
    --------
    >>> bbs.soliton_counts(bbs.configuration("1100011101010000")).values
    array([[2, 1, 1]])
    """
    line = Rows(eta)
    seats = None if max_size is None else whole_number(max_size, "max_size", 1) + 1
    _require_room(line.block_rows, seats or 1)
    windowed = line.boundary in (HALF_LINE, WHOLE_LINE)
    parts = tasks.apply(_take_seats, line.blocks, line.seats.entering, seats, windowed)
    first = tasks.apply(_nothing_taken, line.row_counts, line.boundary != WHOLE_LINE)
    totals = tasks.apply(_counts, tasks.scan(_joined, first, parts)[-1], windowed)
    if seats is None:
        totals = tasks.computed(totals)
        seats = 2 + max(int(np.flatnonzero(t.any(axis=0)).max(initial=0)) for t in totals.flat)
    size = seats - 1
    data = tasks.assemble((*line.chunks, (size,)), np.int64, _resized, totals, size)
    return line.labelled("soliton_count", data, ("k",), {"k": axis("k", range(1, size + 1))})


def _require_room(rows: int, seats: int) -> None:
    require_memory(32 * rows * seats, f"counting {seats:,} sizes", "give a smaller `max_size`")


def _nothing_taken(rows: int, has_record: bool) -> _Taken:
    none = stack.no_seats(rows)
    return _Taken(np.full(rows, has_record), none, none, none)


def _take_seats(
    block: PackedBlock, states: np.ndarray, seats: int | None, windowed: bool
) -> _Taken:
    highest = stack.highest_seat(block, states)
    seats = highest if seats is None else min(seats, highest)
    _require_room(block.rows, seats)
    if not windowed:
        nothing = _nothing_taken(block.rows, False)
        return nothing._replace(before=seating.taken(block, states, seats))
    first, last = walk.outer_records(block.words, block.lengths, stack.load(states))
    has_record, none = first >= 0, stack.no_seats(block.rows)
    first, last = (np.where(has_record, site, block.lengths) for site in (first, last))
    return _Taken(
        has_record,
        seating.taken(block.cut(0, first), states, seats),
        seating.taken(block.cut(first, last), none, seats),
        seating.taken(block.cut(last, block.lengths), none, seats),
    )


def _joined(left: _Taken, right: _Taken) -> _Taken:
    seats = max(part.shape[1] for part in (*left[1:], *right[1:]))
    before, between, after, head, body, tail = (_resized(p, seats) for p in (*left[1:], *right[1:]))
    opened, closed = left.has_record[:, None], right.has_record[:, None]
    seam = after + head
    return _Taken(
        left.has_record | right.has_record,
        before + seam * ~opened,
        between + seam * (opened & closed) + body,
        tail + seam * (opened & ~closed),
    )


def _counts(taken: _Taken, windowed: bool) -> np.ndarray:
    return -np.diff(taken.between if windowed else taken.after, append=0)


def _resized(counts: np.ndarray, size: int) -> np.ndarray:
    out = np.zeros((len(counts), size), np.int64)
    out[:, : counts.shape[1]] = counts[:, :size]
    return out
