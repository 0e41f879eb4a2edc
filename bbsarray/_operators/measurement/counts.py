"""The number of solitons of each size. Seat k is taken once by each soliton of size k or more."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from bbsarray._checks import require_memory, whole_number
from bbsarray._chunked import grid
from bbsarray._kernels.packed import walk
from bbsarray._kernels.packed.block import Piece
from bbsarray._kernels.seats import seating, stack
from bbsarray._model.boundary import HALF_LINE, WHOLE_LINE, axis
from bbsarray._model.line import Line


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
    line = Line(eta)
    seats = None if max_size is None else whole_number(max_size, "max_size", 1) + 1
    _require_room(line.block_rows, seats or 1)
    windowed = line.boundary in (HALF_LINE, WHOLE_LINE)
    parts = grid.apply(_take_seats, line.pieces, line.states[:-1], seats, windowed)
    first = grid.apply(_nothing_taken, line.counts, line.boundary != WHOLE_LINE)
    totals = grid.apply(_counts, grid.scan(_joined, first, parts)[-1], windowed)
    if seats is None:
        totals = grid.computed(totals)
        seats = 2 + max(int(np.flatnonzero(t.any(axis=0)).max(initial=0)) for t in totals.flat)
    size = seats - 1
    data = grid.assemble((*line.chunks, (size,)), np.int64, _resized, totals, size)
    return line.labelled("soliton_count", data, ("k",), {"k": axis("k", range(1, size + 1))})


def _require_room(rows: int, seats: int) -> None:
    require_memory(32 * rows * seats, f"counting {seats:,} sizes", "give a smaller `max_size`")


def _nothing_taken(rows: int, has_record: bool) -> _Taken:
    none = stack.no_seats(rows)
    return _Taken(np.full(rows, has_record), none, none, none)


def _take_seats(piece: Piece, states: np.ndarray, seats: int | None, windowed: bool) -> _Taken:
    highest = stack.highest_seat(piece, states)
    seats = highest if seats is None else min(seats, highest)
    _require_room(piece.rows, seats)
    if not windowed:
        nothing = _nothing_taken(piece.rows, False)
        return nothing._replace(before=seating.taken(piece, states, seats))
    first, last = walk.outer_records(piece.words, piece.lengths, stack.load(states))
    has_record, none = first >= 0, stack.no_seats(piece.rows)
    first, last = (np.where(has_record, site, piece.lengths) for site in (first, last))
    return _Taken(
        has_record,
        seating.taken(piece.cut(0, first), states, seats),
        seating.taken(piece.cut(first, last), none, seats),
        seating.taken(piece.cut(last, piece.lengths), none, seats),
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
