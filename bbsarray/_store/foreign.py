"""Opening Zarr stores that plain xarray wrote."""

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize

from bbsarray._store.contents import LARGEST_LOADED_COORDINATE, UNNAMED
from bbsarray._store.location import MANIFEST, ZARR_FILES, Location


def is_foreign(location: Location) -> bool:
    """Whether this is a Zarr store without a manifest."""
    if location.get(MANIFEST) is not None:
        return False
    return any(location.get(key) is not None for key in ZARR_FILES)


def open_foreign(location: Location) -> xr.DataArray | xr.Dataset:
    """The store's Dataset, or its variable if it has only one."""
    import zarr

    if isinstance(zarr.open(location.as_zarr(), mode="r"), zarr.Array):
        raise ValueError(
            f"{location} is a single Zarr array: open the store that holds it, or else pass "
            "dask.array.from_zarr(...) to bbsarray.configuration"
        )
    # Without consolidated metadata, which other programs may have left stale or absent.
    raw = xr.open_zarr(location.as_zarr(), chunks=None, consolidated=False, decode_cf=False)
    for variable in raw.variables.values():
        # Zarr's default fill value in format 2, which would turn every empty box into NaN.
        if variable.dtype.kind in "biu" and variable.attrs.get("_FillValue") == 0:
            del variable.attrs["_FillValue"]
    dataset = xr.decode_cf(raw)

    # xarray's own task names stay the same when the files change.
    token = tokenize(str(location), location.versions())
    for name, variable in dataset.variables.items():
        if name in dataset.xindexes:
            continue
        if name in dataset.coords and variable.nbytes <= LARGEST_LOADED_COORDINATE:
            variable.load()
        else:
            stored = variable.encoding.get("shards") or variable.encoding["chunks"]
            blocks = da.core.normalize_chunks(
                "auto", variable.shape, limit=2**24, dtype=np.uint8, previous_chunks=stored
            )
            sizes = dict(zip(variable.dims, blocks, strict=True))
            variable.data = variable.chunk(sizes, name="open-" + tokenize(token, name)).data
    dataset = dataset.drop_encoding()
    if len(dataset.data_vars) != 1:
        return dataset
    (array,) = dataset.data_vars.values()
    if array.name == UNNAMED:
        array.name = dataset.attrs.get("__xarray_dataarray_name__")
    return array
