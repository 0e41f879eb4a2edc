"""How large chunks are."""

import math
from collections.abc import Hashable, Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Any

from dask.array.core import normalize_chunks
from dask.utils import parse_bytes

from bbsarray._checks import require_chunks, require_tasks
from bbsarray.errors import InputError

Chunks = tuple[tuple[int, ...], ...]
# Chunks in any spelling that xarray's `chunk` takes.
ChunkSpec = int | str | Sequence[object] | Mapping[str, object] | None

CHUNK_CELLS = 2**24
# Each row of a chunk also has summaries, which outweigh the cells of a short row.
CHUNK_ROWS = 2**16
# What one task should make at most, where an operator makes more than a byte a cell.
TASK_BYTES = 2**25


def split(length: int, size: int) -> tuple[int, ...]:
    """`length` in parts of `size`, and a shorter last one."""
    size = max(size, 1)
    require_tasks(length / size, f"an axis of {length:,} in chunks of {size:,}")
    whole, rest = divmod(length, size)
    return (size,) * whole + ((rest,) if rest or not whole else ())


def spans(sizes: Sequence[int], start: int = 0) -> list[range]:
    """Consecutive ranges of the given sizes."""
    return [range(*ends) for ends in pairwise(accumulate(sizes, initial=start))]


def pieces(values: Any, sizes: Sequence[int]) -> list:
    """Consecutive slices of the sequence or array `values`, of the given sizes."""
    return [values[start:stop] for start, stop in pairwise(accumulate(sizes, initial=0))]


def power_of_two(most: float) -> int:
    """The largest power of two up to `most`, and at least 1. Chunks of such sizes nest evenly."""
    return 1 << max(int(most), 1).bit_length() - 1


def per_task(bytes_each: float) -> int:
    """How many items of `bytes_each` bytes fit in `TASK_BYTES`, as a power of two from 1 up."""
    return power_of_two(TASK_BYTES / max(bytes_each, 1))


def limited(chunks: Chunks, rows: int, width: int) -> Chunks:
    """`chunks` over (..., site), split to at most `rows` rows and `width` sites."""
    result = [_split_each(chunks[-1], width)]
    for sizes in reversed(chunks[:-1]):
        result.append(_split_each(sizes, rows))
        rows = max(rows // max(*result[-1], 1), 1)
    return tuple(reversed(result))


def _split_each(sizes: tuple[int, ...], most: int) -> tuple[int, ...]:
    """The chunk `sizes` of one axis, with each that exceeds `most` split."""
    if max(sizes) <= most:
        return sizes
    require_tasks(sum(sizes) / most, f"an axis of {sum(sizes):,} in chunks of {most:,}")
    return tuple(part for size in sizes for part in split(size, most))


def default_chunks(shape: Sequence[int], asked: Sequence[object] | None = None) -> Chunks:
    """Chunks for `shape`. `asked` has an entry for each axis, in any spelling that Dask takes.

    Axes that are None, "auto" or a size such as "1MiB" share what is left of that size, or else
    of `CHUNK_CELLS`, the last axis first.
    """
    chunks: dict[int, tuple[int, ...]] = {}
    cells = CHUNK_CELLS
    for axis, size in enumerate(asked or ()):
        if isinstance(size, (int, float)) and size != -1:
            if size < 1 or size % 1:
                raise InputError(f"a chunk size must be a positive whole number, not {size}")
            chunks[axis] = split(shape[axis], int(size))
        elif isinstance(size, str):
            cells = cells if size == "auto" else min(_bytes(size), math.prod(shape) or 1)
        elif size is not None:
            chunks[axis] = normalize_chunks((size,), (shape[axis],), dtype="uint8")[0]
    for axis in reversed(range(len(shape))):
        if axis not in chunks:
            widest = {other: max(*sizes, 1) for other, sizes in chunks.items()}
            size = cells // math.prod(widest.values())
            if axis < len(shape) - 1:
                rows = math.prod(widest.values()) // widest[len(shape) - 1]
                size = min(size, CHUNK_ROWS // rows)
            chunks[axis] = split(shape[axis], size)
    require_tasks(math.prod(map(len, chunks.values())), f"an array of shape {tuple(shape)}")
    return tuple(chunks[axis] for axis in range(len(shape)))


def _bytes(size: str) -> int:
    """The number of bytes in a size such as "16MiB"."""
    try:
        return parse_bytes(size)
    except ValueError:
        problem = f'a chunk size is a number, "auto" or like "16MiB", not {size!r}'
        raise InputError(problem) from None


def named_chunks(chunks: object, dims: Sequence[Hashable], shape: Sequence[int]) -> Chunks:
    """Chunks from any spelling that xarray's `chunk` takes."""
    if isinstance(chunks, Mapping):
        if unknown := set(chunks) - set(dims):
            raise InputError(f"chunks names {unknown}, but the dimensions are {tuple(dims)}")
        chunks = [chunks.get(dim) for dim in dims]
    elif not isinstance(chunks, (tuple, list)):
        chunks = [chunks] * len(dims)
    elif len(chunks) != len(dims):
        raise InputError(f"chunks must have one entry for each of {tuple(dims)}, not {chunks}")
    sizes = default_chunks(shape, chunks)
    require_chunks(math.prod(map(len, sizes)))
    return sizes
