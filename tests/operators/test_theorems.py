"""The paper's results about seats and the k-skip map, as properties of the library alone."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from strategies import capacities, cases

import bbsarray as bbs
from bbsarray._model.coordinates import PAST

sizes = st.integers(1, 3)


def stepped(eta, capacity=None):
    grow = "auto" if eta.boundary == "finite" else None
    return bbs.evolve(eta, 1, capacity=capacity, grow=grow).isel(time=-1, drop=False)


def valid_series(row):
    """One row over its valid sites."""
    row = row.compute()
    if "valid_start" in row.coords:
        row = row.sel(site=slice(int(row.valid_start), int(row.valid_stop) - 1))
    return row.to_series()


def assert_agree_where_known(left, right):
    for one, other in zip(left.compute(), right.compute(), strict=True):
        one, other = valid_series(one).align(valid_series(other), join="inner")
        assert one.tolist() == other.tolist()


@pytest.mark.slow
@given(cases(ragged=True), st.integers(1, 6))
def test_the_carrier_is_the_sum_of_its_seats(case, capacity):
    """Equation (2.1)"""
    seats = bbs.seats(case.eta, capacity).occupied.sum("seat")
    assert_array_equal(bbs.carrier(case.eta, capacity), seats)


@pytest.mark.slow
@given(cases(("half-line", "whole-line", "periodic")), sizes)
def test_skip_lowers_the_seats(case, k):
    """Proposition 2.8, and Proposition 4.11 on the whole line"""
    before = bbs.seat_labels(case.eta).values
    for labels, after in zip(before, bbs.seat_labels(bbs.skip(case.eta, k)).compute(), strict=True):
        kept = labels[(labels == 0) | (abs(labels) > k)]
        assert valid_series(after).tolist() == (kept - k * np.sign(kept)).tolist()


@pytest.mark.slow
@given(cases(), sizes, sizes)
def test_skips_add_up(case, k, more):
    """Proposition 2.9, and Proposition 4.11 on the whole line"""
    twice, once = bbs.skip(bbs.skip(case.eta, k), more), bbs.skip(case.eta, k + more)
    twice, once = (each.drop_vars(PAST, errors="ignore").compute() for each in (twice, once))
    xr.testing.assert_identical(twice, once)


@pytest.mark.slow
@given(cases(ragged=True))
def test_a_step_flips_the_seats(case):
    """Proposition 4.9"""
    now = bbs.seat_labels(case.eta).values
    then = bbs.seat_labels(stepped(case.eta)).values[:, : now.shape[1]]
    assert_array_equal(np.maximum(-now, 0), np.maximum(then, 0))
    assert ((then == 0) | (-then >= now))[now > 0].all()


@pytest.mark.slow
@given(cases(("finite", "half-line")), sizes)
def test_skip_and_evolution_on_the_half_line(case, k):
    """Proposition 2.15"""
    eta = bbs.shift(case.eta, case.sites.start - 1)
    assert_agree_where_known(bbs.skip(stepped(eta, 1), k), stepped(bbs.skip(eta, k), 1))
    assert_agree_where_known(bbs.skip(stepped(eta), k), stepped(bbs.skip(stepped(eta, k), k)))


@pytest.mark.slow
@given(cases(("whole-line",), with_origin=True).filter(lambda case: 0 in case.sites), sizes)
def test_skip_and_evolution_on_the_whole_line(case, k):
    """Proposition 4.12"""
    later = stepped(case.eta)
    loads = sum(bbs.carrier(eta, k).sel(site=0).values for eta in (case.eta, later))
    left, right = stepped(bbs.skip(case.eta, k)).compute(), bbs.skip(later, k).compute()
    for row, load in enumerate(loads):
        assert_agree_where_known(left[[row]], bbs.shift(right[[row]], k - load))


@pytest.mark.slow
@given(cases(("finite", "periodic")), capacities)
def test_solitons_are_conserved(case, capacity):
    grow = "auto" if case.boundary == "finite" else None
    counts = bbs.soliton_counts(bbs.evolve(case.eta, 6, capacity=capacity, every=2, grow=grow))
    assert (counts == counts.isel(time=0)).all()
    assert_array_equal((counts.isel(time=0) * counts.k).sum("k"), case.eta.sum("site"))
