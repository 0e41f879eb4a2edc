"""What the seats make of a piece, given their states as the carrier enters it."""

import numpy as np

from bbsarray._checks import INT32_MAX
from bbsarray._kernels.dynamics import sweep
from bbsarray._kernels.dynamics.evolution import evolve_line
from bbsarray._kernels.packed.block import Piece
from bbsarray._kernels.seats import latch, stack

# Above this many seats it is worth finding out how many of them are ever used.
_FEW_SEATS = 64


def labels(piece: Piece, states: np.ndarray) -> np.ndarray:
    """The seat labels over (row, column)."""
    out = np.zeros((piece.rows, piece.width), np.int32)
    seats = stack.occupied(states, latch.LATCHED_SEATS)
    highest = latch.seat_labels(piece.words, piece.lengths, piece.starts, seats, states, out)
    _require_int32(highest, "seat label")
    return out


def loads(piece: Piece, states: np.ndarray, capacity: int | None) -> np.ndarray:
    """The carrier's load after each site, over (row, column)."""
    out = np.zeros((piece.rows, piece.width), np.int32)
    entering, limit = stack.load(states, capacity), capacity or sweep.UNLIMITED
    highest = sweep.carrier_loads(piece.words, piece.lengths, piece.starts, entering, limit, out)
    _require_int32(highest, "load")
    return out


def seat_words(piece: Piece, states: np.ndarray, seats: range, kind: int) -> np.ndarray:
    """`latch.OCCUPIED`, `UP` or `DOWN` of `seats`, counted from 0, over (row, seat, word)."""
    entering = stack.occupied(states, seats.stop)
    return latch.seat_words(piece.words, piece.lengths, entering, seats.start, kind)


def slots(piece: Piece, states: np.ndarray, k: int | None) -> Piece:
    """A mask of the k-slots: the sites that the first k seats pass by. None gives the records."""
    if k is not None and (k <= _FEW_SEATS or k < stack.highest_seat(piece, states)):
        masks = latch.slot_masks(piece.words, piece.lengths, stack.occupied(states, k))
        return piece._replace(words=masks)
    # A record is empty now and after one step.
    return piece._replace(words=piece.words | stepped(piece, states).words).inverted()


def stepped(piece: Piece, states: np.ndarray) -> Piece:
    """`piece` after one step of T_∞."""
    frames, _ = evolve_line(piece, stack.load(states)[:, None], None, 1)
    return piece._replace(words=frames[:, 0])


def sums(
    piece: Piece, states: np.ndarray, edges: np.ndarray, seats: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`latch.seat_sums` between the `edges` of each row."""
    return latch.seat_sums(piece.words, edges, stack.occupied(states, seats), stack.load(states))


def row_sums(piece: Piece, states: np.ndarray, seats: int) -> np.ndarray:
    """`latch.OCCUPIED`, `UP` and `DOWN` added up, over (row, kind, seat)."""
    edges = np.stack([np.zeros_like(piece.lengths), piece.lengths], axis=1)
    return sums(piece, states, edges, seats)[2][:, 0]


def taken(piece: Piece, states: np.ndarray, seats: int) -> np.ndarray:
    """How often each of the first `seats` seats is taken, over (row, seat)."""
    out, latched = np.zeros((piece.rows, seats), np.int64), min(seats, latch.LATCHED_SEATS)
    out[:, :latched] = row_sums(piece, states, latched)[:, latch.UP]
    if seats > latched:
        rest = piece.under(slots(piece, states, latched))
        stack.count_taken(rest.words, rest.lengths, states, latched, out)
    return out


def _require_int32(value: int, name: str) -> None:
    if value > INT32_MAX:
        raise OverflowError(f"a {name} of {value} does not fit in int32")
