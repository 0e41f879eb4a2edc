"""Single excursions, against lists of all the short ones."""

import itertools
import math
from collections import Counter
from functools import cache

import numpy as np
import pytest

import bbsarray as bbs

LONGEST = 9


@cache
def excursions(balls):
    if balls == 0:
        return ["0"]
    return [
        f"01{inner[1:]}0{rest[1:]}"
        for inside in range(balls)
        for inner in excursions(inside)
        for rest in excursions(balls - 1 - inside)
    ]


ALL = [word for balls in range(LONGEST + 1) for word in excursions(balls)]


def seats_used(word):
    """How often each seat is taken (+k) and left (−k), straight from the definition."""
    seats, used = [0] * len(word), Counter()
    for site in map(int, word[1:]):
        seat = seats.index(1 - site)
        seats[seat] = site
        used[(seat + 1) * (2 * site - 1)] += 1
    return used


@cache
def solitons(word):
    used = seats_used(word)
    return tuple(used[k] - used[k + 1] for k in range(1, LONGEST + 1))


def chance(word, q, extra=1):
    """φ_q(e). As printed, `extra` is 0."""
    counts = solitons(word)
    slots = [extra + 2 * sum(m * n for m, n in enumerate(counts[k:])) for k in range(len(counts))]
    padded = [*q, *[0] * LONGEST]
    return math.prod(p**n * (1 - p) ** s for p, n, s in zip(padded, counts, slots, strict=False))


def test_the_fermionic_formula_counts_excursions():
    for counts, number in Counter(map(solitons, ALL)).items():
        assert bbs.count_excursions(counts) == number


def test_counts_are_exact_integers_of_any_size():
    assert bbs.count_excursions([]) == 1
    assert bbs.count_excursions(np.array([100, 100])) == math.comb(300, 100)


@pytest.mark.parametrize("q", [[0.2, 0.1, 0.05], [0.3, 0, 0.1], [0, 0.4], []])
def test_the_chance_of_an_excursion(q):
    gas = bbs.SolitonGas(q)
    for word in ALL[:700]:
        assert gas.excursion_probability(word) == pytest.approx(chance(word, q), rel=1e-12, abs=0)


@pytest.mark.parametrize("chain", [bbs.Bernoulli(0.3), bbs.Markov(0.25, 0.5), bbs.Markov(0.6, 0)])
def test_the_chance_of_an_excursion_is_that_of_its_path(chain):
    for word in ALL[:700]:
        path = math.prod(chain.matrix[int(i), int(j)] for i, j in itertools.pairwise(word + "0"))
        assert chain.excursion_probability(word) == pytest.approx(path, rel=1e-12, abs=0)


def test_the_partition_function_and_the_mean_are_sums_over_excursions():
    gas = bbs.SolitonGas([0.01, 0.003, 1e-4])
    alpha = gas.alpha(LONGEST).values
    weights = np.array([np.prod(alpha ** solitons(word)) for word in ALL])
    assert weights.sum() == pytest.approx(gas.partition_function(), rel=1e-10)
    mean = np.average([len(word) for word in ALL], weights=weights)
    assert mean == pytest.approx(float(gas.expected(1).mean_excursion), rel=1e-9)


def test_the_chances_add_up_to_one_and_the_printed_ones_do_not():
    q = [0.01, 0.003, 1e-4]
    assert sum(chance(word, q) for word in ALL) == pytest.approx(1, abs=1e-10)
    assert sum(chance(word, q, extra=0) for word in ALL) > 1.01


def test_an_excursion_may_touch_zero():
    """The paper asks for positive partial sums, yet 01010 lies between two records."""
    records = bbs.records(bbs.configuration("010100"))
    assert records.values.ravel().tolist() == [True, False, False, False, False, True]
    assert bbs.SolitonGas([0.5]).excursion_probability("01010") == 0.125


def test_solitons_are_counted_over_one_direction_and_not_both():
    """Equation (5.2) sums over ↑ and ↓, which would break equation (5.3)."""
    words = excursions(5)
    counts = bbs.soliton_counts(bbs.configuration(words), LONGEST).values
    for word, found in zip(words, counts, strict=True):
        used = seats_used(word)
        printed = [used[k] - used[k + 1] + used[-k] - used[-k - 1] for k in range(1, LONGEST + 1)]
        assert printed == (2 * found).tolist()
        assert len(word) == 1 + 2 * found @ np.arange(1, LONGEST + 1)


def test_an_excursion_can_be_any_row_of_zeros_and_ones():
    gas = bbs.SolitonGas([0.2, 0.1])
    row = bbs.configuration("01100").squeeze()
    for excursion in ([0, 1, 1, 0, 0], iter([0, 1, 1, 0, 0]), row.values.astype(bool), row):
        assert gas.excursion_probability(excursion) == gas.excursion_probability("01100")


@pytest.mark.parametrize("word", ["", "1", "10", "00", "01", "0100", "00110"])
def test_a_word_that_is_no_excursion_is_refused(word):
    with pytest.raises(ValueError, match="is not an excursion"):
        bbs.Bernoulli(0.25).excursion_probability(word)


@pytest.mark.parametrize("word", ["020", [[0, 1, 0]], 10, None, [0, np.nan, 0]])
def test_an_excursion_must_be_a_row_of_zeros_and_ones(word):
    with pytest.raises(ValueError, match="one row of 0 and 1"):
        bbs.Bernoulli(0.25).excursion_probability(word)


@pytest.mark.parametrize(
    ("counts", "error", "message"),
    [
        ([1, -1], ValueError, "2-solitons must be at least 0"),
        ([1.5], ValueError, "1-solitons must be a whole number"),
        (3, TypeError, "must be a sequence"),
        ({1: 2}, TypeError, "must be a sequence"),
    ],
)
def test_bad_soliton_counts_are_refused(counts, error, message):
    with pytest.raises(error, match=message):
        bbs.count_excursions(counts)
