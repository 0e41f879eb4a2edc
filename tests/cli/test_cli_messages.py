"""Errors and warnings at the command line, and their advice."""

import re
import shutil
import warnings
from pathlib import Path

import pytest
from command_line import WORD

import bbsarray as bbs
from bbsarray.errors import Advice, InputError, PythonAdvice, ShapeWarning

PYTHON = re.compile(r"\w=(True|False|None|'|range)|\b(bbs|bbsarray|xr|eta)\.\w|isel|Error:")


def failing_with(monkeypatch, error):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(bbs, "skip", fail)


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
        ("run --measure bernoulli:0.5", 1, "use --boundary finite"),
        ("run --sites 1e15", 1, "the limit is"),
        ("show 01x0", 1, "not a file, a store or a row"),
        ("stats rows.csv --format runs", 1, "rows.csv is not a file, a store or a row\n"),
        ("show 0110 --view 5:2", 2, "left of the first"),
        ("show 0110 --time 1", 1, "no dimension 'time'"),
        ("show 0110 --sample 1", 1, "there is no sample 1: there are 0"),
        ("stats 0110 --format runs", 1, "--format does not apply to a typed row"),
        ("skip 0110 --overwrite", 1, "give --output"),
        ("evolve 0110", 2, "required: --steps"),
        ("plot 0110 --kind plateaux", 1, "is not a wall"),
        ("verify missing.zarr", 1, "no store"),
        ("plot 0110 --kind carrier --window 2", 1, "--window does not apply to --kind carrier"),
        ("plot 0110 --kind compare", 1, "needs a --measure"),
        ("plot 0110 -o picture.txt", 1, "such as .png"),
        (f"plot {'0' * 201} --kind skip", 1, "as in --view 1:60"),
    ],
)
def test_errors_are_one_line_and_write_nothing(cli, line, status, message):
    error = cli(line, status)
    assert message in error and not PYTHON.search(error)
    assert not list(Path().iterdir())


def test_files_are_read_with_the_flags_that_errors_name(cli):
    Path("steps=2.csv").write_text("0,1,1,0\n1,0,0,1\n")
    error = cli("skip steps=2.csv -k 0", 1)
    assert re.search(r"steps=2.csv: line 1, column 1.*--no-index.* --index", error)
    assert cli("skip steps=2.csv -k 0 --no-index") == "0110\n1001\n"
    assert cli("skip steps=2.csv -k 0 --index") == "110\n001\n"
    Path("balls.txt").write_text("2 3 6\n")
    assert re.search("--format runs.*--format positions", cli("info balls.txt", 1))
    assert cli("skip balls.txt -k 0 --format positions --sites 0:7") == "00110010\n"
    out = cli("info balls.txt --format runs --first-site -3 --boundary periodic")
    assert "-3, -2, ..., 7" in out and "8 in 11 boxes" in out and "periodic" in out


def test_other_results_are_not_taken_for_balls(cli):
    bbs.save(bbs.records(bbs.configuration(WORD)), "records.zarr")
    assert "holds record, not a configuration" in cli("stats records.zarr", 1)
    assert "variable record" in cli("info records.zarr")


@pytest.mark.parametrize(
    ("advice", "worded"),
    [
        (Advice("pass {overwrite}", overwrite=True), ": pass --overwrite"),
        (Advice("pass {index}", index=False), ": pass --no-index"),
        (Advice("give {first_site}", first_site=...), ": give --first-site"),
        (Advice("give {sites}", sites=range(-3, 8)), ": give --sites -3:7"),
        (Advice("use {output} and {k}", output="a b", k=2), ": use --output 'a b' and -k 2"),
        ("keep {braces} and steps=2", ": keep {braces} and steps=2"),
        (PythonAdvice("call `isel`"), ""),
        (Advice("pass {chunks}", chunks="auto"), ""),
        (Advice("pass {every}", every=2), ""),  # This is a flag of other commands.
        (Advice("pass {boundary}", boundary="whole-line"), ""),  # Only `run` takes this value.
    ],
)
def test_advice_is_worded_as_the_flags_that_the_command_has(cli, monkeypatch, advice, worded):
    failing_with(monkeypatch, InputError("steps=2 is wrong", advice))
    assert cli("skip 0110", 1) == f"bbsarray: error: steps=2 is wrong{worded}\n"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("files", "line"),
    [
        ({}, "run --sites 50 --samples 2 --steps 4 --measure bernoulli:0.5"),
        ({}, "run --sites 50 --samples 2 --steps 4 --every 3"),
        ({}, "evolve 0110 --steps 10 --every 4"),
        ({}, f"plot {'01' * 101} --kind skip"),
        ({"space-time.png": "mine"}, "plot 0110"),
        ({"a.csv": "0,1,1,0\n1,0,0,1\n"}, "skip a.csv"),
        ({"a.txt": "2 3 6\n"}, "info a.txt"),
        ({"a.txt": "bb__\n__bb\n"}, "info a.txt"),
        ({"a.csv": "x,a,b\n1,1,0\n2,1,0\n3,0,1\n4,0,1\n5,0,0\n6,0,0\n"}, "info a.csv"),
        ({"a.txt": "1100\n10\n"}, "info a.txt --boundary periodic"),
        ({"a.txt": "mine"}, "skip 0110 -o a.txt"),
        ({}, "show xx--"),
        ({}, "skip 0110 -o a.npy"),
    ],
)
def test_each_flag_that_an_error_advises_works(cli, files, line):
    for name, text in files.items():
        Path(name).write_text(text)
    ways_out = cli(line, 1).strip().rpartition(": ")[2].split(", or ")
    with_a_value = r"--(?:boundary|every|view|format|symbols|dim|output)[ =]\S+"
    advised = [
        re.findall(rf"{with_a_value}|--(?:overwrite|(?:no-)?index)", way) for way in ways_out
    ]
    assert any(advised)
    for flags in filter(None, advised):
        cli(" ".join([line, *flags]), notes=True)
        shutil.rmtree("run.zarr", ignore_errors=True)


def test_a_warning_is_one_line_and_is_said_once(cli, monkeypatch):
    def warn(eta, _):
        for _ in range(2):
            advice = Advice("pass {format}", format="columns"), PythonAdvice("use `.T`")
            warnings.warn(ShapeWarning("odd", *advice), stacklevel=1)
        return eta

    monkeypatch.setattr(bbs, "skip", warn)
    assert cli("skip 0110", notes=True) == (
        "0110\n",
        "bbsarray: warning: odd: pass --format columns\n",
    )


@pytest.mark.parametrize("line", ["--traceback skip 0110", "skip 0110 --traceback"])
def test_the_traceback_is_shown_on_request(cli, monkeypatch, line):
    failing_with(monkeypatch, KeyError("lost"))
    assert cli("skip 0110", 1) == "bbsarray: error: KeyError: 'lost' (--traceback shows where)\n"
    _, err = cli(line, 1, notes=True)
    assert err.startswith("Traceback") and "in fail" in err
    assert err.endswith("bbsarray: error: KeyError: 'lost'\n")
