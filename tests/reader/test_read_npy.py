"""A .npy file is mapped, never loaded or unpickled."""

import os
import pickle

import dask
import numpy as np
import pytest
import xarray as xr

import bbsarray as bbs

ROWS = np.array([[0, 1, 1, 0, 0], [0, 0, 0, 1, 1], [1, 0, 1, 1, 0]])


@pytest.mark.parametrize(
    "values",
    [ROWS, ROWS[0], np.stack([ROWS, ROWS[::-1]]), ROWS > 0, np.asfortranarray(ROWS, ">f4")],
)
@pytest.mark.parametrize("chunks", [None, 2])
def test_npy_is_lazy(tmp_path, values, chunks):
    np.save(tmp_path / "rows.npy", values)
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        eta = bbs.read(tmp_path / "rows.npy", first_site=0, chunks=chunks)
    assert eta.chunks is not None
    xr.testing.assert_identical(eta.compute(), bbs.configuration(values, first_site=0))


def test_npy_graph_holds_no_data_and_follows_the_file(tmp_path):
    file = tmp_path / "rows.npy"
    np.save(file, np.zeros(10**6, np.uint8))
    old, written = bbs.read(file), file.stat().st_mtime_ns
    assert len(pickle.dumps(old.data)) < 10**4
    assert bbs.read(file).data.name == old.data.name
    np.save(file, np.ones(10**6, np.uint8))
    os.utime(file, ns=(written, written))
    assert bbs.read(file).data.name != old.data.name
    with pytest.raises(ValueError, match="has changed since it was read"):
        old.compute()


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (ROWS.astype(object), "Python objects"),
        (np.array(["0110"]), "expected numbers"),
        (np.zeros((1, 1, 1, 1)), "expected numbers"),
        (ROWS * 256, "256"),
    ],
)
def test_npy_of_something_else(tmp_path, values, message):
    np.save(tmp_path / "rows.npy", values)
    with pytest.raises(ValueError, match=message):
        bbs.read(tmp_path / "rows.npy").compute()


@pytest.mark.parametrize("size", [7, 20, -1])
def test_truncated_npy(tmp_path, size):
    np.save(file := tmp_path / "rows.npy", ROWS)
    file.write_bytes(file.read_bytes()[:size])
    with pytest.raises(ValueError, match="damaged"):
        bbs.read(file)


@pytest.mark.parametrize("format", [None, "npy"])
def test_a_column_warns(tmp_path, format):
    np.save(file := tmp_path / "rows.npy", [[1], [1], [0]])
    with pytest.warns(bbs.errors.ShapeWarning, match="3 samples of one site") as caught:
        assert bbs.read(file, format=format).shape == (3, 1)
    readings = [bbs.read(file, **advice.options) for advice in caught[0].message.advice]
    assert list(map(bbs.to_strings, readings)) == [["110"], ["1", "1", "0"]]


def test_columns_as_a_trajectory(tmp_path):
    np.save(file := tmp_path / "rows.npy", ROWS.T)
    run = bbs.read(file, format="columns", dim="time", chunks={"time": 2, "site": 3})
    xr.testing.assert_identical(run, bbs.configuration(ROWS[None]))


@pytest.mark.parametrize(
    "options", [{"header": True}, {"symbols": "_b"}, {"format": "runs"}, {"format": "columns"}]
)
def test_options_that_do_not_apply(tmp_path, options):
    np.save(file := tmp_path / "rows.npy", ROWS[None])
    with pytest.raises(bbs.errors.InputError) as refusal:
        bbs.read(file, **options)
    eta = bbs.read(file, **options | refusal.value.advice[0].options)
    xr.testing.assert_identical(eta, bbs.configuration(ROWS[None]))
