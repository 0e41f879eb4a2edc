"""The graph of an evolution that jumps from time 0 straight to each kept time.

Cells never depend on what lies to their right. So a block at time t is the end of the finite row
*margin + block* at time t, where the margin holds the sites on its left that can reach it. The next
block's margin is the part of *margin + block* that can reach that one. The margins are a scan along
the line, and all blocks then jump in parallel.

A giant soliton, or a density of 1/2 or more, makes the margins grow without end. Once a margin is
too long, the scan hands on the loads of each step in its place, and the remaining blocks step.
"""

import bisect
from collections.abc import Sequence

import numpy as np

from bbsarray._checks import require_memory
from bbsarray._chunked import tasks
from bbsarray._chunked.scans import light_scan
from bbsarray._chunked.sizes import pieces
from bbsarray._chunked.tasks import EXTRA_AXIS, SITE_AXIS, TaskGrid
from bbsarray._kernels.dynamics import costs
from bbsarray._kernels.dynamics.evolution import evolve_line, in_smallest_dtype
from bbsarray._kernels.packed.block import PackedBlock, join
from bbsarray._kernels.packed.runs import count_runs
from bbsarray._kernels.solitons import scattering
from bbsarray._model.rows import Rows
from bbsarray._model.seat_states import require_carrier
from bbsarray._operators.dynamics.passes import fall_off_error
from bbsarray._past.margin import Margin
from bbsarray._past.recipe import Move
from bbsarray.errors import Advice

# What enters a block from its left: a margin, the loads over (row, step), or None for rings.
Entering = PackedBlock | np.ndarray | None

_BYTES_A_SOLITON = 40
# Beyond this many blocks, Dask takes too long to order a scan with a task for each.
_LONGEST_PLAIN_SCAN = 1024


class Jumps:
    """The tasks that take `blocks` of `rows`, of the given `widths`, to any time up to `steps`.

    Neighbours are first joined to at least `least_width` sites. The attributes `blocks` and
    `widths` describe the joined ones, and `entering` holds what enters each.
    """

    def __init__(
        self,
        rows: Rows,
        blocks: TaskGrid[PackedBlock],
        widths: Sequence[int],
        least_width: float,
        steps: int,
        capacity: int | None,
    ) -> None:
        groups = _groups(widths, least_width)
        self.widths = tuple(sum(widths[group.start : group.stop]) for group in groups)
        if len(groups) < len(widths):
            blocks = tasks.apply(_side_by_side, tasks.grouped(blocks, groups))
        self.blocks, self.capacity = blocks, capacity
        self.entering: TaskGrid[Entering] = rows.constants(SITE_AXIS, [None])
        if not rows.boundary.wraps:
            self.entering = first_margins(rows, steps, capacity)
        scan = _entering_next, self.entering, blocks[:-1], steps, capacity
        if len(groups) > _LONGEST_PLAIN_SCAN:
            self.entering = light_scan(*scan)
        elif len(groups) > 1:
            self.entering = tasks.scan(*scan)

    def times(self, times: range, sizes: Sequence[int]) -> TaskGrid[range]:
        """`times` in groups of `sizes`, along the extra axis."""
        groups = pieces(times, sizes)
        return tasks.along(EXTRA_AXIS, groups, self.blocks.lazy, threaded=len(groups) > 1)

    def frames(
        self, times: range, sizes: Sequence[int], *, guarded: bool, backwards: bool
    ) -> TaskGrid[PackedBlock]:
        """The frames of each block at the rising `times`, in groups of `sizes`.

        If `guarded`, a ball that leaves the last site is an error.
        """
        guards = [False] * (len(self.widths) - 1) + [guarded]
        arguments = self.entering, self.blocks, self.times(times, sizes), self.capacity
        is_guarded = tasks.along(SITE_AXIS, guards, self.blocks.lazy)
        return tasks.apply(_jump_block, *arguments, is_guarded, backwards)


def first_margins(rows: Rows, steps: int, capacity: int | None) -> TaskGrid:
    """For each row of a line, the sites before it that can reach it in `steps` steps."""
    if rows.boundary.has_past:
        return rows.window.margins(steps, capacity)
    return tasks.apply(PackedBlock.empty, rows.row_counts, 0)


def view_at(
    entering: Entering, block: PackedBlock, times: range, capacity: int | None, view: range
) -> tuple[PackedBlock, np.ndarray]:
    """The columns `view` of `block` at the rising `times`, with rows over (row, time).

    Also return how many balls have left the view on its right, over (row, time).
    """
    first, later = block.columns(view.start, view.stop), times[1:] if times[0] == 0 else times
    shape = block.rows, len(later)
    if not later:
        return first, np.zeros((block.rows, 1), np.int64)
    if isinstance(entering, PackedBlock):
        words, entered = _jumped(entering, block, later, capacity, view, first.lengths)
        frames = first.with_stacked(words)
    else:
        whole, entered = _whole_frames(entering, block, later, capacity)
        # The view also gets the balls that the columns on its left have lost.
        entered += block.ones(view.start)[:, None] - whole.ones(view.start).reshape(shape)
        frames = whole.columns(view.start, view.stop)
    left = entered + first.ones()[:, None] - frames.ones().reshape(shape)
    if len(later) == len(times):
        return frames, left
    # Put the frame of time 0 before the others.
    words = np.zeros((block.rows, len(times), first.words.shape[1]), np.uint64)
    words[:, 0], count = first.words, min(first.words.shape[1], frames.words.shape[1])
    words[:, 1:, :count] = frames.words[:, :count].reshape(*shape, count)
    return first.with_stacked(words), np.pad(left, ((0, 0), (1, 0)))


def _jumped(
    margin: PackedBlock,
    block: PackedBlock,
    times: range,
    capacity: int | None,
    view: range,
    lengths: np.ndarray,
) -> scattering.Frames:
    """The frames at `times` of the columns `view` of `block`, which has `margin` on its left.

    Each row has `lengths` valid sites in the view.
    """
    line = join([margin, block.columns(0, view.stop)])
    _require_room_for_a_row(line)
    line = line._replace(starts=lengths - line.lengths)  # The view starts in column 0.
    frames = scattering.lines_at(line, times, capacity, range(lengths.max(initial=0)))
    if lengths.min(initial=len(view)) == len(view):
        return frames
    # A ragged row ends before the view does.
    stacked = PackedBlock.of(line.with_stacked(frames.words).words, lengths.repeat(len(times)))
    return frames._replace(words=stacked.cut(0, stacked.lengths).words.reshape(frames.words.shape))


def _whole_frames(
    loads: np.ndarray | None, block: PackedBlock, times: range, capacity: int | None
) -> tuple[PackedBlock, np.ndarray]:
    """The frames at `times` of lines that `loads` enter, or of rings if `loads` is None.

    Also return how many balls have entered on the left, over (row, time).
    """
    if loads is not None:
        loads = loads[:, : times[-1]]
        entered = np.cumsum(loads, axis=1, dtype=np.int64)[:, times.start - 1 :: times.step]
        return evolve_line(block, loads, capacity, times)[0], entered
    require_carrier(block, capacity)
    _require_room_for_a_row(block)
    words, entered = scattering.rings_at(block, times, capacity)
    return block.with_stacked(words), entered


def _require_room_for_a_row(block: PackedBlock) -> None:
    """Refuse a row whose solitons do not fit in memory."""
    solitons = int(count_runs(block.words).max(initial=0))
    what = f"a jump over {block.width:,} sites of one row"
    advice = Advice("take fewer {steps}", steps=...), "use shorter rows"
    require_memory(_BYTES_A_SOLITON * solitons, what, *advice)


def _jump_block(
    entering: Entering,
    block: PackedBlock,
    times: range,
    capacity: int | None,
    guarded: bool,
    backwards: bool,
) -> PackedBlock:
    """The frames of `block` at `times`. If `guarded`, raise if a ball has left on the right."""
    frames, left = view_at(entering, block, times, capacity, range(block.width))
    if guarded and left.any():
        end = range(block.width, block.width)

        def has_lost(time: int) -> bool:
            return bool(view_at(entering, block, range(time, time + 1), capacity, end)[1].any())

        raise fall_off_error(bisect.bisect_left(range(times[-1]), True, key=has_lost), backwards)
    return frames


def _entering_next(
    entering: Entering, block: PackedBlock, steps: int, capacity: int | None
) -> Entering:
    """What enters the next block in `steps` steps: a margin, or loads if that is too long."""
    if isinstance(entering, np.ndarray):
        return in_smallest_dtype(evolve_line(block, entering, capacity, [steps])[1])
    assert entering is not None
    move = Move("evolve", capacity, steps)
    margin = Margin.of_half_lines(join([entering, block])).trimmed((move,))
    return margin.leaving_loads(move) if _is_too_long(margin, block, move) else margin.block


def _is_too_long(margin: Margin, block: PackedBlock, move: Move) -> bool:
    """Whether blocks like `block` should step rather than jump with such a `margin`."""
    rows, sites, steps = block.rows, margin.block.width, move.steps or 0
    if sites > costs.longest_margin(rows, steps):
        return True
    if sites <= 4 * block.width:  # One long margin must not make all later blocks step.
        return False
    # The scan steps each block for its loads, and another task steps it again for its frames.
    by_steps = 2 * costs.stepping(rows, block.width, steps, margin.density, move.size)
    return not costs.jumping_pays(by_steps, costs.jumping(rows, sites, 0, 1, margin.density))


def _groups(widths: Sequence[int], least_width: float) -> list[range]:
    """Consecutive ranges of blocks, each of at least `least_width` sites but for the last."""
    groups, first, sites = [], 0, 0
    for number, width in enumerate(widths, 1):
        sites += width
        if sites >= least_width or number == len(widths):
            groups.append(range(first, number))
            first, sites = number, 0
    return groups


def _side_by_side(blocks: list[PackedBlock]) -> PackedBlock:
    """One block with the columns of neighbouring `blocks`."""
    starts = np.sum([block.starts for block in blocks], axis=0)
    return join(blocks)._replace(starts=starts, width=sum(block.width for block in blocks))
