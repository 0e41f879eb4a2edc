"""What a seed gives: fixed for good, and the same however it is asked for."""

import json
import zlib

import numpy as np
import pytest
from compiled import random_word

import bbsarray as bbs
from bbsarray._measures import STREAM_VERSION, from_spec, row_keys
from bbsarray._measures.samplers import gas as gas_sampler

BERNOULLI, STICKY, FLIPPING = bbs.Bernoulli(0.3), bbs.Markov(0.25, 0.5), bbs.Markov(0.7, 0.1)
GAS = bbs.SolitonGas([0.2, 0, 0.1, 0.02])
GIANTS = bbs.SolitonGas([0.1, *[0] * 78, 0.002])
WALL = bbs.DomainWall(GAS, STICKY)
LINES = {
    "bernoulli": (BERNOULLI, {}),
    "bernoulli palm": (BERNOULLI, {"palm": True}),
    "sticky": (STICKY, {}),
    "sticky palm": (STICKY, {"palm": True}),
    "flipping": (FLIPPING, {}),
    "long memory": (bbs.Markov(0.0004, 0.999), {}),
    "gas": (GAS, {}),
    "gas palm": (GAS, {"palm": True}),
    "giants": (GIANTS, {}),
    "wall": (WALL, {}),
}
RINGS = {
    "bernoulli ring": (BERNOULLI, {"boundary": "periodic"}),
    "markov ring": (STICKY, {"boundary": "periodic"}),
    "bernoulli ring with balls": (BERNOULLI, {"boundary": "periodic", "balls": 9000}),
    "markov ring with balls": (STICKY, {"boundary": "periodic", "balls": 9000}),
}
# Saved windows redraw their past. If one of these changes, so must STREAM_VERSION.
CHECKSUMS = {
    "bernoulli": 1458175156,
    "bernoulli palm": 1875878886,
    "sticky": 1410775560,
    "sticky palm": 2885475696,
    "flipping": 3823442711,
    "long memory": 1910228416,
    "gas": 2070830955,
    "gas palm": 347019719,
    "giants": 432104323,
    "wall": 1321648466,
    "bernoulli ring": 1458175156,
    "markov ring": 4033366454,
    "bernoulli ring with balls": 2591630386,
    "markov ring with balls": 93949616,
}
every_line = pytest.mark.parametrize(("measure", "options"), LINES.values(), ids=LINES)


@pytest.mark.parametrize("name", LINES | RINGS)
def test_streams_are_pinned(name):
    measure, options = (LINES | RINGS)[name]
    checksum = 0
    for seed, start in ((1, -20000), (2**70 + 3, 10**15), (0, -(10**15))):
        eta = bbs.sample(measure, range(start, start + 40000), samples=3, seed=seed, **options)
        checksum = zlib.crc32(eta.values, checksum)
    assert (STREAM_VERSION, checksum) == (1, CHECKSUMS[name])


@pytest.mark.slow
@every_line
def test_a_value_does_not_depend_on_chunks_or_extent(measure, options):
    whole = bbs.sample(measure, range(-20000, 20000), samples=5, seed=3, **options).compute()
    assert 0 < whole.mean() < 0.5
    for sites, chunks in [
        (range(-20000, 20000), (2, 3001)),
        (range(-9, 9), (3, 1)),
        (range(1, 2), -1),
        (range(-8193, -8191), 1),
        (range(8128, 8256), 64),
        (range(2047, 19999), -1),
        (range(-19999, -2047), -1),
    ]:
        part = bbs.sample(measure, sites, samples=3, seed=3, chunks=chunks, **options)
        np.testing.assert_array_equal(part, whole.sel(site=sites, sample=range(3)))


@every_line
def test_the_boundary_changes_only_the_past(measure, options):
    whole = bbs.sample(measure, 3000, samples=2, seed=3, **options)
    for boundary in ("half-line", "finite"):
        cut = bbs.sample(measure, 3000, samples=2, seed=3, boundary=boundary, **options)
        np.testing.assert_array_equal(cut, whole)


@pytest.mark.parametrize(("measure", "options"), RINGS.values(), ids=RINGS)
def test_a_ring_does_not_depend_on_chunks_or_other_samples(measure, options):
    whole = bbs.sample(measure, 20001, samples=5, seed=3, **options)
    part = bbs.sample(measure, 20001, samples=3, seed=3, chunks=(2, 7000), **options)
    np.testing.assert_array_equal(part, whole[:3])


@pytest.mark.parametrize("name", ["sticky palm", "flipping", "gas", "gas palm", "giants", "wall"])
@pytest.mark.parametrize("capacity", [None, 2])
def test_a_window_evolves_as_part_of_a_much_longer_line(name, capacity):
    measure, options = LINES[name]
    window = bbs.sample(measure, range(3, 200), samples=20, seed=4, **options)
    longer = bbs.sample(
        measure, range(-30000, 200), samples=20, seed=4, boundary="half-line", **options
    )
    found, truth = (bbs.evolve(eta, 12, capacity=capacity) for eta in (window, longer))
    np.testing.assert_array_equal(found, truth[..., -197:])


@pytest.mark.parametrize(
    "q", [[0.5], [0.2, 0, 0.1, 0.02], [0.02] * 12, [0.1, *[0] * 60, 0.004, 0.004, 0.004, 0.004]]
)
def test_a_gas_is_written_by_inserting_solitons(q):
    gas, [key] = bbs.SolitonGas(q), row_keys(5, np.arange(1))
    length, chances = gas_sampler.root_spacing(gas._q) // 2, 1 - np.cumprod(1 - np.array(q))
    for _ in range(2):
        key = np.uint64(random_word(key, 0))
    # Each entry is a site's value and label. A larger soliton than the label cannot follow it.
    sites, waiting = [0], [(0, np.inf)]
    for site in range(1, min(length, 30_000)):
        value, label = waiting[-1]
        size = 1 + np.searchsorted(chances, random_word(key, site) / 2**64, "right")
        if size < label and size <= len(q):
            waiting += [(value, k) for k in range(size - 1, 0, -1)]
            waiting += [(1 - value, k) for k in range(size, 0, -1)]
        elif len(waiting) > 1:
            waiting.pop()
        sites.append(waiting[-1][0])
    np.testing.assert_array_equal(bbs.sample(gas, range(len(sites)), seed=5, palm=True), [sites])


def test_a_gas_that_outgrows_its_segments_is_an_error(monkeypatch):
    monkeypatch.setattr(gas_sampler, "root_spacing", lambda gas: 128)
    with pytest.raises(RuntimeError, match="stretch without records"):
        bbs.sample(GIANTS, 10**5, seed=1).compute()


@every_line
def test_a_measure_survives_the_text_of_a_recipe(measure, options):
    assert from_spec(json.loads(json.dumps(measure._spec()))) == measure


@pytest.mark.parametrize(
    "measure",
    [bbs.Bernoulli(0), bbs.Markov(0, 0.9), bbs.SolitonGas([]), bbs.SolitonGas([1e-30])],
    ids=repr,
)
@pytest.mark.parametrize("palm", [False, True])
def test_empty_measures(measure, palm):
    assert not bbs.evolve(bbs.sample(measure, range(-99, 99), seed=1, palm=palm), 2).any()


@pytest.mark.parametrize("boundary", ["finite", "half-line", "periodic"])
def test_any_density_can_be_sampled_off_the_whole_line(boundary):
    assert bbs.sample(bbs.Bernoulli(1), 70, boundary=boundary).all()
    dense = bbs.sample(bbs.Bernoulli(0.9), 10**5, seed=1, boundary=boundary)
    assert abs(dense.values.mean() - 0.9) < 4.5 * (0.09 / 10**5) ** 0.5


@pytest.mark.parametrize(
    ("measure", "options", "message"),
    [
        (bbs.Bernoulli(0.5), {}, "the whole line needs a density below 1/2"),
        (bbs.DomainWall(GAS, bbs.Bernoulli(0.6)), {}, "the whole line needs a density below 1/2"),
        (
            bbs.Bernoulli(0.6),
            {"palm": True, "boundary": "finite"},
            "palm conditioning needs a density",
        ),
        (BERNOULLI, {"palm": True, "boundary": "periodic"}, "palm conditioning needs a line"),
        (WALL, {"palm": True}, "needs a stationary measure"),
        (GAS, {"boundary": "periodic"}, "SolitonGas cannot be sampled on a ring"),
        (WALL, {"boundary": "periodic"}, "DomainWall cannot be sampled on a ring"),
        (BERNOULLI, {"balls": 3}, "balls needs a ring"),
        (bbs.Markov(0.3, 0), {"boundary": "periodic", "balls": 51}, "gives no weight"),
        (bbs.Markov(0, 0.3), {"boundary": "periodic", "balls": 5}, "gives no weight"),
        (bbs.Markov(1e-9, 1 - 1e-8), {}, "too costly to sample: it remembers"),
        (bbs.Bernoulli(0.499999), {"palm": True}, "too costly to sample with palm"),
        (bbs.SolitonGas([0.9] * 5), {}, "too costly to sample: its excursions"),
    ],
)
def test_what_cannot_be_sampled_is_refused(measure, options, message):
    with pytest.raises(ValueError, match=message):
        bbs.sample(measure, 100, seed=1, **options).compute()


@pytest.mark.parametrize("measure", [bbs.Bernoulli(0.5), bbs.DomainWall(GAS, bbs.Bernoulli(0.5))])
def test_the_advice_at_density_one_half_can_be_followed(measure):
    with pytest.raises(bbs.errors.InputError) as caught:
        bbs.sample(measure, 100, seed=1)
    assert caught.value.advice[0].options == {"boundary": "finite"}
    for advice in caught.value.advice:
        assert bbs.sample(measure, 100, seed=1, **advice.options).any()


@pytest.mark.parametrize(
    ("measure", "options"),
    [
        (bbs.Bernoulli(0.5), {"palm": True}),
        (WALL, {"palm": True}),
        (GAS, {"boundary": "periodic"}),
        (BERNOULLI, {"palm": True, "boundary": "periodic"}),
        (BERNOULLI, {"balls": 3}),
    ],
)
def test_other_advice_can_be_followed(measure, options):
    with pytest.raises(bbs.errors.InputError) as caught:
        bbs.sample(measure, 100, seed=1, **options)
    [advice] = [each for each in caught.value.advice if each.options]
    assert bbs.sample(measure, 100, seed=1, **options | advice.options).any()


def test_the_theory_at_density_one_half_points_to_finite_rows():
    for call in (lambda: bbs.Bernoulli(0.5).expected(2), lambda: bbs.Markov(0.5, 0.5)):
        with pytest.raises(bbs.errors.InputError, match=r"1/2.*boundary='finite'"):
            call()


def test_only_measures_can_be_sampled():
    with pytest.raises(TypeError, match="measure must be a Bernoulli"):
        bbs.sample(0.25, 100)
