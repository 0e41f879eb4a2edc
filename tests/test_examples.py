"""Every example: what it draws, and what it says."""

import importlib
import re
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
from notebooks import executed
from numpy.testing import assert_allclose

EXAMPLES = Path(__file__).parents[1] / "examples"

pytestmark = pytest.mark.slow


@pytest.fixture
def example(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(EXAMPLES)
    monkeypatch.chdir(tmp_path)
    return lambda name: importlib.import_module(name).main


@pytest.fixture
def picture(example, capsys):
    """Run an example that ends in a picture, and give its figure and what it printed."""

    def run(name, **options):
        example(name)(**options)
        figure, printed = plt.gcf(), capsys.readouterr().out
        assert printed.endswith(f"wrote {name}.png\n")
        assert plt.imread(f"{name}.png").shape[1] == figure.bbox.width
        return figure, printed

    return run


def points(ax, label):
    """The x and y of each line whose label starts so."""
    return [line.get_xydata().T for line in ax.lines if line.get_label().startswith(label)]


def measured_points(bars):
    """The x, y and standard error of points with error bars."""
    line, _, (segments,) = bars.lines
    return *line.get_xydata().T, np.ptp(np.array(segments.get_segments())[..., 1], axis=1) / 2


def test_paper_figures(picture):
    figure, printed = picture("paper_figures")
    assert [bool(re.search("[01]{8}$", ax.get_title())) for ax in figure.axes] == [True] * 6
    assert figure.axes[0].images[0].get_array()[-1, -6:].tolist() == [1, 0, 0, 3, 3, 3]
    assert [int(line.split()[2]) for line in printed.splitlines()[2:-1]] == [2, 3, 1, 1]


def test_against_theory(picture):
    figure, _ = picture("against_theory", sites=10**5)
    assert "Bernoulli(density=0.3) at t = 100" in figure.get_suptitle()
    assert len(figure.axes) == 3
    for ax in figure.axes:
        ((_, exact),) = points(ax, "exact")
        _, measured, error = measured_points(ax.containers[0])
        assert (abs(measured - exact) < 5 * error).all()


def test_correlations(picture):
    figure, _ = picture("correlations", sites=250_000)
    assert "Bernoulli(density=0.25)" in figure.get_suptitle()
    for ax, rule in zip(figure.axes, ["T∞", "T_3"], strict=True):
        ((_, measured),) = points(ax, "t = 100")
        ((_, predicted),) = points(ax, f"predicted under {rule}")
        assert_allclose(measured, predicted, atol=0.15 * predicted.max())


def test_larger_than_memory(example, capsys):
    assert abs(example("larger_than_memory")(10**6).z).max() < 5
    assert "wrote line.zarr" in capsys.readouterr().out and Path("line.zarr").is_dir()


@pytest.mark.cluster
def test_on_a_cluster(example):
    assert example("on_a_cluster")(10**6).identical(example("larger_than_memory")(10**6))


def test_project_euler_426(example):
    assert example("project_euler_426")(10) == sum(size**2 for size in (1, 3, 10, 24, 51, 75))


def test_project_euler_426_in_full(example):
    assert example("project_euler_426")() == 31591886008


@pytest.mark.cluster
def test_the_notebook_goes_from_a_word_to_a_wall(tmp_path):
    notebook = executed(nbformat.read(EXAMPLES / "row_to_wall.ipynb", as_version=4), tmp_path)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 5
    assert not [output.text for output in outputs if output.get("name") == "stderr"]
    printed = "".join(output.get("text", "") for output in outputs)
    assert "00000000000100111" in printed
    measured, predicted = np.array(re.findall(r"([\d.]+), predicted ([\d.]+)", printed), float).T
    assert_allclose(predicted, [1 / 4, 11 / 74, 47 / 614], atol=0.0005)
    assert_allclose(measured, predicted, atol=0.008)
