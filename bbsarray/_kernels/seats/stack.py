"""The state of all seats, of any depth, as a stack of run lengths.

A state is a decreasing list b1 > b2 > ... > 0. The seats in (b2, b1] are occupied, those in
(b3, b2] vacant, and so on down to seat 1: it is what the row 1^b1 0^b2 1^b3 ... leaves behind.
When the newest run grows as long as the one before it, the two are a soliton and vanish.
A block of rows keeps its states in one int64 array, padded with zeros.
"""

import math

import numpy as np

from bbsarray._kernels.jit import Int1D, Int2D, Word2D, helper, in_place_kernel, kernel
from bbsarray._kernels.packed import walk
from bbsarray._kernels.packed.bits import ONE, bit_at
from bbsarray._kernels.packed.block import PackedBlock


def no_seats(rows: int) -> np.ndarray:
    """The states of empty carriers."""
    return np.zeros((rows, 0), np.int64)


def load(states: np.ndarray, capacity: int | None = None) -> np.ndarray:
    """The number of balls in the first `capacity` seats."""
    runs = states if capacity is None else np.minimum(states, capacity)
    return runs @ (-1) ** np.arange(runs.shape[1])


def occupied(states: np.ndarray, seats: int) -> np.ndarray:
    """Which of the first `seats` seats hold a ball, over (row, seat), as uint8."""
    return np.diff(loads_by_capacity(states, seats), axis=0).T.astype(np.uint8, order="C")


def loads_by_capacity(states: np.ndarray, most: int) -> np.ndarray:
    """W_k over (k, row), for the capacities k from 0 to `most`."""
    loads = np.zeros((most + 1, len(states)), np.int64)
    for entry, ends in enumerate(states.T):
        loads += (-1) ** entry * np.minimum(np.arange(most + 1)[:, None], ends)
    return loads


def highest_seats(block: PackedBlock, states: np.ndarray) -> np.ndarray:
    """The highest seat that is ever occupied in each row of `block`."""
    return np.maximum(states.max(axis=1, initial=0), walk.peak_loads(block.words, load(states)))


def highest_seat(block: PackedBlock, states: np.ndarray) -> int:
    """The highest seat that is ever occupied in any row of `block`."""
    return int(highest_seats(block, states).max(initial=0))


def residue(block: PackedBlock) -> np.ndarray:
    """A few run lengths over (row, run), + for balls, that act on any state as `block` does."""
    extremes = walk.extremes(block.words, block.lengths)
    turns = np.zeros((block.rows, math.isqrt(2 * block.width) + 4), np.int64)
    walk.residues(block.words, block.lengths, extremes, turns)
    return np.ascontiguousarray(_without_zero_columns(turns[:, :-1] - turns[:, 1:])[:, ::-1])


def advance(states: np.ndarray, runs: np.ndarray) -> np.ndarray:
    """The `states` after the carrier has passed the `runs` of a `residue`."""
    out = np.zeros((len(states), states.shape[1] + runs.shape[1]), np.int64)
    _advance(states, runs, out)
    return _without_zero_columns(out)


def after_lead(lead: PackedBlock) -> np.ndarray:
    """The states after the few sites of `lead`, which the carrier enters empty."""
    if not lead.words.any():
        return no_seats(lead.rows)
    # Over (entry, row): few states are deep, so most of these pages are never touched.
    out = np.zeros((math.isqrt(2 * lead.width) + 1, lead.rows), np.int64)
    stack = np.zeros(len(out) + 2, np.int64)
    return out[: _final_states(lead.words, lead.lengths, stack, out)].T.copy()


def _without_zero_columns(padded: np.ndarray) -> np.ndarray:
    """A copy of `padded` over (row, entry), less the last columns that hold only zeros."""
    used = np.flatnonzero(padded.any(axis=0))
    return padded[:, : used.max(initial=-1) + 1].copy()


@helper
def new_stack(states: np.ndarray, sites: int) -> np.ndarray:
    """Memory for any of `states` and the runs of `sites` more sites. Entry 0 is a sentinel."""
    return np.zeros(states.shape[1] + int(math.sqrt(2 * sites)) + 3, np.int64)


@helper
def fill_stack(stack: np.ndarray, state: np.ndarray, skipped: int) -> int:
    """Put the seats of `state` above the first `skipped` on `stack`, and return its depth."""
    depth = 0
    while depth < len(state) and state[depth] > skipped:
        stack[depth + 1] = state[depth] - skipped
        depth += 1
    return depth


@helper
def fill_seats(seats: np.ndarray, states: np.ndarray, row: int) -> int:
    """Flag in `seats` the low seats that `states[row]` occupies. Return the load of the rest."""
    # From seat 1 upwards, each entry ends a run of occupied seats or of vacant ones.
    seat = deep_load = 0
    for entry in range(states.shape[1] - 1, -1, -1):
        end, is_occupied = states[row, entry], entry & 1 == 0
        while seat < min(end, len(seats)):
            seats[seat] = is_occupied
            seat += 1
        deep = max(end - len(seats), 0)
        deep_load += deep if is_occupied else -deep
    for vacant in range(seat, len(seats)):
        seats[vacant] = False
    return deep_load


@helper
def board(stack: np.ndarray, depth: int, ball: int) -> tuple[int, int]:
    """Update `stack` for one site. Return the site's seat (0 at a record) and the new depth.

    The depth falls exactly when the site completes a soliton, whose size is the seat.
    """
    if depth & 1 != ball:
        depth += 1
        seat = 1
    elif depth == 0:
        return 0, 0
    else:
        seat = stack[depth] + 1
    stack[depth] = seat
    return seat, (depth - 2 if seat == stack[depth - 1] else depth)


@kernel
def count_taken(words: Word2D, lengths: Int1D, states: Int2D, skipped: int, out: Int2D) -> None:
    """Add to `out`, over (row, seat), how many balls take each seat above the first `skipped`.

    The rows hold only the sites that those first seats pass by.
    """
    stack = new_stack(states, 64 * words.shape[1])
    for row in range(len(words)):
        depth = fill_stack(stack, states[row], skipped)
        for start in range(0, lengths[row], 64):
            if depth or words[row, start >> 6]:
                for site in range(start, min(start + 64, lengths[row])):
                    ball = bit_at(words[row], site)
                    seat, depth = board(stack, depth, ball)
                    if ball and seat + skipped <= out.shape[1]:
                        out[row, seat + skipped - 1] += 1


@in_place_kernel
def _final_states(words: Word2D, lengths: Int1D, stack: Int1D, out: Int2D) -> int:
    """Set `out[entry, row]` to the states after rows entered empty. Return the greatest depth."""
    deepest = 0
    for row in range(len(words)):
        depth = 0
        for site in range(lengths[row]):
            ball = np.int64(words[row, site >> 6] >> np.uint64(site & 63) & ONE)
            _, depth = board(stack, depth, ball)
        for entry in range(depth):
            out[entry, row] = stack[entry + 1]
        deepest = max(deepest, depth)
    return deepest


@kernel
def _advance(states: Int2D, runs: Int2D, out: Int2D) -> None:
    """Write the `states` after the carrier passes `runs` to the zeros `out`, over (row, entry)."""
    stack = np.zeros(out.shape[1] + 1, np.int64)
    for row in range(len(states)):
        depth = fill_stack(stack, states[row], np.int64(0))
        for run in runs[row]:
            left = abs(run)
            if left and depth & 1 != (run > 0):
                depth += 1
                stack[depth] = 0
            while depth > 1 and left >= stack[depth - 1] - stack[depth]:
                left -= stack[depth - 1] - stack[depth]
                depth -= 2
            if depth:
                stack[depth] += left
        for entry in range(depth):
            out[row, entry] = stack[entry + 1]
