"""Saving to Zarr stores, and opening, extending and checking them."""

from typing import Any

import xarray as xr

from bbsarray._checks import whole_number
from bbsarray._store import transaction
from bbsarray._store.blocks import find_faults
from bbsarray._store.contents import put_together, take_apart
from bbsarray._store.continuation import continuation
from bbsarray._store.foreign import is_foreign, open_foreign
from bbsarray._store.inspection import complete_contents, existing_manifest, metadata_faults
from bbsarray._store.locate import locate
from bbsarray._store.location import Location
from bbsarray._store.manifest import Manifest

_MOST_FAULTS_NAMED = 50


def save(
    obj: xr.DataArray | xr.Dataset,
    store: Any,
    *,
    overwrite: bool = False,
    resume: bool = False,
    storage_options: dict[str, Any] | None = None,
    progress: bool = False,
) -> None:
    """Compute `obj` chunk by chunk and write it to a Zarr store.

    If computing it raises on bad input, the path is left as it was. After an interruption,
    `resume` finishes the store.

    Parameters
    ----------
    obj : xarray.DataArray or xarray.Dataset
        In memory or lazy, with any chunks.
    store : str, path or zarr.abc.store.Store
        A local path, an fsspec URL such as ``s3://bucket/run.zarr``, or a Zarr store.
    overwrite : bool
        Replace a store that bbsarray wrote. The old data stays readable until the new is
        complete, so `obj` may be read lazily from it.
    resume : bool
        Keep the finished chunks of an interrupted save of the same computation, and do nothing
        if it is complete. A different computation is refused, unless `overwrite` is set too.
    storage_options : dict, optional
        For fsspec, when `store` is a URL.
    progress : bool
        Show a bar on standard error, if that is a terminal.

    Raises
    ------
    FileExistsError
        If something is in the way.
    BlockingIOError
        If another writer has the same local path.

    Examples
    --------
    >>> eta = bbs.configuration("110100")
    >>> bbs.save(eta, "word.zarr")
    >>> bbs.save(bbs.evolve(bbs.open("word.zarr"), 1, grow=1), "word.zarr", overwrite=True)
    >>> bbs.to_strings(bbs.open("word.zarr"))
    ['1101000', '0010110']
    """
    new, sources = take_apart(obj)
    location = locate(store, storage_options)
    location.require_writable()
    transaction.current_manifest(location)  # Not even the lock may go into a stranger's folder.
    with location.locked():
        manifest = transaction.current_manifest(location)
        old, pending = manifest.complete, manifest.pending
        if resume and pending and pending.computation == new.computation:
            transaction.finish(location, manifest, sources, progress)
        elif resume and old and old.computation == new.computation:
            if manifest.untidy:
                transaction.settle(location, manifest, old)
        elif overwrite or not (old or pending):
            transaction.write(location, manifest, transaction.beside(new, old), sources, progress)
        else:
            raise FileExistsError(_why_refused(location, manifest, resume))


def open(store: Any, *, storage_options: dict[str, Any] | None = None) -> Any:
    """Open a Zarr store lazily, as the kind of object that was saved.

    A store that plain xarray wrote gives a DataArray if it has one variable, or else a Dataset.

    Parameters
    ----------
    store : str, path or zarr.abc.store.Store
        A local path, an fsspec URL or a Zarr store.
    storage_options : dict, optional
        For fsspec, when `store` is a URL.

    Returns
    -------
    xarray.DataArray or xarray.Dataset
        Backed by Dask. Computing a missing or damaged chunk raises an OSError that names it.

    Raises
    ------
    ValueError
        If the store is incomplete, or in a newer format.

    Examples
    --------
    >>> eta = bbs.configuration("110100")
    >>> bbs.save(eta, "word.zarr")
    >>> bbs.open("word.zarr").identical(eta)
    True
    """
    location = locate(store, storage_options)
    if is_foreign(location):
        return open_foreign(location)
    return put_together(location, complete_contents(location, existing_manifest(location)))


def extend(
    store: Any,
    steps: int,
    *,
    every: int | None = None,
    storage_options: dict[str, Any] | None = None,
    progress: bool = False,
) -> None:
    """Continue a saved trajectory in place, so that it equals the longer run.

    The store holds the shorter run until the longer is complete. After an interruption, the
    same call goes on from the chunks that were finished.

    Parameters
    ----------
    store : str, path or zarr.abc.store.Store
        A store that holds a result of `evolve`.
    steps : int
        How many steps to add, at the capacity of the saved run.
    every : int, optional
        The steps between saved times. Needed only if the store has a single time.
    storage_options : dict, optional
        For fsspec, when `store` is a URL.
    progress : bool
        Show a bar on standard error, if that is a terminal.

    Raises
    ------
    ValueError
        If the store holds no trajectory, or a ball would fall off a finite one.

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
    location = locate(store, storage_options)
    existing_manifest(location)  # Not even the lock may go into a stranger's folder.
    location.require_writable()
    with location.locked():
        manifest = existing_manifest(location)
        old, pending = complete_contents(location, manifest), manifest.pending
        if pending and pending.id != old.id:
            raise ValueError(
                f"the store {location} is in the middle of being overwritten: finish that with "
                "save(..., resume=True) first"
            )
        if steps == 0:
            return
        new, sources = continuation(location, old, steps, every, progress)
        if pending and pending.computation == new.computation:
            transaction.finish(location, manifest, sources, progress)
        else:
            transaction.write(location, manifest, new, sources, progress)


def verify(
    store: Any, *, storage_options: dict[str, Any] | None = None, progress: bool = False
) -> None:
    """Check that a store is complete and that none of its files is missing or damaged.

    Parameters
    ----------
    store : str, path or zarr.abc.store.Store
        A store that bbsarray wrote.
    storage_options : dict, optional
        For fsspec, when `store` is a URL.
    progress : bool
        Show a bar on standard error, if that is a terminal.

    Raises
    ------
    OSError
        Naming the bad files.
    ValueError
        If the store is incomplete, in a newer format, or not written by bbsarray.

    Examples
    --------
    >>> import os
    >>> bbs.save(bbs.configuration("110100"), "word.zarr")
    >>> bbs.verify("word.zarr")
    >>> os.remove("word.zarr/eta/c/0/0")
    >>> bbs.verify("word.zarr")
    Traceback (most recent call last):
    OSError: the store ... is damaged: eta/c/0/0 is missing
    """
    location = locate(store, storage_options)
    manifest = existing_manifest(location)
    contents = complete_contents(location, manifest)
    faults = metadata_faults(location, manifest) | find_faults(location, contents.arrays, progress)
    if faults:
        named = [f"{key} {fault}" for key, fault in faults.items()][:_MOST_FAULTS_NAMED]
        rest = f", and {len(faults) - len(named)} more" if len(faults) > len(named) else ""
        raise OSError(f"the store {location} is damaged: {', '.join(named)}{rest}")


def _why_refused(location: Location, manifest: Manifest, resume: bool) -> str:
    if resume:
        return (
            f"cannot resume: the store {location} holds a different computation (other data, "
            "parameters, chunks or library version). A sample needs a seed. Pass overwrite=True to "
            "replace it"
        )
    if manifest.complete is None:
        return (
            f"an incomplete store already exists at {location}: pass resume=True to finish it, "
            "or overwrite=True to replace it"
        )
    return f"a store already exists at {location}: pass overwrite=True to replace it"
