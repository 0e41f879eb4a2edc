"""Whether an evolution steps or jumps, and how it is cut into tasks.

The plan is a pure function of the `Job`, and changes no value.
"""

import functools
import logging
import math
from typing import NamedTuple

from bbsarray._chunked.sizes import CHUNK_CELLS, power_of_two
from bbsarray._kernels.dynamics import costs

_log = logging.getLogger(__name__)

# For rows of which nothing is known before they are computed.
USUAL_DENSITY = 0.25

# The bits in a block of frames. Each row also has summaries, so a short one counts as a longer one.
_BLOCK_BITS, _LEAST_ROW_BITS = 2**27, 2**9
# Each block of a long line costs a guess of its loads and six tasks, so those blocks are larger.
_LONG_BLOCK_BITS = 2**28
# 32 frames a block amortise the bit transpose.
_FRAMES_A_BLOCK = 32
# The most bits of a chunk of rows that may wait in memory while Dask makes their other times.
_HELD_BITS = 2**30
_NARROWEST_BLOCK = 2**17
# In arithmetic with another array, a block's width of that array waits in memory for each thread.
# So blocks are no wider than chunks, unless a line would have more than this many.
_MANY_BLOCKS = 2**11
# The most loads in one pass, counted over (row, step).
_LOADS_A_PASS = 2**23
# Work is cut into up to 8 parts for the threads, if each gets this many site updates and cells.
_PARTS, _PART_UPDATES, _PART_CELLS = 8, 2**30, 2**19
# The loads that leave a block can be guessed cheaply if it is this much wider than a pass is long.
_SITES_A_GUESSED_STEP = 256
# Below the first size, guessing costs what two arcs gain. Further arcs have at least the second.
_LEAST_CUT_RING, _ARC_WIDTH = 3 * 2**19, 2**21
# Short passes keep the guesses for arcs cheap, but each pass copies the ring and adds tasks.
_ARC_UPDATES, _LEAST_ARC_STEPS, _MOST_ARC_PASSES = 2**31, 2**9, 2**14
# A trajectory that would have more chunks gets larger ones, up to the size of the input's.
_MANY_CHUNKS, _MOST_CHUNK_CELLS = 2**16, 2**29
# A task that jumps does about this many times as much work on its own sites as on its margin.
_WORK_A_MARGIN = 4


class Job(NamedTuple):
    """An evolution of `rows` rows of `sites` sites, which keeps `frames` times, `every` apart."""

    rows: int
    sites: int
    frames: int
    every: int
    # The largest blocks in which the input can be had.
    block_rows: int
    block_width: int
    # The sites of a window's past that are replayed for each row. 0 for other boundaries.
    past_sites: int = 0
    wraps: bool = False
    # The size of the input's Dask chunks.
    chunk_cells: int = CHUNK_CELLS
    # The size of a cell in a block, and the numbers that make up a load.
    cell_bits: int = 1
    colours: int = 1
    # An estimate of the share of the sites that hold a ball.
    density: float = USUAL_DENSITY
    capacity: int | None = None

    @property
    def steps(self) -> int:
        return (self.frames - 1) * self.every

    @property
    def can_jump(self) -> bool:
        """Whether the rule is the basic one, since no other can jump to a late time."""
        return self.cell_bits == 1

    def jump_margin(self, steps: int) -> float:
        """About how many sites the margin of a block has, for a jump of `steps` steps."""
        if self.wraps or not self.can_jump:
            return 0
        usual = costs.margin_sites(steps, self.density, self.capacity)
        return min(usual, self.past_sites + self.sites)


class Size(NamedTuple):
    """The most that a block or a chunk of a trajectory holds along each axis."""

    rows: int
    frames: int
    width: int


class Plan(NamedTuple):
    """The packed blocks that tasks make, and the chunks of bytes that are cut from those."""

    block: Size
    chunk: Size
    # The most steps that one task makes.
    pass_steps: int
    # Whether Dask would hold too much if later passes waited for all frames of the earlier ones.
    is_large: bool
    # Whether the last time is a chunk of its own, which an evolution of its own makes.
    last_apart: bool = False
    # The parts of a single ring that advance at once.
    arcs: int = 1
    # Whether jumps are the cheaper way to all frames. If not, they may still be for a selection.
    jumps: bool = False


def plan(job: Job) -> Plan:
    """Choose between steps and jumps for `job`, and the sizes of its blocks, chunks and passes."""
    result = _plan(job, jumps=True)
    if not jumps_pay(job, result.block, range(0, job.steps + 1, job.every), job.sites):
        result = _plan(job, jumps=False)
    _log.debug("%s has %s", job, result)
    return result


def jumps_pay(job: Job, block: Size, times: range, view: int) -> bool:
    """Whether jumps are the cheaper way to `view` sites of each row at the rising `times`."""
    if not job.can_jump or times[-1] == 0:
        return False
    rows, steps, density = block.rows, times[-1], job.density
    margin = job.jump_margin(steps)
    if job.sites > block.width and margin > costs.longest_margin(rows, steps):
        return False
    past = min(margin, job.past_sites)
    step = functools.partial(costs.stepping, steps=steps, density=density, capacity=job.capacity)
    by_steps = job.sites / block.width * step(rows, block.width)
    if past:  # The past steps or jumps, whichever is cheaper. As it steps, it shrinks to nothing.
        by_steps += min(step(rows, past / 2), costs.jumping(rows, past, 0, steps, density))

    parts = math.ceil(job.sites / max(jump_width(job, block, times, view), block.width))
    groups = math.ceil(len(times) / block.frames)
    frames = (len(times) - (times[0] == 0)) / groups
    eliminated = past + job.sites + (parts - 1) * margin
    by_jumps = groups * costs.jumping(rows, eliminated, view, frames, density)
    _log.debug("times %s cost %.1e ns by steps and %.1e ns by jumps", times, by_steps, by_jumps)
    return costs.jumping_pays(by_steps, by_jumps)


def jump_width(job: Job, block: Size, times: range, view: int) -> float:
    """The fewest sites that one task should jump, so that its margin is a small part of its work.

    Each site is eliminated once, and those in view are rebuilt for each frame of a `block`.
    """
    rebuilt = (block.frames - (times[0] == 0)) * view / job.sites
    margin = job.jump_margin(times[-1])
    # Beside a very long margin, memory matters more than the repeated work.
    return min(_WORK_A_MARGIN * margin / (1 + rebuilt), max(_BLOCK_BITS, margin / 2))


def _plan(job: Job, jumps: bool) -> Plan:
    """The sizes of the blocks, chunks and passes of `job`, if it `jumps` or else if it steps."""
    total = job.rows * job.sites * job.frames
    chunk_cells = max(CHUNK_CELLS, min(total // _MANY_CHUNKS, job.chunk_cells, _MOST_CHUNK_CELLS))
    block_cells = max(_BLOCK_BITS, 4 * chunk_cells) // job.cell_bits
    held_cells = _HELD_BITS // job.cell_bits
    rows, width = _rows_and_width(job, block_cells / min(job.frames, _FRAMES_A_BLOCK))
    # Dask finishes one chunk of times along the whole line before it starts the next, and holds the
    # frames of the others meanwhile. So a long line keeps its times together, in narrow blocks.
    is_long = not job.wraps and rows * job.sites * min(job.frames, _FRAMES_A_BLOCK) > held_cells
    if is_long:
        block_cells = max(block_cells, _LONG_BLOCK_BITS // job.cell_bits)
        rows, width = _rows_and_width(job, max(block_cells / job.frames, _NARROWEST_BLOCK))

    pass_steps = max(_LOADS_A_PASS // (rows * job.colours), 1)
    guessed_steps = width // _SITES_A_GUESSED_STEP
    if width < job.sites and rows * width * guessed_steps >= _PART_UPDATES:
        pass_steps = min(pass_steps, guessed_steps)
    if (arcs := _arcs(job)) > 1:
        arc_steps = max(_ARC_UPDATES * arcs // job.sites, _LEAST_ARC_STEPS)
        pass_steps = min(pass_steps, max(arc_steps, job.steps // _MOST_ARC_PASSES))
    fitting = block_cells / (rows * max(width, _LEAST_ROW_BITS))
    fitting = fitting if jumps else min(fitting, pass_steps / job.every)
    block = Size(rows, _frames_within(fitting, job.frames), width)

    is_large = rows * job.sites * job.frames > 2 * held_cells
    # Users often select the last time alone. The input is then held between the two evolutions.
    last_apart = is_long and job.every == 1 and rows * job.sites <= held_cells
    chunk = _chunk_size(job, block, chunk_cells, is_long)
    return Plan(block, chunk, pass_steps, is_large, last_apart, arcs, jumps)


def _rows_and_width(job: Job, most_cells: float) -> tuple[int, int]:
    """The rows and the width of a block. Rows are split first, since they exchange no loads."""
    cells = power_of_two(most_cells)
    widest = min(cells, max(CHUNK_CELLS, job.chunk_cells, power_of_two(job.sites / _MANY_BLOCKS)))
    width = job.block_width if job.wraps else min(job.block_width, widest)
    rows = min(job.block_rows, power_of_two(cells / max(width, _LEAST_ROW_BITS)))
    # A task holds the margin of each of its rows, or the fewer loads that come out of it.
    rows = min(rows, power_of_two(_BLOCK_BITS / (job.jump_margin(job.steps) + 1)))

    row_cells = max(job.sites + job.past_sites, _LEAST_ROW_BITS)
    updates = job.rows * row_cells * job.steps
    if (parts := min(updates // _PART_UPDATES, _PARTS)) > 1:
        part_cells = max(job.rows * row_cells / parts, _PART_CELLS)
        rows = min(rows, power_of_two(part_cells / row_cells))
        width = width if job.wraps or width < 2 * part_cells else power_of_two(part_cells)
    return rows, width


def _arcs(job: Job) -> int:
    """Into how many arcs to cut a ring that steps. Several rings share the threads uncut.

    Only the basic rule is cut, since under the others more than one carrier may close a ring.
    """
    is_one_ring = job.wraps and job.rows == 1 and job.cell_bits == 1
    if not is_one_ring or job.sites < _LEAST_CUT_RING or job.sites * job.steps < 2 * _PART_UPDATES:
        return 1
    return min(max(power_of_two(job.sites / _ARC_WIDTH), 2), _PARTS)


def _chunk_size(job: Job, block: Size, cells: int, keeps_times_together: bool) -> Size:
    """The size of the Dask chunks, of about `cells` cells, that are cut from a `block`."""
    frame_cells = power_of_two(2 * cells / (block.frames + 1) if keeps_times_together else cells)
    width = block.width if job.wraps else min(block.width, frame_cells)
    rows = min(block.rows, power_of_two(frame_cells / width))
    fitting = math.inf if keeps_times_together else cells / (rows * width)
    return Size(rows, _frames_within(fitting, block.frames), width)


def _frames_within(most: float, frames: int) -> int:
    """All `frames` if they are at most `most`, and else the largest power of two that is."""
    return frames if frames <= most else power_of_two(most)
