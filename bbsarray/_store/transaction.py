"""Writing or extending a store so that, at every moment, it holds the old contents or the new."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize

from bbsarray import errors
from bbsarray._code_check import CheckedFunction
from bbsarray._store.chunk_tasks import Payload, Writer, check_chunks, wait_for_writes, write_chunks
from bbsarray._store.codecs import metadata_files, says_the_same
from bbsarray._store.contents import put_together
from bbsarray._store.inspection import complete_contents, existing_manifest
from bbsarray._store.locate import StorageOptions, StoreLike, is_named_zip, locate
from bbsarray._store.location import LOCK, MANIFEST, OWN_GROUP, RECEIPTS, Location, folders_of
from bbsarray._store.manifest import (
    SHARED_ADVICE,
    ArrayLayout,
    Contents,
    Manifest,
    read_manifest,
    write_manifest,
)
from bbsarray._version import __version__

# These would recur on resuming. Any other failure is an interruption, whose work is kept.
_BAD_INPUT = (errors.InputError, errors.InputTypeError, errors.InputOverflowError)


def write(
    location: Location,
    manifest: Manifest,
    new: Contents,
    payloads: Mapping[str, Payload],
    progress: bool,
) -> None:
    """Make `new` the contents of a locked store, giving up any unfinished write to it."""
    if manifest.pending or manifest.untidy:
        abandon(location, manifest)
    started = Manifest(manifest.complete, new)
    write_manifest(location, started)
    try:
        write_chunks(location, new, payloads, (), progress)
    except _BAD_INPUT:
        Writer.of(location, new).require_pending()
        abandon(location, started)
        raise
    _commit(location, started, new)


def finish(
    location: Location, manifest: Manifest, payloads: Mapping[str, Payload], progress: bool
) -> None:
    """Complete the pending write to a locked store, keeping the sound chunks that it made."""
    new = manifest.pending
    assert new is not None
    # An extension rewrites the last, partly filled chunks of the old run, so none of those count.
    candidates = _present(location, new) - _chunk_keys(manifest.complete)
    digests, _ = check_chunks(location, new, progress, among=candidates)
    writer, receipts = Writer.of(location, new), set(location.files(RECEIPTS))
    finished = {key for key, digest in digests.items() if writer.receipt(key, digest) in receipts}
    write_chunks(location, new, payloads, finished, progress)
    _commit(location, manifest, new)


def abandon(location: Location, manifest: Manifest) -> None:
    """Give up any unfinished write to a locked store, and remove the store if nothing is left."""
    switched = _switch(location, manifest, manifest.complete)
    # No task of that write can start now. One that has started must not overwrite a later chunk.
    wait_for_writes(location)
    _tidy(location, switched)


def with_unused_keys(new: Contents, old: Contents | None) -> Contents:
    """`new`, with chunk keys that `old` does not use, so that both fit in one store."""
    taken = {a.name.lower() for a in old.arrays if a.key_encoding == "default"} if old else set()
    variables = [
        replace(layout, key_encoding="v2") if layout.name.lower() in taken else layout
        for layout in new.variables
    ]
    return replace(new, variables=tuple(variables))


def current_manifest(location: Location) -> Manifest:
    """The manifest of a place that is to be written to, which must be a store or empty."""
    if manifest := read_manifest(location):
        return manifest
    if is_named_zip(location):
        problem = f"cannot save to {location}: a store is written as a folder, not as a zip"
        raise errors.InputError(
            problem, "give a name that ends in .zarr, and zip that folder afterwards"
        )
    if any(not key.startswith(f"{OWN_GROUP}/") for key in location.files()):
        raise errors.PathExistsError(
            f"{location} exists and is not a store that bbsarray wrote, so it is never overwritten",
            "choose another path",
            "remove it yourself",
        )
    return Manifest()


def _commit(location: Location, manifest: Manifest, new: Contents) -> None:
    """Make the pending contents `new` the complete ones, if all their chunks are there."""
    Writer.of(location, new).require_pending()
    if missing := _chunk_keys(new) - _present(location, new):
        raise errors.StoreError(
            f"the store {location} is incomplete: {len(missing)} chunks, such as {min(missing)}, "
            "did not arrive",
            SHARED_ADVICE,
        )
    _tidy(location, _switch(location, manifest, new))


def _switch(location: Location, manifest: Manifest, kept: Contents | None) -> Manifest:
    """Make `kept` the store's only contents, and give the new manifest. Nothing is deleted."""
    known = [contents for contents in (manifest.complete, manifest.pending) if contents]
    names = sorted({*manifest.untidy, *(layout.name for each in known for layout in each.arrays)})
    if kept is not None:
        metadata = metadata_files(kept)
        for key, content in metadata.items():
            if not says_the_same(location.get(key), content):
                location.put(key, content)
        location.sync({*_chunk_keys(kept), *metadata})
    switched = Manifest(kept, untidy=tuple(names))
    write_manifest(location, switched)
    return switched


def _tidy(location: Location, manifest: Manifest) -> None:
    """Delete the files that the complete contents do not need, or all if there are none."""
    kept = manifest.complete
    needed = {MANIFEST, LOCK}
    if kept is None:
        _delete(location, "", {"zarr.json"})
    else:
        needed |= _chunk_keys(kept) | {f"{layout.name}/zarr.json" for layout in kept.arrays}
    for name in manifest.untidy:
        present = set(location.files(name))
        _delete(location, name, present - needed)
        location.prune(name, folders_of(present) - folders_of(present & needed))
    # Receipts do no harm where they stay, and so a first save needs no right to delete.
    with suppress(OSError):
        location.delete(set(location.files(OWN_GROUP)) - needed)
    location.prune(OWN_GROUP, ())
    if kept is None:
        _delete(location, OWN_GROUP, {MANIFEST})
    else:
        write_manifest(location, Manifest(kept))


def _delete(location: Location, folder: str, keys: set[str]) -> None:
    """Delete files under `folder`, and make sure that they are gone."""
    if not keys:
        return
    refusal = None
    try:
        location.delete(keys)
    except OSError as error:
        refusal = error
    if left := keys.intersection(location.files(folder)):
        raise errors.StoreError(
            f"cannot delete old files of the store {location}, such as {min(left)} "
            f"({refusal or 'they are still there'})",
            "allow deletions there, and save again",
        ) from refusal


def _chunk_keys(contents: Contents | None) -> set[str]:
    return {key for layout in contents.arrays for key, _ in layout.chunks()} if contents else set()


def _present(location: Location, contents: Contents) -> set[str]:
    """The keys of the files in the folders of the arrays."""
    return {key for layout in contents.arrays for key in location.files(layout.name)}


@dataclass(frozen=True)
class LockedStore:
    """A complete store that this process may append to."""

    location: Location
    manifest: Manifest
    contents: Contents

    def open(self) -> xr.DataArray | xr.Dataset:
        return put_together(self.location, self.contents)

    def append(
        self, saved: xr.DataArray, later: xr.DataArray, request: object, progress: bool
    ) -> None:
        """Add the times of `later` to those of `saved`, which is what `open` gave.

        `request` determines `later`, given `saved`. An unfinished append with the same request is
        resumed.
        """
        layouts, payloads = [], {}
        for layout in self.contents.variables:
            if "time" in layout.dims:
                layout, payloads[layout.name] = _lengthened(layout, saved, later)
            layouts.append(layout)
        computation = tokenize(self.contents.computation, __version__, request)
        pending = self.manifest.pending
        if pending and pending.computation == computation:
            finish(self.location, self.manifest, payloads, progress)
        else:
            new = replace(self.contents, computation=computation, variables=tuple(layouts))
            write(self.location, self.manifest, new, payloads, progress)


@contextmanager
def appending_to(store: StoreLike, storage_options: StorageOptions) -> Iterator[LockedStore]:
    """Lock a complete store of bbsarray for as long as the context lasts."""
    location = locate(store, storage_options)
    existing_manifest(location)  # Refuses other folders before a lock is put there.
    location.require_writable()
    with location.locked():
        manifest = existing_manifest(location)
        contents = complete_contents(location, manifest)
        if manifest.pending and manifest.pending.id != contents.id:
            raise errors.StoreStateError(
                f"the store {location} is in the middle of being overwritten",
                "first resume that save",
            )
        yield LockedStore(location, manifest, contents)


def _lengthened(
    layout: ArrayLayout, saved: xr.DataArray, later: xr.DataArray
) -> tuple[ArrayLayout, Payload]:
    """A variable's layout with the times of `later` added to those of `saved`, and what to write.

    Writing starts at the first chunk in time that is not yet full, so it may repeat saved values.
    """
    old, new = (
        x.variable if layout.role == "data" else x[layout.name].variable for x in (saved, later)
    )
    axis = layout.dims.index("time")
    length = layout.shape[axis]
    start = length - length % layout.chunk[axis]
    values = new.transpose(*layout.dims).data
    if values.dtype != layout.dtype:  # As after netCDF-3, whose integers are narrower.
        cast = CheckedFunction(partial(_in_stored_type, layout))
        is_lazy = isinstance(values, da.Array)
        values = values.map_blocks(cast, dtype=layout.dtype) if is_lazy else cast(values)
    if start < length:
        parts = [old.isel(time=slice(start, None)).data, values]
        is_lazy = any(isinstance(part, da.Array) for part in parts)
        values = da.concatenate(parts, axis) if is_lazy else np.concatenate(parts, axis)
    shape = (*layout.shape[:axis], length + new.sizes["time"], *layout.shape[axis + 1 :])
    longer = replace(layout, shape=shape)
    if layout.labels is not None:  # A range of one label has no meaningful step.
        longer = replace(longer, labels=(layout.labels[0], int(new[0]) - int(old[-1])))
    return longer, Payload(values, tuple(start if dim == "time" else 0 for dim in layout.dims))


def _in_stored_type(layout: ArrayLayout, values: np.ndarray) -> np.ndarray:
    """`values` cast to the type of a stored variable, which must hold them exactly."""
    cast = values.astype(layout.dtype)
    if not np.array_equal(cast, values):
        raise errors.InputOverflowError(
            f"cannot extend, since the new values of {layout.name!r} do not fit its stored type "
            f"{cast.dtype}",
            "evolve its last time into a new store",
        )
    return cast
