"""Every use of a private name of another library. tests/test_compat.py watches each of them."""

from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import TYPE_CHECKING, Any, TypeVar

from numba.core.caching import FunctionCache

if TYPE_CHECKING:
    from fsspec.asyn import AsyncFileSystem
    from zarr.abc.store import Store

Result = TypeVar("Result")


class _KernelCache(FunctionCache):
    """Numba's cache on disk, with a wider key and no trust in its files."""

    def __init__(self, function: Callable[..., object], stamp: bytes) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = stamp

    def load_overload(self, signature: object, context: object) -> object:
        try:
            return super().load_overload(signature, context)
        except Exception:  # Unpickling a damaged file can raise anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, compiled: object) -> None:
        with suppress(OSError):  # A full disk costs the next process some time, and no more.
            super().save_overload(signature, compiled)


def cache_on_disk(dispatcher: Any, stamp: bytes) -> None:
    """Cache a Numba function for as long as `stamp` stays the same, if a folder can be written.

    Numba's own `cache=True` watches only the function's file, and not the files of its helpers.
    """
    with suppress(RuntimeError):
        dispatcher._cache = _KernelCache(dispatcher.py_func, stamp)


def wait_in_zarr(coroutine: Coroutine[object, object, Result]) -> Result:
    """Run a coroutine in Zarr's own event loop, to which a store's connections are bound."""
    from zarr.core.sync import sync

    return sync(coroutine)


def unwrapped_store(store: "Store") -> "Store":
    """The Zarr store inside any wrappers, such as those that log or cache."""
    from zarr.storage import WrapperStore

    while isinstance(store, WrapperStore):
        store = store._store
    return store


async def call_filesystem(
    filesystem: "AsyncFileSystem", method: str, path: str, **options: object
) -> Any:
    """Call a method of fsspec, whose asynchronous forms have a leading underscore."""
    return await getattr(filesystem, f"_{method}")(path, **options)
