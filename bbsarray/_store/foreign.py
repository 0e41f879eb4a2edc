"""Opening Zarr stores that plain xarray wrote."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Mapping
from functools import partial
from typing import TYPE_CHECKING

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize

from bbsarray._chunked.graph import from_regions
from bbsarray._store.chunk_tasks import changed_error
from bbsarray._store.chunking import LARGEST_CHUNK, Region
from bbsarray._store.contents import LARGEST_LOADED_COORDINATE, UNNAMED
from bbsarray._store.location import MANIFEST, ZARR_FILES, Location
from bbsarray.errors import InputError, PythonAdvice

if TYPE_CHECKING:
    import zarr

_PASS_AN_ARRAY = PythonAdvice("pass dask.array.from_zarr(...) to bbsarray.configuration")


def is_foreign(location: Location) -> bool:
    """Whether this is a Zarr store without a manifest."""
    if location.get(MANIFEST) is not None:
        return False
    return any(location.get(key) is not None for key in ZARR_FILES)


def open_foreign(location: Location) -> xr.DataArray | xr.Dataset:
    """The store's Dataset, or its variable if it has only one."""
    import zarr

    # Taken first, so that a change while the coordinates are read shows later.
    versions = location.versions()
    root = zarr.open(location.as_zarr(), mode="r", use_consolidated=False)
    if isinstance(root, zarr.Array):
        problem = f"{location} is a single Zarr array"
        raise InputError(problem, "open the store that holds it", _PASS_AN_ARRAY)
    dataset = _decoded(location, root.metadata.zarr_format)
    if not dataset.data_vars:
        _require_really_empty(location, root, versions)
    # xarray's own task names would stay the same when the files change.
    token = tokenize(str(location), versions)
    for name, variable in dataset.variables.items():
        if name in dataset.xindexes:
            continue
        if name in dataset.coords and variable.nbytes <= LARGEST_LOADED_COORDINATE:
            variable.load()
        else:
            array = zarr.open_array(location.as_zarr(), path=str(name), mode="r")
            variable.data = _lazy(location, array, variable, versions, tokenize(token, name))
    dataset = dataset.drop_encoding()
    if len(dataset.data_vars) != 1:
        return dataset
    (only,) = dataset.data_vars.values()
    if only.name == UNNAMED:
        only.name = dataset.attrs.get("__xarray_dataarray_name__")
    return only


def _decoded(location: Location, zarr_format: int) -> xr.Dataset:
    """The store as xarray reads it, not yet loaded."""
    try:
        # Without consolidated metadata, which other programs may have left stale or absent.
        raw = xr.open_zarr(location.as_zarr(), chunks=None, consolidated=False, decode_cf=False)
    except KeyError as error:
        problem = f"{location} holds an array whose dimensions have no names"
        raise InputError(problem, _PASS_AN_ARRAY) from error
    # 0 is Zarr's default fill value, and xarray would turn every empty box into NaN. In Zarr
    # format 3, `_FillValue` is a separate attribute, so on floats the writer meant it.
    kinds = "biufc" if zarr_format == 2 else "biu"
    for variable in raw.variables.values():
        if variable.dtype.kind in kinds and variable.attrs.get("_FillValue") == 0:
            del variable.attrs["_FillValue"]
    return xr.decode_cf(raw)


def _require_really_empty(location: Location, root: zarr.Group, keys: Collection[str]) -> None:
    """Raise if a store without variables has groups, or its listed `keys` lack Zarr's root file."""
    if groups := sorted(root.group_keys()):
        raise InputError(
            f"{location} has no variables of its own, but the groups {', '.join(groups):.200}",
            f"open the folder of one of them, such as {groups[0]}",
        )
    if not any(key in keys for key in ZARR_FILES):
        problem = f"cannot find the variables of {location}: the server does not list its files"
        raise InputError(problem, "give its path without '//', '.' or '..'", "open a local copy")


def _lazy(
    location: Location,
    array: zarr.Array,
    variable: xr.Variable,
    versions: Mapping[str, str | None],
    token: str,
) -> da.Array:
    """A Dask array of `variable`, the decoded `array`, which fails if its files change.

    `versions` maps each key of the store to its version on opening.
    """
    stored = (array.shards or array.chunks)[: variable.ndim]
    chunks = da.core.normalize_chunks(
        "auto", variable.shape, limit=LARGEST_CHUNK, dtype=np.uint8, previous_chunks=stored
    )
    own = {key: each for key, each in versions.items() if key.startswith(f"{array.path}/")}
    read = partial(_read_unchanged, location, array, variable.copy(deep=False), own)
    return from_regions(read, chunks, variable.dtype, f"open-{token}", inline=False)


def _read_unchanged(
    location: Location,
    array: zarr.Array,
    variable: xr.Variable,
    versions: Mapping[str, str | None],
    region: Region,
) -> np.ndarray:
    """The values in `region` of `variable`. Raise if its files no longer have these `versions`."""
    # Zarr would read a chunk that a cached listing lacks as the fill value.
    location.forget_listings()
    try:
        return variable[region].values
    finally:  # Last, to catch a change during the read, which may also be why it failed.
        # Decoding may have joined a last axis of characters into strings.
        region = (*region, *(slice(0, length) for length in array.shape[len(region) :]))
        numbers = [
            range(side.start // size, (side.stop - 1) // size + 1)
            for side, size in zip(region, array.shards or array.chunks, strict=True)
        ]
        for index in itertools.product(*numbers):
            key = f"{array.path}/{array.metadata.encode_chunk_key(index)}"
            if location.version(key) != versions.get(key):
                raise changed_error(location)
