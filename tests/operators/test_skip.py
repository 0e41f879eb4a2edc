"""`skip` equals the plain transcription, on every boundary and in any chunks."""

import math

import reference
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from strategies import cases, per_site, placed, skipped

import bbsarray as bbs

any_case = cases(ragged=True)
depths = st.sampled_from([0, 1, 1, 2, 3, 20, 70, math.inf])


@given(cases(), depths)
def test_skip(case, k):
    result, rows = bbs.skip(case.eta, k).compute(), [skipped(case, row, k) for row in case.rows]
    assert_array_equal(result, placed(case, rows, [row.word for row in rows]))
    if case.boundary == "finite":
        assert "valid_start" not in result.coords
    else:
        assert result.valid_start.values.tolist() == [row.first for row in rows]
        assert result.valid_stop.values.tolist() == [row.first + len(row.word) for row in rows]
    removed = per_site(case, lambda w: [not reference.is_slot(x, k) for x in reference.labels(w)])
    assert_array_equal(bbs.skipped_sites(case.eta, k), removed)
