"""A store behind Zarr's asynchronous interface, such as a bucket."""

import asyncio
import glob
import posixpath
import sys
import uuid
import zlib
from collections.abc import Collection, Coroutine, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

from fsspec.implementations.memory import MemoryFileSystem
from zarr.abc.store import OffsetByteRequest, Store
from zarr.buffer import cpu
from zarr.storage import FsspecStore, MemoryStore

from bbsarray._compat import call_filesystem, unwrapped_store, wait_in_zarr
from bbsarray._store.location import OWN_GROUP, Location
from bbsarray.errors import InputError, PathNotFoundError, StoreError, StorePermissionError

Result = TypeVar("Result")

_DELETIONS_AT_ONCE = 64
_S3_KEYS_PER_DELETION = 1000


@dataclass(frozen=True)
class Remote(Location):
    """Any Zarr store that is not a local folder or a zip. It has no lock."""

    store: Store
    name: str

    def __str__(self) -> str:
        return self.name

    @property
    def is_in_memory(self) -> bool:
        if fsspec_store := self._fsspec_store():
            return isinstance(getattr(fsspec_store.fs, "sync_fs", None), MemoryFileSystem)
        return isinstance(unwrapped_store(self.store), MemoryStore)

    def get(self, key: str) -> bytes | None:
        # Without a range, s3fs first looks up the size. That costs a request, or is answered from
        # a cached listing, in which a file that another process has written since is missing.
        whole = OffsetByteRequest(0) if self._s3_store() else None
        content = self._wait(self.store.get(key, cpu.buffer_prototype, whole))
        return None if content is None else content.to_bytes()

    def files(self, folder: str = "") -> Iterator[str]:
        async def collect() -> list[str]:
            return [key async for key in self.store.list_prefix(prefix)]

        prefix = f"{folder}/" if folder else ""
        self.forget_listings()
        return (key for key in self._wait(collect()) if key.startswith(prefix))

    def size(self) -> int:
        self.forget_listings()
        return self._wait(self.store.getsize_prefix(""))

    def version(self, key: str) -> str | None:
        """The server's tag for a file, or else a checksum of its content."""
        if store := self._fsspec_store():
            self.forget_listings()
            try:
                details = self._wait(call_filesystem(store.fs, "info", f"{store.path}/{key}"))
            except PathNotFoundError:
                return None
            if tag := _tag(details):
                return tag
        content = self.get(key)
        return None if content is None else f"{len(content)} {zlib.crc32(content)}"

    def versions(self) -> dict[str, str | None]:
        store = self._fsspec_store()
        if store is None:
            return super().versions()
        self.forget_listings()
        listing = self._wait(call_filesystem(store.fs, "find", store.path, detail=True))
        tags = {path.removeprefix(f"{store.path}/"): _tag(each) for path, each in listing.items()}
        return {key: tag or self.version(key) for key, tag in tags.items()}

    def as_zarr(self) -> Store:
        return self.store

    def require_writable(self) -> None:
        if self.store.read_only or not self.store.supports_deletes:
            problem = f"cannot write to {self}: it is read-only or cannot delete files"
            raise StorePermissionError(problem)
        store = self._fsspec_store()
        if store and store.path and posixpath.normpath(store.path) != store.path:
            self._require_literal_path(store)

    def put(self, key: str, content: bytes) -> None:
        self._wait(self.store.set(key, cpu.Buffer.from_bytes(content)))

    def delete(self, keys: Collection[str]) -> None:
        self._wait(self._delete(list(keys)))

    def prune(self, folder: str, emptied: Collection[str]) -> None:
        # S3 has no folders, but servers such as SeaweedFS keep real ones for a while.
        if s3 := self._s3_store():
            self._wait(_delete_on_s3(s3, [f"{name}/" for name in sorted(emptied, reverse=True)]))

    def forget_listings(self) -> None:
        if store := self._fsspec_store():
            store.fs.invalidate_cache()

    async def _delete(self, keys: list[str]) -> None:
        s3 = self._s3_store()
        # A wrapper, such as a cache, must see each key.
        if s3 and s3 is self.store:
            return await _delete_on_s3(s3, keys)
        for start in range(0, len(keys), _DELETIONS_AT_ONCE):
            deletions = map(self._delete_one, keys[start : start + _DELETIONS_AT_ONCE])
            outcomes = await asyncio.gather(*deletions, return_exceptions=True)
            if error := next(filter(None, outcomes), None):
                raise error

    async def _delete_one(self, key: str) -> None:
        store = self._fsspec_store()
        if store and glob.has_magic(path := f"{store.path}/{key}"):
            # Zarr calls fsspec's `rm`, which would delete every file that matches the path.
            with suppress(FileNotFoundError):
                await call_filesystem(store.fs, "rm_file", path)
        else:
            await self.store.delete(key)

    def _require_literal_path(self, store: FsspecStore) -> None:
        """Refuse a path such as "a//b" if the server stores its files as "a/b".

        Such a server lists nothing under "a//b", and a writer relies on listings.
        """
        probe = f"{OWN_GROUP}/{uuid.uuid4().hex}.partial"
        self.put(probe, b"")
        is_listed = probe in self.files(OWN_GROUP)
        with suppress(OSError):
            self._wait(self._delete_one(probe))
        if not is_listed:
            raise InputError(
                f"cannot write to {self}, since the server does not list files under a path with "
                "'//', '.' or '..' in it",
                f"use {store.fs.unstrip_protocol(posixpath.normpath(store.path))}",
            )

    def _wait(self, request: Coroutine[object, object, Result]) -> Result:
        """The result of a request to the store. A failure becomes an error that names the store."""
        try:
            return wait_in_zarr(request)
        except PermissionError as error:
            problem = f"access to the store {self} is denied ({error})"
            raise StorePermissionError(problem, "check the credentials and rights") from error
        except FileNotFoundError as error:
            raise PathNotFoundError(f"cannot find the store {self} ({error})") from error
        except Exception as error:  # Each client library has errors of its own.
            problem = f"a request to the store {self} failed ({type(error).__name__}: {error})"
            raise StoreError(problem) from error

    def _fsspec_store(self) -> FsspecStore | None:
        store = unwrapped_store(self.store)
        return store if isinstance(store, FsspecStore) else None

    def _s3_store(self) -> FsspecStore | None:
        store, s3fs = self._fsspec_store(), sys.modules.get("s3fs")
        return store if store and s3fs and isinstance(store.fs, s3fs.S3FileSystem) else None


async def _delete_on_s3(store: FsspecStore, keys: list[str]) -> None:
    """Delete `keys` in bulk, by S3's own call: older s3fs strips the slash from a folder's key."""
    bucket, _, prefix = f"{store.path}/".partition("/")
    for start in range(0, len(keys), _S3_KEYS_PER_DELETION):
        objects = [{"Key": prefix + key} for key in keys[start : start + _S3_KEYS_PER_DELETION]]
        batch = {"Objects": objects, "Quiet": True}
        await call_filesystem(store.fs, "call_s3", "delete_objects", Bucket=bucket, Delete=batch)
    store.fs.invalidate_cache()


def _tag(details: Mapping[str, object]) -> str | None:
    """A version of a file from fsspec's `details`: its size, and its ETag or time. Or None."""
    tag = details.get("ETag") or details.get("etag") or details.get("mtime")
    return f"{details.get('size')} {tag}" if tag else None
