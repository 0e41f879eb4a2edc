"""Changing a store so that, at every moment, it holds the old contents or the new."""

from dataclasses import replace

from bbsarray._store.blocks import (
    Source,
    find_faults,
    require_pending,
    wait_for_writes,
    write_chunks,
)
from bbsarray._store.locate import is_named_zip
from bbsarray._store.location import LOCK, MANIFEST, OWN_GROUP, Location
from bbsarray._store.manifest import (
    Contents,
    Manifest,
    read_manifest,
    to_json,
    write_manifest,
)
from bbsarray.errors import InputError

# These would recur on resuming. Any other failure is an interruption, whose work is kept.
_BAD_INPUT = (ValueError, TypeError, OverflowError)


def write(
    location: Location,
    manifest: Manifest,
    new: Contents,
    sources: dict[str, Source],
    progress: bool,
) -> None:
    """Make `new` the contents of a locked store, giving up any unfinished write to it."""
    old = manifest.complete
    if manifest.pending or manifest.untidy:
        settle(location, manifest, old)
    started = Manifest(old, new)
    write_manifest(location, started)
    try:
        write_chunks(location, new, sources, (), progress)
    except _BAD_INPUT:
        require_pending(location, (new.id, new.computation))
        settle(location, started, old)
        raise
    _commit(location, started, new)


def finish(
    location: Location, manifest: Manifest, sources: dict[str, Source], progress: bool
) -> None:
    """Complete the pending write to a locked store, keeping its chunks that are sound."""
    new = manifest.pending
    assert new is not None
    # A chunk that `extend` fills up is sound both before and after, so it is written again.
    present = _present(location, new) - _chunk_keys(manifest.complete)
    finished = present - find_faults(location, new.arrays, progress, among=present).keys()
    write_chunks(location, new, sources, finished, progress)
    _commit(location, manifest, new)


def settle(location: Location, manifest: Manifest, kept: Contents | None) -> None:
    """Make `kept` the store's only contents, or remove the store if it is None."""
    known = [contents for contents in (manifest.complete, manifest.pending) if contents]
    names = {*manifest.untidy, *(layout.name for each in known for layout in each.arrays)}
    metadata = kept.zarr_metadata() if kept else {}
    for key, document in metadata.items():
        if location.get(key) != to_json(document):
            location.put(key, to_json(document))
    write_manifest(location, Manifest(kept, untidy=tuple(sorted(names))))
    wait_for_writes(location)

    needed = {*_chunk_keys(kept), *metadata, MANIFEST, LOCK}
    if kept is None:
        location.delete(["zarr.json"])
    for name in (*names, OWN_GROUP):
        location.delete([key for key in location.files(name) if key not in needed])
        location.prune(name)
    if kept is None:
        location.delete([MANIFEST])
    else:
        write_manifest(location, Manifest(kept))


def beside(new: Contents, old: Contents | None) -> Contents:
    """`new`, with its chunks named so that they leave those of `old` alone."""
    taken = {a.name.lower() for a in old.arrays if a.key_encoding == "default"} if old else set()
    variables = [
        replace(layout, key_encoding="v2") if layout.name.lower() in taken else layout
        for layout in new.variables
    ]
    return replace(new, variables=tuple(variables))


def current_manifest(location: Location) -> Manifest:
    """The manifest of a place that is to be written to, which must be a store or empty."""
    manifest = read_manifest(location)
    if manifest is None and is_named_zip(location):
        problem = f"cannot save to {location}: a store is written as a folder, not as a zip"
        raise InputError(problem, "give a name that ends in .zarr, and zip that folder afterwards")
    if manifest is None and any(not key.startswith(f"{OWN_GROUP}/") for key in location.files()):
        raise FileExistsError(
            f"{location} exists and is not a store that bbsarray wrote, so it is never "
            "overwritten: choose another path, or remove it yourself"
        )
    return manifest or Manifest()


def _commit(location: Location, manifest: Manifest, new: Contents) -> None:
    require_pending(location, (new.id, new.computation))
    if missing := _chunk_keys(new) - _present(location, new):
        raise OSError(
            f"the store {location} is incomplete: {len(missing)} chunks, such as {min(missing)}, "
            "did not arrive. On a cluster, save to a shared file system or an object store"
        )
    settle(location, manifest, new)


def _chunk_keys(contents: Contents | None) -> set[str]:
    return {key for layout in contents.arrays for key, _ in layout.chunks()} if contents else set()


def _present(location: Location, contents: Contents) -> set[str]:
    return {key for layout in contents.arrays for key in location.files(layout.name)}
