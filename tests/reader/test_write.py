"""What `write_rows` writes, `read` reads back with its labels."""

import csv

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import bbsarray as bbs
from bbsarray._reader import write
from bbsarray._reader.read import ReadOptions, read_file
from bbsarray._reader.write import ROW_SUFFIXES, write_rows

ETA = bbs.configuration(["1100", "0011"])
each_suffix = pytest.mark.parametrize("suffix", ROW_SUFFIXES)


def same_cells_and_labels(found, expected):
    xr.testing.assert_equal(found.reset_coords(drop=True), expected.reset_coords(drop=True))


def test_the_plain_forms(tmp_path):
    write_rows(ETA, tmp_path / "rows.txt")
    write_rows(ETA, tmp_path / "rows.CSV")
    assert (tmp_path / "rows.txt").read_text() == "1100\n0011\n"
    assert (tmp_path / "rows.CSV").read_text() == ETA.to_pandas().to_csv(lineterminator="\n")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("rows")


@pytest.mark.slow
@each_suffix
@given(
    shape=st.lists(st.integers(1, 4), min_size=2, max_size=3),
    first_site=st.integers(-3, 3),
    largest=st.sampled_from([1, 1, 3, 9, 10, 255]),
    seed=st.integers(0, 100),
)
def test_round_trip(folder, suffix, shape, first_site, largest, seed):
    dims = ["sample", "site"] if len(shape) == 2 else ["sample", "time", "site"]
    starts = {"sample": 0, "time": -1, "site": first_site}
    coords = [(dim, starts[dim] + np.arange(size)) for dim, size in zip(dims, shape, strict=True)]
    eta = xr.DataArray(np.random.default_rng(seed).integers(largest + 1, size=shape), coords)
    write_rows(bbs.configuration(eta, colours=largest), folder / f"rows{suffix}", overwrite=True)
    found = read_file(folder / f"rows{suffix}", ReadOptions(colours=largest)).eta
    same_cells_and_labels(found, eta)


@each_suffix
@pytest.mark.parametrize(
    "labels",
    [
        [7, 3],
        [0.25, -1e-30],
        ["=1+1", "@SUM(A1)"],
        ["-2+3", "\t=1"],
        ["007", "1"],
        ['say "a,b"', "'quoted'"],
        ["# one", "two # x;y"],
        ["ряд", ""],
    ],
    ids=str,
)
def test_labels_of_rows(tmp_path, suffix, labels):
    eta = ETA.assign_coords(sample=labels)
    write_rows(eta, tmp_path / f"rows{suffix}")
    same_cells_and_labels(bbs.read(tmp_path / f"rows{suffix}", dim="sample"), eta)


def test_no_label_becomes_a_formula(tmp_path):
    eta = ETA.assign_coords(sample=["=1+1", "+A1"]).expand_dims({"@dim": ["-A1"]})
    write_rows(eta, tmp_path / "rows.csv")
    with (tmp_path / "rows.csv").open(newline="") as file:
        starts = [row[:2] for row in csv.reader(file)]
    assert starts == [["'@dim", "sample"], ["'-A1", "'=1+1"], ["'-A1", "'+A1"]]
    same_cells_and_labels(bbs.read(tmp_path / "rows.csv"), eta)


@each_suffix
def test_one_trajectory_keeps_its_times(tmp_path, suffix):
    run = bbs.evolve(ETA, 4, every=2)
    write_rows(run.sel(sample=1).T, tmp_path / f"run{suffix}")
    same_cells_and_labels(bbs.read(tmp_path / f"run{suffix}"), run.sel(sample=[1]))


def test_pandas_reads_a_trajectory(tmp_path):
    run = bbs.evolve(ETA, 2)
    write_rows(run, tmp_path / "run.csv")
    frame = pd.read_csv(tmp_path / "run.csv", index_col=["sample", "time"])
    np.testing.assert_array_equal(frame.loc[1, 2], run.sel(sample=1, time=2))


def ragged(words, starts, stops):
    eta = bbs.configuration(words, boundary="half-line")
    return eta.assign_coords(
        ragged=True, valid_start=("sample", starts), valid_stop=("sample", stops)
    )


@pytest.mark.parametrize("batch", [2, 3, 7, 100])
def test_ragged_rows_keep_their_sites(tmp_path, monkeypatch, batch):
    monkeypatch.setattr(write, "_BATCH_CELLS", batch)
    eta = ragged(["11010", "00100", "00000"], [1, 3, 1], [6, 5, 1])
    write_rows(eta.chunk(site=2), tmp_path / "rows.txt")
    assert (tmp_path / "rows.txt").read_text() == "11010\n0010\n0\n"


@each_suffix
@pytest.mark.parametrize("batch", [4, 10, 25, 70])
def test_only_a_batch_is_held(tmp_path, monkeypatch, suffix, batch):
    run = bbs.configuration(np.random.default_rng(0).integers(2, size=(3, 3, 10)))
    write_rows(run, tmp_path / f"whole{suffix}")
    monkeypatch.setattr(write, "_BATCH_CELLS", batch)
    monkeypatch.setattr(write, "_TEXT_CELLS", 3)
    sizes = []

    def scheduler(graph, keys, **options):
        results = dask.get(graph, keys, **options)
        sizes.append(sum(block.size for block in dask.core.flatten(list(results))))
        return results

    with dask.config.set(scheduler=scheduler):
        write_rows(run.chunk(site=2), tmp_path / f"parts{suffix}")
    assert max(sizes) <= batch
    assert sum(sizes) == run.size
    assert (tmp_path / f"parts{suffix}").read_text() == (tmp_path / f"whole{suffix}").read_text()


def test_a_file_is_replaced_only_on_request_and_only_when_whole(tmp_path):
    (file := tmp_path / "rows.csv").write_text("mine")
    with pytest.raises(bbs.errors.PathExistsError) as refusal:
        write_rows(ETA, file)
    options = refusal.value.advice[0].options
    with pytest.raises(bbs.errors.InputError, match="holds 2"):
        write_rows(2 * ETA, file, **options)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["mine"]
    write_rows(ETA, file, **options)
    xr.testing.assert_identical(bbs.read(file), ETA)


@pytest.mark.parametrize(
    ("eta", "name", "message"),
    [
        (ETA, "rows.zarr", "does not end in"),
        (ETA, "missing/rows.csv", "no folder"),
        (ETA[:0], "rows.csv", "no rows"),
        (ETA[:, ::2], "rows.csv", "consecutive"),
        (ETA.assign_coords(sample=["a\nb", "c"]), "rows.csv", "line break"),
    ],
)
def test_what_cannot_be_written(tmp_path, eta, name, message):
    with pytest.raises(bbs.errors.BBSError, match=message):
        write_rows(eta, tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: text + "0110\n", "labels for 2 rows, but there are 3"),
        (lambda text: text.replace("first_site", "site"), "damaged"),
        (lambda text: text.replace("[0, 1]", '"ab"'), "damaged"),
    ],
)
def test_labels_that_no_longer_fit(path, edit, message):
    write_rows(bbs.configuration(["1100", "0011"], first_site=0), path)
    path.write_text(edit(path.read_text()))
    with pytest.raises(bbs.errors.InputError, match=message):
        bbs.read(path)
