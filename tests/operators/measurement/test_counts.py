"""`soliton_counts`, and what it says of the sites that it leaves out."""

from collections import Counter

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from strategies import cases

import bbsarray as bbs
from bbsarray.errors import IgnoredSitesWarning


def counted_word(case, row):
    if case.boundary == "finite" or not row.word:
        return row.word
    if case.boundary == "periodic":
        lowest = int(np.cumsum(2 * np.array(row.word) - 1).argmin()) + 1
        return row.word[lowest:] + row.word[:lowest]
    records = [site for site, label in enumerate(row.own(reference.labels(row.whole))) if not label]
    start = 0 if case.boundary == "half-line" else min(records, default=0)
    return row.word[start : max(records, default=0)]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bbsarray.errors.IgnoredSitesWarning")
@given(cases(ragged=True), st.sampled_from([None, 1, 3, 40]))
def test_soliton_counts(case, max_size):
    found = [Counter(reference.soliton_sizes(counted_word(case, row))) for row in case.rows]
    largest = max_size or max(max(sizes, default=1) for sizes in found)
    expected = [[sizes[k] for k in range(1, largest + 1)] for sizes in found]
    counts = bbs.soliton_counts(case.eta, max_size).compute()
    assert counts.values.tolist() == expected
    if case.boundary in ("finite", "periodic"):
        assert "ignored_sites" not in counts.coords
    else:
        assert counts.ignored_sites.values.tolist() == [ignored(case, row) for row in case.rows]


def ignored(case, row):
    records = [site for site, label in enumerate(row.own(reference.labels(row.whole))) if not label]
    if not records:
        return len(row.word)
    return len(row.word) - records[-1] - 1 + (records[0] if case.boundary == "whole-line" else 0)


@pytest.mark.parametrize("chunks", [None, 2])
def test_a_finished_soliton_past_the_last_record_is_heard_of(chunks):
    eta = bbs.configuration("1110001", boundary="half-line", chunks=chunks)
    with pytest.warns(IgnoredSitesWarning, match="7 of a row's 7 sites") as caught:
        assert bbs.soliton_counts(eta, 3).values.tolist() == [[0, 0, 0]]
    finite = bbs.configuration(eta, **caught[0].message.advice[0].options)
    assert bbs.soliton_counts(finite).values.tolist() == [[1, 0, 1]]


@pytest.mark.parametrize(("sites", "samples"), [(10**4, 1), (10**4, 20), (100, 2000)])
def test_density_one_half_is_heard_of(sites, samples):
    cells = np.random.default_rng(1).integers(0, 2, (samples, sites), np.uint8)
    with pytest.warns(IgnoredSitesWarning, match="finite"):
        bbs.soliton_counts(bbs.configuration(cells, boundary="half-line"))


@pytest.mark.parametrize("boundary", ["half-line", "whole-line"])
@pytest.mark.parametrize(
    ("density", "sites", "samples", "chunk"),
    [(0.25, 10, 2000, 2000), (0.25, 100, 2000, 500), (0.25, 20, 40, 1), (0.4, 2000, 200, 200)],
)
def test_ordinary_samples_do_not_warn(boundary, density, sites, samples, chunk):
    eta = bbs.sample(bbs.Bernoulli(density), sites, samples=samples, seed=1, boundary=boundary)
    assert bbs.soliton_counts(eta.chunk(sample=chunk), 3).compute().ignored_sites.any()
