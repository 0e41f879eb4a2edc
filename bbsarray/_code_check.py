"""Refusing a worker or a scheduler whose bbsarray is not the client's.

Dask sends functions and classes by name. Another version would run other code under those names,
or lack them, and a worker that cannot unpickle a task dies. So the functions, arguments and
results of tasks are wrapped. A wrapper is pickled as bytes, with the source of a loader that needs
nothing of bbsarray. Where the code differs, the loader leaves the bytes unread, and gives a
function that raises an error.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from pickle import PickleBuffer
from typing import Any, SupportsIndex

import cloudpickle
from dask.base import normalize_token
from dask.sizeof import sizeof
from dask.task_spec import Task, TaskRef
from dask.utils import funcname

from bbsarray._version import __version__


def _sources_digest() -> str:
    """A hash of all source files of the package, whatever their line ends."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py"), key=lambda path: path.parts):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


# Taken on import, since the files may be replaced while a process runs. Other versions read it.
DIGEST = _sources_digest()

# Unpickle at once if the same code is imported already. Only otherwise is `_LOADER` compiled.
_LOAD = """(
    __import__("pickle").loads(content, buffers=buffers)
    if getattr(__import__("sys").modules.get("bbsarray._code_check"), "DIGEST", None) == digest
    else exec(loader) or load(content, buffers, version, digest)
)"""

_LOADER = """
def load(content, buffers, version, digest):
    import os, pickle, socket
    try:
        import bbsarray
    except ImportError:
        found = "no bbsarray"
    else:
        own = getattr(getattr(bbsarray, "_code_check", None), "DIGEST", None)
        if own == digest:
            return pickle.loads(content, buffers=buffers)
        found = f"bbsarray {bbsarray.__version__} ({f'code {own}' if own else 'older code'})"
    loaded_in = socket.gethostname(), os.getpid()

    class Refusal(RuntimeError):
        def __reduce__(self):  # It becomes an error of the library where that has one.
            errors = "getattr(__import__('bbsarray'), 'errors', None)"
            return eval, (f"getattr({errors}, 'VersionError', RuntimeError)(*{self.args!r})", {})

    def refuse(*args, **kwargs):
        from distributed import get_worker
        try:
            worker = get_worker()
            who = f"the worker {worker.name} at {worker.address}"
        except ValueError:
            who = "this process"
        if loaded_in != (socket.gethostname(), os.getpid()):
            who = "the scheduler, or a worker that passed data on (%s, process %d)," % loaded_in
        raise Refusal(
            f"{who} has {found}, but the work comes from bbsarray {version} (code {digest})",
            "install the same bbsarray everywhere, and restart what ran before that",
        )

    refuse.is_refusal = True
    return refuse
"""


class CheckedValue:
    """An argument or a result of a task, which a process with other code never unpickles."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __sizeof__(self) -> int:
        return sizeof(self.value)

    def __dask_tokenize__(self) -> object:
        return normalize_token(self.value)

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        buffers: list[PickleBuffer] = []  # From protocol 5 on, arrays need not be copied.
        keep = buffers.append if int(protocol) >= 5 else None
        content = cloudpickle.dumps(_Plain(self), protocol=5, buffer_callback=keep)
        names = {"content": content, "buffers": buffers, "version": __version__, "digest": DIGEST}
        return eval, (_LOAD, {**names, "loader": _LOADER})


class CheckedFunction(CheckedValue):
    """The function of a task, which unwraps its arguments. With other code, calling it raises.

    Set `wraps_result` unless the result is an array, since another worker may unpickle the result.
    """

    def __init__(self, function: Callable[..., Any], *, wraps_result: bool = False) -> None:
        super().__init__(function)
        self.wraps_result = wraps_result
        # For Dask, which names layers after a function and reads its signature.
        self.__name__, self.__wrapped__ = funcname(function), function

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        result = self.value(*map(_unwrapped, args), **kwargs)
        return CheckedValue(result) if self.wraps_result else result


class _Plain:
    """Pickles `wrapper` as an ordinary object, bypassing its `__reduce_ex__`."""

    def __init__(self, wrapper: CheckedValue) -> None:
        self.wrapper = wrapper

    def __reduce__(self) -> tuple[Any, ...]:
        return object.__new__, (type(self.wrapper),), vars(self.wrapper)


def wrapped(value: object) -> object:
    """`value` as an argument of a task: a `CheckedValue`, unless it needs no check."""
    is_plain = value is None or isinstance(value, TaskRef | Task | CheckedValue | int | range)
    return value if is_plain else CheckedValue(value)


def _unwrapped(value: Any) -> Any:
    """The contents of a `CheckedValue`, or of those in a list."""
    if type(value) is list:
        return list(map(_unwrapped, value))
    if hasattr(value, "is_refusal"):  # It has come through a process with other code.
        value()
    return value.value if type(value) is CheckedValue else value
