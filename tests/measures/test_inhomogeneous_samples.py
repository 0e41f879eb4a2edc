"""Samples of `DensityProfile` and `Piecewise`: their law, their windows and their stores."""

import pickle
import zlib

import numpy as np
import pytest
import xarray as xr
from measure_checks import MOST_ERRORS, assert_agrees, word_counts, z_of_counts
from numpy.testing import assert_array_equal

import bbsarray as bbs
from bbsarray._past import recipe

EMPTY, FULL, GAS = bbs.Bernoulli(0), bbs.Bernoulli(1), bbs.SolitonGas([0.2, 0, 0.1])
BUMP = bbs.DensityProfile([-300.5, 0, 40, 41, 700], [0.3, 0.05, 0.4, 0.1, 0.2])
SLAB = bbs.Piecewise([bbs.Markov(0.2, 0.6), GAS, EMPTY, bbs.Markov(0.4, 0.1)], [-70, 90, 93])
both = pytest.mark.parametrize("measure", [BUMP, SLAB], ids=["profile", "pieces"])


def cells(measure, sites, samples=3, **options):
    options = {"seed": 1, "boundary": "half-line", **options}
    return bbs.sample(measure, sites, samples=samples, **options).values


def wave(phase):
    knots = np.linspace(-2000, 2000, 10**4)
    return bbs.DensityProfile(knots, 0.2 + 0.1 * np.sin(knots / 300 + phase))


def forget():
    """As in a new process."""
    recipe._remembered.clear()
    recipe.parse.cache_clear()


@pytest.mark.parametrize(
    "measure",
    [BUMP, bbs.DensityProfile(np.arange(-99, 99, 0.7), np.arange(283) * 0.37 % 1)],
    ids=["bump", "more knots than sites"],
)
def test_each_site_has_its_density(measure):
    sites, rows = range(-600, 800), 10**4
    exact = np.interp(sites, measure.sites, measure.densities)
    excess = cells(measure, sites, rows).sum(axis=0) - rows * exact
    z = excess / np.sqrt(np.maximum(rows * exact * (1 - exact), 25))
    assert_agrees([*z, z.mean() * len(z) ** 0.5])


@pytest.mark.parametrize("sites", [[3, 4, 5, 6], [5, 69, 511, 512]])
def test_the_sites_of_a_profile_are_independent(sites):
    ramp, rows = bbs.DensityProfile([0, 10, 500, 520], [0, 1, 0.1, 0.9]), 20_000
    chances = np.ones(1)
    for p in np.interp(sites, ramp.sites, ramp.densities):
        chances = np.outer(chances, [1 - p, p]).ravel()
    assert_agrees(z_of_counts(word_counts(cells(ramp, range(520), rows)[:, sites]), rows, chances))


def test_densities_of_zero_and_one_are_certain():
    box = bbs.DensityProfile([2, 3, 1100, 1101], [0, 1, 1, 0])
    sites = np.arange(-600, 1700)
    assert (cells(box, range(-600, 1700), 50) == ((sites >= 3) & (sites <= 1100))).all()


def test_a_constant_profile_is_the_bernoulli_sample():
    flat = bbs.DensityProfile([0, 100], [0.3, 0.3])
    assert_array_equal(cells(flat, range(-700, 700)), cells(bbs.Bernoulli(0.3), range(-700, 700)))


def test_one_edge_at_zero_has_the_cells_of_a_wall():
    sides, sites = SLAB.measures[:2], range(-100, 100)
    assert_array_equal(
        cells(bbs.Piecewise(sides, [0]), sites), cells(bbs.DomainWall(*sides), sites)
    )


def test_pieces_end_at_their_edges():
    edges = [-65, -64, -1, 0, 2, 63, 64, 200]
    stripes, sites = bbs.Piecewise([FULL, EMPTY] * 4 + [FULL], edges), range(-131, 300)
    assert (cells(stripes, sites) == 1 - np.searchsorted(edges, sites) % 2).all()


def test_pieces_of_one_measure_are_independent():
    chain, rows = bbs.Markov(0.1, 0.8), 20_000
    one = np.array([1 - chain.density, chain.density])
    found = cells(bbs.Piecewise([chain] * 3, [1, 2]), 3, rows)
    assert_agrees(z_of_counts(word_counts(found), rows, np.einsum("i,j,k", one, one, one)))


@both
def test_a_cell_depends_on_its_sample_and_site_alone(measure):
    whole = cells(measure, range(-1100, 1100), 300)
    for start, stop in [(-1100, -1099), (-513, 1), (-70, -68), (37, 101), (92, 1025)]:
        assert_array_equal(
            cells(measure, range(start, stop)), whole[:3, start + 1100 : stop + 1100]
        )
    for options in [{"boundary": "whole-line"}, {"boundary": "finite"}, {"chunks": (170, 333)}]:
        assert_array_equal(cells(measure, range(-1100, 1100), 300, **options), whole)


def test_the_streams_are_pinned():
    found = [zlib.crc32(cells(measure, range(-1100, 1100))) for measure in (BUMP, SLAB)]
    assert found == [487303476, 697699106]


def test_a_profile_far_from_the_origin_and_on_a_ring():
    far = bbs.DensityProfile([10**15, 10**15 + 1], [1, 0])
    assert cells(far, range(10**15 - 1, 10**15 + 3), 1).tolist() == [[1, 1, 0, 0]]
    assert cells(far, range(-(2**62), 2 - 2**62)).all()
    assert not cells(far, range(2**62 - 2, 2**62)).any()
    assert_array_equal(cells(BUMP, 500, boundary="periodic"), cells(BUMP, 500))


@both
@pytest.mark.parametrize("first", [-200, 60, 1500, 30_000])
@pytest.mark.parametrize("capacity", [2, None])
def test_a_window_equals_a_much_wider_half_line(measure, first, capacity):
    def later(sites, boundary):
        eta = bbs.sample(measure, sites, samples=8, seed=first**2, boundary=boundary).compute()
        return bbs.evolve(eta, 300, every=150, capacity=capacity).values[..., -200:]

    wide = later(range(-40_000, first + 200), "half-line")
    assert_array_equal(later(range(first, first + 200), "whole-line"), wide)


@pytest.mark.parametrize(
    "measure",
    [
        bbs.DensityProfile([0, 1, 999, 1000], [0, 0.48, 0.48, 0]),
        bbs.Piecewise([EMPTY, bbs.Bernoulli(0.48), EMPTY], [0, 1000]),
    ],
    ids=["profile", "pieces"],
)
def test_large_solitons_reach_a_window_across_empty_sites(measure):
    window = bbs.sample(measure, range(5000, 9000), samples=8, seed=1)
    wide = bbs.sample(measure, range(9000), samples=8, seed=1, boundary="half-line")
    found, exact = (bbs.evolve(each, 400, every=400).values[:, -1] for each in (window, wide))
    assert found.any()
    assert_array_equal(found, exact[:, 5000:])


@both
def test_samples_keep_to_the_load_bound(measure):
    loads = bbs.carrier(
        bbs.sample(measure, range(-900, 300), samples=3000, boundary="half-line", seed=1)
    )
    for chance in (0.2, 0.02):
        share = (loads.values > measure._load_bound(chance, palm=False)).mean(axis=0)
        assert share.max() <= chance + MOST_ERRORS * np.sqrt(chance / 3000)


def test_the_loads_of_three_gases_add_up_and_go_no_higher():
    gas = bbs.SolitonGas([0, 0.6])
    pieces = bbs.Piecewise([gas] * 3, [0, 2])
    loads = bbs.carrier(bbs.sample(pieces, range(-50, 50), samples=3000, seed=1))
    assert loads.values.max() == pieces._load_bound(1e-20, palm=False) == 6


@pytest.mark.parametrize(
    ("measure", "options", "message"),
    [
        (bbs.DensityProfile([0, 7], [0.1, 0.5]), {}, "below 1/2, but the density 0.5 at site 7"),
        (bbs.Piecewise([GAS, FULL], [3]), {}, r"below 1/2, but Bernoulli\(density=1.0\)"),
        (BUMP, {"palm": True}, "needs a stationary measure"),
        (BUMP, {"boundary": "periodic", "balls": 3}, "cannot be conditioned on a number of balls"),
        (SLAB, {"boundary": "periodic"}, "Piecewise cannot be sampled on a ring"),
    ],
)
def test_what_cannot_be_sampled_is_refused(measure, options, message):
    with pytest.raises(bbs.errors.InputError, match=message):
        bbs.sample(measure, 100, **options)


def test_many_knots_are_held_once():
    def sizes(measure):
        eta = bbs.sample(measure, 1000, samples=200, seed=1, chunks={"sample": 4})
        joined = xr.concat([bbs.evolve(eta, 4)] * 2, "sample", coords="all", compat="equals")
        return np.array([joined.past.nbytes, len(pickle.dumps(dict(joined.__dask_graph__())))])

    coordinate, graph = sizes(wave(0)) - sizes(BUMP)
    assert coordinate <= 0
    assert graph < 3 * len(pickle.dumps(wave(0)))
    assert len(repr(wave(0))) < 200


@pytest.mark.parametrize(
    "measures", [[BUMP, SLAB], [wave(0), wave(1)]], ids=["short measures", "long measures"]
)
def test_a_saved_join_evolves_further_in_another_process(measures, tmp_path):
    parts = [bbs.sample(measure, 300, samples=2, seed=1).compute() for measure in measures]
    eta = xr.concat(parts, "part", coords="all", compat="equals")
    exact = np.stack([bbs.evolve(part, 60, every=60).values[:, -1] for part in parts])
    bbs.save(eta, tmp_path / "eta.zarr")
    pickled = pickle.dumps(bbs.evolve(eta, 20, every=20).isel(time=-1))
    forget()
    opened = bbs.open(tmp_path / "eta.zarr")
    assert_array_equal(bbs.evolve(opened, 60, every=60).isel(time=-1), exact)
    forget()
    assert_array_equal(bbs.evolve(pickle.loads(pickled), 40, every=40).isel(time=-1), exact)


@pytest.mark.parametrize("text", [None, '{"kind":"Bernoulli","density":0.1}'])
def test_a_long_measure_that_is_lost_or_edited_is_an_error(text):
    eta = bbs.sample(wave(0), 300, seed=1)
    eta.past.attrs = dict.fromkeys(eta.past.attrs, text)
    forget()
    with pytest.raises(bbs.errors.InputError, match=r"a long DensityProfile.*has been dropped"):
        bbs.evolve(eta, 1)
