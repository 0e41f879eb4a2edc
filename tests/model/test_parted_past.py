"""A window that has parted from its past, or a row from its valid range, is always heard of."""

import warnings

import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from numpy.testing import assert_array_equal

import bbsarray as bbs
from bbsarray._past import replay
from bbsarray.errors import IgnoredSitesWarning, InputError, PastMismatchWarning

MEASURE = bbs.Bernoulli(0.4)
KEEP_ALL = {"coords": "all", "compat": "equals"}


def drawn(seed):
    return bbs.sample(MEASURE, 30, samples=3, seed=seed)


def joined_by_new_defaults(parts, dim):
    with xr.set_options(use_new_combine_kwarg_defaults=True):
        return xr.concat(parts, dim)


PARTED = {
    "new defaults": lambda a, b: joined_by_new_defaults([a, b], "run"),
    "override": lambda a, b: xr.concat([a, b], "run", coords="minimal", compat="override"),
    "roll": lambda a, b: a.roll(sample=1),
    "shift": lambda a, b: bbs.evolve(a, 3).shift(time=-1, fill_value=0).isel(time=1),
    "assign": lambda a, b: a.to_dataset().assign(other=b)["other"],
    "copy": lambda a, b: a.copy(data=b.data),
    "reversed": lambda a, b: a.copy(data=a.data[::-1]),
    "another time": lambda a, b: bbs.evolve(a, 3)[:, 1].copy(data=bbs.evolve(a, 3).data[:, 2]),
}
OPERATORS = {
    "evolve": lambda eta: bbs.evolve(eta, 20),
    "carrier": bbs.carrier,
    "skip": lambda eta: bbs.skip(eta, 1),
    "statistics": lambda eta: bbs.statistics(eta, 2),
}


@pytest.mark.parametrize("lazy", [True, False], ids=["lazy", "in memory"])
@pytest.mark.parametrize("part", PARTED.values(), ids=PARTED)
def test_cells_with_the_past_of_others_warn(part, lazy):
    eta = part(drawn(1), drawn(2))
    eta = eta if lazy else eta.compute()
    for operator in OPERATORS.values():
        with pytest.warns(PastMismatchWarning, match="the row at .*sample.*edited.*another row"):
            operator(eta).compute()


def test_the_warning_names_the_row_and_survives_a_store(tmp_path):
    eta = joined_by_new_defaults([drawn(1), drawn(2)], "run").assign_coords(run=["a", "b"])
    bbs.save(eta, tmp_path / "runs.zarr")
    with pytest.warns(PastMismatchWarning, match="run b, sample 0"):
        bbs.evolve(bbs.open(tmp_path / "runs.zarr"), 20).compute()


@pytest.mark.slow
@pytest.mark.cluster
def test_the_warning_comes_from_the_workers_of_a_cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        LocalCluster(n_workers=1, **options) as cluster,
        Client(cluster) as client,
        pytest.warns(PastMismatchWarning, match="sample 0"),
    ):
        bbs.carrier(drawn(1).roll(sample=1)).compute()
        client.submit(int).result()  # Messages arrive in order.


def test_an_edit_warns_and_leaves_the_past_as_it_was():
    edited = bbs.sample(MEASURE, 50, samples=8, seed=4) * 0
    wide = bbs.sample(MEASURE, range(-20000, 51), samples=8, seed=4, boundary="half-line")
    expected = bbs.evolve(wide.where(wide.site < 1, 0), 5).sel(site=slice(1, None))
    assert expected.any()
    with pytest.warns(PastMismatchWarning):
        assert_array_equal(bbs.evolve(edited, 5), expected)


@pytest.mark.slow
@pytest.mark.parametrize("new_defaults", [False, True])
def test_ordinary_use_never_warns(new_defaults):
    eta = drawn(1)
    run = bbs.evolve(bbs.skip(eta, 1), 4, capacity=2)
    with xr.set_options(use_new_combine_kwarg_defaults=new_defaults), warnings.catch_warnings():
        warnings.simplefilter("error")
        for each in (
            eta.expand_dims(run=2),
            eta[[2, 0]],
            eta.isel(site=slice(7)),
            eta.chunk(site=4).astype(float),
            bbs.shift(eta, 5),
            xr.concat([eta, drawn(2)], "run", **KEEP_ALL),
            run.compute().isel(time=3),
            run.chunk(site=3).isel(time=1, sample=0),
            bbs.skip(run, 1).persist().isel(time=-1),
        ):
            for operator in OPERATORS.values():
                assert operator(each).compute().sizes


def test_cells_that_come_straight_from_their_recipe_are_not_checked(monkeypatch):
    checked = []
    monkeypatch.setattr(replay, "warn_of_mismatch", lambda value, *_: checked.append(1) or value)
    last = bbs.evolve(drawn(1), 4).isel(time=-1, sample=slice(1, None))
    bbs.carrier(bbs.skip(bbs.evolve(last, 2), 1)).compute()
    assert not checked
    bbs.carrier(last + 0).compute()
    assert checked


def joins():
    one, other = drawn(1), drawn(2)
    run, slow = bbs.evolve(one, 3), bbs.evolve(one, 3, capacity=1)
    return {
        "seeds": ([one, other], "sample"),
        "single rows": ([one[0], one[1]], "sample"),
        "single times": ([run[:, 1], run[:, 3]], "time"),
        "capacities": ([run, slow], "sample"),
        "a continuation": ([run, bbs.evolve(run[:, -1], 2, capacity=2)[:, 1:]], "time"),
    }


@pytest.mark.parametrize("name", joins())
def test_a_join_whose_labels_show_a_lost_past_is_refused(name):
    parts, dim = joins()[name]
    with pytest.raises(InputError, match='coords="all"'):
        bbs.carrier(joined_by_new_defaults(parts, dim))
    joined = bbs.carrier(xr.concat(parts, dim, **KEEP_ALL))
    assert_array_equal(joined, xr.concat(map(bbs.carrier, parts), dim, **KEEP_ALL))


def test_balls_outside_the_valid_range_warn():
    half = bbs.configuration("0101110001110000", boundary="half-line")
    short, long = bbs.skip(half, 2), bbs.skip(half, 1)
    edited = short.copy(data=np.ones_like(short))
    for eta in (edited, joined_by_new_defaults([short, long], "depth")):
        with pytest.warns(IgnoredSitesWarning, match="outside the valid range"):
            bbs.carrier(eta)


@pytest.mark.parametrize("text", ["", "[]", '{"stream":1}', '{"stream":1,"moves":[[]]}'])
def test_a_past_that_is_no_recipe_is_named(text):
    with pytest.raises(InputError, match="is no recipe"):
        bbs.carrier(drawn(1).assign_coords(past=text))
