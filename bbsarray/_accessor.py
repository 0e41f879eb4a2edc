"""`eta.bbs.name(...)` is `bbs.name(eta, ...)`."""

from collections.abc import Callable, Iterable
from types import MethodType
from typing import Any, ClassVar

import xarray as xr

from bbsarray import plot


class _Bound:
    """`functions` as methods whose first argument is `data`."""

    _functions: ClassVar[dict[str, Callable[..., Any]]] = {}

    def __init__(self, data: xr.DataArray | xr.Dataset) -> None:
        self._data = data

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name not in self._functions:
            raise AttributeError(f"there is no {name!r}: choose from {', '.join(dir(self))}")
        return MethodType(self._functions[name], self._data)

    def __dir__(self) -> list[str]:
        return sorted(self._functions)


class _Plots(_Bound):
    """The functions of `bbs.plot`. Calling it draws the space-time diagram."""

    _functions: ClassVar = {name: getattr(plot, name) for name in plot.__all__}

    def __call__(self, *args: Any, **options: Any) -> Any:
        return self.space_time(*args, **options)


class Accessor(_Bound):
    """The operators of bbsarray as methods.

    Examples
    --------
    >>> bbs.configuration("1100").bbs.evolve(1).bbs.to_strings()
    ['1100', '0011']
    """

    _functions: ClassVar = {}

    @property
    def plot(self) -> _Plots:
        return _Plots(self._data)

    def __dir__(self) -> list[str]:
        return sorted([*self._functions, "plot"])


def register(functions: Iterable[Callable[..., Any]]) -> None:
    Accessor._functions.update({function.__name__: function for function in functions})
    xr.register_dataarray_accessor("bbs")(Accessor)
    xr.register_dataset_accessor("bbs")(Accessor)
