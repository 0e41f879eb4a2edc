"""The Dask tasks that read, write and check a store's chunks."""

import itertools
import threading
import uuid
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.blockwise import blockwise
from dask.highlevelgraph import HighLevelGraph
from dask.layers import ArraySliceDep
from dask.task_spec import Task, TaskRef

from bbsarray._checks import require_tasks
from bbsarray._chunked.sizes import Chunks
from bbsarray._progress import cluster_client, compute
from bbsarray._store.chunking import blocks_to_read, blocks_to_write
from bbsarray._store.layout import Layout, Region, fault_in
from bbsarray._store.location import Location
from bbsarray._store.manifest import Contents, read_manifest
from bbsarray.errors import StoreError

# The writes that are under way in this process, with the store of each.
_writes: dict[object, str] = {}
_writes_changed = threading.Condition()


@dataclass(frozen=True)
class Source:
    """Values to write: a NumPy array, a Dask array or a range of labels."""

    values: Any
    # Where they start in the stored array, at the corner of a chunk; by default its first.
    origin: tuple[int, ...] | None = None


def read_region(location: Location, identity: str, layout: Layout, region: Region) -> np.ndarray:
    """The values in a region made of whole chunks."""
    values = np.empty([span.stop - span.start for span in region], layout.dtype)
    damage = None
    for key, place in layout.chunks(region):
        content = location.get(key)
        try:
            chunk = layout.decode(content)
        except ValueError as fault:
            damage = OSError(f"the store {location} is damaged: chunk {key} {fault}")
            break
        values[place] = chunk[tuple(slice(span.stop - span.start) for span in place)]
    # Checked last, so that it vouches for every chunk above.
    manifest = read_manifest(location)
    if manifest is None or manifest.complete is None or manifest.complete.id != identity:
        raise StoreError(
            f"the store {location} was overwritten or removed after it was opened, or this "
            "worker cannot see it: open it again"
        )
    if damage:
        raise damage
    return values


def lazy_array(location: Location, contents: Contents, layout: Layout) -> da.Array:
    blocks = _blocks_to_read(layout)
    name = "open-" + tokenize(str(location), contents.id, contents.computation, layout.name)
    # A blockwise layer costs nothing until it is computed, however many chunks there are.
    axes = tuple(range(len(blocks)))
    read = partial(read_region, location, contents.id, layout)
    meta = np.empty((0,) * len(blocks), layout.dtype)
    if not blocks:
        return da.Array({(name,): Task((name,), read, ())}, name, blocks, meta=meta)
    layer = blockwise(
        read, name, axes, ArraySliceDep(blocks), axes, numblocks={}, _data_producer=True
    )
    return da.Array(HighLevelGraph.from_collections(name, layer), name, blocks, meta=meta)


def find_faults(
    location: Location,
    layouts: Iterable[Layout],
    progress: bool,
    among: Collection[str] | None = None,
) -> dict[str, str]:
    """What is wrong with each bad chunk, of all or of those `among` some keys."""
    calls = []
    for layout in layouts:
        for _, region in _regions(_blocks_to_read(layout)):
            if keys := [key for key, _ in layout.chunks(region) if among is None or key in among]:
                calls.append((_faults, location, keys))
    results = _run("check", calls, [], progress, here=location.is_in_memory)
    return {key: fault for faults in results for key, fault in faults.items()}


def write_chunks(
    location: Location,
    contents: Contents,
    sources: dict[str, Source],
    finished: Collection[str],
    progress: bool,
) -> None:
    """Write all chunks but the `finished`. Lazy variables share one pass over their graphs."""
    eager_calls, lazy_calls, arrays = [], [], []
    for layout in contents.arrays:
        if layout.name not in sources or 0 in layout.shape:
            continue
        values, origin = sources[layout.name].values, sources[layout.name].origin
        write = partial(_write_region, location, (contents.id, contents.computation), layout)
        if is_lazy := isinstance(values, da.Array):
            values = values.rechunk(blocks_to_write(values.chunks, layout.chunk), method="tasks")
            arrays.append(values)
            blocks = values.chunks
        else:
            shape = (len(values),) if isinstance(values, range) else values.shape
            blocks = da.core.normalize_chunks(layout.chunk, shape)
        for index, place in _regions(blocks):
            region = place if origin is None else tuple(map(_shifted, place, origin))
            wanted = [key not in finished for key, _ in layout.chunks(region)]
            if any(wanted) and is_lazy:
                lazy_calls.append((write, region, wanted, TaskRef((values.name, *index))))
            elif any(wanted):
                part = values[place[0]] if isinstance(values, range) else values[(*place, ...)]
                eager_calls.append((partial(write, region, wanted, part),))
    # What is in memory here is not worth sending to a cluster.
    _run("save", eager_calls, [], progress and not lazy_calls, here=True)
    _run("save", lazy_calls, arrays, progress, here=location.is_in_memory)


def wait_for_writes(location: Location) -> None:
    """Outwait the writes of an abandoned computation, whose tasks Dask leaves running."""
    _wait_in_this_process(str(location))
    if client := cluster_client():
        client.run(_wait_in_this_process, str(location), on_error="ignore")


def require_pending(location: Location, writer: tuple[str, str]) -> None:
    """Stop a writer, given as an id and a computation, that no longer has the store."""
    manifest = read_manifest(location)
    if manifest is None:
        raise OSError(
            f"the store {location} has vanished, or this worker cannot see it: on a cluster, "
            "save to a shared file system or an object store"
        )
    if manifest.pending is None or (manifest.pending.id, manifest.pending.computation) != writer:
        raise OSError(f"another writer has taken over the store {location}")


def _write_region(
    location: Location,
    writer: tuple[str, str],
    layout: Layout,
    region: Region,
    wanted: list[bool],
    block: Any,
) -> None:
    if isinstance(block, range):
        block = np.arange(len(block), dtype=layout.dtype) * block.step + block.start
    block = np.asarray(block)
    shape = tuple(span.stop - span.start for span in region)
    if block.shape != shape or not np.can_cast(block.dtype, layout.dtype):
        raise ValueError(
            f"a block of {layout.name!r} came out as {block.dtype} of shape {block.shape}, "
            f"where its array declares {np.dtype(layout.dtype)} of shape {shape}"
        )
    with _writing(str(location)):
        require_pending(location, writer)
        for key, place in itertools.compress(layout.chunks(region), wanted):
            location.put(key, layout.encode(block[(*place, ...)]))


@contextmanager
def _writing(store: str) -> Iterator[None]:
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


def _faults(location: Location, keys: list[str]) -> dict[str, str]:
    return {key: fault for key in keys if (fault := fault_in(location.get(key)))}


def _run(label: str, calls: list, arrays: list, progress: bool, here: bool) -> Any:
    """The results of calls, each a function and its arguments, which may be blocks of `arrays`."""
    if not calls:
        return []
    require_tasks(len(calls), "the store")
    name = f"{label}-{uuid.uuid4().hex}"  # Never to be shared: the store may have changed.
    layer: dict = {(name, i): Task((name, i), _boxed, *call) for i, call in enumerate(calls)}
    graph = HighLevelGraph.from_collections(name, layer, dependencies=arrays)
    results = da.Array(graph, name, ((1,) * len(calls),), meta=np.empty(0, object))
    scheduler = "threads" if here else None
    return compute(results, progress=progress, label=label, scheduler=scheduler)[0]


def _boxed(function: Callable[..., Any], *arguments: Any) -> np.ndarray:
    return np.array([function(*arguments)], object)


def _blocks_to_read(layout: Layout) -> Chunks:
    itemsize = max(1, np.dtype(layout.dtype).itemsize)
    return blocks_to_read(layout.dims, layout.shape, layout.chunk, itemsize)


def _regions(blocks: Chunks) -> Iterator[tuple[tuple[int, ...], Region]]:
    """The index and the region of each block."""
    return zip(np.ndindex(*map(len, blocks)), da.core.slices_from_chunks(blocks), strict=True)


def _shifted(span: slice, offset: int) -> slice:
    return slice(span.start + offset, span.stop + offset)
