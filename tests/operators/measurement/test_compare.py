"""The main job against theory, and how `compare` pools and finds its errors."""

import pytest
import xarray as xr
from numpy.testing import assert_allclose

import bbsarray as bbs

MEASURE = bbs.Bernoulli(0.25)


def stats_of(sites, samples, window=None):
    eta = bbs.sample(MEASURE, sites, samples=samples, seed=1)
    return bbs.statistics(eta, 3, window=window).compute()


@pytest.mark.parametrize("measure", [MEASURE, bbs.Markov(0.25, 0.5)], ids=repr)
def test_the_main_job_agrees_with_theory(measure, tmp_path):
    eta = bbs.sample(measure, 10**6, samples=32, seed=1)
    bbs.save(bbs.evolve(eta, 100, every=50), tmp_path / "run.zarr")
    last = bbs.open(tmp_path / "run.zarr").isel(time=-1)
    stats = bbs.statistics(last, 8, window=10**5).compute()
    skipped = bbs.statistics(bbs.skip(last, 2), 6).compute()
    for result in (bbs.compare(stats, measure), bbs.compare(skipped, measure.skip(2))):
        assert result.z.dims == ("quantity", "k")
        assert (abs(result.z) < 4).all()
    assert abs(bbs.compare(stats, bbs.Bernoulli(0.255)).z).max() > 20
    assert abs(bbs.compare(skipped, measure.skip(1)).z).max() > 20


def test_errors_come_from_the_samples():
    stats = stats_of(5000, 12)
    result = bbs.compare(stats, MEASURE)
    assert_allclose(result.error.loc["current"], stats.current.std("sample", ddof=1) / 12**0.5)
    current, solitons = stats.current.values, stats.soliton_density.values
    assert_allclose(result.estimate.loc["velocity"], current.sum(0) / solitons.sum(0))
    without = (current.sum(0) - current) / (solitons.sum(0) - solitons)
    assert_allclose(result.error.loc["velocity"], without.std(0) * 11**0.5)


def test_windows_are_pooled_by_their_lengths():
    whole, windowed = (bbs.compare(stats_of(5000, 4, window), MEASURE) for window in (None, 1999))
    xr.testing.assert_allclose(whole, windowed)


@pytest.mark.parametrize(("samples", "window"), [(6, None), (1, 1000)])
def test_times_add_no_precision(samples, window):
    stats = stats_of(20000, samples, window)
    repeated = bbs.compare(xr.concat([stats] * 5, "time", coords="all"), MEASURE)
    xr.testing.assert_allclose(repeated, bbs.compare(stats, MEASURE))


def test_one_sample_needs_long_windows():
    binomial = (0.25 * 0.75 / 10**6) ** 0.5
    for window in (10, 5000):
        error = bbs.compare(stats_of(10**6, 1, window), MEASURE).error.loc["density"]
        assert_allclose(error, binomial, rtol=0.15)
    for stats in (stats_of(10**4, 1), stats_of(100, 1, 10)):
        result = bbs.compare(stats, MEASURE)
        assert result.error.isnull().all()
        assert result.z.isnull().all()
        assert result.estimate.loc["density"].notnull().all()


def test_many_samples_are_grouped():
    error = bbs.compare(stats_of(10, 40000), MEASURE).error.loc["density"]
    assert_allclose(error, (0.25 * 0.75 / 400000) ** 0.5, rtol=0.03)


def test_selections_and_other_dimensions():
    stats = stats_of(5000, 5)
    whole = bbs.compare(stats, MEASURE)
    xr.testing.assert_allclose(bbs.compare(stats.sel(k=2), MEASURE), whole.sel(k=[2]))
    xr.testing.assert_allclose(
        bbs.compare(stats[["current"]], MEASURE), whole.sel(quantity=["current"])
    )
    xr.testing.assert_allclose(bbs.compare(stats.expand_dims(run=2), MEASURE).isel(run=1), whole)
    with pytest.raises(ValueError, match="site_count"):
        bbs.compare(stats.mean("sample"), MEASURE)


def test_empty_rows_count_for_nothing():
    eta = bbs.configuration(["1010", "0100", "0000", "1100"], boundary="half-line")
    stats = bbs.statistics(bbs.skip(eta, 1), 1)
    assert stats.site_count.values.tolist() == [0, 2, 4, 2]
    assert stats.isel(sample=0).to_dataarray().isnull().all()
    xr.testing.assert_allclose(
        bbs.compare(stats, MEASURE), bbs.compare(stats.sel(sample=[1, 2, 3]), MEASURE)
    )


def test_masked_rows_are_left_out():
    stats = stats_of(5000, 8)
    masked, selected = stats.where(stats.sample < 4), stats.isel(sample=slice(4))
    xr.testing.assert_allclose(bbs.compare(masked, MEASURE), bbs.compare(selected, MEASURE))
