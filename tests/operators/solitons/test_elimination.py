"""The 10-elimination: the paper's figure, its definition, and its equality with the k-skip map."""

import math

import dask
import numpy as np
import pytest
import reference_solitons
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from strategies import cases

import bbsarray as bbs
from bbsarray.errors import InputError

FIGURE = "110011101011000100"
finite = cases(["finite"])
rounds = st.sampled_from([0, 1, 1, 2, 3, 8, 50])


def sites_of(mask):
    return mask.site.values[mask.values[0]].tolist()


def test_the_figure_of_the_elimination():
    eta = bbs.configuration(FIGURE)
    assert bbs.to_strings(bbs.eliminate(eta)) == ["10111000".ljust(18, "0")]
    rigging = bbs.riggings(eta, 1).sel(sample=0, k=1).to_series()
    assert rigging[rigging > 0].to_dict() == {4: 2, 7: 1}
    assert sites_of(bbs.eliminated_sites(eta)) == [2, 3, 7, 8, 9, 10, 12, 13, 16, 17]
    assert sites_of(bbs.skipped_sites(eta)) == [1, 3, 5, 8, 9, 10, 11, 13, 16, 17]


@pytest.mark.slow
@given(finite, rounds)
def test_the_elimination_follows_its_definition(case, k):
    eta = bbs.shift(case.eta, case.sites.start - 1)
    left, removed = bbs.eliminate(eta, k).values, bbs.eliminated_sites(eta, k).values
    riggings = bbs.riggings(eta, k + 1).values
    for number, row in enumerate(case.rows):
        word, width = row.word + row.after, len(row.word)
        kept, _ = reference_solitons.eliminated(word, k)
        assert left[number].tolist() == ([word[site] for site in kept] + row.after)[:width]
        assert removed[number].tolist() == [site not in kept for site in range(width)]
        expected = reference_solitons.eliminated(word, k + 1)[1]
        assert riggings[number].tolist() == [(each + row.after)[: width + 1] for each in expected]


@pytest.mark.slow
@given(finite, rounds)
def test_the_elimination_is_the_skip_map_and_its_riggings_are_zeta(case, k):
    """Theorem 3.2, wherever site 0 lies."""
    eta = case.eta.compute()
    xr.testing.assert_identical(bbs.eliminate(case.eta, k).compute(), bbs.skip(eta, k))
    xr.testing.assert_equal(bbs.riggings(case.eta, k + 1).compute(), bbs.slots(eta, k + 1))


def test_riggings_give_the_configuration_back():
    eta = bbs.configuration([FIGURE, "0111"], first_site=-6)
    xr.testing.assert_equal(bbs.from_slots(bbs.riggings(eta, 4)), eta)


def test_a_giant_soliton_takes_one_pass():
    size = 10**6
    eta = bbs.from_runs([size, 1, 1, size])
    assert bbs.eliminate(eta, size - 3).sum() == 3
    assert bbs.eliminated_sites(eta, size - 3).sum() == 2 * size - 4
    assert not bbs.eliminate(eta, math.inf).any()


def test_the_calls_are_lazy_and_keep_the_order_of_dimensions():
    eta = bbs.configuration([FIGURE, "0111"], chunks=(1, 5)).transpose()
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        left, removed, riggings = (
            bbs.eliminate(eta),
            bbs.eliminated_sites(eta),
            bbs.riggings(eta, 2),
        )
    assert left.chunks == removed.chunks == eta.chunks
    assert (removed.name, removed.dtype, left.dtype) == ("removed", bool, np.uint8)
    assert riggings.dims == ("sample", "k", "slot")
    assert riggings.chunks is not None


@pytest.mark.parametrize("function", [bbs.eliminate, bbs.eliminated_sites, bbs.riggings])
def test_bad_input_is_refused(function):
    for boundary in ("half-line", "periodic"):
        with pytest.raises(InputError, match=f"only for finite rows, and these are {boundary}"):
            function(bbs.configuration("100", boundary=boundary), 1)
    with pytest.raises(InputError, match="at least"):
        function(bbs.configuration("100"), -1)
    with pytest.raises(InputError, match="whole number"):
        function(bbs.configuration("100"), 1.5)
    with pytest.raises(InputError, match="only 0 and 1"):
        function(xr.DataArray([0, 2], dims="site"), 1)
