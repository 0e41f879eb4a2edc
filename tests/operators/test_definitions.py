"""Every operator equals the plain transcription, on every boundary and in any chunks."""

import math
from collections import Counter

import numpy as np
import reference
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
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


def counted_word(case, row):
    if case.boundary == "finite" or not row.word:
        return row.word
    if case.boundary == "periodic":
        lowest = int(np.cumsum(2 * np.array(row.word) - 1).argmin()) + 1
        return row.word[lowest:] + row.word[:lowest]
    records = [site for site, label in enumerate(row.own(reference.labels(row.whole))) if not label]
    start = 0 if case.boundary == "half-line" else min(records, default=0)
    return row.word[start : max(records, default=0)]


@given(any_case, st.sampled_from([None, 1, 3, 40]))
def test_soliton_counts(case, max_size):
    found = [Counter(reference.soliton_sizes(counted_word(case, row))) for row in case.rows]
    largest = max_size or max(max(sizes, default=1) for sizes in found)
    expected = [[sizes[k] for k in range(1, largest + 1)] for sizes in found]
    assert bbs.soliton_counts(case.eta, max_size).values.tolist() == expected
