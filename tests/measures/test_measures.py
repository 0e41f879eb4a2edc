"""Measures as values: their parameters, labels and refusals."""

import json
import math
import pickle

import numpy as np
import pytest
import xarray as xr
from measure_checks import all_words

import bbsarray as bbs
from bbsarray._measures import from_spec, from_text
from bbsarray._measures.families import FAMILIES

CHAIN, GAS = bbs.Markov(0.25, 0.5), bbs.SolitonGas([0.2, 0, 0.1])
WALL = bbs.DomainWall(GAS, bbs.Bernoulli(0.1))
STATIONARY = [bbs.Bernoulli(0.25), CHAIN, GAS]
BY_SIZE = ["q", "alpha", "mean_offset", "continued_fraction", "seat_correlation"]
BY_SIZE += ["expected", "transport"]
BY_SKIP = ["skip", "cutoff", "skip_weights"]
# A measure of each family, with its forms on the command line and in a recipe.
FORMS = [
    (bbs.Bernoulli(0.25), "Bernoulli:.25", '{"kind":"Bernoulli","density":0.25}'),
    (CHAIN, "markov:0.25,0.5", '{"kind":"Markov","p01":0.25,"p11":0.5}'),
    (GAS, "gas:0.2,0,0.1", '{"kind":"SolitonGas","q":[0.2,0.0,0.1]}'),
    (
        WALL,
        "wall:gas:0.2,0,0.1/bernoulli:0.1",
        '{"kind":"DomainWall","left":{"kind":"SolitonGas","q":[0.2,0.0,0.1]},'
        '"right":{"kind":"Bernoulli","density":0.1}}',
    ),
    (
        bbs.Piecewise([bbs.Bernoulli(0.1), CHAIN], [-5]),
        "pieces:bernoulli:0.1/-5/markov:0.25,0.5",
        '{"kind":"Piecewise","measures":[{"kind":"Bernoulli","density":0.1},'
        '{"kind":"Markov","p01":0.25,"p11":0.5}],"edges":[-5]}',
    ),
    (
        bbs.DensityProfile([-1, 2.5], [0, 0.3]),
        "profile:-1=0,2.5=0.3",
        '{"kind":"DensityProfile","sites":[-1.0,2.5],"densities":[0.0,0.3]}',
    ),
    (bbs.Categorical([0, 1]), "categorical:0,1", '{"kind":"Categorical","chances":[0.0,1.0]}'),
]


def test_every_family_has_its_forms_pinned():
    assert {type(measure) for measure, _, _ in FORMS} == set(FAMILIES)


@pytest.mark.parametrize(("measure", "text", "recipe"), FORMS, ids=[text for _, text, _ in FORMS])
def test_a_measure_is_read_from_a_command_line_and_from_a_recipe(measure, text, recipe):
    assert json.dumps(measure._spec(), separators=(",", ":")) == recipe
    assert from_spec(json.loads(recipe)) == from_text(text) == measure


@pytest.mark.parametrize(
    "spec",
    [{}, {"kind": "Poisson"}, {"kind": "Markov", "p01": 0.1}, {"kind": "SolitonGas", "q": 1}],
)
def test_an_unknown_recipe_is_refused(spec):
    with pytest.raises(bbs.errors.InputError, match="does not describe a measure"):
        from_spec(spec)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("markov:0.1", "expected markov:P01,P11"),
        ("gas:", "expected gas:Q1"),
        ("wall:bernoulli:0.1", "expected wall:LEFT/RIGHT"),
        ("wall:bernoulli:0.1/categorical:1", "right must be a Bernoulli"),
        ("pieces:bernoulli:0.1/x/bernoulli:0", "expected pieces:MEASURE/EDGE"),
        ("pieces:bernoulli:0.1/5", "1 measures and 1 edges"),
        ("profile:0=0.1,5", "expected profile:SITE=DENSITY"),
        ("profile:0=0.1=3", "expected profile:SITE=DENSITY"),
        ("profile:missing.csv", "cannot read the profile 'missing.csv'"),
        ("bern:0.1", "expected bernoulli:DENSITY, markov"),
    ],
)
def test_a_wrong_command_line_form_shows_the_right_one(text, message):
    with pytest.raises(bbs.errors.BBSError, match=message):
        from_text(text)


@pytest.mark.parametrize("measure", [measure for measure, _, _ in FORMS], ids=repr)
def test_a_measure_is_an_immutable_value(measure):
    for copy in (pickle.loads(pickle.dumps(measure)), eval(repr(measure), vars(bbs).copy())):
        assert copy == measure
        assert hash(copy) == hash(measure)
    for name in ("density", "p01", "left", "other"):
        with pytest.raises(AttributeError):
            setattr(measure, name, 0.1)


def test_a_gas_keeps_its_own_copy_of_q_without_trailing_zeros():
    q = np.array([0.2, 0, 0.1, 0, 0])
    gas = bbs.SolitonGas(q)
    q[0] = gas.q(3).values[0] = 0.9
    assert gas == GAS == bbs.SolitonGas(GAS.q(9)) == bbs.SolitonGas(iter([0.2, 0, 0.1]))


@pytest.mark.parametrize(
    ("p01", "p11"), [(0.25, 0.5), (0.3, 0.3), (0.7, 0.1), (0.4, 0), (1e-9, 0.9), (0.499, 0.499)]
)
def test_every_parametrisation_of_a_chain_leads_back_to_it(p01, p11):
    chain = bbs.Markov(p01, p11)
    (p00, _), (p10, _) = chain.matrix
    assert (chain.a, chain.b, chain.c, chain.d) == (p01 * p10, p00 * p11, p11 / p00, p01 / p10)
    law = np.array([1 - chain.density, chain.density])
    np.testing.assert_allclose(law @ chain.matrix, law, rtol=1e-14)
    for again in (
        bbs.Markov.from_matrix(chain.matrix),
        bbs.Markov.from_ab(chain.a, chain.b),
        bbs.Markov.from_cd(chain.c, chain.d),
    ):
        assert (again.p01, again.p11) == pytest.approx((p01, p11), rel=1e-12, abs=0)


def test_temperatures_give_the_reference_chain():
    chain = bbs.Markov.from_temperatures(0.7, 0.6)
    assert (chain.p01, chain.p11) == pytest.approx((0.255459, 0.408613), abs=5e-7)


@pytest.mark.parametrize("beta_1", [-8, 0, 0.7, 50])
@pytest.mark.parametrize("beta_inf", [0.01, 0.6, 40])
def test_temperatures_give_the_weights_of_solitons_and_balls(beta_1, beta_inf):
    chain = bbs.Markov.from_temperatures(beta_1, beta_inf)
    # On a ring there are as many solitons as runs of balls.
    rings = all_words(6)
    solitons = (rings > np.roll(rings, 1, axis=1)).sum(axis=1)
    chances = chain.matrix[rings, np.roll(rings, -1, axis=1)].prod(axis=1)
    weights = np.exp(-beta_1 * solitons - beta_inf * rings.sum(axis=1))
    np.testing.assert_allclose(chances / chances[0], weights, rtol=1e-10)


def test_bernoulli_is_the_chain_with_equal_rows():
    xr.testing.assert_identical(bbs.Bernoulli(0.3).expected(9), bbs.Markov(0.3, 0.3).expected(9))


@pytest.mark.parametrize("k", [0, 1, 4, 10**30])
def test_the_kinds_of_skipped_measures(k):
    assert [type(m.skip(k)) for m in STATIONARY] == [bbs.Markov, bbs.Markov, bbs.SolitonGas]


@pytest.mark.parametrize("empty", [bbs.Bernoulli(0), bbs.Markov(0, 0.5), bbs.SolitonGas([0])])
def test_the_empty_line_has_a_theory(empty):
    exact = empty.expected(3)
    assert (exact.density, exact.mean_excursion, empty.partition_function()) == (0, 1, 1)
    assert (exact.hole_density == 1).all()
    assert exact.velocity.isnull().all()
    assert not empty.seat_correlation(3).any()
    assert empty.skip(2).density == 0


def test_a_chain_without_neighbouring_balls_has_only_the_smallest_solitons():
    xr.testing.assert_allclose(bbs.Markov(0.4, 0).expected(3), bbs.SolitonGas([0.4]).expected(3))


@pytest.mark.parametrize("measure", STATIONARY, ids=repr)
@pytest.mark.parametrize("method", BY_SIZE)
def test_results_are_labelled_and_do_not_depend_on_how_many_sizes_are_asked(measure, method):
    few, many = getattr(measure, method)(2), getattr(measure, method)(7)
    xr.testing.assert_allclose(few, many.head(2), rtol=1e-13, atol=0)
    variables = many.data_vars.values() if isinstance(many, xr.Dataset) else [many]
    assert all(variable.long_name for variable in [*variables, *many.coords.values()])


@pytest.mark.parametrize(
    ("make", "arguments", "message"),
    [
        (bbs.Bernoulli, [-0.1], "0 <= density <= 1"),
        (bbs.Bernoulli, [1.1], "0 <= density <= 1"),
        (bbs.Bernoulli, [math.nan], "0 <= density <= 1, but it is nan"),
        (bbs.Markov, [0.5, 0.5], r"p\(0,1\) < p\(1,0\)"),
        (bbs.Markov, [0.3, 0.8], r"p\(0,1\) = 0.3 and p\(1,0\) = 0.2"),
        (bbs.Markov, [0.1, math.nan], "0 <= p11 <= 1"),
        (bbs.Markov.from_matrix, [[0.5, 0.5]], "must be 2 × 2"),
        (bbs.Markov.from_matrix, [[[0.8, 0.5], [0.2, 0.5]]], "row 0 of the matrix must add up"),
        (bbs.Markov.from_matrix, [[[0.8, 0.2], [math.nan, 0.5]]], r"0 <= p\(1,0\) <= 1"),
        (bbs.Markov.from_matrix, [[[0.4, 0.6], [0.5, 0.5]]], r"p\(0,1\) < p\(1,0\)"),
        (bbs.Markov.from_ab, [0.25, 0.25], r"sqrt\(a\) \+ sqrt\(b\) < 1"),
        (bbs.Markov.from_ab, [0.9, 0.01], r"sqrt\(a\) \+ sqrt\(b\) < 1"),
        (bbs.Markov.from_ab, [-0.1, 0.1], "0 <= a < 1"),
        (bbs.Markov.from_cd, [1, 0.5], "0 <= c < 1"),
        (bbs.Markov.from_cd, [0.5, math.inf], "0 <= d < 1"),
        (bbs.Markov.from_temperatures, [1, 0], "needs beta_inf > 0"),
        (bbs.Markov.from_temperatures, [math.nan, 1], "beta_1 must be a finite number"),
        (bbs.DensityProfile, [[0, 5, 5], [0.1] * 3], r"must rise, but sites\[1\] is 5 and"),
        (bbs.DensityProfile, [[0, 5], [0.1, 1.2]], r"from 0 to 1, but densities\[1\] is 1.2"),
        (bbs.DensityProfile, [[0, 5], [-0.1, 0]], r"densities\[0\] is -0.1"),
        (bbs.DensityProfile, [[0, 5], [0.1, math.nan]], r"densities\[1\] is nan"),
        (bbs.DensityProfile, [[math.nan, 5], [0.1, 0.1]], r"sites\[0\] is nan"),
        (bbs.DensityProfile, [[0, 5], [0.1]], "lengths differ: there are 2 sites and 1 densities"),
        (bbs.DensityProfile, [[], []], "at least one knot"),
        (bbs.DensityProfile, [[2**60], [0.1]], "must lie within"),
        (bbs.DensityProfile, [[10**400], [0.1]], "must be finite"),
        (bbs.Piecewise, [[GAS] * 3, [4, 2]], "edges must rise"),
        (bbs.Piecewise, [[GAS] * 2, [0.5]], r"edges\[0\] must be a whole number"),
        (bbs.Piecewise, [[GAS] * 2, [math.nan]], r"edges\[0\] is nan"),
        (bbs.Piecewise, [[GAS] * 2, [1, 2]], "2 measures and 2 edges"),
        (bbs.Piecewise, [[GAS], []], "at least two pieces"),
        (bbs.SolitonGas, [[0.1, 1]], "0 <= q_2 < 1"),
        (bbs.SolitonGas, [[-1e-9]], "0 <= q_1 < 1"),
        (bbs.SolitonGas, [[0, 0, math.nan]], "0 <= q_3 < 1, but it is nan"),
        (bbs.SolitonGas, [np.zeros((2, 2))], "must have one dimension"),
        (bbs.SolitonGas, [GAS.q(3).sel(k=[1, 3])], "without a gap"),
        (bbs.SolitonGas.from_alpha, [[0.5, 0.25]], "no finite partition function.*alpha_2 < 0.25"),
        (bbs.SolitonGas.from_alpha, [[0.3] * 9], "no finite partition function"),
        (bbs.SolitonGas.from_alpha, [[1.0]], "0 <= alpha_1 < 1"),
        (bbs.SolitonGas.from_alpha, [[0.1, math.nan]], "0 <= alpha_2 < 1"),
    ],
)
def test_parameters_outside_a_family_name_the_condition(make, arguments, message):
    with pytest.raises(ValueError, match=message):
        make(*arguments)


@pytest.mark.parametrize(
    ("make", "arguments", "message"),
    [
        (bbs.Bernoulli, ["0.2"], "density must be a number"),
        (bbs.Bernoulli, [True], "density must be a number"),
        (bbs.Markov, [0.1, None], "p11 must be a number"),
        (bbs.SolitonGas, [0.2], "q must be a sequence"),
        (bbs.SolitonGas, [{1: 0.2}], "q must be a sequence"),
        (bbs.SolitonGas, [[0.1j]], "q_1 must be a number"),
        (bbs.DomainWall, [0.2, GAS], "left must be a Bernoulli"),
        (bbs.DomainWall, [GAS, WALL], "right must be a Bernoulli"),
        (bbs.Piecewise, [[GAS, WALL], [0]], r"measures\[1\] must be a Bernoulli"),
        (bbs.Piecewise, [GAS, [0]], "a sequence of measures"),
        (bbs.DensityProfile, [[0, "5"], [0.1, 0.1]], "sites must be numbers, but one is '5'"),
        (bbs.DensityProfile, [[0, 5], 0.1], "densities must be a sequence"),
        (bbs.DensityProfile, [[0, 5], np.ma.masked_equal([0.1, 0.2], 0.2)], "must be numbers"),
        (bbs.SolitonGas.fit, [GAS.q(2)], "Dataset from `statistics`"),
    ],
)
def test_parameters_of_the_wrong_type_are_refused(make, arguments, message):
    with pytest.raises(TypeError, match=message):
        make(*arguments)


@pytest.mark.parametrize("measure", STATIONARY, ids=repr)
@pytest.mark.parametrize("method", BY_SIZE + BY_SKIP)
def test_bad_sizes_are_refused(measure, method):
    for size in (-1, 1.5, math.nan):
        with pytest.raises(ValueError, match=r"at least|whole number"):
            getattr(measure, method)(size)
    if method != "skip":
        with pytest.raises(ValueError, match="GB"):
            getattr(measure, method)(10**15)


@pytest.mark.parametrize(
    ("measure", "message"),
    [(bbs.Bernoulli(0.5), "below 1/2"), (bbs.Bernoulli(1), "below 1/2"), (WALL, ".left or .right")],
)
def test_measures_without_a_theory_say_why(measure, message):
    calls = [(method, [2]) for method in BY_SIZE + BY_SKIP]
    for method, arguments in [*calls, ("partition_function", []), ("excursion_probability", ["0"])]:
        with pytest.raises(ValueError, match=message):
            getattr(measure, method)(*arguments)


def test_a_wall_is_a_measure_without_the_stationary_methods():
    assert isinstance(WALL, bbs.Measure)
    for name in BY_SIZE + BY_SKIP:
        assert not hasattr(WALL, name)
        assert name not in dir(WALL)
    with pytest.raises(AttributeError, match="no attribute 'middle'"):
        _ = WALL.middle


def test_a_mean_excursion_beyond_floats_is_an_error():
    gas = bbs.SolitonGas([0.999] * 200)
    with pytest.raises(ValueError, match="mean excursion of this gas overflows"):
        gas.expected(2)
    with pytest.raises(ValueError, match="partition function of this gas overflows"):
        gas.partition_function()


def test_fit_pools_solitons_and_slots_over_rows_and_windows():
    eta = bbs.configuration(["1000110010", "0000000010"])
    # Three 1-solitons and one 2-soliton, which leave 12 1-slots and 10 2-slots of 20 sites.
    for window in (None, 4):
        fitted = bbs.SolitonGas.fit(bbs.statistics(eta, 3, window=window))
        np.testing.assert_allclose(fitted.q(3), [3 / 15, 1 / 11, 0])


def test_fit_of_one_row_gives_its_q():
    stats = bbs.statistics(bbs.sample(GAS, 5000, seed=1).isel(sample=0), 4)
    np.testing.assert_allclose(bbs.SolitonGas.fit(stats).q(4), stats.q)


def test_fit_refuses_what_does_not_determine_q():
    stats = bbs.statistics(bbs.configuration("101010", boundary="periodic"), 3)
    with pytest.raises(ValueError, match="hold no 1-slot"):
        bbs.SolitonGas.fit(stats)
    with pytest.raises(ValueError, match="without a gap"):
        bbs.SolitonGas.fit(stats.sel(k=[2, 3]))
    with pytest.raises(ValueError, match=r"'hole_density'. are missing"):
        bbs.SolitonGas.fit(stats.drop_vars("hole_density"))
