"""Tidy tables, trajectories, and numbers that run down a file."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bbsarray as bbs

ETA = bbs.configuration(["1100", "0011"], first_site=-1)
RUN = bbs.configuration([[[1, 1, 0], [0, 0, 1]], [[1, 0, 0], [0, 1, 0]]]).assign_coords(
    time=("time", [5, 15], {"long_name": "time"})
)


@pytest.mark.parametrize("eta", [ETA, RUN], ids=["rows", "trajectories"])
@pytest.mark.parametrize(
    "write",
    [
        lambda eta, path: eta.to_series().to_csv(path),
        lambda eta, path: eta.to_series().to_csv(path, sep=" "),
        lambda eta, path: eta.to_series().rename("balls").astype(bool).to_csv(path, sep="\t"),
        lambda eta, path: eta.T.to_series().to_csv(path),
        lambda eta, path: eta.to_dataframe().to_csv(path),
        lambda eta, path: eta.to_series().reset_index().to_csv(path),
        lambda eta, path: eta.to_series().reset_index().iloc[::-1, ::-1].to_csv(path, index=False),
        lambda eta, path: eta.to_series().unstack().to_csv(path),
    ],
)
def test_what_pandas_writes_of_an_array(path, eta, write):
    write(eta, path)
    xr.testing.assert_identical(bbs.read(path), eta)


@pytest.mark.parametrize(
    "text",
    [
        "eta,site\n1,1\n1,2\n0,3\n0,4",
        "Value;Site\n0;4\n0;3\n1;2\n1;1",
        "eta,site,Remarks\n1,1,checked\n1,2,\n0,3,checked\n0,4,",
        "ball x\n1 1\n1 2\n0 3\n0 4",
        '"site" "eta"\n"1" 1 1\n"2" 2 1\n"3" 3 0\n"4" 4 0',
    ],
)
def test_one_tidy_row(read, text):
    xr.testing.assert_identical(read(text), bbs.configuration("1100"))


@pytest.mark.parametrize("header", ["t,x,eta", "step,site,ball", "Time,Position,Value"])
def test_a_tidy_trajectory(read, header):
    run = read(f"{header}\n0,1,1\n0,2,0\n3,1,0\n3,2,1")
    assert run.dims == ("sample", "time", "site")
    assert (bbs.to_strings(run), list(run.time)) == (["10", "01"], [0, 3])


def test_a_column_that_tells_rows_apart_is_a_dimension(read):
    eta = read("density,sample,site,eta\n0.1,0,1,0\n0.1,0,2,1\n0.4,0,1,1\n0.4,0,2,1")
    assert eta.dims == ("density", "sample", "site")
    assert bbs.to_strings(eta.sel(density=0.4)) == ["11"]


def test_a_named_column_with_no_values(read):
    with pytest.raises(bbs.errors.InputError, match=r"line 2, .*after 1 of 2 values"):
        read("x,t0,t1\n1,1,\n2,0,", format="columns")


def test_tidy_rows_keep_their_names(read):
    eta = read("run,site,eta\nwarm,1,1\nwarm,2,0\ncold,1,0\ncold,2,1", chunks={"sample": 1})
    assert bbs.to_strings(eta.sel(sample="cold")) == ["01"]
    assert eta.chunks == ((1, 1), (2,))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sample,site,eta\n0,1,1\n0,2,1\n1,1,0", "no line for sample 1, site 2"),
        ("sample,site,eta\n0,1,1\n0,1,0", "line 3, .*sample 0, site 1 is given twice"),
        ("eta,site\n1,1\n1,3", "no line for site 2"),
        ("eta,site\n1,1\n1,2.5", "line 3, column 2: a site is a whole number"),
        ("site,eta\n1,1\n2,", "line 3, column 2"),
        ("sample,site,eta\n0,1,1\n0,2,NaN", "line 3, column 3: 'NaN'"),
        ("sample,time,1,2\n0,0,1,0\n0,1,0,1\n1,0,1,1", "no line for sample 1, time 1"),
        ("sample,time,NaN,2,3\n0,5,1,0,0", "line 1, column 3: the header must count"),
        ("sample,time,#DIV/0!,2,3\n0,5,1,0,0", "line 1, column 3: the header must count"),
        ("t0,t1,x\n1,0,1\n0,1,2", "line 3, column 3: .*make it the first column"),
        ("sample,boundary,1,2\n0,0,1,0", "'boundary' cannot name"),
    ],
)
def test_a_labelled_table_with_a_gap(read, text, message):
    with pytest.raises(bbs.errors.InputError, match=message):
        read(text)


def test_a_tidy_ring_is_not_taken_for_a_line(path):
    ring = bbs.configuration("1001", boundary="periodic")
    ring.to_dataframe().to_csv(path)
    with pytest.raises(bbs.errors.InputError, match="boundary is periodic") as refusal:
        bbs.read(path)
    xr.testing.assert_identical(bbs.read(path, **refusal.value.advice[0].options), ring)


@pytest.mark.parametrize(
    ("text", "options", "times"),
    [
        ("time,1,2,3,4\n0,1,1,0,0\n1,0,0,1,1", {}, [0, 1]),
        ("time,1,2,3,4\n20,0,0,1,1\n-10,1,1,0,0", {}, [-10, 20]),
        ("t=5 1100\nt=10 0011", {}, [5, 10]),
        ("1100\n0011", {}, [0, 1]),
        ("[[1, 1, 0, 0], [0, 0, 1, 1]]", {}, [0, 1]),
        ("x,t3,t4\n1,1,0\n2,1,0\n3,0,1\n4,0,1", {"format": "columns"}, [3, 4]),
        ("before,after\n1,0\n1,0\n0,1\n0,1", {"format": "columns"}, [0, 1]),
        ("t=5 1 2\nt=7 3 4", {"format": "positions"}, [5, 7]),
    ],
)
@pytest.mark.parametrize("chunks", [None, {"time": 1}])
def test_a_trajectory(read, text, options, times, chunks):
    run = read(text, dim="time", chunks=chunks, **options)
    expected = bbs.configuration([[[1, 1, 0, 0], [0, 0, 1, 1]]])
    xr.testing.assert_identical(run, expected.assign_coords(time=expected.time.copy(data=times)))
    assert run.chunks == (chunks and ((1,), (1, 1), (4,)))


@pytest.mark.parametrize(
    ("times", "message"), [(["0", "0.5"], "whole number, not '0.5'"), (["3", "3"], "given twice")]
)
def test_bad_times(read, times, message):
    with pytest.raises(bbs.errors.InputError, match=f"line 3, column 1: .*{message}"):
        read(f"time,1,2\n{times[0]},1,0\n{times[1]},0,1", dim="time")


def test_one_index_is_kept_only_on_request(read):
    text = "sample,1,2\n7,1,0\n3,0,1"
    assert list(read(text).sample) == [0, 1]
    assert list(read(text, dim="sample").sample) == [7, 3]


@pytest.mark.parametrize(
    "text",
    [
        "2\n3\n6\n",
        "6\n2\n3",
        "position\n2\n3\n6",
        '"","x"\n"1",2\n"2",3\n"3",6',
        pd.Series([2, 3, 6]).to_csv(),
        "\n".join(f"{site:.18e}" for site in np.array([2, 3, 6])),
    ],
)
def test_positions_that_run_down(read, text):
    assert bbs.to_strings(read(text, format="positions")) == ["011001"]


def test_runs_that_run_down(read):
    assert bbs.to_strings(read("2\n3\n1", format="runs", boundary="periodic")) == ["110001"]


def test_rows_of_one_ball(read):
    assert bbs.to_strings(read("2\n1", format="positions", dim="sample")) == ["01", "10"]
    assert bbs.to_strings(read("a,2\nb,1", format="positions")) == ["01", "10"]
    with pytest.raises(ValueError, match="line 3, column 1: site 2 is given twice"):
        read("2\n5\n2", format="positions")
