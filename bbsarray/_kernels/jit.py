"""The one way in which a kernel is compiled."""

import functools
import hashlib
import importlib
import inspect
import pkgutil
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba import types
from numba.extending import register_jitable

from bbsarray import _compat

# The arrays that kernels take, by element and number of dimensions. All are C-contiguous.
Bool1D = Annotated[np.ndarray, types.boolean[::1]]
Byte1D = Annotated[np.ndarray, types.uint8[::1]]
Byte2D = Annotated[np.ndarray, types.uint8[:, ::1]]
Byte3D = Annotated[np.ndarray, types.uint8[:, :, ::1]]
ReadonlyByte2D = Annotated[np.ndarray, types.Array(types.uint8, 2, "C", readonly=True)]
Word1D = Annotated[np.ndarray, types.uint64[::1]]
Word2D = Annotated[np.ndarray, types.uint64[:, ::1]]
Word3D = Annotated[np.ndarray, types.uint64[:, :, ::1]]
Int1D = Annotated[np.ndarray, types.int64[::1]]
Int2D = Annotated[np.ndarray, types.int64[:, ::1]]
Int3D = Annotated[np.ndarray, types.int64[:, :, ::1]]
Int32_1D = Annotated[np.ndarray, types.int32[::1]]
Int32_2D = Annotated[np.ndarray, types.int32[:, ::1]]
Int32_3D = Annotated[np.ndarray, types.int32[:, :, ::1]]
UInt32_2D = Annotated[np.ndarray, types.uint32[:, ::1]]
Float1D = Annotated[np.ndarray, types.float64[::1]]
Float2D = Annotated[np.ndarray, types.float64[:, ::1]]
Float3D = Annotated[np.ndarray, types.float64[:, :, ::1]]

_SCALARS = {bool: types.boolean, int: types.int64, np.uint64: types.uint64, float: types.float64}
_KERNELS: dict[str, Any] = {}
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "pipeline_class": _compat.KernelCompiler,
}


def kernel(function: Callable[..., object]) -> Any:
    """Compile on first call, release the GIL, and cache on disk where that is possible.

    Dask owns the threads, so nothing is `parallel`. Annotate each array with one of the types
    above, and pass just those types: they are what `bbsarray compile` compiles.
    """
    return _dispatcher(function)


def in_place_kernel(function: Callable[..., object]) -> Any:
    """A `kernel` that creates no array. It counts no references, so it compiles and runs faster."""
    return _dispatcher(function, _nrt=False)


def _dispatcher(function: Callable[..., object], **options: Any) -> Any:
    dispatcher = numba.njit(nogil=True, **_OPTIONS, **options)(function)
    if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        package = Path(inspect.getfile(function)).parent.name
        _compat.cache_on_disk(dispatcher, _kernels_digest(package))
    _KERNELS[f"{function.__module__}.{function.__name__}"] = dispatcher
    return dispatcher


def helper(function: Callable[..., object]) -> Any:
    """Let kernels call a function. It is compiled and cached as a part of them.

    Python calls the plain function, which saves compiling an entry for it.
    """
    return register_jitable(**_OPTIONS)(function)


def inlined_helper(function: Callable[..., object]) -> Any:
    """A `helper` of which each call gets its own copy, optimised for its constant arguments."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def readonly(cells: np.ndarray) -> np.ndarray:
    """`cells` as a `ReadonlyByte2D`, so that one compilation serves writeable arrays and others."""
    view = np.ascontiguousarray(cells).view()
    view.flags.writeable = False
    return view


def all_kernels() -> dict[str, Any]:
    """Every kernel of the package, by its full name."""
    for module in pkgutil.walk_packages([str(Path(__file__).parent)], f"{__package__}."):
        importlib.import_module(module.name)
    return _KERNELS


def declared_types(function: Callable[..., object]) -> tuple[Any, ...]:
    """Numba's types for the annotated parameters of a kernel, or the fields of a named tuple."""
    hints = get_type_hints(function, include_extras=True)
    return tuple(_numba_type(hint) for name, hint in hints.items() if name != "return")


def _numba_type(hint: Any) -> Any:
    if get_origin(hint) is Annotated:
        return get_args(hint)[1]
    if get_origin(hint) is tuple:
        return types.BaseTuple.from_types([_numba_type(part) for part in get_args(hint)])
    if hasattr(hint, "_fields"):
        return types.BaseTuple.from_types(declared_types(hint), hint)
    if hint not in _SCALARS:
        raise TypeError(f"a kernel cannot take {hint}: annotate an array as in {__name__}")
    return _SCALARS[hint]


@functools.cache
def _kernels_digest(package: str) -> bytes:
    """A hash of how kernels compile, a subpackage of the kernels, and those that it imports.

    A kernel has its helpers compiled into it, so it depends on their files too.
    """
    here = Path(__file__)
    digest = hashlib.sha256(here.read_bytes() + Path(_compat.__file__).read_bytes())
    packages = [package]
    for name in packages:
        for path in sorted((here.parent / name).glob("*.py")):
            source = path.read_bytes()
            digest.update(hashlib.sha256(source).digest())
            imported = set(re.findall(r"bbsarray\._kernels\.(\w+)", source.decode()))
            packages += sorted(imported.difference(packages))
    return digest.digest()
