"""The independent rows of a labelled array, and how results get their labels back."""

import itertools
import math
import operator
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from xarray.indexes import PandasIndex

from bbsarray._chunked import graph, tasks
from bbsarray._chunked.sizes import Chunks
from bbsarray._chunked.tasks import ROW_AXIS, Array, TaskGrid
from bbsarray._model.coordinates import HISTORY, Coords
from bbsarray._variables import described
from bbsarray.errors import InputError

Value = TypeVar("Value")

# Attributes that say where the data came from, and stay true under every operator.
_PROVENANCE = ("measure", "seed", "rule", "row_history")


@dataclass(frozen=True, eq=False)
class RowLayout:
    """The `data` of an array, with the row dimensions `dims` first, and the labels of its rows.

    `all_chunks` are those of the tasks, over all dimensions of `data`.
    """

    dims: tuple[Hashable, ...]
    data: Array
    all_chunks: Chunks
    attrs: dict[str, object]
    labels: dict[Hashable, xr.Variable]
    indexes: dict[Hashable, xr.Index]

    @property
    def lazy(self) -> bool:
        return isinstance(self.data, da.Array)

    @property
    def shape(self) -> tuple[int, ...]:
        """The sizes of the row dimensions."""
        return self.data.shape[: len(self.dims)]

    @property
    def chunks(self) -> Chunks:
        """The chunks of the row dimensions."""
        return self.all_chunks[: len(self.dims)]

    @property
    def block_rows(self) -> int:
        """The most rows in one chunk."""
        return max(math.prod(map(max, self.chunks)), 1)

    @cached_property
    def row_counts(self) -> TaskGrid[int]:
        """The number of rows in each chunk."""
        return self.constants(ROW_AXIS, list(map(math.prod, itertools.product(*self.chunks))))

    def without(self, dim: str) -> "RowLayout":
        """The layout that labels a result which is reduced over the row dimension `dim`."""
        labels = {name: label for name, label in self.labels.items() if dim not in label.dims}
        indexes = {name: index for name, index in self.indexes.items() if name in labels}
        dims = tuple(other for other in self.dims if other != dim)
        return replace(self, dims=dims, labels=labels, indexes=indexes)

    def constants(self, axis: int, values: Sequence[Value]) -> TaskGrid[Value]:
        """One small value for each chunk along `axis`, as a grid that is lazy if the data is."""
        in_parts = any(len(sizes) > 1 for sizes in self.all_chunks)
        return tasks.along(axis, values, self.lazy, threaded=in_parts)

    def spread(self, variable: xr.Variable) -> Array:
        """The data of `variable`, broadcast over all row dimensions."""
        return variable.set_dims(dict(zip(self.dims, self.shape, strict=True))).data

    def per_row(self, variable: xr.Variable) -> TaskGrid[np.ndarray]:
        """Each chunk's part of `variable`. Flatten it to get one value a row."""
        if self.lazy and isinstance(variable.data, da.Array):
            return tasks.chunks_of(da.rechunk(self.spread(variable), self.chunks)[..., None])
        values = self.spread(variable.compute().copy())  # A lazy result must not see later edits.
        regions = da.core.slices_from_chunks(self.chunks)
        return self.constants(ROW_AXIS, [values[(*region, ...)] for region in regions])

    def one_each(self, values: TaskGrid, entry: object = ...) -> xr.Variable:
        """A variable of one integer a row. `values` has an item a chunk, which `entry` indexes."""
        data = tasks.assemble(self.chunks, np.int64, operator.getitem, values, entry)
        return xr.Variable(self.dims, data)

    def require_no_dimension(self, names: Iterable[Hashable]) -> None:
        """Refuse rows that have a dimension with one of the `names` which a result needs."""
        for name in set(names).intersection(self.dims):
            problem = f"the result needs the name {name!r}, which is already a dimension"
            raise InputError(problem, "select one of its labels", "rename it")

    def coords(self, new: Coords) -> xr.Coordinates:
        """The labels of the rows, and `new` ones."""
        self.require_no_dimension(new)
        # The indexes are built here, since xarray's alignment would dominate a small call.
        variables: dict[Hashable, object] = dict(self.labels)
        indexes = dict(self.indexes)
        for name, value in new.items():
            if isinstance(value, tuple) and isinstance(value[1], pd.Index):
                indexes[name] = PandasIndex(value[1], name)
                value = indexes[name].create_variables({name: xr.Variable((), 0, value[2])})[name]
            variables[name] = value
        return xr.Coordinates(variables, indexes)

    def labelled(
        self, name: str, data: Array, inner: tuple[str, ...], coords: Coords
    ) -> xr.DataArray:
        """A result over the row dimensions and then `inner`."""
        attrs = {**described(name), **self.attrs}
        dims = (*self.dims, *inner)
        return xr.DataArray(data, self.coords(coords), dims, name=name, attrs=attrs)

    def dataset(
        self, variables: Mapping[str, tuple[tuple[str, ...], Array]], coords: Coords
    ) -> xr.Dataset:
        """Several results, each given as its inner dimensions and its data."""
        if taken := set(variables) & {*self.dims, *self.labels}:
            problem = f"the result needs the name {taken.pop()!r}, which the input already has"
            raise InputError(problem, "rename it")
        data_vars = {
            name: ((*self.dims, *inner), data, described(name))
            for name, (inner, data) in variables.items()
        }
        return xr.Dataset(data_vars, self.coords(coords), self.attrs)


def layout_of(array: xr.DataArray, inner: tuple[str, ...], own: frozenset[str]) -> RowLayout:
    """The layout in which all dimensions of `array` but the `inner` ones index rows.

    `own` names the library's coordinates, which results do not inherit.
    """
    dims = tuple(dim for dim in array.dims if dim not in inner)
    data: Array = array.variable.transpose(*dims, *inner).data
    if isinstance(data, da.Array):
        graph.require_plain_graphs()
    attrs = {name: array.attrs[name] for name in _PROVENANCE if name in array.attrs}
    labels = {
        name: variable
        for name, variable in array.coords.variables.items()
        if name not in {*own, HISTORY} and set(variable.dims).isdisjoint(inner)
    }
    indexes = {name: i for name, i in array.xindexes.items() if name in labels}
    return RowLayout(dims, data, tasks.chunk_sizes(data), attrs, labels, indexes)
