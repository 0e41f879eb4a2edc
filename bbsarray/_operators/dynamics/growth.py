"""How many sites a finite row gains as it evolves: on the right, or backwards on the left."""

import math
from typing import Literal

import numpy as np

from bbsarray._checks import require_memory, whole_number
from bbsarray._chunked import tasks
from bbsarray._chunked.tasks import TaskGrid
from bbsarray._model.boundary import FINITE
from bbsarray._model.rows import Rows
from bbsarray._model.rule import Block
from bbsarray._operators.dynamics.carrier import largest_soliton
from bbsarray._operators.dynamics.passes import Evolution
from bbsarray.errors import Advice, InputError, PythonAdvice

Grow = int | Literal["auto"] | None


def added_sites(rows: Rows, grow: Grow, steps: int, capacity: int | None) -> int:
    """The number of sites that the argument `grow` of `evolve` asks for. `steps` may be < 0."""
    if grow is None:
        grow = "auto" if rows.boundary.empty_right and not rows.lazy else 0
    if isinstance(grow, str) and grow != "auto":
        raise InputError(f'grow must be a number of sites or "auto", not {grow!r}')
    if not isinstance(grow, str) and whole_number(grow, "grow") == 0:
        return 0
    rows.require("grow", FINITE)
    if grow != "auto":
        return int(grow)
    return _least_growth(rows.mirrored() if steps < 0 else rows, abs(steps), capacity)


def _least_growth(rows: Rows, steps: int, capacity: int | None) -> int:
    """How far past the right edge the last ball gets. Eager."""
    speed = min(largest_soliton(rows), capacity or math.inf)
    bound = int(_extent(rows.blocks, rows.widths) + steps * speed) - len(rows.sites)
    if bound <= 0 or steps == 0:
        return 0
    require_memory(
        rows.block_rows * bound,
        f"growing by up to {bound:,} sites",
        PythonAdvice("use `jump` for a late time"),
        Advice("let balls leave by declaring {boundary}", boundary="half-line"),
    )
    trial = Evolution(rows, steps, steps, capacity, bound)
    for passed in trial.through(range(steps, steps + 1), [1], guarded=True):
        last = passed.frames
    return max(_extent(last, trial.widths) - len(rows.sites), 0)


def _extent(blocks: TaskGrid, widths: tuple[int, ...]) -> int:
    """The number of sites up to the last ball of any row. Eager."""
    within = tasks.numbers(tasks.apply(_block_extent, blocks)).max(axis=(0, 1))
    starts = np.cumsum(widths) - widths
    return int((starts + within).max(where=within > 0, initial=0))


def _block_extent(block: Block) -> int:
    return block.extent()
