"""What the soliton operators say of the sites that lie in no whole excursion."""

import numpy as np
import pytest

import bbsarray as bbs
from bbsarray.errors import IgnoredSitesWarning


def sizes(eta):
    return bbs.soliton_sizes(eta).compute()


def paths(eta):
    return bbs.track(bbs.evolve(eta, 0))


TABLES = [bbs.solitons, bbs.excursions, paths]


@pytest.fixture(scope="module")
def critical():
    cells = np.random.default_rng(3).integers(0, 2, (20, 10**4))
    return bbs.configuration(cells, boundary="half-line")


def walk(eta):
    """The heights of each row's walk, from 0 before its first site."""
    return np.pad(np.cumsum(2 * eta.values.astype(int) - 1, axis=1), ((0, 0), (1, 0)))


@pytest.mark.parametrize("chunks", [None, {"sample": 7, "site": 3000}])
@pytest.mark.parametrize("function", [*TABLES, sizes])
def test_density_one_half_warns_and_points_to_finite_rows(critical, function, chunks):
    with pytest.warns(IgnoredSitesWarning) as caught:
        function(critical.chunk(chunks) if chunks else critical)
    assert caught[0].message.advice[0].options == {"boundary": "finite"}


def test_on_finite_rows_all_routes_give_the_same_longest_soliton(critical):
    eta, heights = bbs.configuration(critical, boundary="finite"), walk(critical)
    longest = (heights - np.minimum.accumulate(heights, axis=1)).max(axis=1).tolist()
    assert bbs.solitons(eta).groupby("sample").k.max().tolist() == longest
    assert bbs.excursions(eta).groupby("sample").height.max().tolist() == longest
    assert paths(eta).groupby("sample").k.max().tolist() == longest
    assert sizes(eta).max("site").values.tolist() == longest


@pytest.mark.parametrize("function", TABLES)
def test_a_table_reports_the_sites_past_the_last_record(critical, function):
    last_records = walk(critical).argmin(axis=1)
    with pytest.warns(IgnoredSitesWarning):
        table = function(critical)
    assert table.attrs == {
        "site_count": critical.size,
        "ignored_sites": critical.size - last_records.sum(),
        "missing_samples": 20 - table["sample"].nunique(),
    }


@pytest.mark.parametrize("function", TABLES)
def test_a_sample_does_not_vanish_in_silence(function):
    eta = bbs.configuration(["1000000", "1110001", "0100000"], boundary="half-line")
    with pytest.warns(IgnoredSitesWarning, match=r"1 sample is missing .* \(7 of 21 sites\)"):
        table = function(eta)
    assert (set(table["sample"]), table.attrs["missing_samples"]) == ({0, 2}, 1)


def test_a_row_without_balls_is_not_missing():
    table = bbs.solitons(bbs.configuration(["1000", "0000"], boundary="half-line"))
    assert table.attrs == {"site_count": 8, "ignored_sites": 0, "missing_samples": 0}


def test_soliton_sizes_says_how_much_lies_past_the_last_record():
    with pytest.warns(IgnoredSitesWarning, match="7 of a row's 8 sites lie past its last record"):
        found = sizes(bbs.configuration("01110001", boundary="half-line"))
    assert found.values.tolist() == [[0, 3, 3, 3, 3, 3, 3, -1]]


@pytest.mark.parametrize("boundary", ["half-line", "whole-line"])
@pytest.mark.parametrize("function", [*TABLES, sizes])
def test_ordinary_samples_do_not_warn(function, boundary, recwarn):
    function(bbs.sample(bbs.Bernoulli(0.3), 300, samples=200, seed=1, boundary=boundary))
    assert not recwarn.list
