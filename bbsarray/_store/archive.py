"""A store in a zip file, for reading."""

from __future__ import annotations

import os
import threading
import weakref
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

from fsspec import AbstractFileSystem
from zarr.abc.buffer import Buffer
from zarr.abc.store import Store
from zarr.buffer import cpu
from zarr.storage import MemoryStore

from bbsarray._store.location import MANIFEST, ZARR_FILES, Location
from bbsarray.errors import PathNotFoundError, StoreError, StorePermissionError, StoreStateError


@dataclass(frozen=True)
class Archive(Location):
    """A zip of a store's folder, or of the files in that folder."""

    filesystem: AbstractFileSystem
    path: str
    name: str

    def __str__(self) -> str:
        return self.name

    @property
    def is_in_memory(self) -> bool:
        return self.filesystem.protocol == "memory"

    def get(self, key: str) -> bytes | None:
        opened = self._opened()
        if key not in opened.members:
            return None
        try:
            with opened.lock:
                return opened.zip.read(opened.members[key])
        except (zipfile.BadZipFile, zlib.error, EOFError) as error:
            raise StoreError(f"the store {self} is damaged: {key} cannot be unzipped") from error
        except RuntimeError as error:  # A password, or an unknown method of compression.
            raise StoreError(f"cannot read {self}: {error}", "unzip it first") from error

    def files(self, folder: str = "") -> Iterator[str]:
        prefix = f"{folder}/" if folder else ""
        return (key for key in self._opened().members if key.startswith(prefix))

    def size(self) -> int:
        return self.filesystem.size(self.path)

    def version(self, key: str) -> str | None:
        member = self._opened().members.get(key)
        return None if member is None else _version(member)

    def versions(self) -> dict[str, str | None]:
        return {key: _version(member) for key, member in self._opened().members.items()}

    def as_zarr(self) -> Store:
        # Zarr's ZipStore takes only local files, and holds them open.
        return MemoryStore(_Buffers(self), read_only=True)  # type: ignore[arg-type]

    def require_writable(self) -> None:
        problem = f"cannot write to {self}: a zipped store is read-only"
        raise StorePermissionError(problem, "use a folder, and zip that when it is finished")

    def _opened(self) -> _OpenZip:
        try:
            return _open_zip(self, self.filesystem.ukey(self.path), os.getpid())
        except FileNotFoundError:
            raise PathNotFoundError(f"there is no store at {self}") from None
        except zipfile.BadZipFile:
            problem = f"{self} is damaged, cut short or not a zip file"
            raise StoreError(problem, "copy or download it again") from None


class _OpenZip:
    """An open zip file, and its `members` by their keys in the store."""

    def __init__(self, archive: Archive) -> None:
        file = archive.filesystem.open(archive.path, "rb")
        weakref.finalize(self, file.close)
        try:
            self.zip = zipfile.ZipFile(file)
        except ValueError as error:  # What fsspec raises if the server sends only whole files.
            problem = f"cannot read parts of {archive}"
            raise StoreError(problem, "download it, and open the copy") from error
        self.lock = threading.Lock()
        members = {
            member.filename.replace("\\", "/").removeprefix("./"): member
            for member in self.zip.infolist()
            if not member.is_dir()
        }
        top = _top_folder(archive, list(members))
        self.members = {
            name.removeprefix(top): member
            for name, member in members.items()
            if name.startswith(top)
        }


@lru_cache(maxsize=4)
def _open_zip(archive: Archive, version: str, process: int) -> _OpenZip:
    """The open zip, cached since listing it is slow. `version` and `process` only key the cache."""
    return _OpenZip(archive)


def _top_folder(archive: Archive, names: list[str]) -> str:
    """The folder of the store within the zip, with its final slash, or "" for the zip's top."""
    folders = {
        name.removesuffix(marker)
        for name in names
        for marker in (MANIFEST, *ZARR_FILES)
        if f"/{name}".endswith(f"/{marker}")
    }
    depth = min((folder.count("/") for folder in folders), default=0)
    tops = sorted(folder for folder in folders if folder.count("/") == depth)
    if len(tops) > 1:
        problem = f"{archive} holds several stores, such as {tops[0]} and {tops[1]}"
        raise StoreStateError(problem, "unzip it and open one of them")
    return tops[0] if tops else ""


def _version(member: zipfile.ZipInfo) -> str:
    return f"{member.file_size} {member.CRC}"


class _Buffers(Mapping[str, Buffer]):
    """The files of an archive, read when Zarr asks for them."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive

    def __getitem__(self, key: str) -> Buffer:
        if (content := self._archive.get(key)) is None:
            raise KeyError(key)
        return cpu.Buffer.from_bytes(content)

    def __iter__(self) -> Iterator[str]:
        return self._archive.files()

    def __len__(self) -> int:
        return sum(1 for _ in self)
