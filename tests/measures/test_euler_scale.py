"""The hydrodynamics of `DensityProfile` and `Piecewise`."""

import functools

import numpy as np
import pytest
import xarray as xr
from measure_checks import MOST_ERRORS, assert_agrees
from numpy.testing import assert_allclose

import bbsarray as bbs
from bbsarray._measures import MeasuredBins
from bbsarray._measures.theory import euler_scale

EMPTY, GAS = bbs.Bernoulli(0), bbs.SolitonGas([0.1, 0.15, 0, 0.05])
BUMP = bbs.DensityProfile([0, 500, 1000], [0.1, 0.35, 0.1])
SLAB = bbs.Piecewise([bbs.Markov(0.1, 0.3), GAS, bbs.Markov(0.2, 0.1)], [0, 3000])
capacities = pytest.mark.parametrize("capacity", [3, None])


def means(measure, time, starts, length, max_size=4, run_capacity=None, capacity=None):
    bins = MeasuredBins(
        xr.Variable((), time), xr.Variable("window", starts), xr.Variable((), length)
    )
    return measure._means_in_bins(bins, max_size, run_capacity, capacity)


@pytest.mark.parametrize(
    ("capacity", "reference"),
    [
        (3, [0.100046, 0.161149, 0.159273, 0.155805, 0.167976, 0.105752]),
        (None, [0.100047, 0.161175, 0.159284, 0.155727, 0.134444, 0.114613]),
    ],
)
def test_the_reference_values_of_a_bump(capacity, reference):
    half = 10**9
    bump = bbs.DensityProfile([0, half, 2 * half], [0.1, 0.35, 0.1])
    found = means(bump, half, np.arange(6) * half, half, run_capacity=capacity)
    assert_allclose(found.density, reference, atol=6e-7, rtol=0)
    points = bump.profile(half, range(half // 2000, 6 * half, half // 1000), capacity=capacity)
    assert_allclose(points.values.reshape(6, -1).mean(axis=1), reference, atol=1e-6, rtol=0)


def test_a_finer_table_changes_no_sixth_digit(monkeypatch):
    steep, sites = bbs.DensityProfile([0, 500, 600], [0, 0.42, 0.1]), range(0, 4000, 9)
    coarse = steep.profile(300, sites)
    monkeypatch.setattr(euler_scale, "_NODE_SPACING", euler_scale._NODE_SPACING / 8)
    assert 0 < abs(steep.profile(300, sites) - coarse).max() < 5e-7


@pytest.mark.parametrize(("time", "capacity"), [(0, None), (700, 1), (10**12, 1)])
def test_time_zero_is_the_profile_and_capacity_one_shifts_it(time, capacity):
    sites = np.arange(-100, 3200, 25)
    found = BUMP.profile(time, sites + time, capacity=capacity)
    assert_allclose(found, np.interp(sites, BUMP.sites, BUMP.densities), atol=5e-7)
    levels = np.array([measure.density for measure in SLAB.measures])
    found = SLAB.profile(time, sites + time, capacity=capacity)
    assert_allclose(found, levels[np.searchsorted(SLAB.edges, sites)], atol=1e-11)


@capacities
@pytest.mark.parametrize(
    ("measure", "state"),
    [
        (bbs.DensityProfile([5], [0.3]), bbs.Bernoulli(0.3)),
        (bbs.DensityProfile([0, 9], [0, 0]), EMPTY),
        (bbs.Piecewise([GAS] * 3, [0, 9]), GAS),
    ],
    ids=["constant", "empty", "equal pieces"],
)
def test_a_constant_profile_stays_constant(measure, state, capacity):
    assert_allclose(measure.profile(1000, range(-99, 9999, 500), capacity=capacity), state.density)
    found = means(measure, 1000, [-50, 900], 70, run_capacity=2, capacity=capacity)
    assert not found.on_front.any()
    for name, values in found.drop_vars("on_front").items():
        exact = state.expected(4, capacity=capacity)[name]
        assert_allclose(values, exact.broadcast_like(values), rtol=1e-8, atol=1e-11)


@capacities
def test_one_edge_gives_the_plateaux_and_the_fronts_of_a_wall(capacity):
    sides, time = (bbs.Bernoulli(0.3), bbs.Markov(0.1, 0.3)), 10**6
    wall, pieces = bbs.DomainWall(*sides), bbs.Piecewise(sides, [0])
    exact = wall.plateaux(3, capacity=capacity)
    fronts = exact.front_velocity.values * time + 0.5
    for side, levels in ((np.floor, exact.density[:-1]), (np.ceil, exact.density[1:])):
        assert_allclose(pieces.profile(time, side(fronts), capacity=capacity), levels, atol=1e-11)
    starts = np.arange(-(10**4), 4 * time, 10**4)
    ours, theirs = (means(each, time, starts, 10**4, 3, capacity, 2) for each in (pieces, wall))
    assert (ours.on_front == theirs.on_front).all()
    assert 3 <= ours.on_front.sum() < 20
    for name in ours.drop_vars("on_front"):
        assert abs(ours[name] - theirs[name]).where(~ours.on_front).max() < 1e-6


@capacities
@pytest.mark.parametrize(
    "measure",
    [bbs.DensityProfile([0, 300, 400], [0, 0.3, 0]), bbs.Piecewise([EMPTY, GAS, EMPTY], [0, 400])],
    ids=["profile", "pieces"],
)
def test_balls_and_solitons_of_each_size_are_conserved(measure, capacity):
    sites, starts = range(1, 20_001), np.arange(-499, 20_001, 500)
    before, after = (means(measure, t, starts, 500, run_capacity=capacity) for t in (0, 500))
    if isinstance(measure, bbs.Piecewise):
        balls, solitons = 400 * GAS.density, 400 * GAS.expected(4).soliton_density
    else:
        levels = [bbs.Bernoulli(p).expected(4).soliton_density for p in np.arange(0.005, 0.3, 0.01)]
        balls, solitons = 60, 400 * np.mean(levels, axis=0)
    for each in (before, after):
        assert_allclose(each.density.sum(), balls / 500, atol=5e-7)
        assert_allclose(500 * each.soliton_density.sum("window"), solitons, rtol=2e-3)
    assert abs((after.soliton_density - before.soliton_density).sum("window")).max() < 5e-7
    # Each sharp front moves the sum over whole sites by less than half its height.
    assert abs(measure.profile(500, sites, capacity=capacity).sum() - balls) < 0.5


def test_the_current_is_the_flux_of_the_solitons():
    before, after = (means(BUMP, time, [701], 600, run_capacity=3) for time in (399, 401))
    sides = means(BUMP, 400, [700, 1300], 2, run_capacity=3, capacity=3).current
    gain = 600 * (after.soliton_density - before.soliton_density).squeeze() / 2
    assert_allclose(gain, -sides.diff("window").squeeze(), atol=1e-5)


def test_a_window_may_hold_many_waves_or_one_narrow_bump():
    knots = np.arange(201) * 50
    waves = bbs.DensityProfile(knots, np.where(knots % 100, 0.3, 0.1))
    levels = [bbs.Bernoulli(p).expected(2).carrier_load for p in np.arange(0.101, 0.3, 0.002)]
    assert_allclose(
        means(waves, 0, [1], 10**4, 2).carrier_load[:, 0], np.mean(levels, 0), atol=3e-6
    )
    bump = bbs.DensityProfile([0, 1000, 2000], [0, 0.3, 0])
    found = means(bump, 10**9, [10**9 - 10**5], 10**6).soliton_density.sel(k=1)
    assert_allclose(found * 10**6, means(bump, 0, [0], 2001).soliton_density[0] * 2001, 1e-3)


def test_huge_counts_cost_a_short_window_no_digits():
    wide = bbs.DensityProfile([-(2**50), 0, 2**50], [0.1, 0.3, 0])
    assert_allclose(means(wide, 1000, [0, 500], 1).density, 0.3, atol=5e-7)


def test_the_prediction_follows_a_shift_of_the_labels():
    far = bbs.DensityProfile(np.array(BUMP.sites) + 10**15, BUMP.densities)
    sites = np.arange(0, 3000, 100)
    assert_allclose(far.profile(500, sites + 10**15), BUMP.profile(500, sites), atol=1e-12)


@functools.cache
def measured(measure, capacity):
    eta = bbs.sample(measure, range(-1999, 18_001), samples=100, seed=1)
    run = bbs.evolve(eta, 2000, every=1000, capacity=capacity)
    return bbs.statistics(run, 3, window=1000, capacity=capacity).compute()


SMOOTH = bbs.DensityProfile(
    np.linspace(0, 10**4, 41), 0.1 + 0.2 * np.sin(np.linspace(0, np.pi, 41)) ** 2
)


@capacities
@pytest.mark.parametrize("measure", [SMOOTH, SLAB], ids=["bump", "slab"])
def test_simulations_agree_and_the_wrong_capacity_does_not(measure, capacity):
    stats = measured(measure, capacity)
    result = bbs.compare(stats, measure)
    assert result.z.dims == ("time", "window", "quantity", "k")
    # The chain on the right of the slab has few 3-solitons, and z needs many.
    is_fair = ~result.on_front & (result.exact.sel(quantity="soliton_density", drop=True) > 2e-4)
    assert is_fair.mean() > 0.3
    assert_agrees(result.z.where(is_fair, 0))
    wrong = bbs.compare(stats, measure, run_capacity=np.inf if capacity else 3)
    assert abs(wrong.z.sel(quantity="density")).where(~wrong.on_front).max() > 2 * MOST_ERRORS


def test_a_steep_ramp_has_fronts_and_a_smooth_bump_has_none():
    starts = np.arange(-2000, 20_000, 100)
    assert not means(SMOOTH, 2000, starts, 100).on_front.any()
    ramp = bbs.DensityProfile([0, 1], [0.3, 0.1])
    wall = bbs.DomainWall(bbs.Bernoulli(0.3), bbs.Bernoulli(0.1))
    ours, theirs = (means(each, 2000, starts, 100, 3, 3).on_front for each in (ramp, wall))
    assert (ours >= theirs).all()
    assert ours.sum() < 2 * theirs.sum()


def test_selections_and_sweeps_get_the_same_prediction():
    stats = measured(SLAB, 3)
    whole = bbs.compare(stats, SLAB)
    for chosen in ({"time": 1, "window": 4}, {"time": [2, 0], "window": [7, 3], "k": [1]}):
        part = bbs.compare(stats.isel(chosen), SLAB)
        assert_allclose(part.exact, whole.exact.isel(chosen), rtol=1e-9)
    sweep = xr.concat([stats, measured(SMOOTH, 3)], "case", data_vars="all", coords="all")
    found = bbs.compare(sweep, [SLAB, SMOOTH]).exact.isel(case=0)
    assert_allclose(found.transpose(*whole.exact.dims), whole.exact)


@pytest.mark.parametrize(
    ("measure", "time", "message"),
    [
        (bbs.DensityProfile([0, 7], [0.1, 0.5]), 1, "below 1/2, but the density 0.5 at site 7"),
        (bbs.Piecewise([GAS, bbs.Bernoulli(0.6)], [3]), 1, "below 1/2, but Bernoulli"),
        (bbs.DensityProfile([0, 7], [0.1, 0.5 - 1e-12]), 1, "GB"),
        (BUMP, -1, "time must be at least 0"),
    ],
)
def test_what_cannot_be_predicted_is_refused(measure, time, message):
    with pytest.raises(bbs.errors.BBSError, match=message):
        measure.profile(time, 10)


def test_a_ring_is_not_taken_for_the_line_in_silence():
    run = bbs.evolve(bbs.sample(BUMP, 1000, samples=2, seed=1, boundary="periodic"), 1)
    with pytest.warns(bbs.errors.BBSWarning, match="of a ring, and the prediction is for the inf"):
        bbs.compare(bbs.statistics(run, 1, window=500), BUMP)
