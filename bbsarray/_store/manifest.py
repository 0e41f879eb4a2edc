"""The manifest: one small file that says what a store holds and what is being written to it."""

import itertools
import json
import math
import zlib
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from bbsarray._store.chunking import Region, Shape
from bbsarray._store.location import MANIFEST, Location
from bbsarray.errors import StoreError, StoreStateError

Json: TypeAlias = "bool | int | float | str | list[Json] | dict[str, Json] | None"
Attributes: TypeAlias = dict[str, Json]

# Longer ranges of labels are recorded in the manifest alone.
MOST_LABELS = 10**7
# The `dtype` of Python integers, which are stored as text. Other arrays of objects have "|O".
PYTHON_INTEGERS = "object"
FORMAT_VERSION = 1
SHARED_ADVICE = "on a cluster, keep it on a shared file system or an object store"


@dataclass(frozen=True)
class ArrayLayout:
    """A variable's entry in the manifest: its type, its grid of chunks, and their keys."""

    name: str
    role: Literal["data", "coordinate", "index"]
    dims: tuple[str, ...]
    shape: Shape
    dtype: str
    attrs: Attributes
    chunk: Shape
    # Zarr has two ways to name chunks. New data takes the one that the old data does not use,
    # so both fit in one store and nothing has to be moved.
    key_encoding: Literal["default", "v2"]
    # The start and step of labels that are a range.
    labels: tuple[int, int] | None = None

    @property
    def is_text(self) -> bool:
        return np.dtype(self.dtype).kind in "OUT"

    @property
    def is_written(self) -> bool:
        """Whether it has a Zarr array, as all but long ranges of labels do."""
        return self.labels is None or self.shape[0] <= MOST_LABELS

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * np.dtype(self.dtype).itemsize

    @property
    def whole(self) -> Region:
        return tuple(slice(0, length) for length in self.shape)

    def chunks(self, region: Region | None = None) -> Iterator[tuple[str, Region]]:
        """The key of each chunk in a region made of whole chunks, and its place in that region."""
        prefix = [self.name, "c"] if self.key_encoding == "default" else [self.name]
        axes = [
            [
                (str(at // size), slice(at - side.start, min(at + size, side.stop) - side.start))
                for at in range(side.start, side.stop, size)
            ]
            for side, size in zip(region or self.whole, self.chunk, strict=True)
        ]
        if not axes:
            yield f"{self.name}/{'c' if self.key_encoding == 'default' else '0'}", ()
            return
        for combination in itertools.product(*axes):
            numbers, place = zip(*combination, strict=True)
            yield "/".join([*prefix, *numbers]), place


@dataclass(frozen=True)
class Contents:
    """A saved DataArray or Dataset, but for its values."""

    library_version: str
    # Random for each save, and kept by `extend`. A reader that finds another has lost its data.
    id: str
    # A hash of what was computed: it tells `resume` whether it is given the same thing.
    computation: str
    kind: Literal["DataArray", "Dataset"]
    name: str | None
    attrs: Attributes
    variables: tuple[ArrayLayout, ...]

    @property
    def arrays(self) -> list[ArrayLayout]:
        """The variables that have a Zarr array."""
        return [layout for layout in self.variables if layout.is_written]


@dataclass(frozen=True)
class Manifest:
    """The state of a store. Replacing this one file is what makes a change take effect."""

    complete: Contents | None = None
    pending: Contents | None = None
    # The names of arrays whose folders may still hold files that must be deleted.
    untidy: tuple[str, ...] = ()


def read_manifest(location: Location) -> Manifest | None:
    """The manifest, or None where bbsarray has written none."""
    content = location.get(MANIFEST)
    if content is None:
        return None
    damaged = StoreError(f"the store {location} is damaged: {MANIFEST} fails its checksum")
    try:
        fields = json.loads(content)["attributes"]
        version = fields["format_version"]
        is_newer = version > FORMAT_VERSION
    except (ValueError, KeyError, TypeError):
        raise damaged from None
    if is_newer:
        raise StoreStateError(
            f"the store {location} has format version {version}, and this bbsarray reads up to "
            f"version {FORMAT_VERSION}",
            "upgrade bbsarray",
        )
    if fields.pop("checksum", None) != _checksum(fields):
        raise damaged
    complete, pending = (_contents(fields[key]) for key in ("complete", "pending"))
    return Manifest(complete, pending, tuple(fields["untidy"]))


def visible_manifest(location: Location) -> Manifest:
    """The manifest, for a task. Raise if the store is gone, or this worker cannot see it."""
    if manifest := read_manifest(location):
        return manifest
    raise StoreError(
        f"the store {location} was removed, or this worker cannot see it", SHARED_ADVICE
    )


def write_manifest(location: Location, manifest: Manifest) -> None:
    fields = {"format_version": FORMAT_VERSION, **asdict(manifest)}
    fields["checksum"] = _checksum(fields)
    location.put(MANIFEST, to_json({"zarr_format": 3, "node_type": "group", "attributes": fields}))
    location.sync([MANIFEST])


def to_json(document: object) -> bytes:
    return json.dumps(document, separators=(",", ":")).encode()


def _checksum(fields: object) -> int:
    return zlib.crc32(to_json(fields))


def _contents(fields: dict[str, Any] | None) -> Contents | None:
    """The `Contents` that a manifest's JSON `fields` describe, or None for None."""
    if fields is None:
        return None
    variables: list[dict[str, Any]] = [
        {key: tuple(value) if isinstance(value, list) else value for key, value in entry.items()}
        for entry in fields.pop("variables")
    ]
    return Contents(**fields, variables=tuple(ArrayLayout(**entry) for entry in variables))
