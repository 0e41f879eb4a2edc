"""Rows as words."""

import pytest
import xarray as xr

import bbsarray as bbs


def ragged(words):
    eta = bbs.configuration(words, boundary="half-line")
    return eta.assign_coords(
        ragged=True, valid_start=("sample", [1, 2]), valid_stop=("sample", [3, 5])
    )


def test_rows_come_in_the_order_of_their_dimensions():
    run = bbs.configuration([[[1, 0], [0, 1]], [[1, 1], [0, 0]]])
    assert bbs.to_strings(run.chunk(site=1)) == ["10", "01", "11", "00"]
    assert bbs.to_strings(run.T) == ["10", "11", "01", "00"]


def test_a_ragged_row_gives_its_valid_sites():
    assert bbs.to_strings(ragged(["1000", "0101"])) == ["10", "101"]


def test_balls_outside_the_valid_sites_are_heard_of():
    eta = ragged(["1001", "1101"])
    with pytest.warns(bbs.errors.IgnoredSitesWarning, match=r"2 of the sites.*configuration\(eta"):
        assert bbs.to_strings(eta) == ["10", "101"]
    assert bbs.to_strings(bbs.configuration(eta)) == ["1001", "1101"]


@pytest.mark.parametrize(
    ("eta", "message"),
    [
        ("0110", "DataArray"),
        (xr.DataArray([0, 1]), "'site'"),
        (bbs.configuration("01") * 2, "holds 2"),
    ],
)
def test_what_is_no_configuration(eta, message):
    with pytest.raises(bbs.errors.InputError, match=message):
        bbs.to_strings(eta)


@pytest.mark.parametrize(
    ("largest", "strings"), [(9, ["930", "001"]), (255, ["255 10 0", "0 9 1"])]
)
def test_larger_values(largest, strings):
    assert bbs.to_strings(bbs.configuration(strings, colours=largest)) == strings
