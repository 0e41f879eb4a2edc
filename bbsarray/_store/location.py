"""What the rest of the package needs of the place that holds a store's files."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING

from bbsarray.errors import StorePermissionError

if TYPE_CHECKING:
    from zarr.abc.store import Store

# The subgroup that holds the manifest, the lock, the receipts and half-written files.
OWN_GROUP = "_bbsarray"
MANIFEST = f"{OWN_GROUP}/zarr.json"
RECEIPTS = f"{OWN_GROUP}/receipts"
LOCK = f"{OWN_GROUP}/lock"
# One of these lies at the top of every Zarr store.
ZARR_FILES = ("zarr.json", ".zgroup", ".zarray")


class Location(ABC):
    """Files by key, such as "eta/c/0/0". No character of a key or a path acts as a pattern.

    A location is read-only unless its class says otherwise. Its `str` is its name in messages.
    """

    @property
    def is_in_memory(self) -> bool:
        """Whether the store lives in this process, so that no other can read or write it."""
        return False

    @abstractmethod
    def get(self, key: str) -> bytes | None:
        """The content of a file, or None if there is none."""

    @abstractmethod
    def files(self, folder: str = "") -> Iterator[str]:
        """The keys under a folder, at any depth."""

    @abstractmethod
    def size(self) -> int:
        """The bytes of all files."""

    @abstractmethod
    def version(self, key: str) -> str | None:
        """Something that changes whenever a file does, or None if there is no such file."""

    def versions(self) -> dict[str, str | None]:
        """For each file's key, a text that changes whenever the file does."""
        return {key: self.version(key) for key in self.files()}

    def forget_listings(self) -> None:  # noqa: B027
        """Drop cached listings, which lack the files that other processes have written since."""

    @abstractmethod
    def as_zarr(self) -> Store:
        """The same files, for Zarr and xarray to read."""

    def require_writable(self) -> None:
        raise StorePermissionError(f"cannot write to {self}: it is read-only")

    def put(self, key: str, content: bytes) -> None:
        """Replace a file in one step, so that nobody sees half of it."""
        raise NotImplementedError

    def delete(self, keys: Collection[str]) -> None:
        """Ask for files to be deleted. Some servers refuse in silence."""
        raise NotImplementedError

    def prune(self, folder: str, emptied: Collection[str]) -> None:  # noqa: B027
        """Remove the empty folders under `folder`, which could stand where a later chunk belongs.

        `emptied` are those that have just lost their last file, for servers that list no folders.
        """

    def sync(self, keys: Iterable[str]) -> None:  # noqa: B027
        """Make sure that the files which were put under `keys` outlast a power cut."""

    def locked(self) -> AbstractContextManager[None]:
        """Keep other writers out, if possible. If not, a writer stops when another takes over."""
        return nullcontext()


def folders_of(keys: Iterable[str]) -> set[str]:
    """Every folder above one of `keys`, such as "eta" and "eta/c" for "eta/c/0"."""
    parents = {key.rpartition("/")[0] for key in keys} - {""}
    return parents | folders_of(parents) if parents else parents
