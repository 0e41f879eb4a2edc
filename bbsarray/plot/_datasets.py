"""Checks of the results that pictures take."""

from collections.abc import Iterable, Sequence

import xarray as xr

from bbsarray.errors import InputError, InputTypeError


def require(data: object, names: Iterable[str], source: str) -> None:
    """Refuse what lacks these variables of a result of the function `source`."""
    if not isinstance(data, xr.Dataset):
        raise InputTypeError(f"expected the Dataset from `{source}`, not a {type(data).__name__}")
    if missing := [name for name in names if name not in data.variables]:
        raise InputError(f"expected the Dataset from `{source}`, but {missing} are missing")


def require_quantity(quantity: str, names: Sequence[str]) -> None:
    if quantity not in names:
        raise InputError(f"quantity must be one of {', '.join(names)}, not {quantity!r}")
