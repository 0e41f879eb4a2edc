"""Names and labels for exact results."""

import numpy as np
import xarray as xr

from bbsarray._variables import described


def size_labels(count: int, *dims: str) -> dict[str, xr.Variable]:
    """The coordinate 1, ..., count for each of `dims`."""
    return {dim: xr.Variable(dim, np.arange(1, count + 1), described(dim)) for dim in dims}


def over_sizes(values: np.ndarray, name: str) -> xr.DataArray:
    """The variable `name` over k = 1, 2, ..."""
    return xr.DataArray(values, size_labels(len(values), "k"), "k", name, described(name))
