"""`bbsarray info` and `bbsarray verify`."""

import re
import shutil
from pathlib import Path

import pytest
from command_line import SMALL


def test_info_and_verify(cli):
    cli(f"{SMALL} --capacity 5")
    fields = dict(re.split(r"  +", line) for line in cli("info run.zarr").splitlines())
    assert fields["state"] == "complete" and fields["boundary"] == "whole-line"
    assert fields["capacity"] == "5" and fields["time"] == "0, 1, ..., 4"
    assert "sound" in cli("verify run.zarr")
    Path("run.zarr/eta/c/0/0/0").write_bytes(b"damage")
    assert "eta/c/0/0/0" in cli("verify run.zarr", 1)
    assert "eta/c/0/0/0" in cli("stats run.zarr", 1)


def test_info_says_which_lines_it_skipped(cli):
    Path("rows.csv").write_text("My experiment\n# by hand\nx1,x2,x3\n1,1,0\n0,0,1\n")
    skipped = re.findall(r"skipped line (\d+) +(\w+): '(.*)'", cli("info rows.csv"))
    assert skipped == [
        ("1", "title", "My experiment"),
        ("2", "comment", "# by hand"),
        ("3", "header", "x1,x2,x3"),
    ]
    Path("rows.txt").write_text("# note\n" * 12 + "110\n")
    assert "lines 11, 12" in cli("info rows.txt")
    assert "skipped" not in cli("info 110")


@pytest.mark.slow
@pytest.mark.parametrize("layout", [{"root_dir": "run.zarr"}, {"base_dir": "run.zarr"}])
def test_a_zipped_store_is_read_as_its_folder_is(cli, layout):
    cli(SMALL)
    shutil.make_archive("run", "zip", **layout)
    assert cli("stats run.zip --pool") == cli("stats run.zarr --pool")
    assert "sound" in cli("verify run.zip")
    assert re.search("state +complete", cli("info run.zip"))
