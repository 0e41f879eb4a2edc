"""From what a user calls a store to its `Location`.

Zarr and fsspec are slow to import. So they, and the modules that need them, load on first use.
"""

from __future__ import annotations

import os
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from bbsarray._compat import wait_in_zarr
from bbsarray._store.folder import Folder
from bbsarray._store.location import Location
from bbsarray.errors import InputError, InputTypeError

if TYPE_CHECKING:
    from fsspec import FSMap
    from zarr.abc.store import Store

StoreLike: TypeAlias = "str | os.PathLike[str] | FSMap | Store"
StorageOptions: TypeAlias = Mapping[str, object] | None


def locate(store: StoreLike, storage_options: StorageOptions = None) -> Location:
    """The location meant by a path, an fsspec URL or mapper, or a Zarr store."""
    import fsspec
    import zarr.abc.store
    import zarr.storage

    if isinstance(store, str) and "://" in store:
        return _of_url(store.rstrip("/"), dict(storage_options or {}))
    if storage_options:
        raise InputError(f"storage_options apply only to a URL such as s3://…, not to {store!r}")
    if isinstance(store, str | os.PathLike) and "://" not in str(store):
        return _of_path(store)
    if isinstance(store, fsspec.FSMap):
        return _of_zarr_store(zarr.storage.FsspecStore.from_mapper(store))
    if isinstance(store, zarr.abc.store.Store):
        return _of_zarr_store(store)
    raise InputTypeError(f"store must be a path, a URL string or a Zarr store, not {store!r:.80}")


def is_named_zip(name: object) -> bool:
    return str(name).lower().endswith(".zip")


def _of_path(path: str | os.PathLike[str], read_only: bool = False) -> Location:
    # Absolute, since workers have working directories of their own.
    path = Path(path).expanduser().resolve()
    if path.is_file() and (is_named_zip(path) or zipfile.is_zipfile(path)):
        return _local_archive(path)
    return Folder(path, read_only)


def _local_archive(path: Path) -> Location:
    import fsspec

    from bbsarray._store.archive import Archive

    return Archive(fsspec.filesystem("file"), str(path), str(path))


def _of_url(url: str, options: dict[str, object]) -> Location:
    """The local folder, zip file or remote store at `url`, with fsspec's `options`."""
    import fsspec
    import zarr.storage

    from bbsarray._store import archive, remote

    if url.startswith(("file://", "local://")):
        return _of_path(fsspec.core.strip_protocol(url))
    if is_named_zip(url) and not url.startswith("zip://"):
        filesystem, path = fsspec.url_to_fs(url, **options)
        if filesystem.isfile(path):
            return archive.Archive(filesystem, path, url)
    return remote.Remote(zarr.storage.FsspecStore.from_url(url, options), url)


def _of_zarr_store(store: Store) -> Location:
    """The local folder, zip file or remote store that a Zarr `store` stands for."""
    from fsspec.implementations.local import LocalFileSystem
    from zarr.storage import FsspecStore, LocalStore, StorePath, ZipStore

    from bbsarray._store.remote import Remote

    if isinstance(store, ZipStore):
        return _local_archive(store.path.resolve())
    if isinstance(store, LocalStore):
        return _of_path(store.root, store.read_only)
    name = str(store)
    if isinstance(store, FsspecStore):
        filesystem = getattr(store.fs, "sync_fs", store.fs)
        if isinstance(filesystem, LocalFileSystem):
            return _of_path(store.path, store.read_only)
        name = filesystem.unstrip_protocol(store.path)
    wait_in_zarr(StorePath.open(store, path=""))  # Opens the store, unless it is open.
    return Remote(store, name)
