"""Simulations against the theorems of the paper's section 5."""

import itertools

import numpy as np
import pytest
import xarray as xr
from measure_checks import (
    MOST_ERRORS,
    all_words,
    assert_agrees,
    path_chances,
    word_counts,
    z_of_counts,
    z_of_mean,
)
from measure_formulas import ChainFormulas, GasFormulas

import bbsarray as bbs

Q = [0.1, 0.15, 0, 0.03, 0.01]
CHAIN, GAS = bbs.Markov(0.25, 0.5), bbs.SolitonGas(Q)
PAPER = {CHAIN: ChainFormulas(CHAIN), GAS: GasFormulas(Q)}
both_kinds = pytest.mark.parametrize("measure", [CHAIN, GAS], ids=["chain", "gas"])


def around_the_origin(eta, sites):
    """Some sites of a skipped window, which must be valid in every row."""
    eta = eta.compute()
    assert (eta.valid_start <= sites.start).all()
    assert (eta.valid_stop >= sites.stop).all()
    return eta.sel(site=sites).values


@pytest.mark.parametrize("measure", [bbs.Bernoulli(0.3), CHAIN, GAS], ids=repr)
@pytest.mark.parametrize("capacity", [None, 2])
def test_every_statistic_before_and_after_evolution(measure, capacity):
    run = bbs.evolve(
        bbs.sample(measure, 50_000, samples=128, seed=1), 50, every=50, capacity=capacity
    )
    stats = bbs.statistics(run, 5).compute()
    for time in (0, 50):
        result = bbs.compare(stats.sel(time=time), measure)
        assert set(result.quantity.values) == set(measure.expected(1).data_vars)
        np.testing.assert_array_equal(result.z.isnull(), result.exact.isnull())
        assert_agrees(result.z.values[result.exact.notnull()])


@pytest.mark.parametrize("capacity", [None, 2])
def test_the_first_sites_of_a_gas_keep_their_law_in_time(capacity):
    run = bbs.evolve(bbs.sample(GAS, 2, samples=20_000, seed=2), 10, every=5, capacity=capacity)
    assert_agrees(
        z_of_mean(bbs.seats(run, 5).occupied, GAS.expected(5).seat_occupancy.values[:, None])
    )


@both_kinds
@pytest.mark.slow
def test_slots_are_independent_and_geometric_under_palm(measure):
    """Remark 5.8, which prints q_k for the chance of one soliton."""
    eta = bbs.sample(measure, range(-160, 160), samples=20_000, seed=3, palm=True)
    zeta = bbs.slots(eta, 4).compute()
    assert (zeta.valid_start <= -1).all()
    assert (zeta.valid_stop > 1).all()
    cells = list(itertools.product((1, 2, 4), (-1, 0, 1)))
    counts = {(k, slot): zeta.sel(k=k, slot=slot).values.clip(max=3) for k, slot in cells}
    laws = {
        k: np.append((1 - q) * q ** np.arange(3), q**3)
        for k, q in enumerate(measure.q(4).values, 1)
    }
    for first, second in itertools.combinations(cells, 2):
        found = np.bincount(4 * counts[first] + counts[second], minlength=16)
        assert_agrees(z_of_counts(found, 20_000, np.outer(laws[first[0]], laws[second[0]])))
    ones = np.concatenate([counts[1, slot] == 1 for slot in (-1, 0, 1)])
    assert z_of_mean(ones, measure.q(1)[0]) < -MOST_ERRORS


@pytest.mark.parametrize("chain", [bbs.Bernoulli(0.35), CHAIN], ids=repr)
@pytest.mark.parametrize("k", [1, 3])
def test_a_skipped_chain_is_a_chain(chain, k):
    """Theorem 5.16."""
    eta = bbs.sample(chain, range(300), samples=30_000, seed=4, palm=True)
    words = all_words(7)
    chances = (words[:, 0] == 0) * path_chances(chain.skip(k), words)
    found = word_counts(around_the_origin(bbs.skip(eta, k), range(7)))
    assert_agrees(z_of_counts(found, 30_000, chances))


@both_kinds
def test_a_skipped_line_has_the_statistics_of_the_skipped_measure(measure):
    """Lemma 5.6."""
    skipped = bbs.skip(bbs.sample(measure, 50_000, samples=128, seed=5), 3)
    assert_agrees(bbs.compare(bbs.statistics(skipped, 2), measure.skip(3)).z)


@pytest.mark.parametrize("k", [1, 2])
def test_the_law_of_a_skipped_chain_around_the_origin(k):
    """Theorem 5.10 and Proposition 5.12, for all functions of η(0) and four skipped sites."""
    eta = bbs.sample(CHAIN, range(-150, 150), samples=50_000, seed=6).compute()
    skipped = around_the_origin(bbs.skip(eta, k), range(-1, 3))
    found = word_counts(np.column_stack([eta.sel(site=0), skipped])).reshape(2, 16)
    after, words = CHAIN.skip(k), all_words(4)
    plain = np.where(words[:, 0], after.density, 1 - after.density) * path_chances(after, words)
    chances = CHAIN.skip_weights(k).values[:, words[:, 1], words[:, 2]] * plain
    assert_agrees(z_of_counts(found, 50_000, chances))
    assert_agrees(z_of_counts(found.sum(axis=0), 50_000, chances.sum(axis=0)))

    printed = [float(PAPER[CHAIN].ball_weight(k, *word[1:3], printed=True)) for word in words]
    errors = np.sqrt(50_000 * chances[1])
    assert abs((found[1] - 50_000 * plain * printed) / errors).max() > 5 * MOST_ERRORS


@pytest.mark.parametrize("k", [1, 3])
def test_the_law_of_a_skipped_gas_around_the_origin(k):
    eta = bbs.sample(GAS, range(-150, 150), samples=50_000, seed=7).compute()
    skipped = around_the_origin(bbs.skip(eta, k), range(2))
    found = word_counts(np.column_stack([eta.sel(site=0), skipped]))
    density, turn = GAS.skip(k).density, float(GAS.skip(k).expected(5).soliton_density.sum())
    plain = np.array([[1 - density - turn, turn], [turn, density - turn]])
    assert_agrees(z_of_counts(found, 50_000, GAS.skip_weights(k) * plain))


@both_kinds
def test_seat_correlations_follow_the_corrected_formula_and_not_the_printed_one(measure):
    """Proposition 5.22."""
    found = bbs.seat_correlation(bbs.sample(measure, 50_000, samples=128, seed=8), 5).values
    assert_agrees(z_of_mean(found, measure.seat_correlation(5)))
    for k, ell in itertools.combinations(range(1, 6), 2):
        printed = float(PAPER[measure].printed_correlation(k, ell))
        assert abs(z_of_mean(found[:, k - 1, ell - 1], printed)) > 5 * MOST_ERRORS


@both_kinds
def test_the_mean_offset_is_minus_twice_the_mean_load(measure):
    """Remark 4.6."""
    offsets = bbs.offset(bbs.sample(measure, range(-3, 3), samples=30_000, seed=9), 5)
    assert_agrees(z_of_mean(offsets, measure.mean_offset(5)))


@both_kinds
@pytest.mark.parametrize("k", [1, 2, 4])
def test_a_seat_is_a_site_of_a_skip(measure, k):
    """Equation (5.44), at the origin and then at every site through the numbering of slots."""
    eta = bbs.sample(measure, range(-300, 300), samples=200, seed=10).compute()
    occupied, skipped = bbs.seats(eta, k).occupied.sel(seat=k), bbs.skip(eta, k - 1)
    np.testing.assert_array_equal(occupied.sel(site=[0]), around_the_origin(skipped, range(1)))
    kept = (~bbs.skipped_sites(eta, k - 1)).values.cumsum(axis=1)
    image = np.take_along_axis(skipped.values, kept - kept[:, [300]] + 300, axis=1)
    np.testing.assert_array_equal(image[kept > 0], occupied.values[kept > 0])


def test_fit_recovers_q():
    stats = bbs.statistics(bbs.sample(GAS, 50_000, samples=128, seed=11), 6).compute()
    fitted = bbs.SolitonGas.fit(stats).q(6)
    errors = bbs.compare(stats, GAS).error.sel(quantity="q")
    assert (abs(fitted - GAS.q(6)) <= MOST_ERRORS * errors).all()


@pytest.mark.slow
def test_the_errors_of_compare_are_calibrated():
    seeds = range(300)
    eta = np.stack([bbs.sample(GAS, 2000, samples=32, seed=seed).values for seed in seeds])
    # From the first record on, a half-line has the seats of the whole line.
    rows = xr.DataArray(eta, {"site": range(1, 2001)}, ("seed", "sample", "site"))
    stats = bbs.statistics(bbs.configuration(rows, boundary="half-line"), 2, window=1000)
    z = bbs.compare(stats.isel(window=[1]), GAS).z
    # Student's t with 31 degrees of freedom lies within ±2 with this chance.
    within = 0.9457
    share = (abs(z) < 2).mean("seed")
    assert_agrees((share - within) / np.sqrt(within * (1 - within) / len(seeds)))
    assert_agrees(z_of_mean(z.transpose("seed", ...) ** 2, 31 / 29))


@pytest.mark.slow
def test_the_profile_of_a_melting_wall():
    """Large solitons outrun small ones, and between two fronts the small sizes are missing."""
    q, time = [0.2, 0.1, 0.05], 4000
    wall = bbs.DomainWall(bbs.SolitonGas(q), bbs.Bernoulli(0))
    plateaus = [bbs.SolitonGas([0] * k + q[k:]) for k in range(4)]
    fronts = [float(plateaus[k].expected(3).velocity[k]) * time for k in range(3)]
    eta = bbs.sample(wall, range(-2000, 14_000), samples=48, seed=12)
    profile = bbs.statistics(bbs.evolve(eta, time, every=time), 3, window=100).compute()

    assert not profile.density.sel(time=0, window=slice(100, None)).any()
    edges = itertools.pairwise([-3000, *fronts, 15_000])
    for plateau, (start, stop) in zip(plateaus, edges, strict=True):
        inside = profile.sel(time=time, window=slice(start + 800, stop - 900))
        assert inside.sizes["window"] >= 8
        result = bbs.compare(inside, plateau)
        assert_agrees(result.z.values[result.exact.notnull()])
