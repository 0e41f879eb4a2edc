"""The bound on the carrier's load, which makes a whole-line window exact."""

import numpy as np
import pytest
from measure_checks import MOST_ERRORS

import bbsarray as bbs
from bbsarray._measures.sampling import load_bound

CHAINS = [bbs.Bernoulli(0.3), bbs.Bernoulli(0.45), bbs.Markov(0.05, 0.7), bbs.Markov(0.6, 0.3)]
GAS = bbs.SolitonGas([0.3, 0, 0.1, 0.05])
EMPTY, ROWS = bbs.Bernoulli(0), 3000


def exact_tail(chain, top):
    """P(W > n) for n < top, from the stationary law of the pair (load, site)."""
    moves = np.zeros((top + 1, 2, top + 1, 2))
    for load in range(top + 1):
        moves[load, :, max(load - 1, 0), 0] = chain.matrix[:, 0]
        moves[load, :, min(load + 1, top), 1] = chain.matrix[:, 1]
    moves = moves.reshape(2 * top + 2, -1)
    # Products of positive numbers keep even the smallest chances accurate.
    for _ in range(20):
        moves = moves @ moves
    return moves[0].reshape(-1, 2).sum(axis=1)[::-1].cumsum()[::-1][1:]


def assert_rarely_above(eta, measure, palm=False):
    """At each single site and time."""
    loads = bbs.carrier(eta).compute()
    for chance in (0.2, 0.02):
        share = (loads > load_bound(measure, chance, palm)).mean("sample")
        assert share.max() <= chance + MOST_ERRORS * np.sqrt(chance / ROWS)


@pytest.mark.parametrize("chain", [bbs.Bernoulli(1e-3), bbs.Markov(0.4, 0), *CHAINS], ids=repr)
def test_the_bound_of_a_chain_holds_far_into_the_tail(chain):
    tail = exact_tail(chain, load_bound(chain, 1e-22, palm=False) + 1)
    records = float(chain.expected(1).record_density)
    for chance in (0.5, 1e-3, 1e-12, 1e-18):
        assert tail[load_bound(chain, chance, palm=False)] <= chance
        assert tail[load_bound(chain, chance, palm=True)] / records <= chance


@pytest.mark.parametrize("chain", CHAINS, ids=repr)
def test_the_bound_of_a_chain_holds_around_the_origin_of_its_skips(chain):
    """There the law is that of the skipped chain, times `skip_weights`."""
    for k in (1, 3, 10, 30):
        bound = load_bound(chain, 1e-6, palm=False)
        assert exact_tail(chain.skip(k), 2 * bound)[bound] * chain.skip_weights(k).max() <= 1e-6


@pytest.mark.parametrize("measure", [CHAINS[0], CHAINS[2]], ids=repr)
@pytest.mark.parametrize(("palm", "capacity"), [(False, 2), (True, None), (True, 2)])
def test_the_bound_holds_at_later_times(measure, palm, capacity):
    # A long half-line, so that nothing here rests on the bound.
    options = {"samples": ROWS, "seed": 1, "palm": palm, "boundary": "half-line"}
    eta = bbs.sample(measure, range(-600, 100), **options)
    assert_rarely_above(bbs.evolve(eta, 12, every=4, capacity=capacity), measure, palm)


@pytest.mark.parametrize(
    "sides", [(CHAINS[1], EMPTY), (CHAINS[2], CHAINS[3]), (CHAINS[3], CHAINS[2]), (GAS, CHAINS[0])]
)
def test_the_bound_holds_for_a_wall_as_it_melts(sides):
    wall = bbs.DomainWall(*sides)
    eta = bbs.sample(wall, range(-600, 400), samples=ROWS, seed=2, boundary="half-line")
    assert_rarely_above(bbs.evolve(eta, 12, every=4), wall)


def test_the_loads_of_two_gases_add_up_at_a_wall_and_go_no_higher():
    wall = bbs.DomainWall(GAS, bbs.SolitonGas([0, 0.4]))
    for measure, largest in ((GAS, 4), (wall, 6)):
        eta = bbs.sample(measure, range(-100, 200), samples=ROWS, seed=3, boundary="half-line")
        loads = bbs.carrier(bbs.evolve(eta, 12, every=4))
        assert loads.max() == load_bound(measure, 1e-20, palm=False) == largest
