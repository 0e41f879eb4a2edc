"""`evolve` equals the plain transcription, on every boundary and in any chunks."""

import numpy as np
import pytest
import reference
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from strategies import capacities, cases, crowded, placed

import bbsarray as bbs

any_case = cases(ragged=True)


@given(st.one_of(any_case, cases(crowded=True)), capacities, st.integers(0, 3), st.integers(1, 3))
def test_evolve(case, capacity, frames, every):
    assume(capacity or not crowded(case))
    steps, ring = frames * every, case.boundary == "periodic"
    grow = "auto" if case.boundary == "finite" else None
    run = bbs.evolve(case.eta, steps, capacity=capacity, every=every, grow=grow)
    assert run.dims == ("sample", "time", "site")
    assert run.time.values.tolist() == list(range(0, steps + 1, every))
    if case.boundary == "finite":
        room = [0] * (steps * len(case.sites))
        expected = np.array([reference.evolve(r.word + room, steps, capacity) for r in case.rows])
        reach = max(len(case.sites), *np.nonzero(expected)[2] + 1, 0)
        assert_array_equal(run, expected[:, ::every, :reach])
        return
    runs = [reference.evolve(r.word if ring else r.whole, steps, capacity, ring) for r in case.rows]
    for time, state in zip(run.time.values, run.compute().transpose("time", ...), strict=True):
        words = [s[time] if ring else r.own(s[time]) for r, s in zip(case.rows, runs, strict=True)]
        assert_array_equal(state, placed(case, case.rows, words))


@pytest.mark.parametrize("lazy", [False, True])
def test_the_advice_for_a_ball_that_falls_off_works(lazy):
    eta = bbs.configuration("110", chunks=2 if lazy else None)
    with pytest.raises(bbs.errors.InputError, match="at step 1") as caught:
        bbs.evolve(eta, 2, grow=0).compute()
    grow, declare = (advice.options for advice in caught.value.advice)
    assert bbs.to_strings(bbs.evolve(eta, 2, **grow))[-1] == "000011"
    assert bbs.to_strings(bbs.evolve(bbs.configuration(eta, **declare), 2))[-1] == "000"
