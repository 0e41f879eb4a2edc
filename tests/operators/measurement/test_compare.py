"""The main job against theory, and how `compare` pools and finds its errors."""

import numpy as np
import pytest
import xarray as xr
from measure_checks import MOST_ERRORS
from numpy.testing import assert_allclose

import bbsarray as bbs
from bbsarray.errors import InputError, InputTypeError

MEASURE = bbs.Bernoulli(0.25)


def stats_of(sites, samples, window=None):
    eta = bbs.sample(MEASURE, sites, samples=samples, seed=1)
    return bbs.statistics(eta, 3, window=window).compute()


@pytest.mark.slow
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


def test_pool_is_compare_without_a_theory():
    stats = stats_of(5000, 6, 1000)
    xr.testing.assert_identical(bbs.pool(stats), bbs.compare(stats, MEASURE)[["estimate", "error"]])
    assert bbs.pool(stats_of(10**5, 1, 1000)).error.isnull().all()


@pytest.mark.parametrize("keep", ["time", ["window"], ("time", "window")])
def test_a_kept_dimension_is_pooled_label_by_label(keep):
    run = bbs.evolve(bbs.sample(MEASURE, 3000, samples=6, seed=1), 2)
    stats = bbs.statistics(run, 2, window=1000).compute()
    chosen = dict.fromkeys([keep] if isinstance(keep, str) else keep, 1)
    for function in (bbs.pool, lambda *args, **options: bbs.compare(*args, MEASURE, **options)):
        kept = function(stats, keep=keep)
        assert set(kept.dims) == {*chosen, "quantity", "k"}
        xr.testing.assert_allclose(kept.isel(chosen, drop=True), function(stats.isel(chosen)))


def test_kept_samples_have_errors_only_from_windows():
    stats = stats_of(10**5, 3, 2000)
    kept = bbs.compare(stats, MEASURE, keep="sample")
    xr.testing.assert_allclose(
        kept.isel(sample=2, drop=True), bbs.compare(stats.isel(sample=[2]), MEASURE)
    )
    assert kept.error.notnull().all()
    assert bbs.compare(stats, MEASURE, keep=["sample", "window"]).error.isnull().all()


def test_what_cannot_be_pooled_or_compared_is_named():
    stats = stats_of(100, 2)
    with pytest.raises(InputError, match="cannot keep 'window'"):
        bbs.pool(stats, keep="window")
    with pytest.raises(InputTypeError, match="names of dimensions"):
        bbs.pool(stats, keep=1)
    with pytest.raises(InputTypeError, match="expected the Dataset from `statistics`"):
        bbs.pool(stats.density)
    with pytest.raises(InputTypeError, match="needs a measure"):
        bbs.compare(stats, 0.25)
    with pytest.raises(InputError, match="not invariant"):
        bbs.compare(stats, bbs.Categorical([0.5, 0.5]))


SWEEP = {
    "thin": bbs.Bernoulli(0.1),
    "chain": bbs.Markov(0.2, 0.4),
    "gas": bbs.SolitonGas([0.2, 0.1]),
}


@pytest.mark.slow
@pytest.mark.parametrize("new_defaults", [False, True])
def test_a_sweep_has_one_measure_for_each_label(new_defaults, tmp_path):
    each = [bbs.statistics(bbs.sample(m, 5000, samples=32, seed=2), 2) for m in SWEEP.values()]
    labels = xr.DataArray(list(SWEEP), dims="case", name="case")
    with xr.set_options(use_new_combine_kwarg_defaults=new_defaults):
        bbs.save(xr.concat(each, labels), tmp_path / "sweep.zarr")
        sweep = bbs.open(tmp_path / "sweep.zarr").compute()
        result = bbs.compare(sweep, dict(reversed(SWEEP.items())))
    assert (abs(result.z) < MOST_ERRORS).all()
    xr.testing.assert_allclose(
        result.sel(case="gas", drop=True), bbs.compare(each[2], SWEEP["gas"])
    )
    measures = list(SWEEP.values())
    xr.testing.assert_identical(bbs.compare(sweep, measures), result)
    labelled = xr.DataArray(measures, {"case": list(SWEEP)})[::-1]
    xr.testing.assert_identical(bbs.compare(sweep, labelled), result)
    assert abs(bbs.compare(sweep, measures[::-1]).z).max() > 20
    for misfit in (measures[:2], {"thin": measures[0]}, labelled[:2]):
        with pytest.raises(InputError, match="labels"):
            bbs.compare(sweep, misfit)


def melted(wall, capacity, measured_at=None, steps=400):
    eta = bbs.sample(wall, range(-200, 5 * steps), samples=400, seed=3)
    run = bbs.evolve(eta, steps, every=steps // 2, capacity=capacity)
    options = {"capacity": measured_at} if measured_at else {}
    return bbs.statistics(run, 3, window=50, **options).compute()


def largest_z(result):
    """Over the means of things that are common enough for their errors to be known."""
    means = result.sel(quantity=["density", "soliton_density", "hole_density", "current"])
    z = means.z.where(means.exact > 0.005)
    assert z.notnull().sum() > z.size / 4
    return abs(z).max()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("left", "right", "capacity"),
    [
        (bbs.Bernoulli(0.25), bbs.Bernoulli(0), None),
        (bbs.Bernoulli(0.3), bbs.Bernoulli(0.1), 3),
        (bbs.Markov(0.05, 0.3), bbs.SolitonGas([0.2, 0.1, 0.05]), 2),
    ],
)
def test_a_wall_melts_as_predicted(left, right, capacity):
    wall = bbs.DomainWall(left, right)
    stats = melted(wall, capacity)
    result = bbs.compare(stats, wall)
    assert result.z.dims == ("time", "window", "quantity", "k")
    assert result.on_front.dims == ("time", "window")
    plateaux = result.where(~result.on_front)
    assert largest_z(plateaux) < 5

    density = result.sel(time=400, quantity="density", k=1)
    profile = wall.profile(400, range(-200, 2000), capacity=capacity)
    assert_allclose(density.exact, profile.coarsen(site=50).mean(), atol=1e-5)
    assert_allclose(density.estimate, density.exact, atol=0.015)
    exact = wall.plateaux(2, capacity=capacity)
    fronts = exact.front_velocity.values * 400
    assert density.on_front.sel(window=fronts, method="ffill").all()
    between = density.sel(window=fronts.mean(), method="ffill")
    assert not between.on_front
    assert_allclose(between.exact, exact.density[1], atol=1e-6)

    assert largest_z(bbs.compare(stats, bbs.DomainWall(right, left))) > 20
    assert largest_z(bbs.compare(stats.assign(run_capacity=1.0), wall)) > 10
    last = bbs.compare(stats.isel(time=-1), wall)
    xr.testing.assert_allclose(last, result.isel(time=-1, drop=True))


@pytest.mark.slow
@pytest.mark.parametrize("capacities", [(2, 3, None), (None, 2)])
def test_joined_walls_keep_the_capacities_at_which_they_melted(capacities):
    wall = bbs.DomainWall(bbs.Bernoulli(0.3), bbs.Bernoulli(0.1))
    eta = bbs.sample(wall, 200, samples=3, seed=1)
    runs = [bbs.evolve(eta, 30, capacity=each, every=30) for each in capacities]
    parts = [bbs.statistics(run, 2, window=20).compute() for run in runs]
    options = {"data_vars": "all", "coords": "minimal", "compat": "override"}
    joined = bbs.compare(xr.concat(parts, "run", **options), wall)
    for number, part in enumerate(parts):
        assert_allclose(joined.exact.isel(run=number), bbs.compare(part, wall).exact)
    with pytest.raises(bbs.errors.InputError, match="different capacities"):
        bbs.compare(xr.concat(parts, "sample", **options), wall)


def test_equal_sides_have_no_front():
    stats = stats_of(1000, 3, 300).assign_coords(time=50)
    result = bbs.compare(stats, bbs.DomainWall(MEASURE, MEASURE))
    assert not result.on_front.any()
    flat = bbs.compare(stats, MEASURE, keep="window")
    assert_allclose(result.z, flat.z)
    sweep = bbs.compare(stats.expand_dims(case=2), [bbs.DomainWall(MEASURE, MEASURE)] * 2)
    assert_allclose(sweep.z, np.stack([flat.z] * 2))


def test_a_wall_needs_windows_and_times():
    wall = bbs.DomainWall(MEASURE, bbs.Bernoulli(0))
    with pytest.raises(InputError, match="window"):
        bbs.compare(stats_of(100, 2).assign_coords(time=0), wall)
    with pytest.raises(InputError, match="no 'time'"):
        bbs.compare(stats_of(100, 2, 10), wall)


def test_pool_takes_the_variables_that_were_added():
    stats = stats_of(5000, 6, 1999)
    mine = stats.assign(twice=2 * stats.soliton_density, some=stats.density.where(stats.sample < 4))
    result = bbs.pool(mine)
    of = result.to_dataarray().sel
    assert_allclose(of(quantity="twice"), 2 * of(quantity="soliton_density"))
    first_four = bbs.pool(stats.isel(sample=slice(4)))
    assert_allclose(result.estimate.loc["some"], first_four.estimate.loc["density"])
    xr.testing.assert_identical(result.drop_sel(quantity=["twice", "some"]), bbs.pool(stats))
    with pytest.warns(bbs.errors.BBSWarning, match="leaves out .'note'"):
        bbs.pool(stats.assign(note="text"))


VARYING = [
    bbs.DomainWall(bbs.Bernoulli(0.3), bbs.Bernoulli(0.05)),
    bbs.DensityProfile([0, 50], [0.3, 0.05]),
]


@pytest.mark.parametrize("measure", VARYING)
def test_each_part_of_a_join_is_predicted_over_its_own_windows(measure):
    run = bbs.evolve(bbs.sample(measure, 120, samples=2, seed=1).compute(), 20, every=20)
    parts = [bbs.statistics(run, 1, window=window) for window in (40, 60)]
    joined = bbs.compare(xr.concat(parts, "part", join="outer", data_vars="all"), measure)
    for number, part in enumerate(parts):
        own = joined.exact.isel(part=number).sel(window=part.window)
        xr.testing.assert_allclose(own, bbs.compare(part, measure).exact)


@pytest.mark.parametrize("dim", ["sample", "time", "window"])
def test_an_empty_selection_has_no_windows_to_predict(dim):
    run = bbs.evolve(bbs.sample(VARYING[1], 20, seed=1).compute(), 1)
    with pytest.raises(bbs.errors.InputError, match="statistics are empty"):
        bbs.compare(bbs.statistics(run, 1, window=10).isel({dim: slice(0)}), VARYING[1])


def test_an_added_variable_of_large_integers_does_not_wrap_round():
    stats = bbs.statistics(bbs.configuration(["10001100", "10100000"]), 1)
    pooled = bbs.pool(stats.assign(large=("sample", [2**62, 2**61])))
    assert pooled.estimate.sel(quantity="large").item() == 1.5 * 2**61
