"""Many short rows go through one call of each kernel, and do not disturb each other."""

import cProfile
import pstats

import numpy as np
import pytest
import xarray as xr

import bbsarray as bbs


def short_rows(count, boundary):
    """Rows of 30 sites, from empty to full."""
    densities = np.linspace(0, 1, count)[:, None]
    cells = np.random.default_rng(1).random((count, 30)) < densities
    return bbs.configuration(cells, boundary=boundary)


def python_calls(function, eta):
    with cProfile.Profile() as profile:
        function(eta)
    return pstats.Stats(profile).total_calls


def stepped(eta):
    return bbs.evolve(eta, 9, capacity=3, every=9).isel(time=-1)


def jumped(eta):
    return bbs.jump(eta, 9, capacity=3)


ROUTES = {
    "jump of lines": ("finite", jumped, stepped),
    "jump of rings": ("periodic", jumped, stepped),
    "eliminate": ("finite", lambda eta: bbs.eliminate(eta, 2), lambda eta: bbs.skip(eta, 2)),
    "riggings": ("finite", lambda eta: bbs.riggings(eta, 4), lambda eta: bbs.slots(eta, 4)),
}


@pytest.mark.parametrize(("boundary", "function", "other"), ROUTES.values(), ids=ROUTES)
def test_no_python_call_is_made_for_each_row(boundary, function, other):
    few, many = short_rows(50, boundary), short_rows(5000, boundary)
    xr.testing.assert_equal(function(many), other(many))
    assert python_calls(function, many) < python_calls(function, few) + 500
