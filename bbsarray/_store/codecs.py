"""The bytes of a store's Zarr files: the chunks, and each zarr.json that describes them.

The codecs are called directly, since Zarr's pipeline would make writing much slower. The zarr.json
files tell other readers what the manifest says, and Zarr makes them.
"""

import itertools
import json
import math
import struct
from decimal import Decimal
from functools import lru_cache

import numpy as np

from bbsarray._store.manifest import PYTHON_INTEGERS, ArrayLayout, Contents, Json, to_json
from bbsarray.errors import InputTypeError

BLOSC_BLOCK = 2**20

# Blosc's header: two versions, flags, the item size, and the sizes of the input, of a Blosc block
# and of the output.
_HEADER = struct.Struct("<4B3i")
_BLOSC_VERSION, _ZSTD_VERSION = 2, 1
_BIT_SHUFFLE, _UNSPLIT_BLOCKS, _ZSTD = 0x04, 0x10, 0x80
_INT = struct.Struct("<i")
_ZSTD_LEVEL = 1
_CHECKSUM_BYTES = 4

_FILE = "zarr.json"


class ChunkFault(Exception):
    """What is wrong with the file of a chunk, such as "is missing"."""


def _compression_level(layout: ArrayLayout) -> int:
    # At level 1, the site labels could add a tenth to the size of a row.
    return 7 if layout.labels else 1


def encode(layout: ArrayLayout, values: np.ndarray) -> bytes:
    """The file of a chunk. `values` may stop short of its shape, at the edge of the array."""
    import numcodecs

    values = (
        as_strings(layout, values) if layout.is_text else values.astype(layout.dtype, copy=False)
    )
    flat = _padded(values, layout.chunk).ravel()
    if flat.dtype in (np.uint8, np.bool) and flat.size % 8 == 0 and values.max() <= 1:
        return _with_checksum(compress_bits(np.packbits(flat, bitorder="little")))
    if layout.is_text:
        flat = np.frombuffer(numcodecs.VLenUTF8().encode(flat), np.uint8)
    shuffle = numcodecs.Blosc.BITSHUFFLE
    blosc = numcodecs.Blosc("zstd", _compression_level(layout), shuffle, BLOSC_BLOCK)
    return _with_checksum(blosc.encode(flat))


def as_strings(layout: ArrayLayout, values: np.ndarray) -> np.ndarray:
    """The `values` of a variable that is stored as text, as an array of plain `str` objects."""
    strings = np.empty(values.size, object)
    for index, item in enumerate(values.flat):
        if layout.dtype == PYTHON_INTEGERS and type(item) is int:
            strings[index] = str(Decimal(item))  # `str` alone refuses over 4,300 digits.
        elif layout.dtype != PYTHON_INTEGERS and isinstance(item, str):
            strings[index] = str.__str__(item)  # The codec takes no subclass, such as NumPy's.
        else:
            raise InputTypeError(
                f"cannot save {layout.name!r}: it holds objects that are not strings, such as "
                f"{item!r:.80}, and are not all integers"
            )
    return strings.reshape(values.shape)


def encode_bits(layout: ArrayLayout, bits: np.ndarray, sites: slice) -> bytes:
    """The file of a chunk that holds these `sites` of rows packed in `bits`, eight to a byte."""
    first_byte, first_bit = divmod(sites.start, 8)
    bits = bits[..., first_byte : (sites.stop + 7) // 8]
    if any(count % 8 for count in (sites.start, sites.stop, layout.chunk[-1])):
        count = first_bit + sites.stop - sites.start
        return encode(layout, np.unpackbits(bits, -1, count, "little")[..., first_bit:])
    padded = _padded(bits, (*layout.chunk[:-1], layout.chunk[-1] // 8))
    return _with_checksum(compress_bits(padded.ravel()))


def decode(layout: ArrayLayout, content: bytes | None) -> np.ndarray:
    """The values in a chunk's file, in the shape `layout.chunk` and so with their padding."""
    import numcodecs

    decompressed = numcodecs.Blosc().decode(checked(content))
    if layout.is_text:
        flat = numcodecs.VLenUTF8().decode(decompressed)
    else:
        flat = np.frombuffer(decompressed, layout.dtype)
    if layout.dtype == PYTHON_INTEGERS:
        flat = np.array([int(Decimal(digits or 0)) for digits in flat], object)
    if flat.size != math.prod(layout.chunk):
        raise ChunkFault("has the wrong size")
    return flat.reshape(layout.chunk)


def checked(content: bytes | None) -> memoryview:
    """A chunk's file without its checksum. Raise a `ChunkFault` if it is missing or damaged."""
    import numcodecs

    if content is None:
        raise ChunkFault("is missing")
    # Four zero bytes would pass as the checksum of nothing, so a Blosc header is required too.
    if len(content) < _HEADER.size + _CHECKSUM_BYTES:
        raise ChunkFault("is truncated")
    try:
        numcodecs.CRC32C().decode(content)
    except RuntimeError:
        raise ChunkFault("fails its checksum") from None
    return memoryview(content)[:-_CHECKSUM_BYTES]


def digest(content: bytes) -> str:
    """The length and the checksum of a chunk's file, as a string."""
    return f"{len(content)} {content[-_CHECKSUM_BYTES:].hex()}"


def _with_checksum(compressed: bytes) -> bytes:
    import numcodecs

    return bytes(numcodecs.CRC32C().encode(compressed))


def _padded(values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """`values`, filled up to `shape` with zeros or empty strings at the end of each axis."""
    if values.shape == shape:
        return values
    padded = np.full(shape, "", object) if values.dtype == object else np.zeros(shape, values.dtype)
    padded[tuple(map(slice, values.shape))] = values
    return padded


def compress_bits(bits: np.ndarray) -> bytes:
    """The Blosc 1 buffer that decompresses to one byte, 0 or 1, for each of the packed `bits`.

    Blosc cuts its input into blocks, and shuffles each into eight bit planes. Here the first plane
    is `bits` (lowest bit first) and the others are zero, so only the first needs compressing. The
    buffer holds a header, the offset of each Blosc block, and those blocks.
    """
    size, step = 8 * len(bits), BLOSC_BLOCK // 8
    blocks = [_blosc_block(bits[start : start + step]) for start in range(0, len(bits), step)]
    first = _HEADER.size + _INT.size * len(blocks)
    *starts, total = itertools.accumulate(map(len, blocks), initial=first)
    flags = _BIT_SHUFFLE | _UNSPLIT_BLOCKS | _ZSTD
    header = _HEADER.pack(
        _BLOSC_VERSION, _ZSTD_VERSION, flags, 1, size, min(size, BLOSC_BLOCK), total
    )
    return b"".join([header, *map(_INT.pack, starts), *blocks])


def _blosc_block(plane: np.ndarray) -> bytes:
    """One bit `plane` and seven planes of zeros as a Blosc block, preceded by its length."""
    import numcodecs

    # Zstandard reads frames that follow each other as one.
    content = numcodecs.Zstd(_ZSTD_LEVEL).encode(plane) + _compressed_zeros(7 * len(plane))
    if len(content) >= 8 * len(plane):  # Blosc takes a block of full length for uncompressed.
        content = plane.tobytes() + bytes(7 * len(plane))
    return _INT.pack(len(content)) + content


@lru_cache(maxsize=16)
def _compressed_zeros(count: int) -> bytes:
    import numcodecs

    return numcodecs.Zstd(_ZSTD_LEVEL).encode(bytes(count))


def metadata_files(contents: Contents) -> dict[str, bytes]:
    """The content of each zarr.json by its key, with the root's last."""
    arrays: dict[str, Json] = {layout.name: _array_document(layout) for layout in contents.arrays}
    root = _root_document(contents)
    # Zarr's own `consolidate_metadata` would warn the user that this is not yet a standard.
    root["consolidated_metadata"] = {"kind": "inline", "must_understand": False, "metadata": arrays}
    files = {f"{name}/{_FILE}": to_json(document) for name, document in arrays.items()}
    return files | {_FILE: to_json(root)}


def says_the_same(content: bytes | None, expected: bytes) -> bool:
    """Whether two zarr.json files agree, though other versions of Zarr spell them differently."""
    if content is None or content == expected:
        return content == expected
    try:
        return _canonical(content) == _canonical(expected)
    except (ValueError, KeyError, TypeError, AttributeError):
        return False


def _canonical(content: bytes) -> str:
    """A zarr.json as the installed Zarr would write it."""
    import zarr
    from zarr.buffer import cpu

    node = zarr.open({_FILE: cpu.Buffer.from_bytes(content)}, mode="r", zarr_format=3)
    return json.dumps(node.metadata.to_dict(), sort_keys=True, default=str)


def _root_document(contents: Contents) -> dict[str, Json]:
    """The zarr.json of the store's group, which lists the coordinates for xarray."""
    import zarr

    attrs = dict(contents.attrs)
    if names := [a.name for a in contents.arrays if a.role != "data" and a.dims != (a.name,)]:
        attrs["coordinates"] = " ".join(names)
    files: dict = {}
    zarr.create_group(files, zarr_format=3, attributes=attrs)
    return json.loads(files[_FILE].to_bytes())


def _array_document(layout: ArrayLayout) -> dict[str, Json]:
    """The zarr.json of one variable, with the codecs that `encode` applies."""
    import zarr
    from zarr.codecs import BloscCodec, BytesCodec, Crc32cCodec, VLenUTF8Codec

    dtype = np.dtype("T" if layout.is_text else layout.dtype)
    blosc = BloscCodec(
        typesize=1 if layout.is_text else dtype.itemsize,
        cname="zstd",
        clevel=_compression_level(layout),
        shuffle="bitshuffle",
        blocksize=BLOSC_BLOCK,
    )
    files: dict = {}
    zarr.create_array(
        files,
        zarr_format=3,
        shape=layout.shape,
        dtype=dtype,
        chunks=layout.chunk,
        chunk_key_encoding={"name": layout.key_encoding, "separator": "/"},
        fill_value=_fill_value(dtype),
        filters=None,
        serializer=VLenUTF8Codec() if layout.is_text else BytesCodec(endian="little"),
        compressors=[blosc, Crc32cCodec()],
        dimension_names=layout.dims,
        attributes=dict(layout.attrs),
    )
    # Zarr leaves out the names of a scalar's dimensions, but format 1 stores an empty list.
    return json.loads(files[_FILE].to_bytes()) | {"dimension_names": list(layout.dims)}


def _fill_value(dtype: np.dtype) -> object:
    """What other readers give for a missing chunk. It must not pass for an empty box."""
    if dtype.kind in "ui":
        return np.iinfo(dtype).max if dtype.kind == "u" else np.iinfo(dtype).min
    if dtype.kind in "Mm":
        return dtype.type("NaT")
    return {"b": False, "f": np.nan, "c": complex(np.nan, np.nan)}.get(dtype.kind, "")
