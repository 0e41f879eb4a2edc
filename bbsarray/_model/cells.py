"""What a site may hold."""

import numpy as np

from bbsarray.errors import InputError


def require_numeric(dtype: np.dtype) -> None:
    if dtype.kind not in "biuf":
        raise InputError(f"a configuration holds the numbers 0 and 1, not values of type {dtype}")


def checked_cells(block: np.ndarray, largest: int = 1) -> np.ndarray:
    """`block` as uint8. Refuse any value but the whole numbers from 0 to `largest`."""
    require_numeric(block.dtype)
    allowed = "0 and 1" if largest == 1 else f"the whole numbers 0 to {largest}"
    if isinstance(block, np.ma.MaskedArray) and np.ma.is_masked(block):
        raise InputError(f"a configuration holds only {allowed}, but this one has masked sites")
    block = np.asarray(block)
    if block.dtype == bool or (block.dtype == np.uint8 and block.max(initial=0) <= largest):
        return block.astype(np.uint8, copy=False)
    foreign = (block < 0) | (block > largest)
    if block.dtype.kind == "f":
        foreign |= block != np.floor(block)
    if foreign.any():
        value = block[foreign].flat[0]
        found = (
            "NaN (fill the gaps with `fillna(0)` if they are empty)" if value != value else value
        )
        raise InputError(f"a configuration holds only {allowed}, but this one holds {found}")
    return block.astype(np.uint8)
