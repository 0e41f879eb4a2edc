"""Slots against their definition, the linearisation, and the way back."""

import math

import numpy as np
import pytest
import reference
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from strategies import capacities, cases, placed

import bbsarray as bbs
from bbsarray.errors import InputError, LimitError

with_records = cases(ragged=True).filter(
    lambda case: (
        case.boundary != "periodic" or all(2 * sum(r.word) < len(r.word) for r in case.rows)
    )
)
LINES = ("finite", "half-line", "whole-line")


def origin(case, row):
    """The index in `row.whole` of the record at which slot 0 starts."""
    sites = case.sites
    near = case.boundary != "periodic" and sites.start <= 1 <= sites.stop
    anchor = max(row.index(1 if near else sites.start), len(row.before))
    return max(site for site in reference.slot_sites(row.whole, math.inf) if site < anchor)


def valid_values(zeta, sample, k):
    """ζ_k of one row as a mapping from its valid slots."""
    row = zeta.isel(sample=sample).sel(k=k)
    if "valid_start" in row.coords:
        row = row.sel(slot=slice(int(row.valid_start), int(row.valid_stop) - 1))
    return row.to_series().to_dict()


def assert_agree(left, right, shift=0):
    """`left[i] == right[i + shift]` wherever both are known."""
    common = [slot for slot in left if slot + shift in right]
    assert [left[slot] for slot in common] == [right[slot + shift] for slot in common]


@pytest.mark.slow
@given(with_records, st.sampled_from([0, 1, 2, 5, math.inf]))
def test_slot_index_and_slot_site(case, k):
    indices, sites = [], bbs.slot_site(case.eta, k).compute()
    for row, found in zip(case.rows, sites, strict=True):
        counts = np.array(reference.slot_counts(row.whole, k))
        counts -= counts[origin(case, row)]
        indices.append(row.own(counts))
        start = len(row.before)
        record = max(site for site in reference.slot_sites(row.whole, math.inf) if site < start)
        stop = (record if case.boundary == "periodic" else start) + len(row.word)
        own = [site for site in reference.slot_sites(row.whole, k) if record <= site < stop]
        expected = {counts[site]: site - row.index(0) for site in own if counts[site] in sites.slot}
        valid = found.sel(slot=slice(int(found.valid_start), int(found.valid_stop) - 1))
        assert valid.to_series().to_dict() == expected
        assert found.sum() == valid.sum()
    assert_array_equal(bbs.slot_index(case.eta, k), placed(case, case.rows, indices))


@given(with_records)
def test_slots(case):
    zeta = bbs.slots(case.eta, 4).compute()
    for number, row in enumerate(case.rows):
        zero, start, stop = origin(case, row), len(row.before), len(row.before) + len(row.word)
        for k in range(1, 5):
            sites = reference.slot_sites(row.whole, k)
            low, high = {"finite": (0, math.inf), "periodic": (zero, zero + len(row.word) + 1)}.get(
                case.boundary, (start - 1, stop)
            )
            expected = {
                slot - sites.index(zero): value
                for slot, value in enumerate(reference.zeta(row.whole, k))
                if low <= sites[slot] and sites[slot + 1] < high
            }
            found = valid_values(zeta, number, k)
            if case.boundary == "finite":
                found, expected = (
                    {s: v for s, v in each.items() if v} for each in (found, expected)
                )
            assert found == expected


@pytest.mark.slow
@given(cases(("finite", "half-line"), ragged=True))
def test_from_slots_undoes_slots(case):
    back = bbs.from_slots(bbs.slots(case.eta, max(bbs.carrier(case.eta).values.max(), 1)))
    assert (back.chunks is None) == (case.eta.chunks is None)
    xr.testing.assert_equal(back.compute(), case.eta.compute())


@pytest.mark.slow
@given(cases(("whole-line",), ragged=True))
def test_from_slots_gives_a_window_between_its_records(case):
    back = bbs.from_slots(bbs.slots(case.eta, 25))
    for row, text in zip(case.rows, bbs.to_strings(back), strict=True):
        records = [site for site, x in enumerate(row.own(reference.labels(row.whole))) if not x]
        between = row.word[records[0] : records[-1] + 1] if records else []
        assert text == "".join(map(str, between))
    assert_array_equal(back * case.eta.values, back)


@given(st.lists(st.lists(st.integers(0, 2), min_size=6, max_size=6), min_size=1, max_size=5))
def test_slots_undoes_from_slots(counts):
    zeta = bbs.slots(bbs.from_slots(counts), len(counts)).isel(sample=0)
    assert zeta.reindex(slot=range(6), fill_value=0).values.tolist() == counts
    assert zeta.sum() == np.sum(counts)


@pytest.mark.slow
@given(cases(("finite", "half-line")), capacities)
def test_linear_on_the_half_line(case, capacity):
    """Theorem 2.6."""
    eta = bbs.shift(case.eta, case.sites.start - 1)
    grow = "auto" if case.boundary == "finite" else None
    zeta = bbs.slots(bbs.evolve(eta, 1, capacity=capacity, grow=grow), 4).compute()
    for sample in range(len(case.rows)):
        for k in range(1, 5):
            now, then = (valid_values(zeta.sel(time=time), sample, k) for time in (0, 1))
            speed = min(k, capacity or k)
            assert_agree(dict.fromkeys(range(-speed, 0), 0) | now, then, speed)


@pytest.mark.slow
@given(with_records)
def test_linear_with_the_offset(case):
    """Theorem 4.5."""
    run = bbs.evolve(case.eta, 1, grow="auto" if case.boundary == "finite" else None)
    zeta, offset = bbs.slots(run, 3).compute(), bbs.offset(run, 3).sel(time=0).compute()
    assert_array_equal(offset, bbs.offset(case.eta, 3))
    for sample in range(len(case.rows)):
        for k in range(1, 4):
            now, then = (valid_values(zeta.sel(time=time), sample, k) for time in (0, 1))
            assert_agree(now, then, k + int(offset.sel(sample=sample, k=k)))


@pytest.mark.slow
@given(cases(LINES, with_origin=True), st.integers(1, 3))
def test_skip_shifts_the_sizes(case, skipped):
    """Proposition 2.10, on the whole line too."""
    whole, rest = bbs.slots(case.eta, 6).compute(), bbs.slots(bbs.skip(case.eta, skipped), 3)
    rest = rest.compute()
    for sample in range(len(case.rows)):
        for k in range(1, 4):
            left, right = valid_values(rest, sample, k), valid_values(whole, sample, k + skipped)
            assert set(right) <= set(left)
            assert_agree(left, right)


def test_an_edited_decomposition_moves_the_solitons():
    eta = bbs.configuration("1100011101010000")
    zeta = bbs.slots(eta, 3)
    moved = xr.concat([zeta.sel(k=k).shift(slot=2 * k, fill_value=0) for k in (1, 2, 3)], "k")
    later = bbs.evolve(eta, 2).sel(time=2, drop=True)
    xr.testing.assert_equal(bbs.from_slots(moved), later)
    with pytest.raises(InputError, match="lie outside") as caught:
        bbs.from_slots(moved.chunk()).compute()
    xr.testing.assert_equal(bbs.from_slots(moved.chunk(), **caught.value.advice[0].options), later)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda zeta: zeta.sel(k=[1, 2]), "truncated"),
        (
            lambda _: bbs.slots(bbs.configuration("1110"), 2).reindex(k=[1, 2, 3], fill_value=0),
            "truncated",
        ),
        (lambda zeta: zeta.drop_vars("slot"), "lost its coordinates"),
        (lambda zeta: zeta.sel(k=[2, 3]), "from k = 1"),
        (lambda zeta: zeta.isel(slot=slice(3)), "cut along 'slot'"),
        (lambda zeta: zeta.isel(sample=0, drop=True), "lost its coordinates"),
        (lambda zeta: -zeta, "not negative"),
        (lambda zeta: zeta / 2, "whole"),
        (lambda zeta: zeta.where(zeta > 0), "whole"),
        (lambda zeta: zeta * 10**14, "memory"),
        (lambda _: bbs.slots(bbs.configuration("1110"), 2), "truncated"),
        (lambda _: bbs.slots(bbs.configuration("100", boundary="periodic"), 2), "periodic"),
    ],
)
def test_from_slots_refuses(edit, cause):
    with pytest.raises(LimitError if cause == "memory" else InputError, match=cause):
        bbs.from_slots(edit(bbs.slots(bbs.configuration("1100011101010000"), 3)))


def test_a_truncated_lazy_decomposition_names_the_size_that_mends_it():
    eta = bbs.configuration(["110000", "111000"], chunks=(2, 3))
    with pytest.raises(InputError, match="truncated") as caught:
        bbs.from_slots(bbs.slots(eta, 2)).compute()
    zeta = bbs.slots(eta, **caught.value.advice[0].options)
    assert bbs.to_strings(bbs.from_slots(zeta)) == ["110000", "111000"]


@pytest.mark.parametrize("function", [bbs.slots, bbs.slot_index, bbs.slot_site, bbs.offset])
def test_a_half_full_ring_has_no_slots(function):
    with pytest.raises(InputError, match="exactly half full"):
        function(bbs.configuration("1100", boundary="periodic"), 1)
