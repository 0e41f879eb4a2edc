"""The tasks that read, check and write a store's chunks, on the user's scheduler."""

import hashlib
import itertools
import threading
import uuid
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import dask
import dask.array as da
import dask.base
import dask.local
import dask.threaded
import numpy as np
from dask.base import tokenize
from dask.task_spec import Task

from bbsarray import _progress
from bbsarray._checks import require_tasks
from bbsarray._chunked import graph, sources, threads
from bbsarray._chunked.sizes import Chunks, split
from bbsarray._chunked.tasks import TaskGrid, chunks_of
from bbsarray._code_check import CheckedFunction
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._model.packed import PackedView
from bbsarray._store import codecs
from bbsarray._store.chunking import Region, chunks_to_read, chunks_to_write
from bbsarray._store.location import RECEIPTS, Location
from bbsarray._store.manifest import ArrayLayout, Contents, visible_manifest
from bbsarray.errors import InputError, StoreError

# How long the workers of a cluster get to answer after a failure, which may be a Ctrl-C.
_SECONDS_TO_STOP = 3
# The same, before the files of an unfinished write are deleted.
_SECONDS_TO_FINISH_WRITES = 20

# For this process: the store of each write that is under way, and the attempts that have failed.
_writes: list[str] = []
_failed_attempts: set[str] = set()
_writes_changed = threading.Condition()


def read_region(
    location: Location, identity: str, layout: ArrayLayout, region: Region
) -> np.ndarray:
    """The values in a `region` of whole chunks. Raise unless the contents' id is `identity`."""
    values = np.empty([side.stop - side.start for side in region], layout.dtype)
    damage = None
    for key, place in layout.chunks(region):
        try:
            chunk = codecs.decode(layout, location.get(key))
        except codecs.ChunkFault as fault:
            damage = StoreError(f"the store {location} is damaged: chunk {key} {fault}")
            break
        values[place] = chunk[tuple(slice(side.stop - side.start) for side in place)]
    # Checked last: if the store is unchanged now, it was while the chunks were read.
    complete = visible_manifest(location).complete
    if complete is None or complete.id != identity:
        raise changed_error(location)
    if damage:
        raise damage
    return values


def changed_error(location: Location) -> StoreError:
    return StoreError(
        f"the store {location} was overwritten or removed after it was opened, or this worker "
        "cannot see it",
        "open it again",
    )


def lazy_array(location: Location, contents: Contents, layout: ArrayLayout) -> da.Array:
    """A stored variable as a Dask array."""
    name = "open-" + tokenize(str(location), contents.id, contents.computation, layout.name)
    read = partial(read_region, location, contents.id, layout)
    return graph.from_regions(read, _dask_chunks(layout), np.dtype(layout.dtype), name, inline=True)


def check_chunks(
    location: Location, contents: Contents, progress: bool, among: set[str] | None = None
) -> tuple[dict[str, str], dict[str, str]]:
    """Read the chunks of `contents`, or only those whose keys are in `among`.

    Gives two dicts by key: the digest of each sound chunk, and the fault of each other one.
    """
    calls = []
    for layout in contents.arrays:
        for region in da.core.slices_from_chunks(_dask_chunks(layout)):
            if keys := [key for key, _ in layout.chunks(region) if among is None or key in among]:
                calls.append((partial(_check, location, contents.id, keys),))
    digests: dict[str, str] = {}
    faults: dict[str, str] = {}
    for outcomes in _run_calls(calls, label="check", progress=progress, here=location.is_in_memory):
        digests |= outcomes["digests"]
        faults |= outcomes["faults"]
    return digests, faults


def _check(location: Location, identity: str, keys: list[str]) -> dict[str, dict[str, str]]:
    """The "digests" and "faults", by key, of the chunks `keys` in the contents `identity`."""
    digests, faults = {}, {}
    for key in keys:
        content = location.get(key)
        try:
            codecs.checked(content)
        except codecs.ChunkFault as fault:
            faults[key] = str(fault)
        else:
            digests[key] = codecs.digest(content or b"")
    if faults:  # Chunks also seem to be missing if this worker sees another store, or none.
        manifest = visible_manifest(location)
        if identity not in (each.id for each in (manifest.complete, manifest.pending) if each):
            raise changed_error(location)
    return {"digests": digests, "faults": faults}


def _dask_chunks(layout: ArrayLayout) -> Chunks:
    itemsize = max(1, np.dtype(layout.dtype).itemsize)
    return chunks_to_read(layout.dims, layout.shape, layout.chunk, itemsize)


class Payload(NamedTuple):
    """The values to write to one stored variable."""

    values: np.ndarray | da.Array | range
    # The index at which they start in the stored array, which must start a chunk. None for 0.
    corner: tuple[int, ...] | None = None


@dataclass(frozen=True)
class Writer:
    """Writes chunks for the pending contents that have this `id` and `computation`."""

    location: Location
    id: str
    computation: str
    # New for each call, so that a failed call's tasks can be stopped while a later one writes.
    attempt: str = field(default_factory=lambda: uuid.uuid4().hex, compare=False)

    @classmethod
    def of(cls, location: Location, contents: Contents) -> "Writer":
        return cls(location, contents.id, contents.computation)

    def require_pending(self) -> None:
        """Raise unless the manifest still names these contents as pending."""
        pending = visible_manifest(self.location).pending
        if pending is None or Writer.of(self.location, pending) != self:
            raise StoreError(f"another writer has taken over the store {self.location}")

    def receipt(self, key: str, digest: str) -> str:
        """The key of the empty file that says: this writer made the chunk with that digest."""
        claim = f"{self.id} {self.computation} {key} {digest}"
        return f"{RECEIPTS}/{hashlib.sha256(claim.encode()).hexdigest()[:32]}"

    def put_chunk(self, key: str, content: bytes) -> None:
        if self.attempt in _failed_attempts:
            raise StoreError(f"the write to the store {self.location} has stopped")
        # The receipt goes first, so that no finished chunk is without one.
        self.location.put(self.receipt(key, codecs.digest(content)), b"")
        self.location.put(key, content)


def write_chunks(
    location: Location,
    contents: Contents,
    payloads: Mapping[str, Payload],
    finished: Collection[str],
    progress: bool,
) -> None:
    """Write all chunks but the `finished`. Lazy variables share one pass over their graphs.

    After a failure, the tasks that Dask leaves running write nothing more.
    """
    writer = Writer.of(location, contents)
    eager_calls: list[tuple] = []
    lazy_calls: list[tuple] = []
    inputs: list[graph.Input] = []
    for layout in contents.arrays:
        if layout.name not in payloads or 0 in layout.shape:
            continue
        values, corner = payloads[layout.name]
        write_tasks = partial(_write_tasks, writer, layout, corner, finished)
        if isinstance(values, da.Array):
            chunks, parts = _lazy_parts(sources.for_writing(values), layout)
            inputs += parts.inputs
            for number, _, task in write_tasks(chunks):
                lazy_calls.append((task.write, parts.entries.flat[number]))
        else:
            shape = (len(values),) if isinstance(values, range) else values.shape
            for _, place, task in write_tasks(tuple(map(split, shape, layout.chunk))):
                part = values[place[0]] if isinstance(values, range) else np.asarray(values[place])
                eager_calls.append((partial(task.write, part),))
    here = location.is_in_memory
    try:
        # What is in memory here is not worth sending to a cluster.
        _run_calls(eager_calls, label="save", progress=progress and not lazy_calls, here=True)
        _run_calls(lazy_calls, inputs, label="save", progress=progress, here=here)
    except BaseException:
        stop = partial(_finish_writes, str(location), writer.attempt)
        stop()
        if lazy_calls and not here:
            with suppress(Exception):  # A lost or frozen cluster must not hide the failure.
                _on_workers(stop, _SECONDS_TO_STOP)
        raise


def wait_for_writes(location: Location) -> None:
    """Wait until no task is in the middle of a write to the store, here or on the cluster."""
    _finish_writes(str(location))
    if location.is_in_memory:
        return
    try:
        _on_workers(partial(_finish_writes, str(location)), _SECONDS_TO_FINISH_WRITES)
    except TimeoutError:
        raise StoreError(
            f"a worker of the cluster has not answered for {_SECONDS_TO_FINISH_WRITES} s, and may "
            f"still be writing chunks of an unfinished save to {location}",
            "restart it and try again",
            "choose another path",
        ) from None


@dataclass(frozen=True)
class _WriteTask:
    """One task: writing the chunks in `region` of a variable. `wanted` has a flag for each."""

    writer: Writer
    layout: ArrayLayout
    region: Region
    wanted: tuple[bool, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(side.stop - side.start for side in self.region)

    def write(self, part: np.ndarray | range | PackedBlock) -> None:
        encode = self._bit_encoder(part) if isinstance(part, PackedBlock) else self._encoder(part)
        with _registered_write(str(self.writer.location)):
            self.writer.require_pending()
            for key, place in itertools.compress(self.layout.chunks(self.region), self.wanted):
                self.writer.put_chunk(key, encode(place))

    def _bit_encoder(self, block: PackedBlock) -> Callable[[Region], bytes]:
        """A function from the region of a chunk within `block` to the bytes of its file."""
        words = np.ascontiguousarray(block.placed().words, "<u8")
        bits = words.view(np.uint8).reshape(*self.shape[:-1], -1)
        return lambda place: codecs.encode_bits(self.layout, bits[place[:-1]], place[-1])

    def _encoder(self, part: np.ndarray | range) -> Callable[[Region], bytes]:
        """A function from the region of a chunk within `part` to the bytes of its file."""
        layout = self.layout
        if isinstance(part, range):
            part = np.arange(len(part), dtype=layout.dtype) * part.step + part.start
        values = np.asarray(part)
        # Strings of any type fit a layout for text, unless its width is fixed.
        declared = object if np.dtype(layout.dtype).kind == "T" else layout.dtype
        if values.shape != self.shape or not np.can_cast(values.dtype, declared):
            raise InputError(
                f"a chunk of {layout.name!r} came out as {values.dtype} of shape {values.shape}, "
                f"where its array declares {np.dtype(layout.dtype)} of shape {self.shape}"
            )
        return lambda place: codecs.encode(layout, np.asarray(values[place]))


def _lazy_parts(array: da.Array, layout: ArrayLayout) -> tuple[Chunks, TaskGrid]:
    """Dask chunks for `array` that are made of whole stored chunks, and the task of each.

    The tasks give packed blocks where the array's source has them, and else NumPy arrays.
    """
    if packed := PackedView.of(array):
        for chunks in (packed.largest_chunks, array.chunks):
            if chunks == chunks_to_write(chunks, layout.chunk):
                return chunks, packed.blocks(chunks)
    array = array.rechunk(chunks_to_write(array.chunks, layout.chunk), method="tasks")
    return array.chunks, chunks_of(array)


def _write_tasks(
    writer: Writer,
    layout: ArrayLayout,
    corner: tuple[int, ...] | None,
    finished: Collection[str],
    chunks: Chunks,
) -> Iterator[tuple[int, Region, _WriteTask]]:
    """For each Dask chunk that is not yet `finished`: its number, its region and its task.

    The Dask array has these `chunks`, and starts at `corner` of the stored variable.
    """
    for number, place in enumerate(da.core.slices_from_chunks(chunks)):
        offsets = zip(place, corner or (0,) * len(place), strict=True)
        region = tuple(slice(side.start + at, side.stop + at) for side, at in offsets)
        wanted = tuple(key not in finished for key, _ in layout.chunks(region))
        if any(wanted):
            yield number, place, _WriteTask(writer, layout, region, wanted)


@contextmanager
def _registered_write(store: str) -> Iterator[None]:
    """Register a write to `store`, for which `_finish_writes` then waits."""
    with _writes_changed:
        _writes.append(store)
    try:
        yield
    finally:
        with _writes_changed:
            _writes.remove(store)
            _writes_changed.notify_all()


def _finish_writes(store: str, failed_attempt: str | None = None) -> None:
    """Wait for this process's writes to `store`, and allow no more chunks of `failed_attempt`."""
    with _writes_changed:
        if failed_attempt:
            _failed_attempts.add(failed_attempt)
        _writes_changed.wait_for(lambda: store not in _writes)


def _on_workers(function: Callable[[], None], seconds: float) -> None:
    """Call `function` on each worker, if there is a cluster, or raise a `TimeoutError`."""
    if client := _progress.cluster_client():
        client.sync(client.run, function, on_error="ignore", callback_timeout=seconds)


def compute(*arrays: da.Array, label: str, progress: bool, here: bool = False) -> tuple:
    """Compute arrays. With `here`, do so in this process even if the scheduler would not."""
    scheduler = dask.base.get_scheduler(collections=arrays)
    if scheduler is dask.local.get_sync or not (here or scheduler is dask.threaded.get):
        return _progress.compute(*arrays, label=label, progress=progress)
    own = threads.new_pool()
    pool = dask.config.get("pool", None) or own
    try:
        return _progress.compute(
            *arrays, label=label, progress=progress, scheduler="threads", pool=pool
        )
    finally:  # Do not wait for a long task. `write_chunks` keeps it from writing afterwards.
        own.shutdown(wait=False, cancel_futures=True)


def _run_calls(
    calls: Sequence[tuple],
    inputs: Sequence[graph.Input] = (),
    *,
    label: str,
    progress: bool,
    here: bool,
) -> list:
    """The result of each call `(function, *arguments)`. Arguments may be tasks of `inputs`."""
    if not calls:
        return []
    require_tasks(len(calls), "the store")
    name = f"{label}-{uuid.uuid4().hex}"  # Unique, or a cluster could reuse an old result.
    tasks: dict[graph.Key, Task] = {
        (name, n): Task((name, n), CheckedFunction(partial(_as_chunk, function)), *arguments)
        for n, (function, *arguments) in enumerate(calls)
    }
    layers = graph.high_level(graph.Layer(name, tasks, tuple(inputs)))
    results = da.Array(layers, name, ((1,) * len(calls),), meta=np.empty(0, object))
    results = graph.fetched(results) if here else results
    return list(compute(results, label=label, progress=progress, here=here)[0])


def _as_chunk(function: Callable[..., object], *arguments: object) -> np.ndarray:
    """`function(*arguments)`, which must not be a list or a tuple, in an array of one object."""
    return np.array([function(*arguments)], object)
