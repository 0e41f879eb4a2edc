"""`eta.bbs`, and the list of what is public."""

import inspect
import re
from pathlib import Path

import pytest
import xarray as xr

import bbsarray as bbs

ETA = bbs.configuration("110100")


def test_every_operator_is_a_method():
    functions = [getattr(bbs, name) for name in bbs.__all__]
    for function in filter(inspect.isfunction, functions):
        if next(iter(inspect.signature(function).parameters)) in ("eta", "trajectory", "stats"):
            assert getattr(ETA.bbs, function.__name__).__func__ is function


def test_methods_chain():
    measure = bbs.Bernoulli(0.25)
    expected = bbs.compare(bbs.statistics(bbs.skip(ETA, 1), 2), measure)
    xr.testing.assert_identical(ETA.bbs.skip(1).bbs.statistics(2).bbs.compare(measure), expected)
    assert ETA.bbs.plot.carrier.__func__ is bbs.plot.carrier
    assert ETA.bbs.evolve(2).bbs.plot().get_array().shape[0] == 3
    with pytest.raises(AttributeError, match="choose from carrier"):
        ETA.bbs.evolution  # noqa: B018


def test_the_api_page_names_everything_public():
    page = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
    named = set(re.findall(r"`(?:plot\.)?(\w+)", page))
    assert {"open", *bbs.__all__, *bbs.plot.__all__} <= named


def test_the_paper_page_names_real_tests():
    root = Path(__file__).parents[1]
    page = (root / "docs" / "paper.md").read_text(encoding="utf-8")
    named = re.findall(r"`(test_\w+)::(test_\w+)`", page)
    assert named
    for module, test in named:
        assert f"def {test}(" in (root / "tests" / f"{module}.py").read_text(encoding="utf-8")
