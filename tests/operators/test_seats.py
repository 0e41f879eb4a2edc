"""The seats equal the plain transcription, on every boundary and in any chunks."""

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from strategies import cases, per_site

import bbsarray as bbs

any_case = cases(ragged=True)


@pytest.mark.slow
@given(any_case)
def test_seat_labels_and_records(case):
    labels, records = bbs.seat_labels(case.eta), bbs.records(case.eta)
    assert (labels.dtype, records.dtype) == (np.int32, bool)
    assert_array_equal(labels, per_site(case, reference.labels))
    assert_array_equal(records, per_site(case, lambda w: [x == 0 for x in reference.labels(w)]))


@given(any_case, st.sampled_from([1, 3, 18]))
def test_seats(case, max_seat):
    seats, labels = bbs.seats(case.eta, max_seat).compute(), per_site(case, reference.labels)
    assert seats.occupied.dims == ("sample", "seat", "site")
    for seat in {1, max_seat // 2 + 1, max_seat}:
        held = per_site(case, lambda w, seat=seat: [seat in s for s in reference.seats(w)[1]])
        assert_array_equal(seats.occupied.sel(seat=seat), held)
        assert_array_equal(seats.up.sel(seat=seat), labels == seat)
        assert_array_equal(seats.down.sel(seat=seat), labels == -seat)
