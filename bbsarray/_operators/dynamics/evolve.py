"""Time evolution: its time labels, and its kept frames as packed blocks and as bytes."""

import math
from typing import Literal

import numpy as np
import xarray as xr

from bbsarray._checks import LARGEST_LABEL, carrier_capacity, require_memory, whole_number
from bbsarray._chunked import sources, tasks
from bbsarray._chunked.sizes import Chunks, limited, split
from bbsarray._chunked.sources import Selection
from bbsarray._chunked.tasks import EXTRA_AXIS, Array, TaskGrid
from bbsarray._model import history, past_coordinates
from bbsarray._model.boundary import FINITE, Boundary
from bbsarray._model.coordinates import VALID, axis, detail
from bbsarray._model.packed import PackedCells, recut, selected_chunks
from bbsarray._model.rows import Rows
from bbsarray._model.rule import Rule
from bbsarray._operators.dynamics.carrier import largest_soliton
from bbsarray._operators.dynamics.evolution_graph import Evolution
from bbsarray.errors import Advice, InputError, PythonAdvice

Grow = int | Literal["auto"] | None

# If frames are at most this many steps apart, evolving twice costs less than unpacking them.
_FEW_STEPS = 8


def evolve(
    eta: xr.DataArray,
    steps: int,
    *,
    capacity: float | None = None,
    every: int = 1,
    grow: Grow = None,
) -> xr.DataArray:
    """The trajectory under T_ℓ.

    In one step a carrier passes from left to right. It takes each ball while it has room, and
    drops one in each empty box while it has any. An array that was made with `colours` or
    `box_capacity` follows that rule: see `configuration`.

    Under the basic rule, the steps between the kept times are jumped over whenever that is cheaper.
    So a large `every` reaches very late times.

    Parameters
    ----------
    eta : DataArray
        A configuration without a `time` dimension. Times count on from its scalar `time`, if any.
    steps : int
        The number of steps. With −n, finite rows and rings run backwards: the result is the
        trajectory that ends in `eta`, with times rising from −n to 0.
    capacity : int, optional
        ℓ, the most balls that the carrier holds. The default is infinite.
    every : int
        Keep the times 0, `every`, 2 `every`, ..., `steps`.
    grow : int or "auto", optional
        How many sites a finite configuration gains on the right, or backwards on the left. "auto"
        is eager and adds as few as are needed; it is the default in memory, and 0 is the default
        for lazy input. A ball that would fall off is an error.

    Returns
    -------
    DataArray
        uint8 over (..., time, site), with ℓ in ``attrs["capacity"]``. It is lazy if `eta` is.

    Raises
    ------
    bbsarray.errors.InputError
        If a ring has no single closing carrier, or other rows than finite ones and rings are to
        run backwards.

    See Also
    --------
    jump : One frame, at any time and on any sites.
    integrated_current : The balls that pass a site, without the trajectory.
    extend : More steps of a saved trajectory.

    References
    ----------
    D. Takahashi and J. Matsukidaira, "Box and ball system with a carrier and ultradiscrete
    modified KdV equation", J. Phys. A 30 (1997), L733.

    Examples
    --------
    >>> bbs.to_strings(bbs.evolve(bbs.configuration("110010"), 2))
    ['11001000', '00110100', '00001011']
    >>> bbs.to_strings(bbs.evolve(bbs.configuration("110", boundary="periodic"), 1, capacity=3))
    ['110', '011']
    >>> bbs.to_strings(bbs.evolve(bbs.configuration("3102", colours=3), 1))
    ['31020', '00312']
    >>> earlier = bbs.evolve(bbs.configuration("0110"), -1)
    >>> bbs.to_strings(earlier), earlier.time.values, earlier.site.values
    (['11000', '00110'], array([-1,  0]), array([0, 1, 2, 3, 4]))
    """
    rows = Rows.of_any_rule(eta)
    steps, every = whole_number(steps, "steps", None), whole_number(every, "every", 1)
    limit = carrier_capacity(capacity)
    if backwards := steps < 0:
        _require_known_right(rows.boundary)
    times = kept_times(eta, steps, every)
    growth = _added_sites(rows, grow, steps, limit)
    left, right = (growth, 0) if backwards else (0, growth)
    sites = range(rows.sites.start - left, rows.sites.stop + right)
    if not rows.lazy:
        size = math.prod(rows.shape) * len(times) * len(sites)
        require_memory(
            size,
            f"a trajectory of {size:,} cells",
            Advice("use a larger {every}", every=...),
            PythonAdvice("`.chunk()` the input and `save` the result"),
        )
    trajectory = Trajectory(Evolution(rows, abs(steps), every, limit, growth, backwards))

    coords = {"time": axis("time", times), **rows.site_coords(sites)}
    if rows.boundary.has_past:
        elapsed = xr.Variable("time", np.arange(0, steps + 1, every))
        coords |= past_coordinates.after_evolve(eta, limit, elapsed)
    if rows.ragged:  # A valid range for each frame, so that `concat` keeps each part's own.
        sizes = {**dict(zip(rows.dims, rows.shape, strict=True)), "time": len(times)}
        coords |= {name: eta.coords.variables[name].set_dims(sizes) for name in VALID}
    run = rows.labelled("eta", trajectory.array(), ("time", "site"), coords)
    run = history.after_evolve(run, eta, limit, start_time(eta))
    if rows.follows_its_past:
        trajectory.remember_past(run)
    return run


def _require_known_right(boundary: Boundary) -> None:
    """Refuse a boundary that cannot run backwards."""
    if boundary.open_right:
        raise InputError(
            f"{boundary} rows cannot run backwards, since balls would then come in from the right, "
            "where nothing is known",
            Advice("declare {boundary} if only empty boxes lie there", boundary="finite"),
        )


def _added_sites(rows: Rows, grow: Grow, steps: int, capacity: int | None) -> int:
    """How many empty sites to add: `grow`, or for "auto" what the balls need in ±`steps` steps."""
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
    """How many sites past the right edge the last ball lies after `steps`. Eager."""
    speed = min(largest_soliton(rows), capacity or math.inf)
    bound = int(_extent(rows.rule, rows.blocks, rows.widths) + steps * speed) - len(rows.sites)
    if bound <= 0 or steps == 0:
        return 0
    require_memory(
        rows.block_rows * bound,
        f"growing by up to {bound:,} sites",
        PythonAdvice("use `jump` for a late time"),
        Advice("let balls leave by declaring {boundary}", boundary="half-line"),
    )
    trial = Evolution(rows, steps, steps, capacity, bound)
    last = trial.frames(range(steps, steps + 1), [1])
    return max(_extent(rows.rule, *last) - len(rows.sites), 0)


def _extent(rule: Rule, blocks: TaskGrid, widths: tuple[int, ...]) -> int:
    """The number of sites up to the last ball of any row. Eager."""
    within = tasks.numbers(tasks.apply(rule.block_type.extent, blocks)).max(axis=(0, 1))
    starts = np.cumsum(widths) - widths
    return int((starts + within).max(where=within > 0, initial=0))


class Trajectory(PackedCells):
    """The cells of an evolution over (..., time, site)."""

    def __init__(self, evolution: Evolution) -> None:
        times = split(evolution.job.frames, evolution.plan.block.frames)
        rows = evolution.rows
        # Backwards, the evolution has the times and the sites in the other order.
        self._evolution, self._order = evolution, -1 if evolution.backwards else 1
        chunks = (*rows.chunks, times[:: self._order], evolution.widths[:: self._order])
        super().__init__(chunks, ragged=rows.ragged, rule=rows.rule)

    def blocks(self, selection: Selection, chunks: Chunks) -> TaskGrid:
        return self._blocks(selection, chunks, self._evolution.plan.is_large)

    def array(self) -> Array:
        """The cells at one byte a site. A selection of times culls the tasks of other frames."""
        evolution, size = self._evolution, self._evolution.plan.chunk
        *rows, widths = limited((*self.chunks[:-2], self.chunks[-1]), size.rows, size.width)
        times = tuple(part for count in self.chunks[-2] for part in split(count, size.frames))
        is_lazy = evolution.rows.lazy
        last_apart = is_lazy and evolution.plan.last_apart and times[-1] > 1
        chunks = (*rows, (*times[:-1], times[-1] - 1, 1) if last_apart else times, widths)
        frames_apart = is_lazy and (evolution.plan.is_large or evolution.every <= _FEW_STEPS)
        blocks = self._blocks(sources.everything(chunks), chunks, frames_apart)
        blocks = self._with_last_apart(blocks, chunks) if last_apart else blocks
        return self.unpacked(blocks, chunks, self._order)

    def _with_last_apart(self, blocks: TaskGrid, chunks: Chunks) -> TaskGrid:
        """`blocks`, where those of the last time come from an evolution that keeps no other."""
        (*rows, times, sites), count = sources.everything(chunks), len(chunks[-2])
        last = self._blocks((*rows, times[-1:], sites), (*chunks[:-2], (1,), chunks[-1]), False)
        earlier = blocks.rows_as_extra(count).take(range(count - 1), EXTRA_AXIS)
        return tasks.concatenate([earlier, last], EXTRA_AXIS)

    def _blocks(self, selection: Selection, chunks: Chunks, frames_apart: bool) -> TaskGrid:
        """The blocks of a `selection` in `chunks`. Only the selected frames are made."""
        evolution, (*rows, chosen, sites) = self._evolution, selection
        frames = range(evolution.job.frames)[:: self._order][sources.as_slice(chosen)]
        direction = 1 if frames.step > 0 else -1
        rising = frames[::direction]
        (sizes,) = selected_chunks((self.chunks[-2][:: self._order],), (rising,))
        times = range(0, evolution.steps + 1, evolution.every)[sources.as_slice(rising)]
        blocks, widths = evolution.frames(times, sizes, frames_apart)
        blocks = blocks.extra_as_rows()
        if evolution.backwards:
            blocks = tasks.apply(self.rule.mirrored, blocks[::-1])
        own = (*self.chunks[:-2], sizes, widths[:: self._order])
        return recut(blocks, own, chunks, (*rows, range(len(rising))[::direction], sites))


def start_time(eta: xr.DataArray) -> int:
    """The scalar `time` of `eta`, or 0."""
    if "time" in eta.dims:
        raise InputError(
            "the input already has a dimension 'time'",
            PythonAdvice("pick one, as in `eta.isel(time=-1)`"),
        )
    if "time" not in eta.coords:
        return 0
    times = np.unique(detail(eta, "time").values)
    if len(times) != 1:
        advice = PythonAdvice("use `drop_vars('time')`")
        raise InputError("the rows are at different times", "pick one", advice)
    if isinstance(times[0], str) and times[0].removeprefix("-").isdecimal():
        return int(times[0])  # `jump` writes a time beyond int64 in digits.
    return whole_number(times[0], "the coordinate 'time'", None)


def kept_times(eta: xr.DataArray, steps: int, every: int) -> range:
    """The rising times, `every` apart, between the time of `eta` and that time plus `steps`."""
    if steps % every:
        raise InputError(f"every={every} must divide steps={steps}")
    start = start_time(eta)
    if abs(start) + abs(steps) > LARGEST_LABEL:
        problem = f"times must lie within ±2**62, not at {start + steps}"
        raise InputError(problem, PythonAdvice("use `jump`"))
    times = range(start + min(steps, 0), start + max(steps, 0) + 1, every)
    advice = Advice("use a larger {every}", every=...)
    require_memory(16 * len(times), f"labelling {len(times):,} times", advice)
    return times
