"""How large chunks are."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from dask.array.core import normalize_chunks

from bbsarray._checks import require_tasks
from bbsarray.errors import InputError

Chunks = tuple[tuple[int, ...], ...]

CHUNK_CELLS = 2**24
# Each row of a chunk also has summaries, which outweigh the cells of a short row.
CHUNK_ROWS = 2**16


def split(length: int, size: int) -> tuple[int, ...]:
    """`length` in parts of `size`, and a shorter last one."""
    size = max(size, 1)
    require_tasks(length / size, f"an axis of {length:,} in chunks of {size:,}")
    whole, rest = divmod(length, size)
    return (size,) * whole + ((rest,) if rest or not whole else ())


def spans(sizes: Sequence[int], start: int = 0) -> list[range]:
    """Consecutive ranges of the given sizes."""
    ranges = []
    for size in sizes:
        ranges.append(range(start, start + size))
        start += size
    return ranges


def default_chunks(shape: Sequence[int], asked: Sequence[Any] | None = None) -> Chunks:
    """Chunks for `shape`, as Dask spells them in `asked`.

    Axes that are "auto" or None share what is left of `CHUNK_CELLS`, the last axis first.
    """
    chunks: dict[int, tuple[int, ...]] = {}
    for axis, size in enumerate(asked or ()):
        if isinstance(size, (int, float)) and size != -1:
            if size < 1 or size % 1:
                raise InputError(f"a chunk size must be a positive whole number, not {size}")
            chunks[axis] = split(shape[axis], int(size))
        elif size is not None and not (isinstance(size, str) and size == "auto"):
            chunks[axis] = normalize_chunks((size,), (shape[axis],), dtype="uint8")[0]
    for axis in reversed(range(len(shape))):
        if axis not in chunks:
            widest = {other: max(*sizes, 1) for other, sizes in chunks.items()}
            size = CHUNK_CELLS // math.prod(widest.values())
            if axis < len(shape) - 1:
                rows = math.prod(widest.values()) // widest[len(shape) - 1]
                size = min(size, CHUNK_ROWS // rows)
            chunks[axis] = split(shape[axis], size)
    require_tasks(math.prod(map(len, chunks.values())), f"an array of shape {tuple(shape)}")
    return tuple(chunks[axis] for axis in range(len(shape)))


def named_chunks(chunks: Any, dims: Sequence[Hashable], shape: Sequence[int]) -> Chunks:
    """Chunks from any spelling that xarray's `chunk` takes."""
    if isinstance(chunks, Mapping):
        if unknown := set(chunks) - set(dims):
            raise InputError(f"chunks names {unknown}, but the dimensions are {tuple(dims)}")
        return default_chunks(shape, [chunks.get(dim) for dim in dims])
    if not isinstance(chunks, (tuple, list)):
        return default_chunks(shape, [chunks] * len(dims))
    if len(chunks) != len(dims):
        raise InputError(f"chunks must have one entry for each of {tuple(dims)}, not {chunks}")
    return default_chunks(shape, chunks)
