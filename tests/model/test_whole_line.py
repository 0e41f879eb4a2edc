"""A window is right on every site at every time."""

import pickle

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import bbsarray as bbs
from bbsarray._model import past

MEASURES = [
    bbs.Bernoulli(0.25),
    bbs.Bernoulli(0.42),
    bbs.Markov(0.1, 0.75),
    bbs.SolitonGas([0.1, 0, 0, 0.05]),
    bbs.DomainWall(bbs.Bernoulli(0.35), bbs.Bernoulli(0.05)),
]
NARROW, WIDE = range(-20, 30), range(-60000, 200)


def chain(eta):
    """Evolutions at two capacities around a skip."""
    eta = bbs.evolve(eta, 6, every=3).isel(time=-1)
    eta = bbs.evolve(bbs.evolve(eta, 4, capacity=2).isel(time=3), 2).isel(time=-1)
    return bbs.evolve(bbs.skip(eta, 1), 5)


@pytest.mark.parametrize("measure", MEASURES, ids=repr)
def test_a_narrow_window_equals_a_wide_one(measure):
    narrow = bbs.sample(measure, NARROW, samples=6, seed=3, chunks={"sample": 4, "site": 17})
    wide = bbs.sample(measure, WIDE, samples=6, seed=3, boundary="half-line").compute()
    for operator in (
        lambda eta: bbs.evolve(eta, 40, every=10),
        lambda eta: bbs.evolve(eta, 9, capacity=3),
        lambda eta: bbs.seat_labels(bbs.evolve(eta, 30, every=15)),
        lambda eta: bbs.seats(eta, 4).occupied,
        lambda eta: bbs.slot_index(eta, 2),
        lambda eta: bbs.skip(bbs.evolve(eta, 4), 2),
        lambda eta: bbs.carrier(chain(eta)),
    ):
        small = operator(narrow).compute()
        large = operator(wide).sel(site=small.site).reset_coords(drop=True)
        if "valid_start" in small.coords:
            large = large.where(
                (small.valid_start <= small.site) & (small.site < small.valid_stop), 0
            )
        assert_array_equal(small, large)


def test_a_past_of_several_passes():
    measure = bbs.Bernoulli(0.2)
    narrow = bbs.sample(measure, 100, samples=2, seed=1)
    wide = bbs.sample(measure, range(-200000, 101), samples=2, seed=1, boundary="half-line")
    small, large = (bbs.evolve(eta, 1200, every=600) for eta in (narrow, wide))
    assert_array_equal(small, large.sel(site=slice(1, None)))


def test_a_margin_that_is_too_short_is_lengthened(monkeypatch):
    eta = bbs.sample(bbs.Bernoulli(0.3), 64, samples=5, seed=2).compute()
    expected = chain(eta)
    monkeypatch.setattr(past, "margin_sites", lambda recipe, steps: 64)
    xr.testing.assert_identical(chain(eta), expected)


@pytest.mark.parametrize("measure", [bbs.Bernoulli(0.3), bbs.Markov(0.25, 0.5)], ids=repr)
@pytest.mark.parametrize("capacity", [None, 2])
def test_the_first_site_is_stationary(measure, capacity):
    samples, exact = 4000, measure.expected(2)
    run = bbs.evolve(bbs.sample(measure, 1, samples=samples, seed=5), 12, capacity=capacity)
    occupied = bbs.seats(run, 2).occupied.sel(seat=2)
    for cells, mean in [(run, exact.density), (occupied, exact.seat_occupancy.sel(k=2))]:
        error = np.sqrt(mean * (1 - mean) / samples)
        assert abs(cells.mean("sample") - mean).max() < 4 * error


@pytest.mark.parametrize(
    "travel",
    [
        lambda run, _: run.compute(),
        lambda run, _: run.chunk(site=7).transpose("site", ...),
        lambda run, _: pickle.loads(pickle.dumps(run)),
        lambda run, _: xr.concat([run[:1], run[1:]], "sample"),
        lambda run, _: run.to_dataset()["eta"],
        lambda run, _: (run * 1.0).where(run < 2),
        lambda run, path: (bbs.save(run, path / "a.zarr"), bbs.open(path / "a.zarr"))[1],
        lambda run, path: (run.to_netcdf(path / "a.nc"), xr.load_dataarray(path / "a.nc"))[1],
        lambda run, path: (bbs.save(run, path / "a.zarr"), xr.open_zarr(path / "a.zarr").eta)[1],
    ],
    ids=["compute", "chunk", "pickle", "concat", "dataset", "edit", "zarr", "netcdf", "open_zarr"],
)
@pytest.mark.parametrize("k", [None, 1])
def test_the_past_travels(travel, k, tmp_path):
    eta = bbs.sample(bbs.Bernoulli(0.35), range(-9, 40), samples=4, seed=8)
    eta = eta if k is None else bbs.skip(eta, k)
    middle = travel(bbs.evolve(eta, 10, every=5), tmp_path).sel(time=5, sample=[3, 1])
    expected = bbs.evolve(eta, 12).sel(time=slice(5, None), sample=[3, 1])
    later = bbs.evolve(middle, 7)
    assert_array_equal(later, expected)
    assert_array_equal(later.time, expected.time)


def test_joined_samples_keep_their_own_pasts():
    parts = [
        bbs.sample(bbs.Bernoulli(density), 30, samples=2, seed=seed)
        for density, seed in [(0.4, 1), (0.4, 2), (0.2, 1)]
    ]
    for dim in ("sample", "run"):
        joined = bbs.evolve(xr.concat(parts, dim, coords="different", compat="equals"), 5)
        expected = np.concatenate([bbs.evolve(part, 5) for part in parts])
        assert_array_equal(joined.values.reshape(expected.shape), expected)


def joins():
    one, other = (bbs.sample(bbs.Bernoulli(0.4), 30, samples=2, seed=seed) for seed in (1, 2))
    run, slow = bbs.evolve(one, 3), bbs.evolve(one, 3, capacity=1)
    half = bbs.configuration(one, boundary="half-line")
    return {
        "seeds": ([one, other], "sample"),
        "seeds along a new dimension": ([one, other], "seed"),
        "single rows": ([one[0], one[1]], "sample"),
        "single times": ([run[:, 1], run[:, 3]], "time"),
        "capacities": ([run, slow], "sample"),
        "a continuation": ([run, bbs.evolve(run[:, -1], 2, capacity=2)[:, 1:]], "time"),
        "skips": ([bbs.skip(half, 1), bbs.skip(half, 2)], "depth"),
    }


@pytest.mark.parametrize("name", joins())
def test_a_join_that_keeps_only_the_first_past_is_refused(name):
    parts, dim = joins()[name]
    with xr.set_options(use_new_combine_kwarg_defaults=True):
        with pytest.raises(ValueError, match='coords="all"'):
            bbs.carrier(xr.concat(parts, dim))
        options = {"coords": "all", "compat": "equals"}
        joined = bbs.carrier(xr.concat(parts, dim, **options))
        assert_array_equal(joined, xr.concat(map(bbs.carrier, parts), dim, **options))


def test_an_edit_leaves_the_past_as_it_was():
    measure = bbs.Bernoulli(0.4)
    window = bbs.sample(measure, 50, samples=8, seed=4)
    wide = bbs.sample(measure, range(-20000, 51), samples=8, seed=4, boundary="half-line")
    expected = bbs.evolve(wide.where(wide.site < 1, 0), 5).sel(site=slice(1, None))
    assert expected.any()
    assert_array_equal(bbs.evolve(window * 0, 5), expected)
