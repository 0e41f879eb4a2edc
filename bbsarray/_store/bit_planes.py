"""Compressing cells that are known to be 0 or 1, straight from their bits.

Blosc cuts a chunk into blocks and shuffles each into eight planes: the lowest bit of every byte,
then the next, and so on. Here the first plane is the packed cells and the others are zero, so only
the first needs compressing. What comes out is a Blosc 1 chunk like any other: a header, the
offset of each block, and each block after its length.
"""

import itertools
import struct
from functools import lru_cache

import numpy as np

BLOSC_BLOCK = 2**20

# Two versions, flags, the size of a value, and the bytes of the values, a block and the result.
HEADER = struct.Struct("<4B3i")
_BLOSC_VERSION, _ZSTD_VERSION = 2, 1
_BIT_SHUFFLE, _UNSPLIT_BLOCKS, _ZSTD = 0x04, 0x10, 0x80
_INT = struct.Struct("<i")
_LEVEL = 1


def compress(bits: np.ndarray) -> bytes:
    """What Blosc decompresses to one byte for each of `bits`, the lowest bit of a byte first."""
    size, step = 8 * len(bits), BLOSC_BLOCK // 8
    blocks = [_block(bits[start : start + step]) for start in range(0, len(bits), step)]
    first = HEADER.size + _INT.size * len(blocks)
    *starts, total = itertools.accumulate(map(len, blocks), initial=first)
    flags = _BIT_SHUFFLE | _UNSPLIT_BLOCKS | _ZSTD
    header = HEADER.pack(
        _BLOSC_VERSION, _ZSTD_VERSION, flags, 1, size, min(size, BLOSC_BLOCK), total
    )
    return b"".join([header, *map(_INT.pack, starts), *blocks])


def _block(plane: np.ndarray) -> bytes:
    """The length and the content of the block with this first plane."""
    import numcodecs

    # Zstandard reads frames that follow each other as one.
    content = numcodecs.Zstd(_LEVEL).encode(plane) + _compressed_zeros(7 * len(plane))
    if len(content) >= 8 * len(plane):  # Blosc takes a block of full length for uncompressed.
        content = plane.tobytes() + bytes(7 * len(plane))
    return _INT.pack(len(content)) + content


@lru_cache(maxsize=16)
def _compressed_zeros(count: int) -> bytes:
    import numcodecs

    return numcodecs.Zstd(_LEVEL).encode(bytes(count))
