"""The frames that continue a saved trajectory."""

import zlib
from dataclasses import replace
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize

from bbsarray._model.boundary import FINITE, resolve
from bbsarray._operators.dynamics.evolve import evolve
from bbsarray._progress import compute
from bbsarray._store.blocks import Source
from bbsarray._store.contents import put_together
from bbsarray._store.layout import Layout
from bbsarray._store.location import Location
from bbsarray._store.manifest import Contents
from bbsarray._version import __version__


def continuation(
    location: Location, old: Contents, steps: int, every: int | None, progress: bool
) -> tuple[Contents, dict[str, Source]]:
    """The description of the longer run, and the values that its store lacks."""
    run = _trajectory(put_together(location, old))
    every = _spacing(run, every)
    capacity = None if run.attrs["capacity"] == "inf" else run.attrs["capacity"]
    last = run.isel(time=-1)
    later = evolve(last, steps, capacity=capacity, every=every).isel(time=slice(1, None))
    _require_same_coordinates(run, later)

    # Trial runs come first, so that a refusal leaves every file as it was.
    if run.sizes["time"] > 1:
        again = evolve(run.isel(time=-2), every, capacity=capacity, every=every).isel(time=-1)
        if not _are_equal(again.transpose(*last.dims).data, last.data, progress):
            raise ValueError(
                "cannot extend: the last saved time does not follow from the one before at "
                f"capacity {run.attrs['capacity']}, so the trajectory was edited or joined from "
                "different runs"
            )
    if resolve(last)[0] == FINITE:  # This raises if a ball falls off.
        end = evolve(last, steps, capacity=capacity, every=steps).isel(time=-1)
        compute(_checksums(end.data), progress=progress, label="check")

    layouts, sources = [], {}
    for layout in old.variables:
        if "time" in layout.dims:
            layout, sources[layout.name] = _lengthened(layout, run, later)
        layouts.append(layout)
    computation = tokenize(old.computation, __version__, steps, every)
    return replace(old, computation=computation, variables=tuple(layouts)), sources


def _are_equal(first: da.Array, second: da.Array, progress: bool) -> bool:
    # Compared in one graph, the blocks of one would pile up while they await those of the other.
    sums = _checksums(first.rechunk(second.chunks)), _checksums(second)
    return np.array_equal(*compute(*sums, progress=progress, label="check"))


def _checksums(cells: da.Array) -> da.Array:
    chunks = tuple((1,) * count for count in cells.numblocks)
    return cells.map_blocks(_checksum, chunks=chunks, meta=np.empty((0,) * cells.ndim, np.int64))


def _checksum(block: np.ndarray) -> np.ndarray:
    return np.full((1,) * block.ndim, zlib.crc32(np.ascontiguousarray(block, np.uint8).data))


def _trajectory(saved: xr.DataArray | xr.Dataset) -> xr.DataArray:
    if not (isinstance(saved, xr.DataArray) and saved.name == "eta" and "site" in saved.dims):
        raise ValueError(
            "cannot extend: the store does not hold a trajectory, which is a DataArray named "
            "'eta' as evolve gives it"
        )
    if "time" not in saved.dims or "time" not in saved.xindexes or saved.size == 0:
        raise ValueError(
            "cannot extend: the store holds no trajectory with a labelled time dimension. "
            "Open it, evolve it and save the result"
        )
    if "capacity" not in saved.attrs:
        raise ValueError(
            "cannot extend: the trajectory has no 'capacity' attribute, so it is not as evolve "
            "gave it. Open it, evolve its last time and save the result"
        )
    return saved


def _spacing(run: xr.DataArray, every: int | None) -> int:
    gaps = np.unique(np.diff(run["time"].values))
    if gaps.size == 0 and every is not None:
        return every
    if gaps.size == 0:
        raise ValueError("cannot extend a single time without being told the spacing: pass every=")
    if gaps.size > 1 or gaps.dtype.kind not in "iu" or gaps[0] <= 0:
        raise ValueError("cannot extend: the saved times are not evenly rising whole numbers")
    if every not in (None, gaps[0]):
        raise ValueError(f"every is {every}, but the saved times are {gaps[0]} apart")
    return int(gaps[0])


def _require_same_coordinates(run: xr.DataArray, later: xr.DataArray) -> None:
    """What is stored once for all times must hold for the new times too, the past above all."""
    for name, old in run.coords.variables.items():
        new = later.coords.variables.get(name)
        if new is None or set(new.dims) != set(old.dims):
            continues = False
        else:
            continues = "time" in old.dims or name == "site" or old.broadcast_equals(new)
        if not continues:
            raise ValueError(
                f"cannot extend: evolve does not continue the coordinate {name!r} in time. Open "
                "the store, evolve its last time and save the result"
            )


def _lengthened(layout: Layout, run: xr.DataArray, later: xr.DataArray) -> tuple[Layout, Source]:
    """A variable's longer layout, and its values from the first chunk that is not yet full."""
    old, new = (
        x.variable if layout.role == "data" else x[layout.name].variable for x in (run, later)
    )
    axis = layout.dims.index("time")
    length = layout.shape[axis]
    start = length - length % layout.chunk[axis]
    parts: list[Any] = [old.isel(time=slice(start, None)).data, new.transpose(*layout.dims).data]
    is_lazy = any(isinstance(part, da.Array) for part in parts)
    values = (da if is_lazy else np).concatenate(parts if start < length else parts[1:], axis=axis)
    shape = (*layout.shape[:axis], length + new.sizes["time"], *layout.shape[axis + 1 :])
    longer = replace(layout, shape=shape)
    if layout.labels is not None:  # A range of one label has no meaningful step.
        longer = replace(longer, labels=(layout.labels[0], int(new[0]) - int(old[-1])))
    return longer, Source(values, tuple(start * (dim == "time") for dim in layout.dims))
