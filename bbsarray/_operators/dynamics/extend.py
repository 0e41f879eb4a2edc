"""Continuing a saved trajectory."""

import zlib

import dask.array as da
import numpy as np
import xarray as xr

from bbsarray._checks import whole_number
from bbsarray._code_check import CheckedFunction
from bbsarray._model import history
from bbsarray._model.boundary import resolve
from bbsarray._operators.dynamics.evolve import evolve
from bbsarray._store.chunk_tasks import compute
from bbsarray._store.locate import StorageOptions, StoreLike
from bbsarray._store.transaction import appending_to
from bbsarray.errors import Advice, InputError

_START_ANEW = "evolve its last time into a new store"


def extend(
    store: StoreLike,
    steps: int,
    *,
    every: int | None = None,
    storage_options: StorageOptions = None,
    progress: bool = False,
) -> None:
    """Continue a saved trajectory in place, so that it equals the longer run.

    The store holds the shorter run until the longer is complete. After an interruption, the
    same call goes on from the chunks that were finished.

    Parameters
    ----------
    store : str, path, fsspec.FSMap or zarr.abc.store.Store
        A store that holds a result of `evolve`.
    steps : int
        How many steps to add, at the capacity of the saved run.
    every : int, optional
        The steps between saved times. Needed only if the store has a single time.
    storage_options : dict, optional
        For fsspec, when `store` is a URL.
    progress : bool, default False
        Show a progress bar in a terminal or a notebook.

    Returns
    -------
    None

    Raises
    ------
    bbsarray.errors.InputError
        If the store holds no trajectory, or a ball would fall off a finite one. The store is
        left as it was.

    See Also
    --------
    evolve : Make a trajectory.
    save : Write it to a store.

    Examples
    --------
    >>> ring = bbs.configuration("1100100000", boundary="periodic")
    >>> bbs.save(bbs.evolve(ring, 4, every=2), "ring.zarr")
    >>> bbs.extend("ring.zarr", 6)
    >>> bbs.open("ring.zarr").time.values
    array([ 0,  2,  4,  6,  8, 10])
    """
    steps = whole_number(steps, "steps")
    every = None if every is None else whole_number(every, "every", 1)
    with appending_to(store, storage_options) as locked:
        if steps == 0:
            return
        run = _trajectory(locked.open())
        every = _spacing(run, every)
        capacity, last = history.latest_capacity(run, is_checked=True), run.isel(time=-1)
        later = evolve(last, steps, capacity=capacity, every=every).isel(time=slice(1, None))
        # The checks come first, so that a refusal leaves every file as it was.
        _require_same_coordinates(run, later)
        if run.sizes["time"] > 1:
            _require_last_time_follows(run, every, capacity, progress)
        if resolve(last)[0].empty_right:
            _require_no_ball_lost(last, steps, capacity, progress)
        locked.append(run, later, (steps, every), progress)


def _trajectory(saved: xr.DataArray | xr.Dataset) -> xr.DataArray:
    """Return `saved`, or raise unless it is a trajectory as `evolve` gives it."""
    if not (isinstance(saved, xr.DataArray) and saved.name == "eta" and "site" in saved.dims):
        raise InputError(
            "cannot extend: the store does not hold a trajectory, which is a DataArray named "
            "'eta' as evolve gives it"
        )
    if "time" not in saved.dims or "time" not in saved.xindexes or saved.size == 0:
        problem = "cannot extend a store without a labelled time dimension"
        raise InputError(problem, "evolve it into a new store")
    if "capacity" not in saved.attrs:
        problem = "cannot extend a trajectory that has lost its 'capacity' attribute"
        raise InputError(problem, _START_ANEW)
    return saved


def _spacing(run: xr.DataArray, every: int | None) -> int:
    """The steps between the times of `run`, which `every` must agree with if it is given."""
    gaps = np.unique(np.diff(run["time"].values))
    if gaps.size == 0 and every is not None:
        return every
    if gaps.size == 0:
        advice = Advice("give the steps between times with {every}", every=...)
        raise InputError("cannot extend a single time without a spacing", advice)
    if gaps.size > 1 or gaps.dtype.kind not in "iu" or gaps[0] <= 0:
        problem = "cannot extend times that are not evenly rising whole numbers"
        raise InputError(problem, _START_ANEW)
    spacing = int(gaps[0])
    if every not in (None, spacing):
        problem = f"the saved times are {spacing} apart, not {every}"
        raise InputError(problem, Advice("pass {every}", every=spacing))
    return spacing


def _require_same_coordinates(run: xr.DataArray, later: xr.DataArray) -> None:
    """Raise unless the `later` frames share the coordinates of `run` that have no time axis."""
    for name, old in run.coords.variables.items():
        new = later.coords.variables.get(name)
        if new is None or set(new.dims) != set(old.dims):
            continues = False
        else:
            continues = "time" in old.dims or name == "site" or old.broadcast_equals(new)
        if not continues:
            problem = f"cannot extend, since evolve does not continue the coordinate {name!r}"
            raise InputError(problem, _START_ANEW)


def _require_last_time_follows(
    run: xr.DataArray, every: int, capacity: int | None, progress: bool
) -> None:
    """Raise unless the last frame of `run` is what `every` steps make of the one before. Eager."""
    last = run.isel(time=-1)
    again = evolve(run.isel(time=-2), every, capacity=capacity, every=every).isel(time=-1)
    cells = again.transpose(*last.dims).data.rechunk(last.data.chunks)
    # Compared in one graph, the chunks of one would pile up while they await those of the other.
    sums = compute(_checksums(cells), _checksums(last.data), label="check", progress=progress)
    if not np.array_equal(*sums):
        raise InputError(
            "cannot extend: the last saved time does not follow from the one before at "
            f"capacity {capacity or 'inf'}, so the trajectory was edited or joined from "
            "different runs"
        )


def _require_no_ball_lost(
    last: xr.DataArray, steps: int, capacity: int | None, progress: bool
) -> None:
    """Evolve finite rows without keeping anything, which raises if a ball falls off."""
    end = evolve(last, steps, capacity=capacity, every=steps).isel(time=-1)
    try:
        compute(_checksums(end.data), label="check", progress=progress)
    except InputError as error:
        # The advice of `evolve` names options that `extend` does not have.
        problem = f"cannot extend, since the sites of a store never grow, and {error.problem}"
        raise InputError(problem, f"{_START_ANEW} with room to grow") from None


def _checksums(cells: da.Array) -> da.Array:
    """One checksum for each chunk."""
    chunks = tuple((1,) * count for count in cells.numblocks)
    return cells.map_blocks(
        CheckedFunction(_checksum), chunks=chunks, meta=np.empty((0,) * cells.ndim, np.int64)
    )


def _checksum(chunk: np.ndarray) -> np.ndarray:
    return np.full((1,) * chunk.ndim, zlib.crc32(np.ascontiguousarray(chunk, np.uint8).data))
