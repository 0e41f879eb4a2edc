"""A store behind Zarr's asynchronous interface, such as a bucket."""

from __future__ import annotations

import asyncio
import glob
import zlib
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from bbsarray._compat import call_filesystem, unwrapped_store, wait_in_zarr
from bbsarray._store.location import Location
from bbsarray.errors import StorePermissionError

if TYPE_CHECKING:
    from zarr.abc.store import Store
    from zarr.storage import FsspecStore

_DELETIONS_AT_ONCE = 64


@dataclass(frozen=True)
class Remote(Location):
    """Any Zarr store that is not a local folder or a zip. It has no lock."""

    store: Store
    name: str

    def __str__(self) -> str:
        return self.name

    @property
    def is_in_memory(self) -> bool:
        from fsspec.implementations.memory import MemoryFileSystem
        from zarr.storage import MemoryStore

        if fsspec_store := self._fsspec_store():
            return isinstance(getattr(fsspec_store.fs, "sync_fs", None), MemoryFileSystem)
        return isinstance(unwrapped_store(self.store), MemoryStore)

    def get(self, key: str) -> bytes | None:
        from zarr.buffer import cpu

        content = wait_in_zarr(self.store.get(key, cpu.buffer_prototype))
        return None if content is None else content.to_bytes()

    def files(self, folder: str = "") -> Iterator[str]:
        async def collect() -> list[str]:
            return [key async for key in self.store.list_prefix(prefix)]

        prefix = f"{folder}/" if folder else ""
        self._forget_listings()
        return (key for key in wait_in_zarr(collect()) if key.startswith(prefix))

    def size(self) -> int:
        return wait_in_zarr(self.store.getsize_prefix(""))

    def version(self, key: str) -> str | None:
        """The server's tag for a file, or else a checksum of its content."""
        if store := self._fsspec_store():
            self._forget_listings()
            try:
                details = wait_in_zarr(call_filesystem(store.fs, "info", f"{store.path}/{key}"))
            except FileNotFoundError:
                return None
            if tag := _tag(details):
                return tag
        content = self.get(key)
        return None if content is None else f"{len(content)} {zlib.crc32(content)}"

    def versions(self) -> dict[str, str | None]:
        store = self._fsspec_store()
        if store is None:
            return super().versions()
        self._forget_listings()
        listing = wait_in_zarr(call_filesystem(store.fs, "find", store.path, detail=True))
        tags = {path.removeprefix(f"{store.path}/"): _tag(each) for path, each in listing.items()}
        return {key: tag or self.version(key) for key, tag in tags.items()}

    def as_zarr(self) -> Store:
        return self.store

    def require_writable(self) -> None:
        if self.store.read_only or not self.store.supports_deletes:
            problem = f"cannot write to {self}: it is read-only or cannot delete files"
            raise StorePermissionError(problem)

    def put(self, key: str, content: bytes) -> None:
        from zarr.buffer import cpu

        wait_in_zarr(self.store.set(key, cpu.Buffer.from_bytes(content)))

    def delete(self, keys: Collection[str]) -> None:
        async def delete_together(batch: list[str]) -> list[BaseException | None]:
            return await asyncio.gather(*map(self._delete, batch), return_exceptions=True)

        queue = list(keys)
        for start in range(0, len(queue), _DELETIONS_AT_ONCE):
            outcomes = wait_in_zarr(delete_together(queue[start : start + _DELETIONS_AT_ONCE]))
            if error := next(filter(None, outcomes), None):
                raise error

    async def _delete(self, key: str) -> None:
        store = self._fsspec_store()
        if store and glob.has_magic(path := f"{store.path}/{key}"):
            # Zarr calls fsspec's `rm`, which would delete every file that matches the path.
            with suppress(FileNotFoundError):
                await call_filesystem(store.fs, "rm_file", path)
        else:
            await self.store.delete(key)

    def _fsspec_store(self) -> FsspecStore | None:
        from zarr.storage import FsspecStore

        store = unwrapped_store(self.store)
        return store if isinstance(store, FsspecStore) else None

    def _forget_listings(self) -> None:
        # fsspec caches them, and workers write behind this process's back.
        if store := self._fsspec_store():
            store.fs.invalidate_cache()


def _tag(details: Mapping[str, object]) -> str | None:
    """What fsspec's details of a file give that changes with its content."""
    tag = details.get("ETag") or details.get("etag") or details.get("mtime")
    return f"{details.get('size')} {tag}" if tag else None
