"""The graph of an evolution: stages in time, each a wavefront along the sites.

A task takes one packed block through all steps of a stage, and hands its right neighbour one
load a step. A stage is as long as its frames and loads allow.
"""

import math
import operator
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bbsarray._checks import require_memory, require_tasks
from bbsarray._chunked import tasks
from bbsarray._chunked.sizes import CHUNK_CELLS, spans, split
from bbsarray._chunked.tasks import EXTRA_AXIS, SITE_AXIS, Array, TaskGrid
from bbsarray._chunked.wavefront import wavefront
from bbsarray._kernels.dynamics.evolution import evolve_line, evolve_ring
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._kernels.seats import stack
from bbsarray._model import past
from bbsarray._model.boundary import FINITE, WHOLE_LINE
from bbsarray._model.rows import Rows
from bbsarray._model.seat_states import require_half_full

_STAGE_BITS = 2**28
_STAGE_LOADS = 2**23
_HELD_BITS = 2**30
_NARROWEST = 2**16
# Past this many chunks of a trajectory they grow instead, up to the size of the input's.
_MANY_CHUNKS, _MOST_CHUNK_CELLS = 2**16, 2**29
# The loads that leave a block hardly ever depend on sites further than this from its end.
_GUESS_SITES, _GUESS_SITES_PER_STEP = 2**14, 512


class _Stage(NamedTuple):
    steps: int
    # The number of evenly spaced states that it gives, and whether the one before them too.
    frames: int
    with_start: bool
    capacity: int | None


class _Frames(NamedTuple):
    """States of a block, whose words are over (row, frame, word)."""

    block: PackedBlock
    words: np.ndarray


class Stepping:
    """`steps` steps of `line` with `growth` more sites, of which each `every`-th is kept."""

    def __init__(
        self, line: Rows, steps: int, every: int, capacity: int | None, growth: int
    ) -> None:
        self.steps, self.every, self.capacity = steps, every, capacity
        self.count, rows = steps // every + 1, line.block_rows
        total = math.prod(line.shape) * (len(line.sites) + growth) * self.count
        grown = min(total // _MANY_CHUNKS, rows * max(line.widths), _MOST_CHUNK_CELLS)
        chunk_cells = max(CHUNK_CELLS, grown)
        # Dask finishes one chunk of times along the whole line before it starts the next, and holds
        # the frames of the others meanwhile. So a long line keeps its times together instead.
        together = line.lazy and rows * (len(line.sites) + growth) * self.count > _HELD_BITS
        widest = max(*line.widths, CHUNK_CELLS // rows) if line.lazy else growth
        if together:
            widest = 1 << max(chunk_cells // (rows * self.count), _NARROWEST - 1).bit_length()
        what = f"an evolution of {steps:,} steps that keeps {self.count:,} times"
        if line.lazy:  # The fewest that it could take, before any is made.
            require_tasks(total / chunk_cells, what)
        self.line = line = line.split(width=widest)
        self.added = split(growth, widest) if growth else ()
        self.widths = (*line.widths, *self.added)

        self.most_steps = max(steps, 1) if line.boundary.wraps else max(_STAGE_LOADS // rows, 1)
        self.per_chunk = self.per_stage = self.most_steps // every + 1
        if line.lazy:
            # Even a short row takes a whole word.
            cells = rows * max(*self.widths, 64)
            fitting = (2 if together else 1) * chunk_cells // cells
            self.per_chunk = max(min(fitting, self.per_stage), 1)
            chunks = 1 if together else min(_STAGE_BITS // cells, self.per_stage) // self.per_chunk
            self.per_stage = max(chunks, 1) * self.per_chunk
        # Later stages then wait for last frames alone, and the others are made again when needed.
        self.redoes = together and 1 < self.per_stage < self.count

        blocks = math.prod(map(len, line.chunks)) * len(self.widths)
        stages = max(self.count / self.per_stage, steps / self.most_steps)
        require_tasks(blocks * (6 * stages + 2 * self.count / self.per_chunk), what)

    def trajectory(self) -> Array:
        """The kept states, over (..., time, site)."""
        line = self.line
        if not line.lazy:
            size = math.prod(line.shape) * self.count * sum(self.widths)
            advice = "use a larger `every`, or `.chunk()` the input and `save` the result"
            require_memory(size, f"a trajectory of {size:,} cells", advice)
        stages, parts = [], []
        for frames, kept in self._stages():
            for part in spans(split(kept, self.per_chunk)) if kept else ():
                stages.append(frames)
                parts.append(part)
        chunks = (*line.chunks, tuple(map(len, parts)), self.widths)
        work = (tasks.concatenate(stages, EXTRA_AXIS), line.constants(EXTRA_AXIS, parts))
        return tasks.assemble(chunks, np.uint8, _unpack_frames, *work)

    @classmethod
    def least_growth(cls, line: Rows, steps: int, capacity: int | None) -> int:
        """How far past the right edge the last ball of a finite `line` gets. Eager."""
        peaks = tasks.apply(stack.highest_seat, line.blocks, line.seats.entering)
        speed = min(int(tasks.numbers(peaks).max()), capacity or math.inf)
        bound = int(_reach(line.blocks, line.widths) + steps * speed) - len(line.sites)
        if bound <= 0:
            return 0
        advice = "use `jump` for a late time, or a half-line boundary"
        require_memory(line.block_rows * bound, f"growing by up to {bound:,} sites", advice)
        trial = cls(line, steps, steps, capacity, bound)
        *_, (frames, _) = trial._stages()
        return max(_reach(tasks.apply(_last_frame, frames), trial.widths) - len(line.sites), 0)

    def _stages(self) -> Iterator[tuple[TaskGrid, int]]:
        """The `_Frames` of each stage, and how many of them are kept."""
        line, blocks, done = self.line, self.line.blocks, 0
        if self.added:
            empty = tasks.apply(
                PackedBlock.empty, line.row_counts, line.constants(SITE_AXIS, self.added)
            )
            blocks = tasks.concatenate([blocks, empty], SITE_AXIS)
        entering = self._entering_loads()
        for times in spans(split(self.count, self.per_stage)):
            fresh = len(times) - (times.start == 0)
            parts = split(fresh * self.every, self.most_steps if fresh == 1 else self.steps)
            for number, steps in enumerate(parts, 1):
                # Only a lone frame can take several stages, and the start is then one of its own.
                with_start = times.start == 0 and number == 1
                stage = _Stage(steps, fresh, with_start, self.capacity)
                frames, chained = self._advance(blocks, stage, entering, done)
                yield frames, len(times) * (number == len(parts))
                blocks, done = tasks.apply(_last_frame, chained), done + steps

    def _entering_loads(self) -> TaskGrid | None:
        if self.line.boundary != WHOLE_LINE:
            return None
        pasts = self.line.pasts(self.steps)
        what = f"the past of {self.line.block_rows:,} rows over {self.steps:,} steps"
        require_memory(self.line.block_rows * self.steps, what, "use fewer rows a chunk")
        return tasks.apply(past.entering_loads, pasts, self.steps, self.capacity)

    def _advance(
        self, blocks: TaskGrid, stage: _Stage, entering: TaskGrid | None, done: int
    ) -> tuple[TaskGrid, TaskGrid]:
        """The frames of a stage, and those that the next stage goes on from."""
        line = self.line
        link = stage._replace(frames=1, with_start=False) if self.redoes else stage
        if line.boundary.wraps:
            chained = tasks.apply(_step_ring, blocks, link)
            return tasks.apply(_step_ring, blocks, stage) if self.redoes else chained, chained
        if entering is None:
            first = tasks.apply(_no_loads, line.row_counts, stage.steps)
        else:
            first = tasks.apply(operator.getitem, entering, np.s_[:, done : done + stage.steps])
        worth_a_guess = line.lazy and max(self.widths) >= 64 * stage.steps > 0
        guess = _guess_loads if worth_a_guess else None
        chained, loads = wavefront(_step_line, blocks, first, link, guess=guess)
        frames = tasks.apply(_redo_line, blocks, loads[:-1], stage) if self.redoes else chained
        if line.boundary == FINITE:
            return _guarded(frames, loads[-1], done), _guarded(chained, loads[-1], done)
        return frames, chained


def _no_loads(rows: int, steps: int) -> np.ndarray:
    return np.zeros((rows, steps), np.uint8)


def _framed(block: PackedBlock, words: np.ndarray, stage: _Stage) -> _Frames:
    if stage.with_start:
        words = np.concatenate([block.words[:, None], words], axis=1)
    return _Frames(block._replace(words=block.words[:, :0].copy()), words)


def _step_line(block: PackedBlock, loads: np.ndarray, stage: _Stage) -> tuple[_Frames, np.ndarray]:
    words, leaving = evolve_line(block, loads, stage.capacity, stage.frames)
    return _framed(block, words, stage), leaving.astype(np.min_scalar_type(leaving.max(initial=0)))


def _redo_line(block: PackedBlock, loads: np.ndarray, stage: _Stage) -> _Frames:
    return _step_line(block, loads, stage)[0]


def _step_ring(block: PackedBlock, stage: _Stage) -> _Frames:
    if stage.capacity is None:
        require_half_full(2 * block.ones() - block.lengths)
    every = stage.steps // max(stage.frames, 1)
    return _framed(block, evolve_ring(block, stage.capacity, every, stage.frames), stage)


def _guess_loads(block: PackedBlock, stage: _Stage) -> np.ndarray:
    tail = min(block.width // 4, _GUESS_SITES + _GUESS_SITES_PER_STEP * stage.steps)
    end = block.cut(np.maximum(block.lengths - tail, 0), block.lengths)
    return _step_line(end, _no_loads(block.rows, stage.steps), stage._replace(frames=1))[1]


def _guarded(frames: TaskGrid, leaving: TaskGrid, done: int) -> TaskGrid:
    """`frames`, whose last block refuses to let a ball fall off."""
    last = tasks.apply(_require_no_loss, frames[-1], leaving, done)
    return tasks.concatenate([frames[:-1], last], SITE_AXIS)


def _require_no_loss(frames: _Frames, leaving: np.ndarray, done: int) -> _Frames:
    if leaving.any():
        step = done + int(leaving.any(axis=0).argmax()) + 1
        raise ValueError(
            f"a ball falls off the right edge of this finite configuration at step {step}: give "
            '`evolve` more room with grow=<sites> or grow="auto", or let balls leave with '
            '`configuration(eta, boundary="half-line")`'
        )
    return frames


def _last_frame(frames: _Frames) -> PackedBlock:
    return frames.block._replace(words=frames.words[:, -1].copy())


def _unpack_frames(frames: _Frames, chosen: range) -> np.ndarray:
    return frames.block.unpack_stacked(frames.words[:, chosen.start : chosen.stop])


def _reach(blocks: TaskGrid, widths: tuple[int, ...]) -> int:
    """The number of sites up to the last ball of any row. Eager."""
    within = tasks.numbers(tasks.apply(_piece_reach, blocks)).max(axis=(0, 1))
    return int(((np.cumsum(widths) - widths + within) * (within > 0)).max())


def _piece_reach(block: PackedBlock) -> int:
    words = np.trim_zeros(np.bitwise_or.reduce(block.words, axis=0), "b")
    return 64 * (len(words) - 1) + int(words[-1]).bit_length() if len(words) else 0
