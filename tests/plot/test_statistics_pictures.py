"""The pictures of statistics."""

import numpy as np
import pytest
from drawn import legend

import bbsarray as bbs
from bbsarray.errors import InputError, InputTypeError

MEASURE = bbs.Bernoulli(0.25)


@pytest.fixture(scope="module")
def stats():
    run = bbs.evolve(bbs.sample(MEASURE, 400, samples=6, seed=1).compute(), 9)
    return bbs.statistics(run, 12, window=100)


def test_compare_draws_estimates_errors_and_exact_values(stats):
    table = bbs.compare(stats, MEASURE).sel(k=[1, 2, 3])
    points, _, (bars,) = bbs.plot.compare(table, "velocity").lines
    velocity = table.sel(quantity="velocity")
    np.testing.assert_allclose(points.get_ydata().astype(float), velocity.estimate)
    np.testing.assert_allclose([np.ptp(s[:, 1]) / 2 for s in bars.get_segments()], velocity.error)
    np.testing.assert_allclose(points.axes.lines[0].get_ydata(), velocity.exact)
    assert legend(points) == ["exact", "measured ± standard error"]
    assert points.axes.lines[0].get_marker() == "o"


def test_a_logarithmic_axis_does_not_hide_sizes_that_never_occur(stats):
    table = bbs.compare(stats, MEASURE)
    ax = bbs.plot.compare(table).lines[0].axes
    unseen = table.k[table.estimate.sel(quantity="soliton_density") <= 0]
    assert ax.get_yscale() == "log" and len(unseen)
    assert ax.lines[-1].get_xdata().tolist() == unseen.values.tolist()


def test_a_profile_pools_sums_over_samples(stats):
    lines = bbs.plot.profile(stats.sel(time=9, k=[1, 2]), "velocity")
    sums = stats.sel(time=9, k=[1, 2]).sum("sample")
    np.testing.assert_allclose(
        [line.get_ydata() for line in lines], (sums.current / sums.soliton_density).T
    )
    assert lines[0].get_xdata().tolist() == [50.5, 150.5, 250.5, 350.5]
    assert legend(lines[0]) == ["1", "2"]


def test_a_profile_over_time_is_lines_or_a_map(stats):
    density = stats.density.mean("sample")
    np.testing.assert_allclose(bbs.plot.profile(stats).get_array(), density)
    assert legend(bbs.plot.profile(stats.sel(time=[0, 9]))[0]) == ["0", "9"]
    (line,) = bbs.plot.profile(stats.isel(window=1))
    np.testing.assert_allclose(line.get_ydata(), density.isel(window=1))
    assert line.axes.get_xlabel() == "time"


def test_pictures_of_statistics_say_what_they_need(stats):
    with pytest.raises(InputError, match=r"isel\(time=0\)"):
        bbs.plot.profile(stats, "current")
    with pytest.raises(InputError, match="several bins or times"):
        bbs.plot.profile(stats.isel(window=0, time=0))
    with pytest.raises(InputError, match="quantity must be one of density"):
        bbs.plot.profile(stats, "speed")
    with pytest.raises(InputError, match="Dataset from `compare`"):
        bbs.plot.compare(stats)
    with pytest.raises(InputTypeError, match="Dataset from `statistics`"):
        bbs.plot.profile(stats.density)


def test_pooled_values_are_drawn_without_exact_ones(stats):
    table = bbs.pool(stats.sel(k=[1, 2]), keep="time").sel(time=9)
    points = bbs.plot.compare(table, "q").lines[0]
    np.testing.assert_allclose(points.get_xydata().T, [[1, 2], table.estimate.sel(quantity="q")])
    assert legend(points) == ["measured ± standard error"]


def test_a_velocity_is_labelled_with_its_capacity():
    stats = bbs.statistics(bbs.sample(MEASURE, 400, samples=4, seed=1), 2, window=200, capacity=3)
    points = bbs.plot.compare(bbs.compare(stats, MEASURE), "velocity").lines[0]
    line, _ = bbs.plot.profile(stats, "velocity")
    assert points.axes.get_ylabel() == line.axes.get_ylabel() == "effective velocity under T_3"
    np.testing.assert_allclose(points.axes.lines[0].get_ydata(), [41 / 50, 82 / 35])


def test_a_profile_of_sites_is_drawn_with_its_errors():
    run = bbs.evolve(bbs.sample(MEASURE, 25, samples=6, seed=1).compute(), 9, capacity=2)
    measured = bbs.profile(run, window=10)
    first, last = bbs.plot.profile(measured.sel(time=[0, 9]))
    assert first.get_xdata().tolist() == [5.5, 15.5, 23]
    np.testing.assert_allclose(last.get_ydata(), measured.density.sel(time=9))
    band = last.axes.collections[1].get_paths()[0].vertices[:, 1]
    assert band.max() == pytest.approx(float((measured.density + measured.error)[9].max()))
    np.testing.assert_allclose(bbs.plot.profile(measured).get_array(), measured.density)
    (line,) = bbs.plot.profile(bbs.profile(run.isel(time=0)))
    np.testing.assert_allclose(line.get_ydata(), run.isel(time=0).mean("sample"))
    with pytest.raises(InputError, match="one of density, not 'q'"):
        bbs.plot.profile(measured, "q")
