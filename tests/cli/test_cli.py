"""What the commands print and write, run in this process."""

import io
import json
import re
import shlex
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import bbsarray as bbs
from bbsarray import _cli

SMALL = "run --sites 2e3 --samples 8 --steps 4 --max-size 2"
WORD = "1100011101010000"


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs a line. It gives what a success prints, or else the one line of its error."""
    monkeypatch.chdir(tmp_path)

    def call(line, status=0):
        found = _cli.main(shlex.split(line))
        out, err = capsys.readouterr()
        assert found == status, err
        assert len(err.splitlines()) == (status != 0)
        return err if status else out

    return call


def block(text, title):
    """The cells of the table under a title."""
    return [line.split() for line in text.split(title + "\n")[1].split("\n\n")[0].splitlines()]


def test_version_and_help(cli):
    assert cli("--version") == f"bbsarray {bbs.__version__}\n"
    assert cli("") == cli("--help")


@pytest.mark.parametrize("command", ["run", "show", "stats", "skip", "plot", "info", "verify"])
def test_the_examples_in_the_help_parse(cli, command):
    examples = re.findall(r"(?m)^  bbsarray ([^>\n]*)", cli(f"{command} --help"))
    assert examples
    for example in examples:
        assert _cli._parser().parse_args(shlex.split(example)).command.__name__ == command


@pytest.mark.parametrize(
    ("text", "measure"),
    [("markov:0.2,0.4", bbs.Markov(0.2, 0.4)), ("gas:0.2,0.1", bbs.SolitonGas([0.2, 0.1]))],
)
def test_run_saves_the_trajectory_and_prints_its_comparison(cli, text, measure):
    out = cli(f"{SMALL} --measure {text} --every 2 --capacity 3 --seed 7 -o a.zarr")
    run = bbs.evolve(bbs.sample(measure, 2000, samples=8, seed=7), 4, every=2, capacity=3).compute()
    assert bbs.open("a.zarr").identical(run)
    table = bbs.compare(bbs.statistics(run.isel(time=-1), 2), measure)
    for quantity, title in [
        ("soliton_density", "soliton density"),
        ("current", "current under T∞"),
        ("velocity", "velocity under T∞"),
    ]:
        header, *rows = block(out, title)
        assert header == ["k", "measured", "error", "exact", "z"]
        k, measured, error, exact, z = np.array(rows, float).T
        expected = table.sel(quantity=quantity, k=k)
        np.testing.assert_allclose([measured, exact], [expected.estimate, expected.exact], 1e-5)
        np.testing.assert_allclose(error, expected.error, 0.05)
        np.testing.assert_allclose(z, expected.z, atol=0.05)


def test_one_sample_has_errors_too(cli):
    assert float(block(cli(f"{SMALL} --samples 1 --sites 1e5"), "soliton density")[1][2]) > 0


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ("--measure wall:bernoulli:0.2/bernoulli:0", "a wall is not stationary"),
        ("--boundary finite", "finite rows empty from the left"),
        ("--boundary half-line --measure bernoulli:0.6", "a density below 1/2"),
    ],
)
def test_run_without_a_theory_prints_measurements_alone(cli, flags, reason):
    out = cli(f"{SMALL} {flags}")
    assert reason in out
    assert block(out, "soliton density")[0] == ["k", "measured", "error"]
    assert (bbs.open("run.zarr").site[0] == -999) == ("wall" in flags)


def test_a_crowded_ring_has_only_a_density(cli):
    line = f"{SMALL} --boundary periodic --measure bernoulli:0.7"
    assert "finite --capacity" in cli(line, 1)
    assert not Path("run.zarr").exists()
    out = cli(f"{line} --capacity 2")
    assert f"density is {float(bbs.open('run.zarr').mean()):.6g}" in out and "velocity" not in out


def test_an_existing_store_is_kept_unless_it_is_overwritten(cli):
    first = cli(SMALL)
    assert re.search("exists.*--overwrite.*--output", cli(f"{SMALL} --seed 2", 1))
    assert "different computation" in cli(f"{SMALL} --seed 2 --resume", 1)
    assert cli(f"{SMALL} --resume") == first
    cli(f"{SMALL} --seed 2 --overwrite")
    assert bbs.open("run.zarr").attrs["seed"] == 2


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("run --sites 1.5", 2, "--sites: expected a whole number"),
        ("run --steps -1", 2, "--steps: must be at least 0"),
        ("run --seed nan", 2, "--seed: expected a whole number"),
        ("run --samples inf", 2, "--samples: expected a whole number"),
        ("run --capacity 0", 2, "--capacity: must be at least 1"),
        ("run --measure poisson:1", 2, "expected bernoulli:DENSITY"),
        ("run --measure markov:0.6,0.6", 2, "p01 + p11 < 1"),
        ("run --workers 1 --scheduler x", 2, "not allowed with"),
        ("run --every 7", 1, "--every 7 must divide --steps 100"),
        ("run --measure bernoulli:0.5", 1, "use --boundary half-line or periodic"),
        ("run --sites 1e15", 1, "the limit is"),
        ("show 01x0", 1, "not a file, a store or a word"),
        ("show 0110 --view 5:2", 2, "left of the first"),
        ("show 0110 --time 1", 1, "no dimension 'time'"),
        ("show 0110 --sample 1", 1, "there is no sample 1: there are 0"),
        ("stats 0110 --format runs", 1, "--format does not apply to a word"),
        ("skip 0110 --overwrite", 1, "give --output"),
        ("verify missing.zarr", 1, "no store"),
        ("plot 0110 --kind carrier --window 2", 1, "--window does not apply to --kind carrier"),
        ("plot 0110 --kind compare", 1, "needs a --measure"),
        ("plot 0110 -o picture.txt", 1, "such as .png"),
        (f"plot {'0' * 201} --kind skip", 1, "as in --view 1:60"),
    ],
)
def test_errors_are_one_line_and_write_nothing(cli, line, status, message):
    assert message in cli(line, status)
    assert not list(Path().iterdir())


def test_show_prints_the_evolution_the_seats_and_the_solitons(cli):
    assert cli("show 11011000.1 --steps 1 --boundary half-line").splitlines() == [
        "site    1",
        "time 0  11.11....1",
        "time 1  ..1..111..",
        "",
        "Seats (taken ^, occupied =, left v) and soliton sizes at time 0:",
        "site    1",
        "balls   11.11....1",
        "seat 1  ^=v^=v...^",
        "seat 2  .^====v...",
        "seat 3  ....^==v..",
        "size    33113333.?",
        "",
        "Solitons between records at time 0:",
        "k  first_site  last_site",
        "3           1          8",
        "1           3          4",
    ]


def test_show_goes_on_from_a_store_at_its_capacity(cli):
    cli(f"{SMALL} --capacity 1 --sites -50:50")
    out = cli("show run.zarr --sample 3 --time 2 --steps 2 --view -20:20")
    stored = bbs.open("run.zarr").sel(sample=3, time=[2, 3, 4], site=slice(-20, 20))
    assert re.findall(r"time \d  (\S+)", out.replace(".", "0")) == bbs.to_strings(stored)
    assert "sample 0 of 8" in cli("show run.zarr")
    assert "--time" in cli("show run.zarr --steps 2", 1)


def test_show_takes_a_crowded_ring(cli):
    out = cli("show 110 --boundary periodic --capacity 3 --steps 1")
    assert "time 1  .11" in out and "no seats" in out


def test_a_terminal_gets_colour_and_progress(cli, capsys, monkeypatch):
    for stream in (sys.stdout, sys.stderr):
        monkeypatch.setattr(stream, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("NO_COLOR", "1")
    plain = cli(f"show {WORD}")
    monkeypatch.delenv("NO_COLOR")
    coloured = cli(f"show {WORD}")
    assert len(set(re.findall(r"38;5;\d+", coloured))) == 3
    assert re.sub("\x1b.*?m", "", coloured) == plain
    assert _cli.main(SMALL.split()) == 0
    out, err = capsys.readouterr()
    assert "save:" in err and "measure:" in err and "\r" not in out


def test_stats_gives_the_same_numbers_in_each_form(cli):
    Path("rows.txt").write_text(f"{WORD}\n0110\n")
    expected = bbs.statistics(bbs.read("rows.txt"), 3, window=8).to_dataframe(
        ["sample", "window", "k"]
    )
    line = "stats rows.txt --max-size 3 --window 8"
    csv = pd.read_csv(io.StringIO(cli(f"{line} --csv")), index_col=["sample", "window", "k"])
    pd.testing.assert_frame_equal(csv, expected[csv.columns], rtol=1e-14, atol=0)
    assert {"density", "velocity", "q"} <= set(csv.columns)
    records = json.loads(cli(f"{line} --json"), parse_constant=pytest.fail)
    np.testing.assert_array_equal(pd.DataFrame(records).velocity, expected.velocity)
    header, *rows = block(cli(line), "under T∞:")
    printed = [row[header.index("velocity")] for row in rows]
    assert printed == [f"{v:.6g}" if v == v else "-" for v in csv.velocity]


def test_stats_of_a_store_agrees_with_run(cli):
    title = "velocity under T∞"
    expected = block(cli(SMALL), title)
    line = "stats run.zarr --time 4 --max-size 2"
    assert block(cli(f"{line} --measure bernoulli:0.25"), title) == expected
    assert block(cli(f"{line} --pool"), title) == [row[:3] for row in expected]
    assert cli(f"{line} --sample 5 --csv").splitlines()[1].startswith("5,4,1,2000,")


def test_files_are_read_with_the_flags_that_errors_name(cli):
    Path("steps=2.csv").write_text("0,1,1,0\n1,0,0,1\n")
    error = cli("skip steps=2.csv -k 0", 1)
    assert re.search(r"steps=2.csv: line 1, column 1.*--no-index or --index$", error)
    assert cli("skip steps=2.csv -k 0 --no-index") == "0110\n1001\n"
    assert cli("skip steps=2.csv -k 0 --index") == "110\n001\n"
    Path("balls.txt").write_text("2 3 6\n")
    assert "--format runs or --format positions" in cli("info balls.txt", 1)
    assert cli("skip balls.txt -k 0 --format positions --sites 0:7") == "00110010\n"
    out = cli("info balls.txt --format runs --first-site -3 --boundary periodic")
    assert "-3, -2, ..., 7" in out and "8 in 11 boxes" in out and "periodic" in out


def test_skip_prints_or_saves(cli):
    assert cli(f"skip {WORD} --boundary half-line") == "10011000\n"
    cli(SMALL)
    assert cli("skip run.zarr -k 2 --time 4 -o skipped.zarr") == ""
    assert bbs.open("skipped.zarr").identical(bbs.skip(bbs.open("run.zarr").sel(time=4), 2))
    assert "ragged" in cli("info skipped.zarr")


def test_other_results_are_not_taken_for_balls(cli):
    bbs.save(bbs.records(bbs.configuration(WORD)), "records.zarr")
    assert "holds record, not a configuration" in cli("stats records.zarr", 1)
    assert "variable record" in cli("info records.zarr")


def test_info_and_verify(cli):
    cli(f"{SMALL} --capacity 5")
    fields = dict(re.split(r"  +", line) for line in cli("info run.zarr").splitlines())
    assert fields["state"] == "complete" and fields["boundary"] == "whole-line"
    assert fields["capacity"] == "5" and fields["time"] == "0, 1, ..., 4"
    assert "sound" in cli("verify run.zarr")
    Path("run.zarr/eta/c/0/0/0").write_bytes(b"damage")
    assert "eta/c/0/0/0" in cli("verify run.zarr", 1)
    assert "eta/c/0/0/0" in cli("stats run.zarr", 1)


@pytest.mark.parametrize(
    ("flags", "text"),
    [
        ("run.zarr --sample 2 --view 1:50", "sample 2"),
        ("run.zarr --kind carrier --view 1:20", "sample 0, time 0"),
        ("run.zarr --kind compare --measure bernoulli:0.25 --quantity q", "soliton parameter q"),
        ("run.zarr --kind profile --window 500", "ball density"),
        (f"{WORD} --kind seats --max-size 2", "seat taken"),
        (f"{WORD} --kind skip -k 2", r"\Psi_{2}"),
        (f"{WORD} --kind eliminate", r"\Phi_{1}"),
        (f"{WORD} --kind young-diagram", "3-soliton"),
    ],
)
def test_plot_draws_each_kind(cli, flags, text):
    if "run.zarr" in flags:
        cli(SMALL)
    assert cli(f"plot {flags} -o picture.svg") == "picture.svg\n"
    assert text in Path("picture.svg").read_text(encoding="utf-8")
    assert not plt.get_fignums()


def test_plot_keeps_an_existing_file(cli):
    Path("space-time.png").write_text("mine")
    assert "--overwrite" in cli("plot 1100", 1)
    assert Path("space-time.png").read_text() == "mine"
    cli("plot 1100 --overwrite")
    assert Path("space-time.png").read_bytes().startswith(b"\x89PNG")


def test_output_survives_an_ascii_terminal(cli, monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), "ascii")
    monkeypatch.setattr(sys, "stdout", stream)
    cli(f"{SMALL} -o é.zarr")
    text = stream.buffer.getvalue().decode()
    assert "velocity under Tinf" in text and r"\xe9.zarr" in text
