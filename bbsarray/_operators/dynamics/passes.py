"""The graph of an evolution that steps: passes in time, each a wavefront along the sites.

A task takes one block through all steps of a pass, and hands its right neighbour one load
a step. The frames that it keeps are consecutive rows of the block that it gives.

A long ring is cut into arcs, which advance at once. The loads that enter an arc are guessed from
the sites before it. If each arc then gives the loads that the next one took, the carriers close. A
ring that is not exactly half full has only one such carrier in each step, so the arcs are right.
Otherwise the ring is evolved whole.
"""

import math
import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bbsarray._chunked import tasks
from bbsarray._chunked.scans import wavefront
from bbsarray._chunked.sizes import pieces
from bbsarray._chunked.tasks import SITE_AXIS, TaskGrid
from bbsarray._kernels.dynamics.evolution import evolve_line, in_smallest_dtype, no_loads
from bbsarray._kernels.packed.block import PackedBlock, join
from bbsarray._model.rows import Rows
from bbsarray._model.rule import BASIC, Block, Rule
from bbsarray._operators.dynamics.plan import Plan
from bbsarray.errors import Advice, InputError

# The loads that leave a block hardly ever depend on more of its last sites than these, plus these
# for each step.
_GUESS_SITES, _GUESS_SITES_A_STEP = 2**14, 128

# In a shorter pass, the extra tasks and copies of arcs cost more than the threads gain.
_LEAST_ARC_PASS = 32
# A guess starts with an empty carrier, whose load needs some sites to become the true one.
_LEAST_GUESS_SITES = 2**12


class Pass(NamedTuple):
    """The steps that one task makes: from the time `start`, with a frame after each of `kept`."""

    start: int
    kept: range
    # False if its one frame is only the input of the next pass.
    is_wanted: bool


@dataclass(frozen=True, eq=False)
class Passes:
    """The tasks that step the blocks `first` of `rows`, as `plan` says.

    `backwards` says that the blocks are mirrored, which matters only to an error message.
    `entering` has the loads from the past of a window over (row, step), or None.
    """

    rows: Rows
    first: TaskGrid
    capacity: int | None
    plan: Plan
    backwards: bool
    entering: TaskGrid[np.ndarray] | None

    def through(
        self, times: range, sizes: Sequence[int], *, guarded: bool, frames_apart: bool = False
    ) -> Iterator[tuple[Pass, TaskGrid, TaskGrid[np.ndarray]]]:
        """Build the passes up to the last of the rising `times`, which come in groups of `sizes`.

        Yield each pass, its frames, and the loads that leave each block over (row, step). Under
        colours and larger boxes, loads have a last axis for the colours.

        If `guarded`, a ball that leaves the last site is an error. With `frames_apart`, a pass
        waits only for the last frame of the one before, and the other frames take a second
        evolution if they are asked for.
        """
        blocks, passes = self.first, list(self._passes(times, sizes))
        for each in passes:
            is_apart = frames_apart and len(each.kept) > 1 and each is not passes[-1]
            kept = each.kept[-1:] if is_apart else each.kept
            frames, loads = self._pass_from(blocks, each.start, kept)
            frames = self._guarded(frames, loads, each.start) if guarded else frames
            before, blocks = blocks, frames
            if len(kept) > 1 and each is not passes[-1]:
                blocks = tasks.apply(_last_frame, frames, len(kept))
            if is_apart:
                again = (before, loads[:-1], each.kept, self.capacity, self.rows.rule)
                frames = tasks.apply(_frames_again, *again)
                frames = self._guarded(frames, loads, each.start) if guarded else frames
            yield each, frames, loads[1:]

    def _passes(self, times: range, sizes: Sequence[int]) -> Iterator[Pass]:
        """One pass for each group of times, and more in between where a pass would be too long."""
        now, most = 0, self.plan.pass_steps
        for wanted in pieces(times, sizes):
            while wanted[-1] - now > most and now < wanted[0]:
                steps = min(most, wanted[0] - now)
                yield Pass(now, range(steps, steps + 1), is_wanted=False)
                now += steps
            yield Pass(now, range(wanted.start - now, wanted.stop - now, wanted.step), True)
            now = wanted[-1]

    def _pass_from(
        self, blocks: TaskGrid, start: int, kept: range
    ) -> tuple[TaskGrid, TaskGrid[np.ndarray]]:
        """Step `blocks` from time `start`. Give the `kept` frames and the loads at each edge."""
        if self.entering is None:
            return one_pass(self.rows, blocks, kept, self.capacity, arcs=self.plan.arcs)
        steps = np.s_[:, start : start + kept[-1]]
        first: TaskGrid = tasks.apply(operator.getitem, self.entering, steps)
        return one_pass(self.rows, blocks, kept, self.capacity, first)

    def _guarded(self, frames: TaskGrid, loads: TaskGrid[np.ndarray], start: int) -> TaskGrid:
        """`frames`, where the last block raises if a load leaves it in the pass from `start`."""
        last = tasks.apply(_require_no_loss, frames[-1], loads[-1], start, self.backwards)
        return tasks.concatenate([frames[:-1], last], SITE_AXIS)


def one_pass(
    rows: Rows,
    blocks: TaskGrid,
    kept: range,
    capacity: int | None,
    first: TaskGrid[np.ndarray] | None = None,
    arcs: int = 1,
) -> tuple[TaskGrid, TaskGrid[np.ndarray]]:
    """Build the tasks that step `blocks` of `rows`, and keep a frame after each of `kept` steps.

    The loads `first`, over (row, step), enter the first block; by default the carrier is empty.
    Return the frames, and the loads between blocks: `[:-1]` enter them and `[1:]` leave them.
    A single ring may be shared among the threads as several `arcs`.
    """
    steps, args = kept[-1], (kept, capacity, rows.rule)
    if rows.boundary.wraps:
        frames, loads = _pass_over_rings(blocks, *args, arcs)
        return frames, loads[[0, 0]]  # What leaves a ring also enters it.
    if first is None:
        first = tasks.apply(no_loads, rows.row_counts, steps, rows.rule.load_shape)
    is_parallel = blocks.lazy or blocks.threaded
    # A guess pays only if blocks can advance at once, and are much wider than the pass is long.
    guess = _guess_loads if is_parallel and max(rows.widths) >= 64 * steps > 0 else None
    return wavefront(_step_line, blocks, first, *args, guess=guess)


def _last_frame(frames: Block, count: int) -> Block:
    """Each row's last frame, from a block that has `count` consecutive frames of each row."""
    return frames.take(slice(count - 1, None, count))


def guessing_tail(block: Block, steps: int) -> Block:
    """The end of `block`, from which the loads that leave it in `steps` steps can be guessed."""
    return block.tail(min(block.width // 4, _GUESS_SITES + _GUESS_SITES_A_STEP * steps))


def _step_line(
    block: Block, loads: np.ndarray, kept: range, capacity: int | None, rule: Rule
) -> tuple[Block, np.ndarray]:
    """The frames of `block` after `kept` steps as `loads` enter it, and the loads that leave."""
    if kept[-1] == 0:
        return block, loads
    frames, leaving = rule.evolve_line(block, loads, capacity, kept)
    return frames, in_smallest_dtype(leaving)


def _frames_again(
    block: Block, loads: np.ndarray, kept: range, capacity: int | None, rule: Rule
) -> Block:
    """The frames of `block`, lines or rings, after `kept` steps with known entering `loads`."""
    return rule.evolve_line(block, loads, capacity, kept)[0]


def _guess_loads(block: Block, kept: range, capacity: int | None, rule: Rule) -> np.ndarray:
    """Predict the loads that leave `block`, by evolving just its tail with an empty carrier."""
    nothing = no_loads(block.rows, kept[-1], rule.load_shape)
    return _step_line(guessing_tail(block, kept[-1]), nothing, kept[-1:], capacity, rule)[1]


def _require_no_loss(frames: Block, leaving: np.ndarray, start: int, backwards: bool) -> Block:
    """Return `frames`, or raise if any load in `leaving`, over (row, step), is not 0."""
    if leaving.any():
        raise fall_off_error(start + int(leaving.nonzero()[1].min()) + 1, backwards)
    return frames


def fall_off_error(step: int, backwards: bool) -> InputError:
    """The error for a ball that leaves a finite row at this `step`."""
    more_room = Advice("give the evolution more room with {grow}", grow="auto")
    if backwards:
        problem = f"a ball falls off the left edge of this finite configuration at step -{step}"
        return InputError(problem, more_room)
    return InputError(
        f"a ball falls off the right edge of this finite configuration at step {step}",
        more_room,
        Advice("let balls leave by declaring {boundary}", boundary="half-line"),
    )


class _Arc(NamedTuple):
    """An arc after a pass, with its loads over (row, step)."""

    entering: np.ndarray
    frames: PackedBlock
    leaving: np.ndarray


def _pass_over_rings(
    blocks: TaskGrid, kept: range, capacity: int | None, rule: Rule, arcs: int
) -> tuple[TaskGrid, TaskGrid[np.ndarray]]:
    """Build the tasks that step rings. Return their frames, and the loads at the seam.

    With several `arcs`, each block must be a single ring.
    """
    if arcs == 1 or kept[-1] < _LEAST_ARC_PASS:
        return tasks.unzipped(tasks.apply(_step_whole, blocks, kept, capacity, rule))
    numbers = tasks.along(SITE_AXIS, range(arcs), blocks.lazy, threaded=True)
    attempts = tasks.gathered(tasks.apply(_step_arc, blocks, numbers, arcs, kept, capacity))
    return tasks.unzipped(tasks.apply(_close_ring, blocks, attempts, kept, capacity))


def _step_whole(
    block: Block, kept: range, capacity: int | None, rule: Rule
) -> tuple[Block, np.ndarray]:
    """The frames of rings after `kept` steps, and their loads at the seam, over (row, step)."""
    frames, loads = rule.evolve_ring(block, capacity, kept)
    return frames, in_smallest_dtype(loads)


def _step_arc(
    ring: PackedBlock, number: int, arcs: int, kept: range, capacity: int | None
) -> _Arc | None:
    """Evolve arc `number` of `arcs`, with entering loads guessed from the sites before it.

    Return None if a reliable guess would take more than a quarter of the arc's own work.
    """
    sites, steps = int(ring.lengths[0]), kept[-1]
    start, stop = sites * number // arcs, sites * (number + 1) // arcs
    guess_sites = _LEAST_GUESS_SITES + steps * _top_speed(sites, int(ring.ones()[0]), capacity)
    if guess_sites > (stop - start) / 4:
        return None
    guess_stop = start or sites
    before = ring.cut(guess_stop - int(guess_sites), np.array([guess_stop]))
    _, entering = evolve_line(before, no_loads(1, steps), capacity, kept[-1:])
    frames, leaving = evolve_line(ring.cut(start, np.array([stop])), entering, capacity, kept)
    return _Arc(in_smallest_dtype(entering), frames, in_smallest_dtype(leaving))


def _top_speed(sites: int, balls: int, capacity: int | None) -> float:
    """About how many sites a step the fastest soliton passes, if the balls lie at random.

    A k-soliton passes min(k, ℓ) records a step. Over half full, the holes move instead.
    """
    fewer, more = sorted((balls, sites - balls))
    if fewer == more:  # This also keeps arcs from the rings that several carriers close.
        return math.inf
    largest = math.log(sites) / math.log(more / fewer) if fewer else 0
    return min(largest, capacity or math.inf) * sites / (more - fewer)


def _close_ring(
    ring: PackedBlock, attempts: list[_Arc | None], kept: range, capacity: int | None
) -> tuple[Block, np.ndarray]:
    """The frames of `ring` after `kept` steps, and its loads at the seam, over (row, step).

    Join the arcs in `attempts` if each took the loads that left the one before. If not, step anew.
    """
    arcs = [arc for arc in attempts if arc is not None]
    fits = (np.array_equal(arcs[n - 1].leaving, arc.entering) for n, arc in enumerate(arcs))
    if len(arcs) == len(attempts) and all(fits):
        frames = join([arc.frames for arc in arcs])
        return ring.with_stacked(frames.words[np.newaxis]), arcs[0].entering
    return _step_whole(ring, kept, capacity, BASIC)
