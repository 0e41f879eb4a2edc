"""Taking an xarray object apart for saving, and putting it together again."""

import uuid
from collections.abc import Hashable, Mapping
from typing import Literal, cast

import numpy as np
import pandas as pd
import xarray as xr
from dask.base import tokenize
from xarray.indexes import PandasIndex

from bbsarray._model.history import with_true_measure
from bbsarray._model.past_coordinates import with_long_measures
from bbsarray._store import manifest
from bbsarray._store.chunk_tasks import Payload, lazy_array, read_region
from bbsarray._store.chunking import stored_shape
from bbsarray._store.codecs import as_strings
from bbsarray._store.location import OWN_GROUP, Location
from bbsarray._store.manifest import ArrayLayout, Contents
from bbsarray._version import __version__
from bbsarray.errors import InputError, InputTypeError, PythonAdvice

# The stored name of a DataArray that has none, or has that of one of its coordinates.
UNNAMED = "__xarray_dataarray_variable__"
# Coordinates of up to this many bytes are read on opening.
LARGEST_LOADED_COORDINATE = 2**26


def take_apart(obj: xr.DataArray | xr.Dataset) -> tuple[Contents, dict[str, Payload]]:
    """The description of `obj`, and the values of each variable that is to be written."""
    if isinstance(obj, xr.DataArray):
        name = None if obj.name is None else _checked_name(obj.name)
        stored_name = UNNAMED if name is None or name in obj.coords else name
        dataset = with_true_measure(obj).to_dataset(name=stored_name)
    elif isinstance(obj, xr.Dataset):
        name, dataset = None, with_true_measure(obj)
    else:
        problem = f"only a DataArray or a Dataset can be saved, not {type(obj).__name__}"
        raise InputTypeError(problem)
    dataset = with_long_measures(dataset)
    if len({_checked_name(key).lower() for key in dataset.variables}) < len(dataset.variables):
        raise InputError("cannot save variables whose names differ only in case", "rename one")

    layouts, payloads = [], {}
    for key in map(str, dataset.variables):
        layout, payload = _layout_and_payload(dataset, key)
        layouts.append(layout)
        if layout.is_written:
            payloads[key] = payload
    attrs = _plain_attrs(dataset.attrs, "the Dataset")
    kind: Literal["DataArray", "Dataset"]
    kind = "DataArray" if isinstance(obj, xr.DataArray) else "Dataset"
    description = [[v.name, v.role, v.dims, v.shape, v.dtype, v.attrs, v.labels] for v in layouts]
    computation = tokenize(
        manifest.to_json({kind: [__version__, name, attrs, description]}),
        [_hashable(payload) for payload in payloads.values()],
    )
    identity = uuid.uuid4().hex
    contents = Contents(__version__, identity, computation, kind, name, attrs, tuple(layouts))
    return contents, payloads


def put_together(location: Location, contents: Contents) -> xr.DataArray | xr.Dataset:
    """The saved object, with lazy data."""
    data: dict[str, xr.Variable] = {}
    coords, indexes = {}, {}
    for layout in contents.variables:
        if layout.role == "index":
            index = _index(location, contents, layout)
            indexes[layout.name] = index
            coords[layout.name] = index.create_variables()[layout.name]
            coords[layout.name].attrs = layout.attrs
        elif layout.role == "coordinate" and layout.nbytes <= LARGEST_LOADED_COORDINATE:
            values = read_region(location, contents.id, layout, layout.whole)
            coords[layout.name] = xr.Variable(layout.dims, values, layout.attrs)
        else:
            own = data if layout.role == "data" else coords
            lazy = lazy_array(location, contents, layout)
            own[layout.name] = xr.Variable(layout.dims, lazy, layout.attrs)
    dataset = xr.Dataset(data, xr.Coordinates(coords, indexes), contents.attrs)
    if contents.kind == "Dataset":
        return dataset
    (array,) = dataset.data_vars.values()
    array.name = contents.name
    return array


def _layout_and_payload(dataset: xr.Dataset, name: str) -> tuple[ArrayLayout, Payload]:
    """How the variable `name` will be stored, and its values. Refuse what a store cannot hold."""
    variable, index = dataset.variables[name], dataset.xindexes.get(name)
    if index is not None and type(index) is not PandasIndex:
        raise InputTypeError(
            f"cannot save the {type(index).__name__} on {name!r}",
            PythonAdvice("remove it with reset_index"),
        )
    labels = None
    if isinstance(index, PandasIndex) and isinstance(index.index, pd.RangeIndex):
        labels = (index.index.start, index.index.step)
        payload = Payload(range(index.index.start, index.index.stop, index.index.step))
        dtype = np.dtype(variable.dtype)
    else:
        values = variable.values if variable.chunks is None else variable.data
        payload, dtype = Payload(values), values.dtype
    if dtype.kind not in "biufcMmOUT" or dtype.type in (np.longdouble, np.clongdouble):
        raise InputTypeError(f"cannot save {name!r}: a store holds no values of type {dtype}")
    dims = tuple(_as_string(dim, "dimension") for dim in variable.dims)
    chunks = variable.chunks or tuple((length,) for length in variable.shape)
    layout = ArrayLayout(
        name=name,
        role="index" if index is not None else "coordinate" if name in dataset.coords else "data",
        dims=dims,
        shape=tuple(map(int, variable.shape)),
        dtype=_stored_type(dtype, payload),
        attrs=_plain_attrs(variable.attrs, repr(name)),
        chunk=tuple(map(int, stored_shape(dims, chunks, max(1, dtype.itemsize)))),
        key_encoding="default",
        labels=labels,
    )
    if dtype.kind in "OT" and isinstance(payload.values, np.ndarray):
        as_strings(layout, payload.values)  # Refuses other objects before anything is written.
    return layout, payload


def _stored_type(dtype: np.dtype, payload: Payload) -> str:
    """The name under which the manifest records `dtype`. For objects, the first one decides."""
    values = payload.values
    if dtype.kind == "O" and not isinstance(values, range) and values.size:
        corner: tuple = (*[slice(1)] * values.ndim, ...)
        if type(np.asarray(values[corner]).item()) is int:
            return manifest.PYTHON_INTEGERS
    return "T" if dtype.kind == "T" else dtype.newbyteorder("<").str


def _hashable(payload: Payload) -> object:
    """The payload's values, flat if objects: `tokenize` fails on a huge integer in a 0-d array."""
    values = payload.values
    return values.ravel() if isinstance(values, np.ndarray) and values.dtype == object else values


def _index(location: Location, contents: Contents, layout: ArrayLayout) -> PandasIndex:
    """The index of a stored dimension coordinate. A range of labels needs no reading."""
    labels: pd.Index
    if layout.labels is None:
        values = read_region(location, contents.id, layout, layout.whole)
        labels = pd.Index(values.astype(object) if layout.is_text else values, name=layout.name)
    else:
        start, step = layout.labels
        labels = pd.RangeIndex(start, start + step * layout.shape[0], step, name=layout.name)
    return PandasIndex(labels, layout.dims[0], coord_dtype=np.dtype(layout.dtype))


def _as_string(name: Hashable, kind: str) -> str:
    if not isinstance(name, str):
        raise InputTypeError(f"cannot save a {kind} named {name!r}: its name must be a string")
    return name


def _checked_name(given: Hashable) -> str:
    name = _as_string(given, "variable")
    if not name.strip(".") or name in (OWN_GROUP, "zarr.json") or set(name) & set("/\\\0"):
        raise InputError(f"cannot save a variable named {name!r}, which cannot name its folder")
    return name


def _plain_attrs(attrs: Mapping[Hashable, object], owner: str) -> manifest.Attributes:
    """`attrs` in the types of JSON. Any other value is refused, in an error that names `owner`."""

    def plain(value: object) -> manifest.Json:
        if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biufUO":
            value = value.tolist()
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
            return {key: plain(item) for key, item in value.items()}
        if value is None or isinstance(value, str | int | float):
            return value
        raise InputTypeError(
            f"cannot save the attributes of {owner}: {value!r:.80} is not a number, a string, "
            "or a list or string-keyed dict of them"
        )

    return cast(manifest.Attributes, plain(attrs))
