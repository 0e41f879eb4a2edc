"""`bbsarray evolve` and `bbsarray skip`: where rows come from, and where they go."""

import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from command_line import SMALL, WORD, block

import bbsarray as bbs


def test_skip_prints_or_saves(cli):
    assert cli(f"skip {WORD} --boundary half-line") == "10011000\n"
    cli(SMALL)
    assert cli("skip run.zarr -k 2 --time 4 -o skipped.zarr") == ""
    assert bbs.open("skipped.zarr").identical(bbs.skip(bbs.open("run.zarr").sel(time=4), 2))
    assert "ragged" in cli("info skipped.zarr")


def test_evolve_prints_a_finite_row_that_grows(cli):
    assert cli("evolve 110010 --steps 2").split() == ["11001000", "00110100", "00001011"]
    assert cli("evolve 1100 --steps 4 --every 2 --capacity 1 --boundary periodic").split() == [
        "1100",
        "0011",
        "1100",
    ]


def test_evolve_saves_a_file_and_goes_on_from_a_store(cli):
    Path("rows.txt").write_text(f"{WORD}\n0111\n")
    whole = bbs.evolve(bbs.read("rows.txt"), 10, capacity=2, every=2)
    assert cli("evolve rows.txt --steps 6 --every 2 --capacity 2 -o first.zarr") == ""
    cli("evolve first.zarr --steps 4 --every 2 -o second.zarr")
    xr.testing.assert_equal(bbs.open("second.zarr"), whole.sel(time=[6, 8, 10]))
    from_the_start = cli("evolve first.zarr --time 0 --sample 1 --steps 1").split()
    assert [word.rstrip("0") for word in from_the_start] == ["0111", "000111"]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("out.csv", "sample,1,2,3,4,5,6\n0,1,0,0,0,0,0\n1,1,1,0,0,0,0\n"),
        ("out.txt", "100000\n110000\n"),
    ],
)
def test_the_name_of_the_output_chooses_text(cli, name, text):
    Path("words.txt").write_text("110010\n111000\n")
    line = f"skip words.txt -o {name}"
    assert cli(line) == ""
    assert Path(name).read_text() == text
    assert re.search("--overwrite.*--output", cli(f"{line} -k 0", 1))
    assert "--resume does not apply" in cli(f"{line} --resume", 1)
    assert Path(name).read_text() == text
    cli(f"{line} -k 0 --overwrite")
    assert bbs.to_strings(bbs.read(name)) == ["110010", "111000"]


@pytest.mark.parametrize("name", ["run.csv", "run.tsv", "run.txt"])
def test_a_trajectory_in_text_keeps_its_times(cli, name):
    cli(f"evolve 110010 --steps 2 --every 2 -o {name}")
    assert cli(f"skip {name} -k 0 --time 2") == "00001011\n"


def test_run_prints_the_same_tables_for_a_text_file(cli):
    title = "velocity under T∞"
    assert block(cli(f"{SMALL} -o run.csv"), title) == block(cli(SMALL), title)
    np.testing.assert_array_equal(bbs.read("run.csv"), bbs.open("run.zarr"))


@pytest.mark.parametrize(
    "typed",
    [
        "11..",
        "'[1, 1, 0, 0]'",
        "{1,1,0,0}",
        "'1 1 0 0'",
        "●●○○",
        "bb__ --symbols _b",
        "2211 --symbols 12",
    ],
)
def test_a_source_may_be_typed_in_any_notation(cli, typed):
    assert cli(f"evolve {typed} --steps 1") == "1100\n0011\n"


def test_the_rows_of_a_file_can_be_times_in_other_symbols(cli):
    Path("run.txt").write_text("bb__\n__bb\n")
    assert cli("skip run.txt -k 0 --symbols _b --dim time --time 1") == "0011\n"


def test_negative_steps_are_left_to_the_library(cli, monkeypatch):
    asked = []

    def evolve(eta, steps, **_):
        asked.append(steps)
        return eta

    monkeypatch.setattr(bbs, "evolve", evolve)
    cli("evolve 0110 --steps -4 --every 2")
    assert asked == [-4]
