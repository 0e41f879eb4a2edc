"""One variable as a Zarr array: its metadata, and the names and bytes of its chunks."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from bbsarray._store.chunking import Shape

Region = tuple[slice, ...]

# Longer ranges of labels are recorded in the manifest alone.
MOST_LABELS = 10**7


@dataclass(frozen=True)
class Layout:
    """How a variable is stored. The fields are those of its entry in the manifest."""

    name: str
    role: Literal["data", "coordinate", "index"]
    dims: tuple[str, ...]
    shape: Shape
    dtype: str
    attrs: dict[str, Any]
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
        return self.labels is None or self.shape[0] <= MOST_LABELS

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * np.dtype(self.dtype).itemsize

    @property
    def whole(self) -> Region:
        return tuple(slice(0, length) for length in self.shape)

    @property
    def _blosc(self) -> dict[str, Any]:
        # At the fastest level, a row's labels could add a tenth to the bit that each site takes.
        return {"cname": "zstd", "clevel": 7 if self.labels else 1, "blocksize": 2**20}

    def label_range(self) -> range:
        assert self.labels is not None
        start, step = self.labels
        return range(start, start + step * self.shape[0], step)

    def chunks(self, region: Region | None = None) -> Iterator[tuple[str, Region]]:
        """The key of each chunk in a region made of whole chunks, and its place in that region."""
        prefix = [self.name, "c"] if self.key_encoding == "default" else [self.name]
        axes = [
            [
                (str(at // size), slice(at - span.start, min(at + size, span.stop) - span.start))
                for at in range(span.start, span.stop, size)
            ]
            for span, size in zip(region or self.whole, self.chunk, strict=True)
        ]
        if not axes:
            yield f"{self.name}/{'c' if self.key_encoding == 'default' else '0'}", ()
            return
        for cell in itertools.product(*axes):
            numbers, place = zip(*cell, strict=True)
            yield "/".join([*prefix, *numbers]), place

    def encode(self, values: np.ndarray) -> bytes:
        import numcodecs

        dtype = object if self.is_text else self.dtype
        if values.shape != self.chunk:
            padded = np.full(self.chunk, "" if self.is_text else 0, dtype)
            padded[tuple(map(slice, values.shape))] = values
            values = padded
        flat = values.astype(dtype, copy=False).ravel()
        if self.is_text:
            if not all(isinstance(item, str) for item in flat):
                raise TypeError(f"cannot save {self.name!r}: it holds objects that are not strings")
            flat = np.frombuffer(numcodecs.VLenUTF8().encode(flat), np.uint8)
        blosc = numcodecs.Blosc(shuffle=numcodecs.Blosc.BITSHUFFLE, **self._blosc)
        return bytes(numcodecs.CRC32C().encode(blosc.encode(flat)))

    def decode(self, content: bytes | None) -> np.ndarray:
        """The whole chunk, with its padding. A ValueError says what is wrong with it."""
        import numcodecs

        if fault := fault_in(content):
            raise ValueError(fault)
        assert content is not None
        compressed = memoryview(content)[:-4]  # The rest is the checksum, which has just passed.
        if self.is_text:
            flat = numcodecs.VLenUTF8().decode(numcodecs.Blosc().decode(compressed))
        else:
            flat = np.frombuffer(numcodecs.Blosc().decode(compressed), self.dtype)
        if flat.size != math.prod(self.chunk):
            raise ValueError("has the wrong size")
        return flat.reshape(self.chunk)

    def zarr_metadata(self) -> dict[str, Any]:
        """The array's zarr.json."""
        dtype = np.dtype(self.dtype)
        serializer: dict[str, Any] = {"name": "bytes", "configuration": {"endian": "little"}}
        if self.is_text:
            serializer = {"name": "vlen-utf8", "configuration": {}}
        typesize = 1 if self.is_text else dtype.itemsize
        blosc = {**self._blosc, "shuffle": "bitshuffle", "typesize": typesize}
        data_type, fill_value = _zarr_type(dtype)
        return {
            "zarr_format": 3,
            "node_type": "array",
            "shape": list(self.shape),
            "data_type": data_type,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(self.chunk)}},
            "chunk_key_encoding": {"name": self.key_encoding, "configuration": {"separator": "/"}},
            "fill_value": fill_value,
            "codecs": [serializer, {"name": "blosc", "configuration": blosc}, {"name": "crc32c"}],
            "dimension_names": list(self.dims),
            "attributes": self.attrs,
        }


def fault_in(content: bytes | None) -> str | None:
    """What is wrong with a chunk's file, if anything."""
    import numcodecs

    if content is None:
        return "is missing"
    # Four zero bytes would pass as the checksum of nothing, so a Blosc header is required too.
    if len(content) < 20:
        return "is truncated"
    try:
        numcodecs.CRC32C().decode(content)
    except RuntimeError:
        return "fails its checksum"
    return None


def _zarr_type(dtype: np.dtype) -> tuple[Any, Any]:
    """Zarr's name for `dtype`, and a fill value that other readers won't take for an empty box."""
    match dtype.kind:
        case "b":
            return "bool", False
        case "u":
            return dtype.name, int(np.iinfo(dtype).max)
        case "i":
            return dtype.name, int(np.iinfo(dtype).min)
        case "f":
            return dtype.name, "NaN"
        case "c":
            return dtype.name, ["NaN", "NaN"]
        case "M" | "m":
            unit, scale = np.datetime_data(dtype)
            name = f"numpy.{dtype.type.__name__}"
            return {"name": name, "configuration": {"unit": unit, "scale_factor": scale}}, "NaT"
    return "string", ""
