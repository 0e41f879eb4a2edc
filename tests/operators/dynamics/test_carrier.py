"""`carrier` equals the plain transcription, on every boundary and in any chunks."""

import numpy as np
import reference
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from strategies import capacities, cases, crowded, per_site, placed

import bbsarray as bbs

any_case = cases(ragged=True)


@given(st.one_of(any_case, cases(crowded=True)), capacities)
def test_carrier(case, capacity):
    assume(capacity or not crowded(case))
    if case.boundary == "periodic":
        words = [row.word for row in case.rows]
        loads = [reference.carrier(w, capacity, reference.ring_load(w, capacity)) for w in words]
        expected = placed(case, case.rows, loads)
    else:
        expected = per_site(case, lambda word: reference.carrier(word, capacity))
    loads = bbs.carrier(case.eta, capacity)
    assert loads.dtype == np.int32
    assert_array_equal(loads, expected)


def test_the_name_says_when_the_loads_are_not_the_flux_of_a_run():
    run = bbs.evolve(bbs.configuration("11100000"), 1, capacity=2)
    loads, flux = bbs.carrier(run), bbs.carrier(run, run.attrs["capacity"])
    assert (loads.max(), flux.max()) == (3, 2)
    assert loads.attrs["long_name"].endswith("∞ (not the flux of this run at capacity 2)")
    assert flux.attrs["long_name"].endswith("at capacity 2")
