"""The path of one soliton or one ball, without a trajectory."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from bbsarray import _checks
from bbsarray._chunked import tasks
from bbsarray._chunked.sizes import limited, per_task, power_of_two
from bbsarray._kernels.packed.block import PackedBlock, join
from bbsarray._kernels.solitons import scattering, tags
from bbsarray._kernels.solitons.elimination import Riggings, eliminate
from bbsarray._kernels.solitons.rebuilding import FAR
from bbsarray._model import history
from bbsarray._model.boundary import Boundary
from bbsarray._model.coordinates import Coords, axis
from bbsarray._model.rows import Rows
from bbsarray._model.seat_states import require_carrier
from bbsarray._operators.dynamics.evolve import kept_times
from bbsarray._operators.dynamics.late_times import first_margins
from bbsarray._operators.solitons.whole_rows import require_room_for_solitons
from bbsarray._variables import described
from bbsarray.errors import Advice, InputError, InputOverflowError, PythonAdvice

# The rows of one task hold about this many sites, margins included.
_TASK_SITES = 2**24


def tagged_soliton(
    eta: xr.DataArray,
    steps: int,
    size: int | Sequence[int],
    *,
    at: int | Sequence[int] | None = None,
    capacity: float | None = None,
    every: int = 1,
) -> xr.DataArray:
    """The position of one soliton at each time, through its collisions.

    No trajectory is made, and the steps between two kept times cost nothing. On a half-line or a
    window the soliton must stay left of the array's last record. If it does not, or a row has no
    such soliton, the error says about how many sites would do.

    Parameters
    ----------
    eta : DataArray
        A configuration without a `time` dimension. Times count on from its scalar `time`, if any.
        If it is lazy, a task holds whole rows. A ring must be at most half full.
    steps : int
        The number of steps.
    size : int or sequence of int
        The size k of the soliton. Several sizes give a dimension `k`.
    at : int or sequence of int, optional
        Follow the first such soliton whose position at the start is `at` or more. The default is
        the first site; of a ragged row, its first valid one. Several sites give a dimension `at`.
    capacity : int, optional
        ℓ. The default is infinite.
    every : int
        Keep the times 0, `every`, 2 `every`, ..., `steps`.

    Returns
    -------
    DataArray
        int64 `position` over (..., time): the soliton's first site, as in `track`. It counts on
        past the seam of a ring and past the end of a finite row. ℓ is in ``attrs["capacity"]``.

    See Also
    --------
    tagged_ball : The same for a ball.
    track : All solitons of a trajectory, as a table.
    Measure.expected : The mean velocity of each size.
    Measure.transport : How fast the variance of the position grows.
    bbsarray.plot.tagged : The paths and their variance.

    References
    ----------
    S. Olla, M. Sasada and H. Suda, "Scaling limits of solitons in the box-ball system",
    arXiv:2411.14818.

    Examples
    --------
    >>> bbs.tagged_soliton(bbs.configuration("1110000001"), 4, [1, 3]).values[0].T
    array([[10, 11, 12, 12, 12],
           [ 1,  4,  7, 10, 15]])
    """
    rows = Rows.of(eta, "tagged_soliton")
    return _positions(rows, steps, _whole_numbers_or_range(size, "size", 1), at, capacity, every)


def tagged_ball(
    eta: xr.DataArray,
    steps: int,
    *,
    at: int | Sequence[int] | None = None,
    capacity: float | None = None,
    every: int = 1,
) -> xr.DataArray:
    """The position of one ball at each time, where balls keep their order.

    So the carrier is a queue. It puts down its oldest ball first, and when it is full it exchanges
    that one for the ball that it meets. No trajectory is made. On a half-line or a window the ball
    must stay in the array. If it does not, or a row has no ball, the error says about how many
    sites would do.

    Parameters
    ----------
    eta : DataArray
        A configuration without a `time` dimension. Times count on from its scalar `time`, if any.
        If it is lazy, a task holds whole rows.
    steps : int
        The number of steps.
    at : int or sequence of int, optional
        Follow the first ball at or after this site. The default is the first site; of a ragged
        row, its first valid one. Several sites give a dimension `at`.
    capacity : int, optional
        ℓ. The default is infinite, which a ring more than half full does not allow.
    every : int
        Keep the times 0, `every`, 2 `every`, ..., `steps`.

    Returns
    -------
    DataArray
        int64 `position` over (..., time). It counts on past the seam of a ring and past the end of
        a finite row. ℓ is in ``attrs["capacity"]``.

    See Also
    --------
    tagged_soliton : The same for a soliton.
    Measure.transport : The exact velocity and diffusion.
    bbsarray.plot.tagged : The paths and their variance.

    Examples
    --------
    >>> bbs.tagged_ball(bbs.configuration("1110000001"), 4).values
    array([[ 1,  4,  7, 10, 12]])
    """
    return _positions(Rows.of(eta, "tagged_ball"), steps, None, at, capacity, every)


class _Job(NamedTuple):
    """What is asked of every row: one tag for each of `sizes` and each of the labels `at`.

    A *tag* is a soliton or a ball that is followed. For balls, `sizes` holds only `tags.BALL`. If
    `at` is None, each row's first valid site is meant. `steps` are the kept times, from 0 on.
    """

    steps: range
    capacity: int | None
    sizes: np.ndarray
    at: np.ndarray | None
    boundary: Boundary


def _whole_numbers_or_range(given: object, name: str, least: int | None) -> np.ndarray:
    """The argument `name`, a whole number or a list or range of them, as int64 of that shape."""
    if isinstance(given, range) and given:  # Only its ends are checked, as it may be huge.
        first, last = _checks.whole_numbers([given[0], given[-1]], name, least).tolist()
        count = (last - first) // given.step + 1
        _checks.require_memory(
            32 * count, f"following {count:,} tags", f"give fewer values as `{name}`"
        )
        return first + np.arange(count) * (given.step if count > 1 else 0)
    return _checks.whole_numbers(given, name, least)


def _positions(
    rows: Rows, steps: int, sizes: np.ndarray | None, at: object, capacity: float | None, every: int
) -> xr.DataArray:
    """The site over time of the first soliton of each of `sizes`, or ball if None, from `at` on."""
    steps, every = _checks.whole_number(steps, "steps"), _checks.whole_number(every, "every", 1)
    limit, times = _checks.carrier_capacity(capacity), kept_times(rows.eta, steps, every)
    if at is None and not rows.ragged:
        at = rows.sites.start
    sites = None if at is None else _whole_numbers_or_range(at, "at", None)
    if sites is not None:
        _checks.require_among(sites, rows.sites)

    coords: Coords = {"time": axis("time", times)}
    lengths = {"time": len(times)}
    for name, labels in {"k": sizes, "at": sites}.items():
        if labels is not None and labels.ndim:
            coords[name], lengths[name] = (name, pd.Index(labels), described(name)), len(labels)
        elif labels is not None:
            coords[name] = ((), labels, described(name))
    count = math.prod(lengths.values())
    advice = Advice("use a larger {every}", every=...)
    _checks.require_memory(32 * count, f"{count:,} positions a row", advice)

    width = len(rows.sites) + rows.margin_sites(steps, limit)
    most_rows = min(power_of_two(_TASK_SITES / width), per_task(8 * count))
    rows = rows.in_chunks(limited(rows.all_chunks, most_rows, max(rows.widths)))
    kinds = np.ravel(tags.BALL if sizes is None else sizes)
    job = _Job(range(0, steps + 1, every), limit, kinds, sites, rows.boundary)
    arguments = first_margins(rows, steps, limit), rows.whole_rows, rows.starts, job
    chunks = (*rows.chunks, *((length,) for length in lengths.values()))
    data = tasks.assemble(chunks, np.int64, _block_positions, *arguments)
    result = rows.labelled("position", data, tuple(lengths), coords)
    result.attrs["tag"] = "ball" if sizes is None else "soliton"
    return history.after_evolve(result, rows.eta, limit, times.start)


def _block_positions(
    margin: PackedBlock, block: PackedBlock, starts: np.ndarray, job: _Job
) -> np.ndarray:
    """The positions over (row, time, tag) in whole rows whose first labels are `starts`.

    The tags are all pairs of `job.sizes` and `job.at`, in C order.
    """
    at = np.zeros((block.rows, 1), np.int64) if job.at is None else job.at.ravel() - starts[:, None]
    if job.at is not None and ((at < 0) | (at >= block.lengths[:, None])).any():
        problem = "a site in `at` lies outside the valid sites of a row"
        raise InputError(problem, "choose sites that are valid in every row")
    sizes, at = job.sizes.repeat(at.shape[1]), np.tile(at, len(job.sizes))
    if job.boundary.wraps:
        sites = _on_rings(block, sizes, at, job)
    else:
        sites = _on_lines(margin, block, sizes, at, job)
    return sites + starts[:, None, None]


def _on_lines(
    margin: PackedBlock, block: PackedBlock, sizes: np.ndarray, at: np.ndarray, job: _Job
) -> np.ndarray:
    """The columns of the tags over (row, time, tag), in lines that have `margin` on their left.

    Refuse a tag that is missing, or whose place depends on sites beyond the row.
    """
    whole = join([margin, block])._replace(starts=-margin.lengths)
    require_room_for_solitons(whole.take(slice(1)), 40)
    sites, last_records = tags.on_lines(whole, job.steps, job.capacity, sizes, at)
    if job.boundary.empty_right:
        _require_present(sites[:, 0] != tags.MISSING, sizes, "at or after the site `at`")
        _require_int64(sites.max(initial=0), job)
        return sites
    # What lies beyond the array can change the solitons after its last record, but no ball.
    limits = block.lengths[:, None] if sizes[0] == tags.BALL else last_records
    unknown = sites >= limits[..., None]
    if unknown.any():
        time = unknown.any(axis=(0, 2)).argmax()
        row, tag = np.argwhere(unknown[:, time])[0]
        what, length = _named(sizes[tag]), block.lengths[row]
        where = "in" if sizes[tag] == tags.BALL else "left of the last record of"
        problem = (
            f"the tagged {what} is no longer {where} a row of {length:,} sites after "
            f"{job.steps[time]:,} steps"
            if time
            else f"no {what} at or after the site `at` lies {where} a row of {length:,} sites"
        )
        raise InputError(
            problem,
            _enough_sites(whole, block, sizes, at, job),
            Advice("put empty boxes on both sides by declaring {boundary}", boundary="finite"),
        )
    return sites


def _on_rings(rings: PackedBlock, sizes: np.ndarray, at: np.ndarray, job: _Job) -> np.ndarray:
    """The sites of the tags on `rings` over (row, time, tag). Refuse a ring that lacks one."""
    balls, follows_balls = rings.ones(), sizes[0] == tags.BALL
    require_carrier(rings, job.capacity if follows_balls else None)
    require_room_for_solitons(rings.take(slice(1)), 48)
    _require_int64(scattering.speed_limit(rings, job.capacity) * job.steps[-1], job)
    if follows_balls:
        _require_present(balls[:, None] > 0, sizes, "at all")
        return tags.balls_on_rings(rings, job.steps, job.capacity, at)
    sites = tags.solitons_on_rings(rings, job.steps, job.capacity, sizes, at)
    _require_present(sites[:, 0] != tags.MISSING, sizes, "at all")
    return sites


def _named(size: int) -> str:
    return "ball" if size == tags.BALL else f"{size}-soliton"


def _require_present(present: np.ndarray, sizes: np.ndarray, where: str) -> None:
    """Refuse rows that lack a tag. `present` lies over (row, tag), and `where` ends the message."""
    if not present.all():
        size = sizes[present.all(axis=0).argmin()]
        advice = PythonAdvice("`soliton_counts` shows the sizes that each row has")
        raise InputError(f"a row has no {_named(size)} {where}", "use longer rows", advice)


def _require_int64(distance: float, job: _Job) -> None:
    """Refuse a `distance` that could overflow the kernels' int64 positions."""
    if distance >= FAR // 2:
        problem = f"a position after {job.steps[-1]:,} steps may lie 2**60 sites away or more"
        raise InputOverflowError(problem, Advice("use fewer {steps}", steps=...))


def _enough_sites(
    whole: PackedBlock, block: PackedBlock, sizes: np.ndarray, at: np.ndarray, job: _Job
) -> str:
    """Advice on a length of row that would hold all tags, judged by the densities at hand.

    `whole` has the rows of `block` behind their margins.
    """
    records = min(1 - 2 * part.ones().sum() / max(part.lengths.sum(), 1) for part in (whole, block))
    if records <= 0:
        return "use a density below 1/2"
    seen = whole.take(next(scattering.batches(whole.rows, whole.width)))
    found, needs = eliminate(seen).riggings, []
    for size in np.unique(sizes):
        count, speed = _count_and_speed(found, size, job.capacity)
        if not count:
            return f"use far more sites, since {seen.lengths.sum():,} hold no {_named(size)}"
        # Allow twenty mean gaps to find the tag, and thirty typical excursions to the next record.
        search = 20 * seen.lengths.sum() / count + (size != tags.BALL) * 30 / records**2
        needs.append(search + 1.25 * speed * job.steps[-1] / records)
    sites = max(at.max() + max(needs), 2 * block.width)
    return f"use about {float(f'{sites:.2g}'):,.0f} sites"


def _count_and_speed(found: Riggings, size: int, capacity: int | None) -> tuple[int, float]:
    """How many tags of `size` are in `found`, and their mean top speed in records a step."""
    counts = np.diff(found.bounds) * (found.sizes if size == tags.BALL else found.sizes == size)
    return counts.sum(), np.sum(counts * found.speeds(capacity)) / max(counts.sum(), 1)
