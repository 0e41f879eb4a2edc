"""The independent rows of a labelled array, and how results get their labels back."""

import itertools
import math
import operator
from collections.abc import Mapping
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from dask.base import tokenize
from xarray.indexes import PandasIndex

from bbsarray._chunked import grid
from bbsarray._chunked.grid import ROWS, Array, Grid
from bbsarray._chunked.sizes import Chunks, spans
from bbsarray._variables import described

# Attributes that say where the data came from, and stay true under every operator.
_PROVENANCE = ("measure", "seed")


class Rows:
    """`array` with the dimensions `inner` last. All other dimensions index its rows."""

    def __init__(self, array: xr.DataArray, inner: tuple[str, ...], own: frozenset[str]) -> None:
        self.dims = tuple(dim for dim in array.dims if dim not in inner)
        self.data: Array = array.variable.transpose(*self.dims, *inner).data
        self.lazy = isinstance(self.data, da.Array)
        if any(math.isnan(size) for size in self.data.shape):
            raise ValueError("the chunk sizes are unknown: call `compute_chunk_sizes()` first")
        self.shape = self.data.shape[: len(self.dims)]
        self.attrs = {name: array.attrs[name] for name in _PROVENANCE if name in array.attrs}
        # Coordinates that are not the library's `own`, and do not run along the row.
        self.labels = {
            name: variable
            for name, variable in array.coords.variables.items()
            if name not in own and set(variable.dims).isdisjoint(inner)
        }
        self.indexes = {name: i for name, i in array.xindexes.items() if name in self.labels}

    @property
    def all_chunks(self) -> Chunks:
        return getattr(self.data, "chunks", None) or tuple((size,) for size in self.data.shape)

    @property
    def chunks(self) -> Chunks:
        return self.all_chunks[: len(self.dims)]

    @property
    def block_rows(self) -> int:
        """The most rows in one block."""
        return max(math.prod(map(max, self.chunks)), 1)

    def constants(self, axis: int, values: Any, identity: Any = None) -> Grid:
        return grid.along(axis, values, self.lazy, identity)

    def spread(self, variable: xr.Variable) -> Array:
        """A variable over some of the row dimensions, over all of them."""
        return variable.set_dims(dict(zip(self.dims, self.shape, strict=True))).data

    def per_row(self, variable: xr.Variable) -> Grid:
        """Each row block's part of `variable`. Flatten it to get one value a row."""
        if self.lazy and isinstance(variable.data, da.Array):
            return grid.blocks(self.spread(variable).rechunk(self.chunks)[..., None])
        values = self.spread(variable.compute())
        boxes = itertools.product(*(spans(sizes) for sizes in self.chunks))
        parts = [values[(*(slice(s.start, s.stop) for s in box), ...)] for box in boxes]
        identity = self.lazy and tokenize(variable.dims, variable.values, self.dims, self.chunks)
        return self.constants(ROWS, parts, identity)

    def one_each(self, values: Grid, entry: Any = ...) -> xr.Variable:
        """One integer a row, from `entry` of a grid with one cell a row block."""
        data = grid.assemble(self.chunks, np.int64, operator.getitem, values, entry)
        return xr.Variable(self.dims, data)

    def coords(self, new: Mapping[Any, Any]) -> xr.Coordinates:
        """The labels of the rows, and `new` ones."""
        if taken := set(new) & set(self.dims):
            raise ValueError(
                f"the result needs the name {taken.pop()!r}, which is already a dimension of the "
                "input: select one of its labels, or rename it"
            )
        # Made directly, as aligning them would be most of the time of a small call.
        variables, indexes = dict(self.labels), dict(self.indexes)
        for name, value in new.items():
            if isinstance(value, tuple) and isinstance(value[1], pd.Index):
                indexes[name] = PandasIndex(value[1], name)
                value = indexes[name].create_variables({name: xr.Variable((), 0, value[2])})[name]
            variables[name] = value
        return xr.Coordinates(variables, indexes)

    def labelled(
        self, name: str, data: Array, inner: tuple[str, ...], coords: Mapping[Any, Any]
    ) -> xr.DataArray:
        """A result over the row dimensions and then `inner`."""
        attrs = {**described(name), **self.attrs}
        dims = (*self.dims, *inner)
        return xr.DataArray(data, self.coords(coords), dims, name=name, attrs=attrs)

    def dataset(
        self, variables: Mapping[str, tuple[tuple[str, ...], Array]], coords: Mapping[Any, Any]
    ) -> xr.Dataset:
        """Several results, each given as its inner dimensions and its data."""
        if taken := set(variables) & {*self.dims, *self.labels}:
            raise ValueError(
                f"the result needs the name {taken.pop()!r}, which the input already has: rename it"
            )
        data_vars = {
            name: ((*self.dims, *inner), data, described(name))
            for name, (inner, data) in variables.items()
        }
        return xr.Dataset(data_vars, self.coords(coords), self.attrs)
