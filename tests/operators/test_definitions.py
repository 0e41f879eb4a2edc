"""Every operator equals the plain transcription, on every boundary and in any chunks."""

import math

import numpy as np
import reference
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from strategies import capacities, cases, per_site, placed, skipped

import bbsarray as bbs

any_case = cases(ragged=True)
depths = st.sampled_from([0, 1, 1, 2, 3, 20, 70, math.inf])


def crowded(case):
    return case.boundary == "periodic" and any(2 * sum(r.word) > len(r.word) for r in case.rows)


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
