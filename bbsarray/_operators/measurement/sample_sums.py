"""Sums over `sample`, in memory that does not grow with the number of samples."""

import itertools
import math
import operator
from collections.abc import Callable
from typing import TypeVar

import numpy as np
import xarray as xr

from bbsarray._chunked import reduction, tasks, threads
from bbsarray._chunked.sizes import default_chunks, limited
from bbsarray._chunked.tasks import ROW_AXIS, TaskGrid
from bbsarray._model import coordinates
from bbsarray._model.boundary import COORDINATES, HALF_LINE
from bbsarray._model.rows import Rows
from bbsarray._model.rule import rule_of
from bbsarray._operators.measurement import numbers
from bbsarray._variables import MEASURED_NAMES
from bbsarray.errors import InputError, PythonAdvice

Sums = TypeVar("Sums")


def streamed(average: Callable[[Rows], xr.Dataset], eta: xr.DataArray) -> xr.Dataset:
    """Call `average` on `eta` as lazy rows that have a dimension `sample`.

    A block may be a `NumberBlock`. If `eta` is in memory, the result is computed at once.
    """
    eta = _as_rings_or_half_lines(numbers.without_foreign_rule(eta))
    given = Rows.of_any_rule(eta)
    eta = _with_samples(eta)
    if not eta.size:
        raise InputError(f"there is no row to take a mean of: the sizes are {dict(eta.sizes)}")
    eta = eta.transpose(..., "site")
    if not given.lazy:
        sites = -1 if given.boundary.wraps else None
        chunks = default_chunks(eta.shape, [*(None for _ in eta.dims[1:]), sites])
        eta = eta.copy(deep=False, data=threads.lazy_view(eta.data, chunks))
    result = average(numbers.with_any_numbers(Rows.of_any_rule(eta)))
    if "capacity" in eta.attrs:
        result.attrs["capacity"] = eta.attrs["capacity"]
    if eta.name != "eta" and eta.name in MEASURED_NAMES:  # The predictions are for cells alone.
        result.attrs["measured_variable"] = eta.name
    return result if given.lazy else result.compute(scheduler=threads.get)


def _as_rings_or_half_lines(eta: xr.DataArray) -> xr.DataArray:
    """`eta` as it is if it holds whole rings, and otherwise as half-lines on its present sites.

    That admits any range of sites. It is safe because these means ignore the carrier.
    """
    rule, sites = rule_of(eta), coordinates.consecutive(eta, "site", 1)
    if "ring_size" in eta.coords and not (coordinates.detail(eta, "ring_size") > len(sites)).all():
        return eta
    if coordinates.is_ragged(eta) and coordinates.starts_left_of_edge(eta, sites):
        return eta  # It is relabelled or padded, which `Rows` refuses.
    coords = {**HALF_LINE.declare(sites), **rule.declare(sites)}
    if coordinates.is_ragged(eta):
        coords |= {name: eta.coords.variables[name] for name in coordinates.RAGGED}
    coords["site"] = coordinates.axis("site", sites)
    return eta.drop_vars(COORDINATES, errors="ignore").assign_coords(coords)


def _with_samples(eta: xr.DataArray) -> xr.DataArray:
    """`eta` with a dimension `sample`. Without one, it is a single sample."""
    if "sample" in eta.dims:
        return eta
    if "sample" in eta.coords and (dims := eta.coords["sample"].dims):
        raise InputError(
            f"the mean is over a dimension 'sample', but the labels 'sample' lie along {dims[0]!r}",
            PythonAdvice("make them a dimension with `unstack` or `swap_dims`"),
            PythonAdvice("drop them with `drop_vars` to take each row on its own"),
        )
    return eta.expand_dims("sample")


def block_shapes(rows: Rows) -> TaskGrid[tuple[int, ...]]:
    """The sizes of the row dimensions in each block."""
    return rows.constants(ROW_AXIS, list(itertools.product(*rows.chunks)))


def sample_groups(rows: Rows) -> TaskGrid[np.ndarray]:
    """The indices of each block's rows, over (group, sample).

    A *group* is one combination of the dimensions other than `sample`.
    """
    return tasks.inline(_row_indices, block_shapes(rows), rows.dims.index("sample"))


def _row_indices(shape: tuple[int, ...], sample_axis: int) -> np.ndarray:
    indices = np.moveaxis(np.arange(math.prod(shape)).reshape(shape), sample_axis, -1)
    return np.ascontiguousarray(indices).reshape(-1, shape[sample_axis])


def with_few_rows(rows: Rows, most_rows: int, most_groups: int) -> Rows:
    """`rows` in blocks of at most `most_rows` rows, in at most `most_groups` groups.

    The other dimensions are cut before `sample`, since a task sums over its samples.
    """
    place, chunks = rows.dims.index("sample"), list(rows.all_chunks)
    samples, _ = limited((chunks.pop(place), rows.widths), most_rows, len(rows.sites))
    groups = min(most_groups, max(most_rows // max(samples), 1))
    chunks = list(limited(tuple(chunks), groups, len(rows.sites)))
    return rows.in_chunks((*chunks[:place], samples, *chunks[place:]))


def over_samples(
    rows: Rows,
    join: reduction.Join[Sums],
    sums: TaskGrid[Sums],
    *,
    group_bytes: int,
    row_bytes: float,
) -> TaskGrid[Sums]:
    """Total the `sums` of the blocks of `rows` along the dimension `sample`, with `join`.

    The total has `group_bytes` for each group. The `sums` are made from `row_bytes` for each row.
    """
    place, count = rows.dims.index("sample"), math.prod(rows.shape)
    return reduction.over_rows(
        join,
        sums,
        tuple(map(len, rows.chunks)),
        place,
        result_bytes=group_bytes * count / rows.shape[place],
        input_bytes=row_bytes * count,
    )


def with_errors(
    rows: Rows,
    name: str,
    estimates: TaskGrid[tuple[np.ndarray, np.ndarray]],
    dim: str,
    labels: range,
    sizes: tuple[int, ...],
) -> xr.Dataset:
    """The variables `name` and `error`, from the pairs in `estimates`.

    They lie over the dimensions of `rows` other than `sample`, and then over `dim`, which has these
    `labels` in chunks of these `sizes`.
    """
    place = rows.dims.index("sample")
    chunks = (*rows.chunks[:place], *rows.chunks[place + 1 :], sizes)
    variables = {
        each: ((dim,), tasks.assemble(chunks, np.float64, operator.getitem, estimates, number))
        for number, each in enumerate((name, "error"))
    }
    return rows.without("sample").dataset(variables, {dim: coordinates.axis(dim, labels)})
