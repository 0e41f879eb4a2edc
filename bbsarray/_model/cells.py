"""What a site may hold."""

import numpy as np

from bbsarray.errors import InputError


def require_numeric(dtype: np.dtype) -> None:
    if dtype.kind not in "biuf":
        raise InputError(f"a configuration holds the numbers 0 and 1, not values of type {dtype}")


def checked_cells(block: np.ndarray) -> np.ndarray:
    """`block` as uint8. Refuse any value other than 0 and 1."""
    require_numeric(block.dtype)
    if isinstance(block, np.ma.MaskedArray) and np.ma.is_masked(block):
        raise InputError("a configuration holds only 0 and 1, but this one has masked sites")
    block = np.asarray(block)
    if block.dtype == bool or (block.dtype == np.uint8 and block.max(initial=0) <= 1):
        return block.astype(np.uint8, copy=False)
    foreign = (block != 0) & (block != 1)
    if foreign.any():
        value = block[foreign].flat[0]
        found = (
            "NaN (fill the gaps with `fillna(0)` if they are empty)" if value != value else value
        )
        raise InputError(f"a configuration holds only 0 and 1, but this one holds {found}")
    return block.astype(np.uint8)
