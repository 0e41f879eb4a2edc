"""Writing a store's chunks."""

import hashlib
import itertools
import threading
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import dask.array as da
import numpy as np
from dask.task_spec import TaskRef

from bbsarray._chunked import graph, origins
from bbsarray._chunked.sizes import Chunks, split
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._model.packed import PackedView
from bbsarray._progress import cluster_client
from bbsarray._store import codecs
from bbsarray._store.chunking import Region, chunks_to_write, regions
from bbsarray._store.computing import Call, run_calls
from bbsarray._store.layout import ArrayLayout
from bbsarray._store.location import RECEIPTS, Location
from bbsarray._store.manifest import Contents, read_manifest
from bbsarray.errors import InputError, StoreError

SHARED_ADVICE = "on a cluster, save to a shared file system or an object store"

# The writes that are under way in this process, with the store of each.
_writes: dict[object, str] = {}
_writes_changed = threading.Condition()


class Source(NamedTuple):
    """Values to write."""

    values: np.ndarray | da.Array | range
    # Where they start in the stored array, at the corner of a chunk; by default its first.
    corner: tuple[int, ...] | None = None


@dataclass(frozen=True)
class Writer:
    """The right to write the pending contents that have this `id` and `computation`."""

    location: Location
    id: str
    computation: str

    @classmethod
    def of(cls, location: Location, contents: Contents) -> "Writer":
        return cls(location, contents.id, contents.computation)

    def require_pending(self) -> None:
        """Stop a writer that no longer has the store."""
        manifest = read_manifest(self.location)
        if manifest is None:
            problem = f"the store {self.location} has vanished, or this worker cannot see it"
            raise StoreError(problem, SHARED_ADVICE)
        if manifest.pending is None or Writer.of(self.location, manifest.pending) != self:
            raise StoreError(f"another writer has taken over the store {self.location}")

    def receipt(self, key: str, digest: str) -> str:
        """The key of the empty file that says: this writer made the chunk with that digest."""
        claim = f"{self.id} {self.computation} {key} {digest}"
        return f"{RECEIPTS}/{hashlib.sha256(claim.encode()).hexdigest()[:32]}"

    def put_chunk(self, key: str, content: bytes) -> None:
        # The receipt goes first, so that no finished chunk is without one.
        self.location.put(self.receipt(key, codecs.digest(content)), b"")
        self.location.put(key, content)


def write_chunks(
    location: Location,
    contents: Contents,
    sources: Mapping[str, Source],
    finished: Collection[str],
    progress: bool,
) -> None:
    """Write all chunks but the `finished`. Lazy variables share one pass over their graphs."""
    writer = Writer.of(location, contents)
    eager_calls: list[Call] = []
    lazy_calls: list[Call] = []
    inputs: list[graph.Input] = []
    for layout in contents.arrays:
        if layout.name not in sources or 0 in layout.shape:
            continue
        values, corner = sources[layout.name]
        targets = partial(_targets, writer, layout, corner, finished)
        if isinstance(values, da.Array):
            parts = _lazy_parts(origins.for_writing(values), layout)
            inputs += parts.inputs
            for number, _, target in targets(parts.chunks):
                lazy_calls.append(Call(target.write, (parts.references[number],)))
        else:
            shape = (len(values),) if isinstance(values, range) else values.shape
            for _, place, target in targets(tuple(map(split, shape, layout.chunk))):
                part = values[place[0]] if isinstance(values, range) else np.asarray(values[place])
                eager_calls.append(Call(partial(target.write, part)))
    # What is in memory here is not worth sending to a cluster.
    run_calls(eager_calls, label="save", progress=progress and not lazy_calls, here=True)
    run_calls(lazy_calls, inputs, label="save", progress=progress, here=location.is_in_memory)


def wait_for_writes(location: Location) -> None:
    """Outwait the writes of an abandoned computation, whose tasks Dask leaves running."""
    _wait_in_this_process(str(location))
    if client := cluster_client():
        client.run(_wait_in_this_process, str(location), on_error="ignore")


@dataclass(frozen=True)
class _Target:
    """What one task writes: those chunks in a `region` of a stored array that are `wanted`."""

    writer: Writer
    layout: ArrayLayout
    region: Region
    wanted: tuple[bool, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(span.stop - span.start for span in self.region)

    def write(self, part: np.ndarray | range | PackedBlock) -> None:
        encode = self._packed(part) if isinstance(part, PackedBlock) else self._plain(part)
        with _under_way(str(self.writer.location)):
            self.writer.require_pending()
            for key, place in itertools.compress(self.layout.chunks(self.region), self.wanted):
                self.writer.put_chunk(key, encode(place))

    def _packed(self, block: PackedBlock) -> Callable[[Region], bytes]:
        """What gives the file of the chunk at each place in `block`."""
        words = np.ascontiguousarray(block.placed().words, "<u8")
        bits = words.view(np.uint8).reshape(*self.shape[:-1], -1)
        return lambda place: codecs.encode_bits(self.layout, bits[place[:-1]], place[-1])

    def _plain(self, part: np.ndarray | range) -> Callable[[Region], bytes]:
        """What gives the file of the chunk at each place in `part`."""
        layout = self.layout
        if isinstance(part, range):
            part = np.arange(len(part), dtype=layout.dtype) * part.step + part.start
        values = np.asarray(part)
        if values.shape != self.shape or not np.can_cast(values.dtype, layout.dtype):
            raise InputError(
                f"a chunk of {layout.name!r} came out as {values.dtype} of shape {values.shape}, "
                f"where its array declares {np.dtype(layout.dtype)} of shape {self.shape}"
            )
        return lambda place: codecs.encode(layout, np.asarray(values[place]))


class _LazyParts(NamedTuple):
    """An array in `chunks`, with a reference to the task of each in C order, and their graphs."""

    chunks: Chunks
    references: Sequence[object]
    inputs: Sequence[graph.Input]


def _lazy_parts(array: da.Array, layout: ArrayLayout) -> _LazyParts:
    """`array` in parts that are made of whole stored chunks: packed blocks, if it has such."""
    if packed := PackedView.of(array):
        for chunks in (packed.largest_chunks, array.chunks):
            if chunks == chunks_to_write(chunks, layout.chunk):
                blocks = packed.blocks(chunks)
                return _LazyParts(chunks, blocks.flat, blocks.inputs)
    array = array.rechunk(chunks_to_write(array.chunks, layout.chunk), method="tasks")
    references = [TaskRef((array.name, *index)) for index in np.ndindex(array.numblocks)]
    return _LazyParts(array.chunks, references, [array])


def _targets(
    writer: Writer,
    layout: ArrayLayout,
    corner: tuple[int, ...] | None,
    finished: Collection[str],
    chunks: Chunks,
) -> Iterator[tuple[int, Region, _Target]]:
    """The number, the place and the target of each of a source's `chunks` that is still needed."""
    for number, place in enumerate(regions(chunks)):
        region = place if corner is None else tuple(map(_shifted, place, corner))
        wanted = tuple(key not in finished for key, _ in layout.chunks(region))
        if any(wanted):
            yield number, place, _Target(writer, layout, region, wanted)


def _shifted(span: slice, offset: int) -> slice:
    return slice(span.start + offset, span.stop + offset)


@contextmanager
def _under_way(store: str) -> Iterator[None]:
    """Make `wait_for_writes` wait."""
    ticket = object()
    with _writes_changed:
        _writes[ticket] = store
    try:
        yield
    finally:
        with _writes_changed:
            del _writes[ticket]
            _writes_changed.notify_all()


def _wait_in_this_process(store: str) -> None:
    with _writes_changed:
        _writes_changed.wait_for(lambda: store not in _writes.values())
