"""Many steps of a block: by 512 carriers at a time where that pays and fits, else by sweeps.

A long evolution is a series of short kernel calls, between which Ctrl-C can stop it.
"""

import bisect
import functools
import math
import time
from collections.abc import Callable, Sequence

import numpy as np

from bbsarray import _interrupts
from bbsarray._kernels.dynamics.sliced import MOST_COLUMNS, evolve_sliced
from bbsarray._kernels.dynamics.sweep import UNLIMITED, byte_limits, evolve_by_sweeps
from bbsarray._kernels.dynamics.transposition import STRETCHES
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._kernels.packed.recycling import unset_words

# Costs, in units of one column of a tile: a step's overhead, a second attempt, and a swept word.
_STEP_COST, _RESTART_COST, _SWEEP_COST = 0.5, 1.5, 1 / 24
_SAMPLED_ROWS = 64
# Sweeps are chosen only for blocks of so few words, or where they save this much cost. So most jobs
# compile only one of the two kernels.
_FEW_WORDS, _LEAST_SAVING = 4, 2000
# Sweeps, the slower kernel, update this many words in a second or two.
_FIRST_CALL_WORDS = 2**25

# Takes cells over (row, column), entering loads over (row, step, ...) and the step counts to keep.
# Gives frames over (row, frame, column) and the leaving loads.
Evolve = Callable[[np.ndarray, np.ndarray, Sequence[int]], tuple[np.ndarray, np.ndarray]]

# The time to aim at. It is short, since falling back to a slower kernel can take 70 times as long.
_SECONDS_A_CALL = 0.06


def no_loads(rows: int, steps: int, load_shape: tuple[int, ...] = ()) -> np.ndarray:
    """The loads of empty carriers, over (row, step) and the axes of one load."""
    return np.zeros((rows, steps, *load_shape), np.uint8)


def in_smallest_dtype(loads: np.ndarray) -> np.ndarray:
    """`loads` in the smallest type that holds them."""
    return loads.astype(np.min_scalar_type(loads.max(initial=0)))


def evolve_line(
    block: PackedBlock, loads: np.ndarray, capacity: int | None, kept: Sequence[int]
) -> tuple[PackedBlock, np.ndarray]:
    """Take `block` through one step for each column of the entering `loads`.

    Return its frames after each number of steps in `kept`, in consecutive rows, and the leaving
    loads over (row, step).
    """
    return _evolve(block, loads, False, capacity, kept)


def evolve_ring(
    block: PackedBlock, capacity: int | None, kept: Sequence[int]
) -> tuple[PackedBlock, np.ndarray]:
    """The frames of rings after each number of steps in `kept`, and each step's closing load."""
    return _evolve(block, no_loads(block.rows, kept[-1]), True, capacity, kept)


def _evolve(
    block: PackedBlock, entering: np.ndarray, ring: bool, capacity: int | None, kept: Sequence[int]
) -> tuple[PackedBlock, np.ndarray]:
    """The frames at the steps `kept`, and the leaving loads. Rings ignore `entering`'s values."""
    evolve = functools.partial(_evolve_words, block.lengths, ring, capacity or UNLIMITED)
    first_steps = _FIRST_CALL_WORDS // (block.words.size + _FEW_WORDS * block.rows + 1)
    frames, leaving = in_short_calls(evolve, block.words, entering, kept, first_steps)
    return block.with_stacked(frames), leaving


def _evolve_words(
    lengths: np.ndarray,
    ring: bool,
    limit: int,
    words: np.ndarray,
    entering: np.ndarray,
    kept: Sequence[int],
) -> tuple[np.ndarray, np.ndarray]:
    """The frames (row, frame, word) at the steps `kept` of T_`limit`, and the leaving loads."""
    loads, steps = np.array(entering, np.int64, order="C"), np.array(kept, np.int64)
    # The kernels write only the words that hold sites, so any others must start as zeros.
    is_full = lengths.min(initial=2**62) > 64 * (words.shape[1] - 1)
    shape = len(words), len(kept), words.shape[1]
    frames = unset_words(shape) if is_full else np.zeros(shape, np.uint64)
    if columns := stretch_columns(lengths, ring, loads.shape[1]):
        to_sweep = evolve_sliced(words, lengths, loads, ring, limit, columns, steps, frames)
        loads[to_sweep] = entering[to_sweep]
    else:
        to_sweep = np.ones(len(words), bool)
    if to_sweep.any():
        rows, now = np.flatnonzero(to_sweep), np.empty(words.shape[1], np.uint64)
        work = byte_limits(limit), now, now.view(np.uint8)
        evolve_by_sweeps(words, lengths, rows, loads, ring, limit, steps, frames, *work)
    return frames, loads


def stretch_columns(lengths: np.ndarray, ring: bool, steps: int) -> int:
    """The fastest stretch length in words for rows of these `lengths`, or 0 if sweeps win."""
    sampled = (lengths[:: max(len(lengths) // _SAMPLED_ROWS, 1)] + 63) // 64
    longest = (int(lengths.max(initial=0)) + 63) // 64
    if len(lengths) * longest <= _FEW_WORDS:
        return 0
    columns, loss = _best_columns(len(lengths), tuple(sampled.tolist()), longest, ring)
    return columns if loss * steps < _LEAST_SAVING else 0


@functools.lru_cache(64)
def _best_columns(
    rows: int, typical_words: tuple[int, ...], longest: int, ring: bool
) -> tuple[int, float]:
    """The cheapest length of a stretch in words, and how much more a step costs than by sweeps.

    `typical_words` are the lengths of a sample of the `rows`, and `longest` is the greatest.
    """
    words = np.array(typical_words)
    # A sweep takes the last sites of a row one by one, which costs about as much as two words.
    sweep_cost = rows * (words.mean() + 2) * _SWEEP_COST
    fewest = math.ceil(longest / STRETCHES) if ring else 1
    columns = np.arange(fewest, max(fewest, min(longest, MOST_COLUMNS)) + 1)
    per_row = np.maximum(np.ceil(words / columns[:, None]).mean(axis=1), 1)
    rows_per_tile = STRETCHES // per_row if ring else STRETCHES / per_row
    tiles = np.ceil(rows / rows_per_tile)
    costs = tiles * (columns + _STEP_COST + np.where(ring | (columns < longest), _RESTART_COST, 0))
    # A load often crosses a whole short stretch, and then the next one needs a further attempt.
    costs *= np.where((columns < 4) & (columns < longest), 2, 1)
    return int(columns[costs.argmin()]), float(costs.min() - sweep_cost)


@_interrupts.interruptible()
def in_short_calls(
    evolve: Evolve, cells: np.ndarray, entering: np.ndarray, kept: Sequence[int], first_steps: int
) -> tuple[np.ndarray, np.ndarray]:
    """The frames and leaving loads of `evolve(cells, entering, kept)`, a few steps at a time.

    The first call makes `first_steps`, and each later one is sized by the time that the last took.
    """
    total, steps = entering.shape[1], max(first_steps, 1)
    if total <= steps:
        result = evolve(cells, entering, kept)
        _interrupts.check()
        return result
    frames = np.empty((len(cells), len(kept), cells.shape[1]), cells.dtype)
    leaving, now, done = np.empty(entering.shape, np.int64), 0, 0
    while now < total:
        stop, began = min(now + steps, total), time.perf_counter()
        reached = bisect.bisect_right(kept, stop)
        own = sorted({*(step - now for step in kept[done:reached]), stop - now})
        part, leaving[:, now:stop] = evolve(cells, entering[:, now:stop], own)
        frames[:, done:reached] = part[:, : reached - done]
        cells, now, done = np.ascontiguousarray(part[:, -1]), stop, reached
        _interrupts.check()
        steps = max(int(steps * _SECONDS_A_CALL / (time.perf_counter() - began)), 1)
    return frames, leaving
