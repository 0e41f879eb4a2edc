"""The seats and loads of a block, from their `states` (see `stack`) as the carrier enters it."""

import numpy as np

from bbsarray._checks import INT32_MAX
from bbsarray._kernels.dynamics import sweep
from bbsarray._kernels.dynamics.evolution import evolve_line
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._kernels.packed.recycling import unset_words
from bbsarray._kernels.seats import latch, stack
from bbsarray._kernels.seats.seat_labels import LATCHED_SEATS, write_labels
from bbsarray._kernels.seats.sums import (
    FEWEST_ROWS,
    SHORT_WORDS,
    pickup_sums,
    seat_sums,
    short_row_sums,
)
from bbsarray._variables import SiteSums
from bbsarray.errors import InputOverflowError

# Above this many seats, it pays to find the highest one that is ever occupied and to stop there.
FEW_SEATS = 64


def labels(block: PackedBlock, states: np.ndarray) -> np.ndarray:
    """Each site's seat over (row, column): + at a ball, − at an empty box, and 0 at a record."""
    out = np.zeros((block.rows, block.width), np.int32)
    highest = write_labels(block, states, out)
    _require_int32(highest, "seat label")
    return out


def loads(block: PackedBlock, states: np.ndarray, capacity: int | None) -> np.ndarray:
    """The carrier's load after each site, over (row, column)."""
    out = np.zeros((block.rows, block.width), np.int32)
    entering, limit = stack.load(states, capacity), capacity or sweep.UNLIMITED
    octets, limits = block.words.view(np.uint8), sweep.byte_limits(limit)
    sweep.carrier_loads(octets, block.lengths, block.starts, entering, limit, limits, out)
    highest = int(entering.max(initial=0))
    _require_int32(highest, "load")
    # A load rises by one a site, so the first that is too large has wrapped round to a negative.
    if highest + block.width > INT32_MAX and out.min(initial=0) < 0:
        _require_int32(INT32_MAX + 1, "load")
    return out


def seat_words(block: PackedBlock, states: np.ndarray, seats: range, kind: int) -> np.ndarray:
    """Masks over (row, seat, word) of where `seats`, from 0, are `OCCUPIED`, `UP` or `DOWN`."""
    return latch.seat_words(block.words, block.lengths, states, seats.start, seats.stop, kind)


def slots(block: PackedBlock, states: np.ndarray, k: int | None) -> PackedBlock:
    """A mask of the k-slots: the sites that the first k seats pass by. None gives the records."""
    if k is not None and (k <= FEW_SEATS or k < stack.highest_seat(block, states)):
        masks = latch.slot_masks(block.words, block.lengths, states, k)
        return block._replace(words=masks)
    # A record is empty now and after one step.
    return block._replace(words=block.words | after_step(block, states).words).inverted()


def after_step(block: PackedBlock, states: np.ndarray, capacity: int | None = None) -> PackedBlock:
    """`block` after one step of T_`capacity`, whose carrier enters with the seats `states`."""
    return evolve_line(block, stack.load(states, capacity)[:, None], capacity, [1])[0]


def sums(
    block: PackedBlock, states: np.ndarray, seats: int, edges: np.ndarray | None = None
) -> SiteSums:
    """Count the balls and records, and the loads, pickups and slots for k up to `seats`.

    The sums are under T_∞, over each row or between its consecutive `edges`.
    """
    assert seats >= 1
    sites = block.lengths[:, None] if edges is None else edges[:, 1:] - edges[:, :-1]
    # The padding keeps the sums of one bin from falling into the same set of the cache.
    padded = unset_words((3 * (seats + 1) + 2, sites.size + 8)).view(np.int64)
    by_k = np.split(padded[2:], 3)
    is_short = block.words.shape[1] <= SHORT_WORDS
    if edges is None and is_short and block.rows >= FEWEST_ROWS:
        # This kernel sets all sums but those for k = 0.
        padded[2 :: seats + 1], lengths = 0, np.ascontiguousarray(block.lengths)
        short_row_sums(block.words, lengths, states, padded[:2], *by_k)
    else:
        padded[:] = 0
        edges = _one_bin_edges(block) if edges is None else edges
        work = latch.new_strip(), np.zeros(seats, bool)
        seat_sums(block.words, edges, states, padded[:2], *by_k, *work)
    (balls, records), load, taken, slots = (
        part[:, : sites.size].reshape(len(part), *sites.shape) for part in (padded[:2], *by_k)
    )
    slots[0] = sites
    return SiteSums(sites, balls, records, load, taken, slots, flux=load)


def _one_bin_edges(block: PackedBlock) -> np.ndarray:
    """The edges over (row, 2) that make each row of `block` a single bin."""
    return np.stack([np.zeros_like(block.lengths), block.lengths], axis=1)


def flux(
    states: np.ndarray, states_after: np.ndarray, seats: int, capacity: int | None
) -> np.ndarray:
    """J_k = min(W_ℓ[η], k − W_k[T_ℓ η]) over (k, row), from the states of η and T_ℓ η at a site."""
    vacant = np.arange(seats + 1)[:, None] - stack.loads_by_capacity(states_after, seats)
    return np.minimum(stack.load(states, capacity), vacant)


def flux_sums(
    block: PackedBlock,
    states: np.ndarray,
    after: PackedBlock,
    states_after: np.ndarray,
    capacity: int,
    seats: int,
    edges: np.ndarray | None,
) -> np.ndarray:
    """The sums of J_k over (k, row, bin), where `after` is `block` one step of T_ℓ later.

    J_k rises by one where the carrier of capacity k picks up a ball of `block`, and falls by one
    where it picks up one of `after`. Such a change counts at each site up to the bin's end.
    """
    edges = _one_bin_edges(block) if edges is None else edges
    sites = edges[:, 1:] - edges[:, :-1]
    change, change_summed = (
        (now - later).cumsum(axis=0).reshape(seats + 1, *sites.shape)
        for now, later in zip(
            pickup_sums(block.words, edges, states, seats),
            pickup_sums(after.words, edges, states_after, seats),
            strict=True,
        )
    )
    first = flux(states, states_after, seats, capacity)
    before_bin = first[..., None] + change.cumsum(axis=-1) - change
    return before_bin * sites + change_summed


def taken(block: PackedBlock, states: np.ndarray, seats: int) -> np.ndarray:
    """How often each of the first `seats` seats is taken, over (row, seat)."""
    out, latched = np.zeros((block.rows, seats), np.int64), min(seats, LATCHED_SEATS)
    if latched:
        out[:, :latched] = sums(block, states, latched).taken[1:, :, 0].T
    if seats > latched:
        rest = block.under(slots(block, states, latched))
        stack.count_taken(rest.words, rest.lengths, states, latched, out)
    return out


def _require_int32(value: int, name: str) -> None:
    if value > INT32_MAX:
        raise InputOverflowError(f"a {name} of {value} does not fit in int32")
