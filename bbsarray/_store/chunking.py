"""Choosing chunks: the regular grid in a store, and the Dask blocks that are made of its cells."""

import itertools
import math

from bbsarray._chunked.sizes import CHUNK_CELLS, Chunks, split

Shape = tuple[int, ...]

# In bytes before compression. Below the smallest, a file's overhead shows in the bits a site.
SMALLEST_CHUNK = 2**18
LARGEST_CHUNK = CHUNK_CELLS


def chunk_shape(dims: tuple[str, ...], blocks: Chunks, itemsize: int) -> Shape:
    """The stored chunk for data that comes in `blocks`: one that tiles them, where that can be."""
    smallest, largest = SMALLEST_CHUNK // itemsize, LARGEST_CHUNK // itemsize
    chunk = [max(1, *sizes) for sizes in blocks]
    axes = _axes_read_together(dims)
    for axis in reversed(axes):
        divisor = math.gcd(*blocks[axis][:-1]) or chunk[axis]
        if math.prod(chunk) // chunk[axis] * divisor >= smallest:
            chunk[axis] = divisor
    for axis in reversed(axes):
        if math.prod(chunk) > 2 * largest:
            chunk[axis] = max(1, largest * chunk[axis] // math.prod(chunk))
    for axis in axes:
        chunk[axis] *= -(-smallest // math.prod(chunk))
        if dims[axis] != "time":  # A short trajectory keeps room to be extended.
            chunk[axis] = min(chunk[axis], max(1, sum(blocks[axis])))
    if chunk and math.prod(chunk) % 8:  # Blosc shuffles bits only in whole groups of eight.
        longest = chunk.index(max(chunk))
        chunk[longest] += -chunk[longest] % 8
    return tuple(chunk)


def blocks_to_read(dims: tuple[str, ...], shape: Shape, chunk: Shape, itemsize: int) -> Chunks:
    """Whole chunks, joined into blocks that are worth a task."""
    block = [min(size, max(1, length)) for size, length in zip(chunk, shape, strict=True)]
    for axis in _axes_read_together(dims):
        block[axis] *= max(1, LARGEST_CHUNK // itemsize // math.prod(block))
        block[axis] = min(block[axis], max(1, shape[axis]))
    return tuple(map(split, shape, block))


def blocks_to_write(blocks: Chunks, chunk: Shape) -> Chunks:
    """`blocks`, with each inner edge moved back to the edge of a chunk."""

    def aligned(sizes: tuple[int, ...], step: int) -> tuple[int, ...]:
        inner = {edge - edge % step for edge in itertools.accumulate(sizes[:-1])}
        edges = sorted({0, *inner, sum(sizes)})
        return tuple(stop - start for start, stop in itertools.pairwise(edges))

    return tuple(map(aligned, blocks, chunk))


def _axes_read_together(dims: tuple[str, ...]) -> list[int]:
    """Neighbouring sites are most often wanted together, and different times least."""
    rank = {"site": 0, "time": 2}
    return sorted(range(len(dims)), key=lambda axis: (rank.get(dims[axis], 1), -axis))
