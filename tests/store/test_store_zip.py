"""Zipped stores are read, and never written."""

import functools
import http.server
import pickle
import shutil
import threading
import zipfile

import fsspec
import numpy as np
import pytest
import xarray as xr
import zarr

import bbsarray as bbs
from bbsarray._store.inspection import describe, is_store
from bbsarray.errors import InputError, StoreError, StorePermissionError, StoreStateError


def rows(seed=1):
    values = np.random.default_rng(seed).integers(0, 2, (3, 50), np.uint8)
    return bbs.configuration(values, boundary="periodic")


def zipped(folder, name="run", within=None):
    """A zip of the files of `folder`, or of the folder itself as seen from `within`."""
    inside = (within, folder.relative_to(within)) if within else (folder,)
    return shutil.make_archive(folder.parent / name, "zip", *inside)


@pytest.fixture
def folder(tmp_path):
    bbs.save(rows(), tmp_path / "runs/run.zarr")
    return tmp_path / "runs/run.zarr"


@pytest.mark.parametrize("depth", [0, 1, 2])
def test_a_zip_of_the_files_or_of_the_folder(depth, folder):
    path = zipped(folder, "run[1]", folder.parents[depth - 1] if depth else None)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("__MACOSX/run.zarr/._zarr.json", "what macOS adds")
    fsspec.filesystem("memory").pipe_file(f"{folder}.ZIP", (folder.parent / path).read_bytes())
    for store in (path, f"file://{path}", f"memory://{folder}.ZIP", zarr.storage.ZipStore(path)):
        assert is_store(store)
        xr.testing.assert_identical(pickle.loads(pickle.dumps(bbs.open(store))), rows())
        bbs.verify(store)
        assert describe(store)["boundary"] == "periodic"


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore:The data type")
@pytest.mark.parametrize("zarr_format", [2, 3])
def test_a_zip_of_what_xarray_wrote(zarr_format, tmp_path):
    rows().to_zarr(tmp_path / "s", zarr_format=zarr_format)
    for within in (None, tmp_path):
        path = zipped(tmp_path / "s", within=within)
        assert is_store(path)
        xr.testing.assert_identical(bbs.open(path), rows())


def test_a_zip_that_is_replaced_after_opening(folder):
    stale = bbs.open(zipped(folder))
    bbs.save(rows(2), folder, overwrite=True)
    xr.testing.assert_identical(bbs.open(zipped(folder)), rows(2))
    with pytest.raises(StoreError, match="open it again"):
        stale.compute()


def test_damaged_zips(folder):
    (folder / "eta/c/0/0").unlink()
    path = folder.parent / zipped(folder)
    with pytest.raises(OSError, match="eta/c/0/0 is missing"):
        bbs.verify(path)
    path.write_bytes(path.read_bytes()[:-40])
    assert is_store(path)
    with pytest.raises(StoreError, match="cut short"):
        bbs.open(path)


@pytest.mark.cluster
def test_a_server_that_sends_only_whole_files(folder):
    zipped(folder)
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder.parent)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            with pytest.raises(StoreError, match="download it"):
                bbs.open(f"http://127.0.0.1:{server.server_port}/run.zip")
        finally:
            server.shutdown()


def test_a_zip_of_two_stores(folder, tmp_path):
    shutil.copytree(folder, folder.parent / "other.zarr")
    with pytest.raises(StoreStateError, match=r"several stores, such as other\.zarr/"):
        bbs.open(zipped(folder.parent))


def test_what_is_no_store(folder, tmp_path):
    np.savez(tmp_path / "rows.npz", np.eye(2))
    (tmp_path / "rows.txt").write_text("0110")
    assert is_store(folder)
    for name in ("rows.npz", "rows.txt", "runs", "nothing", "nothing.zip"):
        assert not is_store(tmp_path / name)


def test_no_zip_is_written(folder, tmp_path):
    for store in (tmp_path / "new/run.zip", f"{tmp_path}/run.ZIP/", f"memory://{tmp_path}.zip"):
        with pytest.raises(InputError, match="zip that folder"):
            bbs.save(rows(), store)
    assert [path.name for path in tmp_path.iterdir()] == ["runs"]
    path = zipped(folder)
    for store in (path, zarr.storage.ZipStore(path, mode="w")):
        with pytest.raises(StorePermissionError, match="read-only"):
            bbs.save(rows(2), store, overwrite=True)
        with pytest.raises(StorePermissionError, match="read-only"):
            bbs.extend(store, 1)
    xr.testing.assert_identical(bbs.open(path), rows())


def test_a_folder_with_the_name_of_a_zip(folder):
    xr.testing.assert_identical(bbs.open(folder.rename(folder.with_suffix(".zip"))), rows())
