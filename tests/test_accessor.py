"""`eta.bbs`, which has the functions as methods."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

import bbsarray as bbs

ROOT = Path(__file__).parents[1]
ETA = bbs.configuration("110100")


def test_every_operator_is_a_method():
    functions = [getattr(bbs, name) for name in bbs.__all__]
    for function in filter(inspect.isfunction, functions):
        if next(iter(inspect.signature(function).parameters)) in ("eta", "trajectory", "stats"):
            assert getattr(ETA.bbs, function.__name__).__func__ is function


def test_every_picture_is_a_method():
    for name in bbs.plot.__all__:
        assert getattr(ETA.bbs.plot, name).__func__ is getattr(bbs.plot, name)


def test_a_method_has_the_docstring_and_the_other_parameters_of_its_function():
    assert ETA.bbs.jump.__doc__ == bbs.Accessor.jump.__doc__ == bbs.jump.__doc__
    assert list(inspect.signature(ETA.bbs.jump).parameters) == ["time", "capacity", "sites"]


@pytest.mark.slow
def test_mypy_checks_calls_of_the_methods(tmp_path):
    pytest.importorskip("mypy")
    program = tmp_path / "program.py"
    program.write_text(
        "import bbsarray as bbs\n"
        "methods: bbs.Accessor = bbs.configuration('10').bbs\n"
        "methods.jump(1, capacity=2)\n"
        "methods.plot.young_diagram(ax=None)\n"
        "methods.plot(ax=None)\n"
        "methods.jump(1, capacty=2)\n"
        "methods.jump('1')\n"
        "methods.leap(1)\n"
        "methods.plot(axes=None)\n"
        "count: int = methods.to_strings()\n"
    )
    # Leaving out the installed libraries saves most of the time.
    options = ["--no-site-packages", "--follow-imports=silent", f"--cache-dir={tmp_path}"]
    command = [sys.executable, "-m", "mypy", *options, str(program)]
    report = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    assert re.findall(r"program.py:(\d+): error: .*\[(\S+)\]", report) == [
        ("6", "call-arg"),
        ("7", "arg-type"),
        ("8", "attr-defined"),
        ("9", "call-arg"),
        ("10", "assignment"),
    ], report


def test_methods_chain():
    measure = bbs.Bernoulli(0.25)
    expected = bbs.compare(bbs.statistics(bbs.skip(ETA, 1), 2), measure)
    xr.testing.assert_identical(ETA.bbs.skip(1).bbs.statistics(2).bbs.compare(measure), expected)
    assert ETA.bbs.plot.carrier.__func__ is bbs.plot.carrier
    assert ETA.bbs.evolve(2).bbs.plot().get_array().shape[0] == 3
    with pytest.raises(AttributeError, match="choose from carrier"):
        ETA.bbs.evolution  # noqa: B018
