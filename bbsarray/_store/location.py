"""Where a store's files are: in a local folder, or behind any other Zarr store."""

import asyncio
import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# The subgroup that holds the manifest, the lock and half-written files.
OWN_GROUP = "_bbsarray"
LOCK = f"{OWN_GROUP}/lock"
_DELETIONS_AT_ONCE = 64


@dataclass(frozen=True)
class Folder:
    """A local store. Unlike Zarr's own it has a lock, and flushes each file to the disk."""

    root: Path

    def __str__(self) -> str:
        return str(self.root)

    @property
    def zarr_store(self) -> Any:
        return self.root

    def get(self, key: str) -> bytes | None:
        try:
            return (self.root / key).read_bytes()
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return None

    def put(self, key: str, content: bytes) -> None:
        """Replace the file in one step, so that nobody sees half of it."""
        target = self.root / key
        partial = self.root / OWN_GROUP / f"{uuid.uuid4().hex}.partial"
        try:
            with partial.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            target.parent.mkdir(parents=True, exist_ok=True)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)

    def files(self, folder: str = "") -> Iterator[str]:
        for parent, _, names in os.walk(self.root / folder):
            yield from ((Path(parent) / name).relative_to(self.root).as_posix() for name in names)

    def delete(self, keys: Iterable[str]) -> None:
        for key in keys:
            (self.root / key).unlink(missing_ok=True)

    def prune(self, folder: str) -> None:
        """Remove empty folders, which could stand where a later chunk belongs."""
        for parent, _, _ in os.walk(self.root / folder, topdown=False):
            with suppress(OSError):
                os.rmdir(parent)

    def size(self) -> int:
        return sum((self.root / key).stat().st_size for key in self.files())

    def fingerprint(self) -> Any:
        """Something that changes whenever a file does."""
        stats = ((key, (self.root / key).stat()) for key in sorted(self.files()))
        return [(key, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns) for key, stat in stats]

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other writers out. The system releases the lock if this process dies."""
        import filelock

        if self.root.is_file():
            raise FileExistsError(f"{self} is a file, not a store: choose another path")
        missing = [path for path in (self.root, *self.root.parents) if not path.exists()]
        (self.root / OWN_GROUP).mkdir(parents=True, exist_ok=True)
        lock = filelock.FileLock(self.root / LOCK)
        try:
            lock.acquire(blocking=False)
        except filelock.Timeout:
            raise BlockingIOError(f"another writer is writing to {self}: wait for it") from None
        try:
            yield
        finally:
            with suppress(OSError):
                (self.root / LOCK).unlink()
            lock.release()
            with suppress(OSError):  # These are empty only if nothing was saved.
                for folder in (self.root / OWN_GROUP, *missing):
                    folder.rmdir()


@dataclass(frozen=True)
class Remote:
    """A store behind Zarr's asynchronous interface, such as a bucket."""

    zarr_store: Any
    name: str

    def __str__(self) -> str:
        return self.name

    def get(self, key: str) -> bytes | None:
        from zarr.core.buffer import default_buffer_prototype

        content = _wait(self.zarr_store.get(key, default_buffer_prototype()))
        return None if content is None else content.to_bytes()

    def put(self, key: str, content: bytes) -> None:
        from zarr.core.buffer import default_buffer_prototype

        _wait(self.zarr_store.set(key, default_buffer_prototype().buffer.from_bytes(content)))

    def files(self, folder: str = "") -> Iterator[str]:
        async def collect() -> list[str]:
            return [key async for key in self.zarr_store.list_prefix(folder and f"{folder}/")]

        self._forget_listings()
        return iter(_wait(collect()))

    def delete(self, keys: Iterable[str]) -> None:
        async def delete_together(batch: list[str]) -> None:
            await asyncio.gather(*map(self.zarr_store.delete, batch))

        keys = list(keys)
        for start in range(0, len(keys), _DELETIONS_AT_ONCE):
            _wait(delete_together(keys[start : start + _DELETIONS_AT_ONCE]))

    def prune(self, folder: str) -> None:
        """Object stores have no folders."""

    def size(self) -> int:
        return _wait(self.zarr_store.getsize_prefix(""))

    def fingerprint(self) -> Any:
        """Something that changes whenever a file does: entity tags, or else a random value."""
        if hasattr(self.zarr_store, "fs"):
            self._forget_listings()
            details = _wait(self.zarr_store.fs._find(self.zarr_store.path, detail=True))
            tags = {key: info.get("ETag") or info.get("etag") for key, info in details.items()}
            if tags and all(tags.values()):
                return tags
        return uuid.uuid4().hex

    def locked(self) -> AbstractContextManager[None]:
        """There is no lock here, but a writer stops once another has taken over the manifest."""
        if self.zarr_store.read_only or not self.zarr_store.supports_deletes:
            raise PermissionError(f"cannot write to {self}: it is read-only or cannot delete files")
        return nullcontext()

    def _forget_listings(self) -> None:
        # fsspec caches them, and workers write behind this process's back.
        if hasattr(self.zarr_store, "fs"):
            self.zarr_store.fs.invalidate_cache()


Location = Folder | Remote


def locate(store: Any, storage_options: dict[str, Any] | None) -> Location:
    """The location meant by a path, an fsspec URL or a Zarr store."""
    import fsspec
    import zarr.abc.store
    import zarr.storage

    is_url = isinstance(store, str) and "://" in store
    if storage_options and not is_url:
        raise ValueError(f"storage_options apply only to a URL such as s3://…, not to {store!r}")
    if is_url and store.startswith(("file://", "local://")):
        store = fsspec.core.strip_protocol(store)
    elif is_url:
        url = store.rstrip("/")
        return Remote(zarr.storage.FsspecStore.from_url(url, storage_options), url)
    elif isinstance(store, fsspec.FSMap):
        store = zarr.storage.FsspecStore.from_mapper(store)
    elif isinstance(store, zarr.storage.LocalStore) and not store.read_only:
        store = store.root
    if isinstance(store, zarr.abc.store.Store):
        _wait(store._ensure_open())
        return Remote(store, str(store))
    if isinstance(store, str | os.PathLike) and "://" not in str(store):
        # Absolute, since workers have working directories of their own.
        return Folder(Path(store).expanduser().resolve())
    raise TypeError(f"store must be a path, a URL string or a Zarr store, not {store!r:.80}")


def is_in_memory(location: Location) -> bool:
    """Whether other processes would get a copy of the store, or an empty one."""
    import zarr.storage

    store = location.zarr_store
    while isinstance(store, zarr.storage.WrapperStore):
        store = store._store
    return isinstance(store, zarr.storage.MemoryStore) or str(location).startswith("memory://")


def _wait(coroutine: Any) -> Any:
    from zarr.core.sync import sync

    return sync(coroutine)
