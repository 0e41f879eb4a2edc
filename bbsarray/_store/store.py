"""Saving to Zarr stores, and opening and checking them."""

from typing import Any

import xarray as xr

from bbsarray._store import transaction
from bbsarray._store.chunk_tasks import check_chunks
from bbsarray._store.contents import put_together, take_apart
from bbsarray._store.foreign import is_foreign, open_foreign
from bbsarray._store.inspection import complete_contents, existing_manifest, metadata_faults
from bbsarray._store.locate import StorageOptions, StoreLike, locate
from bbsarray._store.location import Location
from bbsarray._store.manifest import Manifest
from bbsarray.errors import Advice, PathExistsError, StoreError

_MOST_FAULTS_NAMED = 50


def save(
    obj: xr.DataArray | xr.Dataset,
    store: StoreLike,
    *,
    overwrite: bool = False,
    resume: bool = False,
    storage_options: StorageOptions = None,
    progress: bool = False,
) -> None:
    """Compute an array or a dataset chunk by chunk, and write it to a Zarr store.

    If the library finds bad input on the way, the path is left as it was. After any other
    failure the finished chunks stay, and `resume` writes the rest.

    Parameters
    ----------
    obj : xarray.DataArray or xarray.Dataset
        In memory or lazy, with any chunks. If it joins several results along a new dimension,
        the attribute ``measure`` is left out, since it describes only the first.
    store : str, path, fsspec.FSMap or zarr.abc.store.Store
        A local path, an fsspec URL such as ``s3://bucket/run.zarr``, or a Zarr store. A name
        that ends in ``.zip`` is refused.
    overwrite : bool, default False
        Replace a store that bbsarray wrote. The old data stays readable until the new is
        complete, so `obj` may be read lazily from it.
    resume : bool, default False
        Keep the finished chunks of an interrupted save of the same computation, and do nothing
        if it is complete. A different computation is refused, unless `overwrite` is set too.
    storage_options : dict, optional
        For fsspec, when `store` is a URL.
    progress : bool, default False
        Show a progress bar in a terminal or a notebook.

    Returns
    -------
    None

    Raises
    ------
    bbsarray.errors.PathExistsError
        If something is in the way.
    bbsarray.errors.StoreLockedError
        If another writer has the same local path.
    bbsarray.errors.StoreError
        If chunks do not arrive, or old ones cannot be deleted.

    Warns
    -----
    bbsarray.errors.LockWarning
        If the file system has no locks to keep a second writer out.

    See Also
    --------
    open : Read the store back.
    extend : Continue a saved trajectory.
    verify : Check every file.

    Examples
    --------
    >>> eta = bbs.configuration("110100")
    >>> bbs.save(eta, "row.zarr")
    >>> bbs.save(bbs.evolve(bbs.open("row.zarr"), 1, grow=1), "row.zarr", overwrite=True)
    >>> bbs.to_strings(bbs.open("row.zarr"))
    ['1101000', '0010110']
    """
    new, payloads = take_apart(obj)
    location = locate(store, storage_options)
    location.require_writable()
    transaction.current_manifest(location)  # Refuses other folders before a lock is put there.
    with location.locked():
        manifest = transaction.current_manifest(location)
        old, pending = manifest.complete, manifest.pending
        if resume and pending and pending.computation == new.computation:
            transaction.finish(location, manifest, payloads, progress)
        elif resume and old and old.computation == new.computation:
            if manifest.untidy:
                transaction.abandon(location, manifest)
        elif overwrite or not (old or pending):
            new = transaction.with_unused_keys(new, old)
            transaction.write(location, manifest, new, payloads, progress)
        else:
            raise _refusal(location, manifest, resume)


def open(store: StoreLike, *, storage_options: StorageOptions = None) -> Any:
    """Open a Zarr store lazily, as the kind of object that was saved.

    Parameters
    ----------
    store : str, path, fsspec.FSMap or zarr.abc.store.Store
        A local path, an fsspec URL or a Zarr store. A path or a URL may name a zip of the store's
        folder or of its files.
    storage_options : dict, optional
        For fsspec, when `store` is a URL.

    Returns
    -------
    xarray.DataArray or xarray.Dataset
        Backed by Dask. A store that plain xarray wrote gives a DataArray if it has one variable.
        Computing raises a `bbsarray.errors.StoreError` if a chunk is damaged, or if the store has
        been overwritten since.

    Raises
    ------
    bbsarray.errors.PathNotFoundError
        If there is no store.
    bbsarray.errors.StoreStateError
        If the store is incomplete, or in a newer format.

    See Also
    --------
    save : Write a store.
    read : Read text, tables and ``.npy`` files.

    Examples
    --------
    >>> eta = bbs.configuration("110100")
    >>> bbs.save(eta, "row.zarr")
    >>> bbs.open("row.zarr").identical(eta)
    True
    """
    location = locate(store, storage_options)
    if is_foreign(location):
        return open_foreign(location)
    return put_together(location, complete_contents(location, existing_manifest(location)))


def verify(
    store: StoreLike, *, storage_options: StorageOptions = None, progress: bool = False
) -> None:
    """Check that a store is complete and that none of its files is missing or damaged.

    Parameters
    ----------
    store : str, path, fsspec.FSMap or zarr.abc.store.Store
        A store that bbsarray wrote, or a zip of one.
    storage_options : dict, optional
        For fsspec, when `store` is a URL.
    progress : bool, default False
        Show a progress bar in a terminal or a notebook.

    Returns
    -------
    None
        If the store is sound.

    Raises
    ------
    bbsarray.errors.StoreError
        Naming the bad files, or saying that a worker cannot see the store.
    bbsarray.errors.StoreStateError
        If the store is incomplete, in a newer format, or not written by bbsarray.

    See Also
    --------
    open : Checks each chunk as it is read.

    Examples
    --------
    >>> import os
    >>> bbs.save(bbs.configuration("110100"), "row.zarr")
    >>> bbs.verify("row.zarr")
    >>> os.remove("row.zarr/eta/c/0/0")
    >>> bbs.verify("row.zarr")
    Traceback (most recent call last):
    bbsarray.errors.StoreError: the store ... is damaged: eta/c/0/0 is missing
    """
    location = locate(store, storage_options)
    manifest = existing_manifest(location)
    contents = complete_contents(location, manifest)
    _, chunk_faults = check_chunks(location, contents, progress)
    faults = metadata_faults(location, manifest) | chunk_faults
    if faults:
        named = [f"{key} {fault}" for key, fault in faults.items()][:_MOST_FAULTS_NAMED]
        rest = f", and {len(faults) - len(named)} more" if len(faults) > len(named) else ""
        raise StoreError(f"the store {location} is damaged: {', '.join(named)}{rest}")


def _refusal(location: Location, manifest: Manifest, resume: bool) -> PathExistsError:
    """The error for a `save` that finds a store which it may neither resume nor overwrite."""
    overwrite = Advice("pass {overwrite} to replace it", overwrite=True)
    if resume:
        problem = (
            f"cannot resume, since the store {location} holds a different computation (other "
            "data, parameters, chunks or library version, or a sample without a seed)"
        )
        return PathExistsError(problem, overwrite)
    if manifest.complete is None:
        finish = Advice("pass {resume} to finish it", resume=True)
        problem = f"an incomplete store already exists at {location}"
        return PathExistsError(problem, finish, overwrite)
    return PathExistsError(f"a store already exists at {location}", overwrite)
