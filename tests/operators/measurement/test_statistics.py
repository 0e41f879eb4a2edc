"""`statistics` and `seat_correlation` equal the plain transcription, in any chunks."""

import math

import numpy as np
import reference
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from strategies import cases

import bbsarray as bbs

any_case = cases(ragged=True)


def counted_sites(case, row, span):
    """The indices of `row.whole` that enter the sums over `span`, and how many of them count."""
    start, stop = max(span.start, row.first), min(span.stop, row.first + len(row.word))
    stop = max(start, stop)
    unloads = case.boundary == "finite" and span.stop >= case.sites.stop
    unloading = reference.carrier(row.word)[-1] if unloads else 0
    return slice(row.index(start), row.index(stop) + unloading), stop - start


@given(any_case, st.sampled_from([1, 4, 20]), st.sampled_from([None, None, 1, 7, 64, 1000]))
def test_statistics(case, max_size, window):
    stats = bbs.statistics(case.eta, max_size, window=window).compute()
    size = window or len(case.sites)
    stats = stats if window else stats.expand_dims(window=[case.sites.start], axis=1)
    assert stats.window.values.tolist() == list(case.sites[::size])
    for number, row in enumerate(case.rows):
        columns, expected = (row.whole, *reference.seats(row.whole)), []
        for first in case.sites[::size]:
            part, sites = counted_sites(case, row, range(first, first + size))
            expected.append(reference.statistics(*(c[part] for c in columns), sites, max_size))
        for name in expected[0]:
            assert_allclose(stats[name][number], [e[name] for e in expected], err_msg=name)


@given(any_case)
def test_seat_correlation(case):
    expected = []
    for row in case.rows:
        part, sites = counted_sites(case, row, case.sites)
        states = reference.seats(row.whole)[1][part]
        both = [[sum({k, m} <= state for state in states) for k in (1, 2, 3)] for m in (1, 2, 3)]
        expected.append(np.array(both) / (sites or math.nan))
    assert_allclose(bbs.seat_correlation(case.eta, 3), expected)
