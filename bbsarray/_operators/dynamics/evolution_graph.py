"""An evolution's plan and blocks, and the choice between its two graphs: passes and jumps."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from bbsarray._checks import require_tasks
from bbsarray._chunked import tasks
from bbsarray._chunked.sizes import split
from bbsarray._chunked.tasks import EXTRA_AXIS, SITE_AXIS, TaskGrid
from bbsarray._measures import BallMeasure
from bbsarray._model import history
from bbsarray._model.rows import Rows
from bbsarray._operators.dynamics.late_times import Jumps
from bbsarray._operators.dynamics.passes import Passes
from bbsarray._operators.dynamics.plan import USUAL_DENSITY, Job, jump_width, jumps_pay, plan
from bbsarray.errors import Advice, LimitError

# About how many tasks a block takes in one pass.
_TASKS_A_PASS = 6
# Even the shortest row takes hours to step this often.
_MOST_STEPS = 10**11
# The cells from which the density of an array in memory is estimated.
_COUNTED_CELLS = 2**14


class Evolution:
    """The tasks that take `rows` through `steps` steps, of which each `every`-th is kept.

    The rows first gain `growth` empty sites on the right. To run `backwards`, they are mirrored.
    `first` holds the blocks at time 0, and `widths` their numbers of sites.
    """

    def __init__(
        self,
        rows: Rows,
        steps: int,
        every: int,
        capacity: int | None,
        growth: int = 0,
        backwards: bool = False,
    ) -> None:
        self.steps, self.every, self.capacity = steps, every, capacity
        self.backwards = backwards
        largest = rows.coarsened().mirrored() if backwards else rows.coarsened()
        sites = len(rows.sites) + growth
        self.job = Job(
            rows=math.prod(rows.shape),
            sites=sites,
            frames=steps // every + 1,
            every=every,
            block_rows=largest.block_rows,
            block_width=max(*largest.widths, growth),
            past_sites=rows.margin_sites(steps, capacity),
            wraps=rows.boundary.wraps,
            chunk_cells=rows.block_rows * max(rows.widths),
            cell_bits=rows.rule.cell_bits,
            colours=rows.rule.colours,
            density=_density(rows) * len(rows.sites) / sites,
            capacity=capacity,
        )
        self.plan = plan(self.job)
        self._require_feasible(stepping=not self.plan.jumps)
        block = self.plan.block
        self.rows = rows = largest.split(rows=block.rows, width=block.width)
        added = split(growth, block.width) if growth else ()
        self.widths = (*rows.widths, *added)
        self.first: TaskGrid = rows.blocks
        if added:
            widths = rows.constants(SITE_AXIS, added)
            empty = tasks.apply(rows.rule.block_type.empty, rows.row_counts, widths)
            self.first = tasks.concatenate([self.first, empty], SITE_AXIS)

    def _require_feasible(self, stepping: bool) -> None:
        """Refuse a job that is too large, before any of its graph is built."""
        job, block, chunk = self.job, self.plan.block, self.plan.chunk
        what = f"an evolution of {self.steps:,} steps that keeps {job.frames:,} times"
        rows = max(job.rows, 1)  # No rows still make a block.
        blocks = rows / block.rows * job.sites / block.width
        passes = max(job.frames / block.frames, stepping * self.steps / self.plan.pass_steps)
        chunks = rows / chunk.rows * job.frames / chunk.frames * job.sites / chunk.width
        require_tasks(_TASKS_A_PASS * blocks * passes + 2 * chunks, what)
        if stepping and self.steps > _MOST_STEPS:
            raise LimitError(
                f"{what} would go step by step, and the limit for that is {_MOST_STEPS:.0e} steps",
                Advice("take fewer {steps}", steps=...),
                Advice("use a larger {every} with the basic rule, which can jump", every=...),
            )

    @cached_property
    def passes(self) -> Passes:
        """The builder of the graph that makes every step. Refuse a job that is too large for it."""
        self._require_feasible(stepping=True)
        rows, capacity = self.rows, self.capacity
        loads = rows.window.entering_loads(self.steps, capacity) if rows.boundary.has_past else None
        return Passes(rows, self.first, capacity, self.plan, self.backwards, loads)

    def jumps(self, times: range, sizes: Sequence[int], view: int) -> Jumps | None:
        """The graph that jumps, or None if stepping is cheaper.

        It is to give `view` sites of each row at the rising `times`, in groups of `sizes`.
        """
        block = self.plan.block._replace(frames=max(sizes))
        # A planned jump serves any of the kept times, since stepping would prepare for all steps.
        is_planned = self.plan.jumps and times.step >= self.every
        if not (is_planned or jumps_pay(self.job, block, times, view)):
            return None
        width = jump_width(self.job, block, times, view)
        return Jumps(self.rows, self.first, self.widths, width, times[-1], self.capacity)

    def frames(
        self, times: range, sizes: Sequence[int], frames_apart: bool = False
    ) -> tuple[TaskGrid, tuple[int, ...]]:
        """The blocks at the rising `times`, in groups of `sizes` along the extra axis.

        Also return their widths, which may be sums of `widths`. A ball that leaves a finite row is
        an error. With `frames_apart`, a pass waits only for the last frame of the one before.
        """
        guarded = self.rows.boundary.empty_right
        if jumps := self.jumps(times, sizes, self.job.sites):
            frames = jumps.frames(times, sizes, guarded=guarded, backwards=self.backwards)
            return frames, jumps.widths
        passes = self.passes.through(times, sizes, guarded=guarded, frames_apart=frames_apart)
        wanted = [frames for each, frames, _ in passes if each.is_wanted]
        return tasks.concatenate(wanted, EXTRA_AXIS), self.widths


def _density(rows: Rows) -> float:
    """An estimate of the share of sites with a ball, from some cells or from the measure."""
    if isinstance(data := rows.data, np.ndarray) and data.size:
        rough = np.mean(data.flat[:: data.size // _COUNTED_CELLS | 1] != 0)
        # Near 1/2, count all cells: the costs depend steeply on it, and stepping is slow anyway.
        return float(rough if abs(rough - 0.5) > 0.03 else np.count_nonzero(data) / data.size)
    known = history.common(rows.eta)
    if known and isinstance(measure := known.measure, BallMeasure):
        return 0.5 if measure._dense_part() else (1 - measure._record_density()) / 2
    return USUAL_DENSITY
