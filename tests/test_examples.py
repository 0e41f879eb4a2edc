"""Every example, at a small size."""

import importlib
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from numpy.testing import assert_allclose


@pytest.fixture
def example(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "examples")
    monkeypatch.chdir(tmp_path)
    return lambda name: importlib.import_module(name).main


def drawn(name):
    return plt.imread(f"{name}.png").std() > 0


def test_paper_figures(example, capsys):
    example("paper_figures")()
    assert drawn("paper_figures")
    assert len(capsys.readouterr().out.splitlines()) == 5


def test_against_theory(example):
    assert abs(example("against_theory")(10**5).z).max() < 5
    assert drawn("against_theory")


def test_skipped_markov(example):
    table = example("skipped_markov")(10**6)
    assert_allclose(table[["p01", "p11"]], table[["p01 exact", "p11 exact"]], atol=0.01)


def test_domain_wall(example):
    solitons = example("domain_wall")(400, 32).soliton_density.isel(time=-1).mean("sample")
    fronts = solitons.window.where(solitons > 0.3 * solitons.max("window")).max("window")
    assert 0 < fronts.sel(k=1) < fronts.sel(k=2) < fronts.sel(k=3)
    assert drawn("domain_wall")


def test_a_long_line_here_and_on_a_cluster(example):
    result = example("larger_than_memory")(10**6)
    assert abs(result.z).max() < 5
    assert result.identical(example("on_a_cluster")(10**6))


def test_project_euler_426(example):
    assert example("project_euler_426")(10) == sum(size**2 for size in (1, 3, 10, 24, 51, 75))


def test_project_euler_426_in_full(example):
    assert example("project_euler_426")() == 31591886008
