"""What the seats make of a block, given their states as the carrier enters it."""

import numpy as np

from bbsarray._checks import INT32_MAX
from bbsarray._kernels.dynamics import sweep
from bbsarray._kernels.dynamics.evolution import evolve_line
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._kernels.seats import latch, stack
from bbsarray.errors import InputOverflowError

# Above this many seats it is worth finding out how many of them are ever used.
FEW_SEATS = 64


def labels(block: PackedBlock, states: np.ndarray) -> np.ndarray:
    """The seat labels over (row, column)."""
    out = np.zeros((block.rows, block.width), np.int32)
    seats = stack.occupied(states, latch.LATCHED_SEATS)
    highest = latch.seat_labels(block.words, block.lengths, block.starts, seats, states, out)
    _require_int32(highest, "seat label")
    return out


def loads(block: PackedBlock, states: np.ndarray, capacity: int | None) -> np.ndarray:
    """The carrier's load after each site, over (row, column)."""
    out = np.zeros((block.rows, block.width), np.int32)
    entering, limit = stack.load(states, capacity), capacity or sweep.UNLIMITED
    highest = sweep.carrier_loads(block.words, block.lengths, block.starts, entering, limit, out)
    _require_int32(highest, "load")
    return out


def seat_words(block: PackedBlock, states: np.ndarray, seats: range, kind: int) -> np.ndarray:
    """`latch.OCCUPIED`, `UP` or `DOWN` of `seats`, counted from 0, over (row, seat, word)."""
    entering = stack.occupied(states, seats.stop)
    return latch.seat_words(block.words, block.lengths, entering, seats.start, kind)


def slots(block: PackedBlock, states: np.ndarray, k: int | None) -> PackedBlock:
    """A mask of the k-slots: the sites that the first k seats pass by. None gives the records."""
    if k is not None and (k <= FEW_SEATS or k < stack.highest_seat(block, states)):
        masks = latch.slot_masks(block.words, block.lengths, stack.occupied(states, k))
        return block._replace(words=masks)
    # A record is empty now and after one step.
    return block._replace(words=block.words | stepped(block, states).words).inverted()


def stepped(block: PackedBlock, states: np.ndarray, capacity: int | None = None) -> PackedBlock:
    """`block` after one step."""
    return evolve_line(block, stack.load(states, capacity)[:, None], capacity, [1])[0]


def sums(
    block: PackedBlock, states: np.ndarray, edges: np.ndarray, seats: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`latch.seat_sums` between the `edges` of each row."""
    return latch.seat_sums(block.words, edges, stack.occupied(states, seats), stack.load(states))


def row_sums(block: PackedBlock, states: np.ndarray, seats: int) -> np.ndarray:
    """`latch.OCCUPIED`, `UP` and `DOWN` added up, over (row, kind, seat)."""
    edges = np.stack([np.zeros_like(block.lengths), block.lengths], axis=1)
    return sums(block, states, edges, seats)[2][:, 0]


def taken(block: PackedBlock, states: np.ndarray, seats: int) -> np.ndarray:
    """How often each of the first `seats` seats is taken, over (row, seat)."""
    out, latched = np.zeros((block.rows, seats), np.int64), min(seats, latch.LATCHED_SEATS)
    out[:, :latched] = row_sums(block, states, latched)[:, latch.UP]
    if seats > latched:
        rest = block.under(slots(block, states, latched))
        stack.count_taken(rest.words, rest.lengths, states, latched, out)
    return out


def _require_int32(value: int, name: str) -> None:
    if value > INT32_MAX:
        raise InputOverflowError(f"a {name} of {value} does not fit in int32")
