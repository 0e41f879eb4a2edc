"""The exact theory against the paper's formulas in high precision."""

import itertools

import numpy as np
import pytest
from measure_formulas import ChainFormulas, GasFormulas, mp

import bbsarray as bbs

SIZES = 200
SMALLEST = mp.mpf("1e-300")


def chain_with(density, c):
    return bbs.Markov.from_cd(c, density / (1 - density))


CHAINS = [bbs.Bernoulli(density) for density in (1e-6, 1e-3, 0.05, 0.25, 0.34, 0.45, 0.499)]
CHAINS += [chain_with(*pair) for pair in itertools.product((1e-6, 0.3, 0.499), (1e-4, 0.6, 0.999))]
GASES = {
    "sparse": [1e-6 * 0.05**k for k in range(SIZES)],
    "zeros": [0.2, 0, 0.1, 0, 0, 1e-40, 0.01],
    "dense": [0.9, 0.5, 0.6, 0.3],
    "power law": [0.3 / k**3 for k in range(1, 251)],
    "one giant": [0.1, *[0] * 198, 1e-9],
}
CASES = [pytest.param(chain, ChainFormulas(chain), id=repr(chain)) for chain in CHAINS]
CASES += [pytest.param(bbs.SolitonGas(q), GasFormulas(q), id=name) for name, q in GASES.items()]
every_measure = pytest.mark.parametrize(("measure", "paper"), CASES)


def assert_nine_digits(values, exact, name=""):
    for index, (value, truth) in enumerate(zip(np.ravel(values).tolist(), exact, strict=True)):
        tolerance = 1e-9 * truth if truth > SMALLEST else SMALLEST
        assert abs(value - truth) <= tolerance, f"{name}[{index}] is not {mp.nstr(truth, 17)}"


@pytest.mark.slow
@every_measure
def test_expected_keeps_nine_digits(measure, paper):
    found, exact = measure.expected(SIZES), paper.expected(SIZES)
    assert set(found.data_vars) == set(exact)
    occurs = np.array([q > 0 for q in exact["q"]])
    velocity = itertools.compress(exact.pop("velocity"), occurs)
    assert_nine_digits(found.velocity[occurs], velocity, "velocity")
    assert found.velocity[~occurs].isnull().all()
    for name, values in exact.items():
        assert_nine_digits(found[name], values, name)
    assert_nine_digits(measure.density, exact["density"])
    assert_nine_digits(-measure.mean_offset(SIZES) / 2, exact["carrier_load"])


@pytest.mark.slow
@every_measure
def test_q_alpha_and_continued_fraction_keep_nine_digits(measure, paper):
    sizes = range(1, SIZES + 1)
    assert_nine_digits(measure.q(SIZES), map(paper.q, sizes))
    assert_nine_digits(measure.alpha(SIZES), paper.alpha(SIZES))
    ratios = [paper.t(k - 1) / paper.t(k) for k in sizes]
    assert_nine_digits(measure.continued_fraction(SIZES), ratios)


@pytest.mark.slow
@every_measure
def test_seat_correlation_keeps_nine_digits(measure, paper):
    found = measure.seat_correlation(SIZES)
    np.testing.assert_array_equal(found, found.values.T)
    assert_nine_digits(np.diag(found), map(paper.occupancy, range(1, SIZES + 1)))
    for k, ell in itertools.combinations([1, 2, 3, 4, 7, 20, 45, 46, 120, 199, 200], 2):
        exact = paper.correlation(k, ell) if paper.occupancy(ell) > SMALLEST else 0
        assert_nine_digits(found.values[k - 1, ell - 1], [exact], f"seats {k} and {ell}")


@every_measure
def test_skip_weights_keep_nine_digits(measure, paper):
    pairs = list(itertools.product((0, 1), repeat=2))
    for k in (0, 1, 2, 3, 6, 45, 199):
        if paper.drop(k) > SMALLEST:
            ball = [paper.ball_weight(k, *pair) for pair in pairs]
            box = [paper.skip_weight(k, *pair) - paper.ball_weight(k, *pair) for pair in pairs]
            assert_nine_digits(measure.skip_weights(k), box + ball, f"weights for k = {k}")


@pytest.mark.slow
@every_measure
def test_skip_shifts_q_and_cutoff_ends_it(measure, paper):
    for k in (0, 1, 3, 40):
        assert_nine_digits(measure.skip(k).q(100), map(paper.q, range(k + 1, k + 101)))
        assert_nine_digits(measure.skip(k).expected(1).mean_excursion, [paper.t(k)])
        assert_nine_digits(measure.cutoff(k).expected(1).mean_excursion, [paper.length(0, k)])
        assert measure.cutoff(k).q(k + 3)[k:].sum() == 0


def test_velocity_stays_accurate_where_the_densities_underflow():
    chain = bbs.Bernoulli(1e-6)
    found = chain.expected(2000)
    assert found.soliton_density[-1] == 0
    assert_nine_digits(found.velocity, map(ChainFormulas(chain).velocity, range(1, 2001)))


@pytest.mark.slow
@pytest.mark.parametrize("chain", CHAINS, ids=repr)
def test_the_general_recursions_give_the_markov_closed_forms(chain):
    # So many sizes that the rest changes nothing in the first 30.
    gas = chain.cutoff(40 + int(50 / (1 - chain.c)))
    found, exact = gas.expected(30), ChainFormulas(chain).expected(30)
    for name, values in exact.items():
        assert_nine_digits(found[name], values, name)
    assert gas.partition_function() == pytest.approx(chain.partition_function(), rel=1e-9)
    np.testing.assert_allclose(gas.alpha(30), chain.a * chain.b ** np.arange(30), rtol=1e-9)
    np.testing.assert_allclose(gas.seat_correlation(30), chain.seat_correlation(30), rtol=1e-9)


@every_measure
def test_q_and_alpha_round_trip(measure, paper):
    alpha = measure.alpha(SIZES)
    gas = bbs.SolitonGas.from_alpha(alpha)
    np.testing.assert_allclose(gas.alpha(SIZES), alpha, rtol=1e-9, atol=1e-300)
    held = alpha.values > 1e-300
    np.testing.assert_allclose(gas.q(SIZES)[held], measure.q(SIZES)[held], rtol=1e-9)


def test_the_mean_excursion_is_a_product_of_continued_fractions():
    """Proposition 5.11."""
    q = GASES["zeros"]
    fractions = [1.0]
    for value in reversed(q):
        fractions.append(2 / (1 - value) - 1 / fractions[-1])
    found = bbs.SolitonGas(q).continued_fraction(len(q))
    np.testing.assert_allclose(found, fractions[:0:-1], rtol=1e-13)
    assert found.prod() == pytest.approx(float(GasFormulas(q).t(0)), rel=1e-13)


def test_a_skip_maps_a_b_as_in_the_theorem():
    """The recursion before Theorem 5.16."""
    chain = bbs.Markov(0.25, 0.5)
    a, b = chain.a, chain.b
    for k in range(1, 30):
        a, b = a * b / (1 - a) ** 2, b / (1 - a) ** 2
        assert (chain.skip(k).a, chain.skip(k).b) == pytest.approx((a, b), rel=1e-12, abs=0)


@pytest.mark.parametrize("k", [1, 2, 5])
def test_a_skip_multiplies_d_by_a_power_of_c_and_not_as_printed(k):
    """Remark 5.20 has c^(k − 1) for c^k, and 1 − c for its square."""
    chain = bbs.Markov(0.25, 0.5)
    c, d, sizes = chain.c, chain.d, np.arange(1, 6)
    shifted = chain.q(k + 5).values[k:]

    def q(d, power):
        return c ** (sizes - 1) * d * (1 - c) ** power / (1 - c**sizes * d) ** 2

    assert (chain.skip(k).c, chain.skip(k).d) == pytest.approx((c, c**k * d), rel=1e-13)
    np.testing.assert_allclose(q(c**k * d, 2), shifted, rtol=1e-13)
    for printed in (q(c ** (k - 1) * d, 1), q(c ** (k - 1) * d, 2), q(c**k * d, 1)):
        assert (printed > 1.4 * shifted).all()


def test_the_printed_correlation_is_no_probability():
    paper = ChainFormulas(bbs.Markov(0.25, 0.5))
    assert paper.printed_correlation(1, 3) < 0
    assert paper.printed_correlation(2, 5) < -0.2


@every_measure
def test_skip_weights_are_a_density_against_the_skipped_measure(measure, paper):
    for k in (0, 1, 2, 5):
        after = measure.skip(k)
        turn = float(paper.drop(k) / (2 * paper.t(k)))
        pairs = np.array([[1 - after.density - turn, turn], [turn, after.density - turn]])
        chances = (measure.skip_weights(k) * pairs).sum(["at_0", "at_1"])
        np.testing.assert_allclose(chances, [1 - measure.density, measure.density], rtol=1e-9)
