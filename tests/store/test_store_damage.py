"""A damaged store is never read as data, and the error names the bad file."""

import json

import pytest
import xarray as xr
import zarr

import bbsarray as bbs
from bbsarray._store.chunking import SMALLEST_CHUNK


@pytest.fixture
def path(tmp_path):
    eta = bbs.sample(bbs.Bernoulli(0.3), 4 * SMALLEST_CHUNK, seed=1, chunks=SMALLEST_CHUNK)
    bbs.save(eta.isel(sample=0), tmp_path / "s.zarr")
    return tmp_path / "s.zarr"


DAMAGE = {
    "is missing": lambda content: None,
    "is truncated": lambda content: b"",
    "fails its checksum": lambda content: content[: len(content) // 2],
    "fails": lambda content: content[:999] + bytes([content[999] ^ 4]) + content[1000:],
}


@pytest.mark.parametrize("fault", DAMAGE)
def test_a_damaged_chunk_is_named(fault, path):
    for chunk in (path / "eta/c/1", path / "eta/c/3"):
        content = DAMAGE[fault](chunk.read_bytes())
        chunk.unlink() if content is None else chunk.write_bytes(content)
    with pytest.raises(OSError, match=f"eta/c/1 {fault}"):
        bbs.open(path).compute()
    with pytest.raises(OSError, match=f"eta/c/1 {fault}.*eta/c/3 {fault}"):
        bbs.verify(path)


def test_plain_xarray_does_not_take_a_missing_chunk_for_empty_boxes(path):
    (path / "eta/c/0").unlink()
    assert xr.open_zarr(path).eta[0] == 255


def test_a_damaged_manifest_is_refused(path):
    manifest = path / "_bbsarray/zarr.json"
    text = manifest.read_text()
    for damaged in (text.replace('"labels":[1,1]', '"labels":[3,1]'), text[:-9], ""):
        manifest.write_text(damaged)
        with pytest.raises(OSError, match=r"_bbsarray/zarr\.json"):
            bbs.open(path)


def test_verify_checks_what_only_other_readers_use(path):
    (path / "site/c/0").unlink()
    (path / "eta/zarr.json").write_text("{")
    with pytest.raises(OSError, match=r"eta/zarr\.json differs.*site/c/0 is missing"):
        bbs.verify(path)


def test_a_store_that_another_program_resized_is_refused(path):
    zarr.open_array(path / "eta").resize((2**21,))
    with pytest.raises(OSError, match="changed by another program"):
        bbs.open(path)


def test_a_newer_format_is_refused(path):
    (path / "_bbsarray/zarr.json").write_text(json.dumps({"attributes": {"format_version": 2}}))
    for call in (bbs.open, bbs.verify, lambda path: bbs.save(xr.Dataset(), path, overwrite=True)):
        with pytest.raises(ValueError, match=r"format version 2.*upgrade"):
            call(path)
