"""Many steps of the dynamics: by the pipeline where it pays and fits, else by sweeps."""

import numpy as np

from bbsarray._kernels.dynamics.pipeline import START_UP_WORDS, STEPS_PER_LANE, run_pipeline
from bbsarray._kernels.dynamics.sweep import UNLIMITED, byte_limits, ring_load, sweep
from bbsarray._kernels.jit import helper, kernel
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._kernels.packed.intrinsics import LANES

STEPS_PER_PASS = LANES * STEPS_PER_LANE
# A pass of the pipeline costs about as much as this many sweeps.
_SWEEPS_PER_PASS = 32
# A ring is worth a guess at its loads only if few solitons go all round it in one pass.
_RING_SITES_PER_STEP = 32


def evolve_line(
    block: PackedBlock, loads: np.ndarray, capacity: int | None, frames: int
) -> tuple[np.ndarray, np.ndarray]:
    """Take `block` through one step for each column of the entering `loads`.

    Return `frames` evenly spaced states over (row, frame, word), and the leaving loads.
    """
    loads = np.array(loads, np.int64, order="C")
    every = loads.shape[1] // max(frames, 1)
    return _frames(block, loads, None, capacity, every, frames), loads


def evolve_ring(block: PackedBlock, capacity: int | None, every: int, frames: int) -> np.ndarray:
    """The states after `every`, 2 `every`, ... steps, over (row, frame, word)."""
    full = 2 * block.ones() > block.lengths
    return _frames(block, np.zeros((block.rows, 0), np.int64), full, capacity, every, frames)


def _frames(
    block: PackedBlock,
    loads: np.ndarray,
    full: np.ndarray | None,
    capacity: int | None,
    every: int,
    frames: int,
) -> np.ndarray:
    out = np.zeros((block.rows, frames, block.words.shape[1]), np.uint64)
    ring = full is not None
    full = np.zeros(block.rows, bool) if full is None else full
    _evolve(block.words, block.lengths, loads, ring, full, capacity or UNLIMITED, every, out)
    return out


@helper
def _copy(source: np.ndarray, target: np.ndarray, count: int) -> None:
    for index in range(count):
        target[index] = source[index]


@helper
def _plan_pass(done: int, every: int, total: int, steps: np.ndarray, frames: np.ndarray) -> int:
    """Share the next steps among the lanes so that each frame ends a lane. Return their number."""
    reach = done
    for lane in range(LANES):
        steps[lane] = min(STEPS_PER_LANE, every - reach % every, total - reach)
        reach += steps[lane]
        frames[lane] = reach // every - 1 if steps[lane] and reach % every == 0 else -1
    return reach - done


@helper
def _run_ring(
    words: np.ndarray,
    sites: int,
    capacity: int,
    lane_steps: np.ndarray,
    loads: np.ndarray,
    lane_frames: np.ndarray,
    frames: np.ndarray,
    out: np.ndarray,
) -> bool:
    """Guess the loads from the ring's end, and accept a lap that gives each of them back."""
    skipped = max(sites - min(_RING_SITES_PER_STEP * len(loads), sites // 2), 0) >> 6
    for lap in range(4):
        begin = 0 if lap else skipped
        entering = loads.copy()
        part, length = words[begin:], sites - 64 * begin
        if not run_pipeline(part, length, capacity, lane_steps, loads, lane_frames, frames, out):
            return False
        closed = begin == 0
        for step in range(len(loads)):
            closed &= loads[step] == entering[step]
        if closed:
            return True
    return False


@kernel
def _evolve(
    words: np.ndarray,
    lengths: np.ndarray,
    loads: np.ndarray,
    ring: bool,
    full: np.ndarray,
    capacity: int,
    every: int,
    out: np.ndarray,
) -> None:
    limits, total = byte_limits(capacity), every * out.shape[1]
    now, spare = np.empty(words.shape[1], np.uint64), np.empty(words.shape[1], np.uint64)
    lane_steps, lane_frames = np.empty(LANES, np.int64), np.empty(LANES, np.int64)
    trial = np.empty(STEPS_PER_PASS, np.int64)
    for row in range(len(words)):
        sites, frames, count, done = lengths[row], out[row], (lengths[row] + 63) >> 6, np.int64(0)
        _copy(words[row], now, count)
        while done < total:
            steps = _plan_pass(done, every, total, lane_steps, lane_frames)
            pays = steps * count > _SWEEPS_PER_PASS * (count + START_UP_WORDS)
            passed = False
            if pays and (not ring or sites >= _RING_SITES_PER_STEP * steps):
                for step in range(steps):
                    trial[step] = 0 if ring else loads[row, done + step]
                work = (now, sites, capacity, lane_steps, trial[:steps], lane_frames, frames, spare)
                passed = _run_ring(*work) if ring else run_pipeline(*work)
            if passed:
                now, spare = spare, now
                if not ring:
                    _copy(trial, loads[row, done:], steps)
            else:
                for step in range(done, done + steps):
                    if ring:
                        load = ring_load(now, sites, full[row], capacity, limits)
                        sweep(now, sites, load, capacity, limits)
                    else:
                        loads[row, step] = sweep(now, sites, loads[row, step], capacity, limits)
                    if (step + 1) % every == 0:
                        _copy(now, frames[step // every], count)
            done += steps
