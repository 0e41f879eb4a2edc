"""Scans along the sites that keep many workers busy, for cheap steps and for costly ones."""

import itertools
import operator
from collections.abc import Callable, Container
from typing import TypeVar

import numpy as np

from bbsarray._chunked import tasks
from bbsarray._chunked.tasks import SITE_AXIS, TaskGrid, apply

Value = TypeVar("Value")

# On a cluster each task of a scan waits for the scheduler and a free thread. So that the scan keeps
# up with the workers, a second chain of tasks strides over this many chunks at a time.
_STRIDE = 16
# To order a graph, Dask keeps for each task of a scan the set of all chunks to its left. A scan
# of at least twice this many chunks therefore gives each task a group of them.
_MANY_TASKS = 512

Result = TypeVar("Result")
# What a block becomes, and the message for its right neighbour.
Advance = Callable[..., tuple[Result, np.ndarray]]


def light_scan(
    function: Callable[..., Value], first: TaskGrid[Value], *args: object
) -> TaskGrid[Value]:
    """Repeat `carried = function(carried, *args)` from `first` along the sites, in few tasks.

    As in `tasks.scan`, `[:-1]` of the result enters the chunks and `[1:]` leaves them. `function`
    must be cheap, since it may be called twice for a chunk.
    """
    count = max(arg.site_chunks for arg in args if isinstance(arg, TaskGrid))
    if count <= _STRIDE or not first.lazy:
        return tasks.scan(function, first, *args)
    size = max(count // _MANY_TASKS, 1)
    groups_a_stride, is_grid = -(-_STRIDE // size), tuple(isinstance(a, TaskGrid) for a in args)

    def scan_groups(starts: TaskGrid, size: int, restarts: Container[int] = ()) -> TaskGrid:
        """The scan with `size` chunks a task. Each entry lists what leaves those chunks."""
        grouped = (tasks.gathered(a, size) if isinstance(a, TaskGrid) else a for a in args)
        return tasks.scan(_scan_group, starts, function, is_grid, *grouped, restarts=restarts)

    groups = scan_groups(apply(_as_list, first), size * groups_a_stride)
    if groups_a_stride > 1:
        # Scan each stride again in short tasks. Otherwise a chunk, and all that is combined with
        # its result, would wait for the rest of the stride.
        numbers = range(-(-count // size))
        starts = groups[[number // groups_a_stride for number in numbers]]
        groups = scan_groups(starts, size, numbers[::groups_a_stride])
    own_group = groups[[1 + chunk // size for chunk in range(count)]]
    place = tasks.along(SITE_AXIS, [chunk % size for chunk in range(count)], first.lazy)
    return tasks.concatenate([first, tasks.inline(operator.getitem, own_group, place)], SITE_AXIS)


def _as_list(value: Value) -> list[Value]:
    """`[value]`, since `_scan_group` takes what enters a group as the end of a list."""
    return [value]


def _scan_group(
    before: list[Value], function: Callable[..., Value], is_grid: tuple[bool, ...], *args: list
) -> list[Value]:
    """What leaves each chunk of a group, given what left those of the group `before`.

    Where `is_grid`, an argument is a list with a value for each chunk. The others are constants.
    """
    columns = (a if grid else itertools.repeat(a) for a, grid in zip(args, is_grid, strict=True))
    carried = [before[-1]]
    for values in zip(*columns, strict=False):
        carried.append(function(carried[-1], *values))
    return carried[1:]


def wavefront(
    advance: Advance[Result],
    blocks: TaskGrid,
    first: TaskGrid[np.ndarray],
    *args: object,
    guess: Callable[..., np.ndarray] | None,
) -> tuple[TaskGrid[Result], TaskGrid[np.ndarray]]:
    """Scan `result, message = advance(block, message, *args)`; give the results and the messages.

    As in `scan`, `[:-1]` of the messages enter the blocks and `[-1]` leaves the last.

    `guess(block, *args)` cheaply predicts the message that leaves a block. Then all blocks advance
    at once on their neighbours' guesses, and only a block whose guess was wrong is done again.
    A guess therefore affects the time taken and never the result.
    """
    if blocks.site_chunks == 1:
        results, leaving = tasks.unzipped(apply(advance, blocks, first, *args))
        return results, tasks.concatenate([first, leaving], SITE_AXIS)
    if guess is None:
        pairs = tasks.scan(_advance_in_turn, apply(_without_result, first), blocks, advance, *args)
        return apply(operator.getitem, pairs[1:], 0), apply(operator.getitem, pairs, 1)
    guesses = tasks.concatenate([first, apply(guess, blocks[:-1], *args)], SITE_AXIS)
    attempts = apply(advance, blocks, guesses, *args)
    leaving = apply(operator.getitem, attempts, 1)
    checked = (guesses, leaving, blocks, advance, *args)
    messages = light_scan(_corrected_message, first, *checked)
    results = apply(_corrected_result, messages[:-1], guesses, attempts, blocks, advance, *args)
    return results, messages


def _without_result(message: np.ndarray) -> tuple[None, np.ndarray]:
    """`(None, message)`: a pair of result and message, with which a scan can start."""
    return None, message


def _advance_in_turn(
    left: tuple[object, np.ndarray], block: object, advance: Advance[Result], *args: object
) -> tuple[Result, np.ndarray]:
    """The (result, message) of `block`, from the same pair of its `left` neighbour."""
    return advance(block, left[1], *args)


def _corrected_message(
    entering: np.ndarray,
    guess: np.ndarray,
    leaving: np.ndarray,
    block: object,
    advance: Advance,
    *args: object,
) -> np.ndarray:
    """The message from `block`: `leaving` if `guess` equals `entering`, or else advance anew."""
    return leaving if np.array_equal(entering, guess) else advance(block, entering, *args)[1]


def _corrected_result(
    entering: np.ndarray,
    guess: np.ndarray,
    attempt: tuple[Result, np.ndarray],
    block: object,
    advance: Advance[Result],
    *args: object,
) -> Result:
    """The result of `block`: from `attempt` if `guess` equals `entering`, or else advance anew."""
    return (attempt if np.array_equal(entering, guess) else advance(block, entering, *args))[0]
