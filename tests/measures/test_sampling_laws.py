"""The samplers against exact probabilities."""

from collections import Counter

import numpy as np
import pytest
from measure_checks import (
    all_words,
    assert_agrees,
    path_chances,
    word_counts,
    z_of_counts,
    z_of_mean,
)

import bbsarray as bbs
from bbsarray._measures.samplers import gas as gas_sampler

CHAINS = [bbs.Bernoulli(0.3), bbs.Markov(0.25, 0.5), bbs.Markov(0.7, 0.1), bbs.Markov(0.4, 0)]
GAS = bbs.SolitonGas([0.15, 0, 0.06, 0.02])
SHORT = [
    "0" + "".join(map(str, word))
    for width in range(0, 11, 2)
    for word in all_words(width)
    if 2 * word.sum() == width and ((2 * word - 1).cumsum() >= 0).all()
]


def stationary_chances(chain, words):
    return np.where(words[:, 0], chain.density, 1 - chain.density) * path_chances(chain, words)


def excursions_over(eta, site):
    """The excursion over `site` in each row, and the site's place in it, where both are in view."""
    column, records = site - int(eta.site[0]), bbs.records(eta).values
    before, after = records[:, column::-1], records[:, column + 1 :]
    ends = zip(bbs.to_strings(eta), before.argmax(axis=1), after.argmax(axis=1), strict=True)
    found = [(row[column - back : column + 1 + ahead], back) for row, back, ahead in ends]
    seen = before.any(axis=1) & after.any(axis=1)
    return Counter(pair for pair, whole in zip(found, seen, strict=True) if whole)


@pytest.mark.parametrize("chain", [*CHAINS, bbs.Markov(0.0004, 0.999)], ids=repr)
@pytest.mark.parametrize("start", [-3, 509, 10**12 + 1])
def test_words_of_a_chain(chain, start):
    eta = bbs.sample(chain, range(start, start + 6), samples=50_000, seed=1)
    assert_agrees(z_of_counts(word_counts(eta), 50_000, stationary_chances(chain, all_words(6))))


@pytest.mark.parametrize("density", [1e-4, 1 / 3, 0.499])
def test_bernoulli_sites_are_independent_along_sites_samples_and_seeds(density):
    first, second = (
        bbs.sample(bbs.Bernoulli(density), 2**17, samples=16, seed=seed).values for seed in (1, 2)
    )
    others = [first[:, :-lag] & first[:, lag:] for lag in (1, 2, 63, 64, 512)]
    others += [first[::2] & first[1::2], first & second]
    assert_agrees((first.mean() - density) / np.sqrt(density * (1 - density) / first.size))
    for both in others:
        # Pairs that share a site are correlated.
        variance = density**2 + 2 * density**3 - 3 * density**4
        assert_agrees(
            (both.mean() - density**2) / np.sqrt(max(variance * both.size, 1)) * both.size
        )


@pytest.mark.slow
@pytest.mark.parametrize("place", [0, 0.5, 1, -0.5, -1, 7.25])
def test_the_excursion_over_any_site_of_a_gas_is_biased_by_its_length(place):
    # The sampler starts copies at whole places, and passes between them just beyond the halves.
    site = int(place * gas_sampler.root_spacing(GAS._q)) + int(np.sign(place))
    eta = bbs.sample(GAS, range(site - 12, site + 13), samples=20_000, seed=2).compute()
    found, mean = excursions_over(eta, site), float(GAS.expected(1).mean_excursion)
    outcomes = [(word, back) for word in SHORT for back in range(len(word))]
    chances = [GAS.excursion_probability(word) / mean for word, _ in outcomes]
    assert_agrees(z_of_counts([found[outcome] for outcome in outcomes], 20_000, chances))


@pytest.mark.parametrize("q", [[0.5, 0.3, 0.2], [0.2, 0.05, *[0] * 67, 0.003]])
def test_the_seats_at_the_origin_of_a_gas_with_long_excursions(q):
    gas = bbs.SolitonGas(q)
    eta = bbs.sample(gas, range(-1, 1), samples=8000, seed=3)
    occupied = bbs.seats(eta, len(q)).occupied.sel(site=0)
    assert_agrees(z_of_mean(occupied, gas.expected(len(q)).seat_occupancy))


@pytest.mark.slow
@pytest.mark.parametrize("measure", [*CHAINS, GAS], ids=repr)
def test_under_palm_the_excursions_beside_the_origin_are_unbiased(measure):
    eta = bbs.sample(measure, range(-12, 13), samples=20_000, seed=4, palm=True).compute()
    assert bbs.records(eta).sel(site=0).all()
    chances = [measure.excursion_probability(word) for word in SHORT]
    after, before = excursions_over(eta, 0), excursions_over(eta, -1)
    assert_agrees(z_of_counts([after[word, 0] for word in SHORT], 20_000, chances))
    assert_agrees(z_of_counts([before[word, len(word) - 1] for word in SHORT], 20_000, chances))


@pytest.mark.parametrize("measure", [CHAINS[1], GAS], ids=repr)
def test_frequencies_of_short_excursions(measure):
    eta = bbs.sample(measure, range(-500_000, 500_000), seed=5).compute()
    [row], starts = bbs.to_strings(eta), np.flatnonzero(bbs.records(eta))
    found = Counter(map(row.__getitem__, map(slice, starts[:-1], starts[1:])))
    chances = [measure.excursion_probability(word) for word in SHORT]
    assert_agrees(z_of_counts([found[word] for word in SHORT], len(starts) - 1, chances))
    # The mean of L² is what the library's block and window lengths rest on.
    lengths = np.diff(starts)
    assert_agrees(z_of_mean(lengths * (lengths - measure._excursion_scale()), 0))


@pytest.mark.parametrize("chain", [*CHAINS, bbs.Markov(0.02, 0.9)], ids=repr)
@pytest.mark.parametrize(("sites", "balls"), [(1, None), (2, None), (7, None), (8, 3), (8, 4)])
def test_rings_have_cyclic_weights_which_the_dynamics_keeps(chain, sites, balls):
    words = all_words(sites)
    weights = path_chances(chain, np.hstack([words, words[:, :1]]))
    weights *= words.sum(axis=1) == balls if balls else 1
    eta = bbs.sample(chain, sites, samples=30_000, seed=6, boundary="periodic", balls=balls)
    assert_agrees(z_of_counts(word_counts(eta), 30_000, weights / weights.sum()))
    if balls:
        for capacity in (2, None):
            later = bbs.evolve(eta, 1, capacity=capacity).isel(time=1)
            assert_agrees(z_of_counts(word_counts(later), 30_000, weights / weights.sum()))


@pytest.mark.parametrize("chain", CHAINS[:3], ids=repr)
def test_a_long_ring_with_a_fixed_number_of_balls_has_the_right_runs(chain):
    sites, balls = 3000, 1000
    rings = bbs.sample(chain, sites, samples=1000, seed=7, boundary="periodic", balls=balls).values
    assert (rings.sum(axis=1) == balls).all()
    m = np.arange(1, balls)
    steps = np.log(chain.a / chain.b * (balls - m) * (sites - balls - m) / (m * (m + 1))).cumsum()
    weights = np.exp(steps - steps.max())
    mean = np.average(m + 1, weights=weights)
    runs = (rings > np.roll(rings, 1, axis=1)).sum(axis=1)
    assert_agrees(z_of_mean(runs, mean))
    assert_agrees(z_of_mean((runs - mean) ** 2, np.average((m + 1 - mean) ** 2, weights=weights)))


def test_the_sides_of_a_wall_are_independent_and_meet_after_site_zero():
    left, right = CHAINS[1:3]
    words = all_words(3)
    chances = np.outer(stationary_chances(left, words), stationary_chances(right, words))
    eta = bbs.sample(bbs.DomainWall(left, right), range(-2, 4), samples=50_000, seed=8)
    assert_agrees(z_of_counts(word_counts(eta), 50_000, chances))
    twins = bbs.sample(bbs.DomainWall(left, left), range(-2, 4), samples=50_000, seed=8)
    chances = np.outer(stationary_chances(left, words), stationary_chances(left, words))
    assert_agrees(z_of_counts(word_counts(twins), 50_000, chances))
