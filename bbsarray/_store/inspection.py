"""Finding out what a store holds, and whether it is sound."""

import json
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from bbsarray import errors
from bbsarray._store.chunk_tasks import read_region
from bbsarray._store.codecs import metadata_files, says_the_same
from bbsarray._store.folder import Folder
from bbsarray._store.foreign import is_foreign, open_foreign
from bbsarray._store.locate import StorageOptions, StoreLike, is_named_zip, locate
from bbsarray._store.location import OWN_GROUP, Location
from bbsarray._store.manifest import FORMAT_VERSION, Contents, Manifest, read_manifest


def is_store(path: StoreLike) -> bool:
    """Whether `path` is a Zarr store of any writer, finished or not, in a folder or a zip.

    A damaged zip counts if its name ends in .zip, so that opening it says what is wrong.
    """
    location = locate(path)
    try:
        return is_foreign(location) or any(location.files(OWN_GROUP))
    except errors.BBSError:
        return is_named_zip(location)


def existing_manifest(location: Location) -> Manifest:
    """The manifest of a store of bbsarray. For anything else, an error says what is there."""
    if manifest := read_manifest(location):
        return manifest
    if is_foreign(location):
        problem = f"{location} was not written by bbsarray and has no manifest"
        raise errors.StoreStateError(problem, errors.PythonAdvice("open it and save it anew"))
    if any(location.files(OWN_GROUP)):  # The writer died before its first file was in place.
        return Manifest()
    if isinstance(location, Folder) and location.root.is_file():
        problem = f"there is no store at {location}, but a file"
        raise errors.PathNotFoundError(
            problem, errors.PythonAdvice("use bbsarray.read for text and .npy")
        )
    raise errors.PathNotFoundError(f"there is no store at {location}")


def complete_contents(location: Location, manifest: Manifest) -> Contents:
    """The finished contents of a store. Raise if it has none."""
    if manifest.complete is None:
        raise errors.StoreStateError(
            f"the store {location} is incomplete: its save was interrupted or is still running",
            errors.Advice("save the same computation with {resume} to finish it", resume=True),
        )
    if manifest.pending is None:
        _require_same_shapes(location, manifest.complete)
    return manifest.complete


def metadata_faults(location: Location, manifest: Manifest) -> dict[str, str]:
    """What is wrong with each zarr.json that disagrees with the manifest, by its key."""
    # These files are written before the manifest, so they may describe the pending contents.
    ahead = metadata_files(manifest.pending) if manifest.pending else {}
    faults = {}
    for key, expected in metadata_files(complete_contents(location, manifest)).items():
        content = location.get(key)
        if not any(says_the_same(content, each) for each in (expected, ahead.get(key, expected))):
            faults[key] = "is missing" if content is None else "differs from the manifest"
    return faults


def describe(store: StoreLike, storage_options: StorageOptions = None) -> dict[str, Any]:
    """What a store holds, finished or not, in the types of JSON. What is unknown is None."""
    location = locate(store, storage_options)
    summary: dict[str, object] = {"format_version": None, "library_version": None, "complete": None}
    if is_foreign(location):
        obj = open_foreign(location)
        dataset = obj if isinstance(obj, xr.Dataset) else obj.to_dataset(name=obj.name or "values")
        attrs, boundary = obj.attrs, obj.coords.get("boundary")
        data = [(k, v.dims, v.shape, v.dtype, v.data.chunksize) for k, v in dataset.items()]
    else:
        manifest = existing_manifest(location)
        # With neither, `complete_contents` raises the error for an interrupted save.
        contents = manifest.complete or manifest.pending or complete_contents(location, manifest)
        summary = {
            "format_version": FORMAT_VERSION,
            "library_version": contents.library_version,
            "complete": manifest.complete is not None,
        }
        layouts = [layout for layout in contents.variables if layout.role == "data"]
        boundary = _boundary(location, contents) if manifest.complete else None
        attrs = layouts[0].attrs if contents.kind == "DataArray" else contents.attrs
        data = [(v.name, v.dims, v.shape, np.dtype(v.dtype), v.chunk) for v in layouts]
    return summary | {
        "boundary": None if boundary is None else ", ".join(np.unique(boundary).tolist()),
        **{name: attrs.get(name) for name in ("measure", "seed", "capacity", "rule")},
        "variables": {
            name: {"dims": dims, "shape": shape, "dtype": dtype.name, "chunks": chunks}
            for name, dims, shape, dtype, chunks in data
        },
        "bytes": location.size(),
    }


def _boundary(location: Location, contents: Contents) -> np.ndarray | None:
    """The values of the stored coordinate `boundary`, or None."""
    for layout in contents.arrays:
        if layout.name == "boundary":
            return read_region(location, contents.id, layout, layout.whole)
    return None


def _require_same_shapes(location: Location, contents: Contents) -> None:
    """Refuse a store that another program has appended to, which the manifest knows nothing of."""
    for layout in contents.arrays:
        shape = layout.shape
        if layout.role == "data":
            # A file that cannot be read does no harm here, and `verify` reports it.
            with suppress(ValueError, KeyError, TypeError):
                shape = tuple(json.loads(location.get(f"{layout.name}/zarr.json") or "")["shape"])
        if shape != layout.shape:
            raise errors.StoreError(
                f"the store {location} is damaged or was changed by another program: "
                f"{layout.name}/zarr.json gives the shape {shape}, but {layout.shape} was saved"
            )
