"""Each private name of another library that bbsarray uses still does what it did."""

import asyncio

import zarr
from zarr.buffer import cpu

from bbsarray import _compat


def test_zarr_runs_coroutines_in_its_own_loop():
    loops = []

    class Watched(zarr.storage.MemoryStore):
        async def get(self, *args, **options):
            loops.append(asyncio.get_running_loop())
            return await super().get(*args, **options)

    store = Watched()
    zarr.open_group(store, mode="a")
    assert _compat.wait_in_zarr(store.get("zarr.json", cpu.buffer_prototype)) is not None
    assert len(loops) > 1
    assert len(set(loops)) == 1


def test_a_wrapper_gives_up_its_store():
    store, wrap = zarr.storage.MemoryStore(), zarr.storage.WrapperStore
    assert _compat.unwrapped_store(wrap(wrap(store))) is store


def test_the_asynchronous_methods_of_fsspec(tmp_path):
    for name in ("a1", "a[1]"):
        (tmp_path / name).write_bytes(b"abc")
    filesystem = zarr.storage.FsspecStore.from_url(f"file://{tmp_path}").fs

    def call(method, path):
        return _compat.wait_in_zarr(_compat.call_filesystem(filesystem, method, str(path)))

    assert call("info", tmp_path / "a[1]")["size"] == 3
    call("rm_file", tmp_path / "a[1]")
    assert call("find", tmp_path) == [(tmp_path / "a1").as_posix()]
