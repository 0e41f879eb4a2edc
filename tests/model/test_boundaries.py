"""An array that no longer fits its boundary, and bad input, are refused with the cause."""

import math

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import bbsarray as bbs

MEASURE = bbs.Bernoulli(0.3)
OPERATORS = {
    "evolve": lambda eta: bbs.evolve(eta, 2, grow=None if eta.chunks is None else 0),
    "carrier": bbs.carrier,
    "seat_labels": bbs.seat_labels,
    "seats": lambda eta: bbs.seats(eta, 2),
    "records": bbs.records,
    "skip": lambda eta: bbs.skip(eta, 1),
    "statistics": lambda eta: bbs.statistics(eta, 2),
    "soliton_counts": lambda eta: bbs.soliton_counts(eta, 2),
    "slot_index": lambda eta: bbs.slot_index(eta, 1),
    "slots": lambda eta: bbs.slots(eta, 2),
    "seat_correlation": lambda eta: bbs.seat_correlation(eta, 2),
}
each_operator = pytest.mark.parametrize("operator", OPERATORS.values(), ids=OPERATORS)


def beside_its_skip(eta):
    return xr.concat([eta, bbs.skip(eta, 1)], "depth", coords="different", compat="equals")


def drawn(boundary, seed=1):
    return bbs.sample(MEASURE, 60, samples=2, seed=seed, boundary=boundary).compute()


@pytest.mark.slow
@pytest.mark.parametrize("boundary", ["finite", "half-line", "whole-line", "periodic"])
@pytest.mark.parametrize(
    "edit",
    [
        lambda eta: eta.isel(site=slice(5, None)),
        lambda eta: eta.isel(site=slice(None, None, 2)),
        lambda eta: eta.isel(site=slice(None, None, -1)),
        lambda eta: eta.isel(site=[0, 1, 3]),
        lambda eta: eta.drop_vars("left_edge"),
        lambda eta: eta.drop_vars("site"),
    ],
    ids=["left cut", "stride", "reversed", "gap", "lost edge", "lost sites"],
)
def test_a_misfit_is_refused(boundary, edit):
    for operator in OPERATORS.values():
        with pytest.raises(ValueError, match="boundary"):
            operator(edit(drawn(boundary)))


@pytest.mark.parametrize(
    ("misfit", "cause"),
    [
        (lambda: drawn("periodic").isel(site=slice(30)), "ring is cut"),
        (lambda: drawn("whole-line").isel(sample=0, drop=True), "lost its coordinates"),
        (lambda: drawn("whole-line") | drawn("whole-line", 2), "lost its coordinates"),
        (lambda: drawn("half-line") | drawn("periodic"), "mixes boundaries"),
        (lambda: bbs.evolve(drawn("whole-line"), 2).max("time"), "lost its coordinates"),
        (lambda: bbs.skip(drawn("half-line"), 1).max("sample"), "lost its coordinates"),
        (lambda: drawn("whole-line").reset_coords(drop=True), "lost its boundary"),
        (lambda: drawn("finite").assign_coords(site=range(60)), "relabelled"),
        (lambda: bbs.skip(drawn("half-line"), 1).assign_coords(site=range(60)), "relabelled"),
        (lambda: beside_its_skip(drawn("half-line")), "mixes ragged rows"),
        (lambda: beside_its_skip(drawn("periodic")), "mixes ragged rows"),
    ],
)
def test_a_lost_boundary_is_not_taken_for_finite(misfit, cause):
    with pytest.raises(ValueError, match=cause):
        bbs.carrier(misfit())


@pytest.mark.parametrize("boundary", ["finite", "half-line", "whole-line"])
def test_a_cut_on_the_right_is_a_smaller_view(boundary):
    eta = drawn(boundary)
    run = bbs.evolve(eta.isel(site=slice(25)), 5)
    assert_array_equal(run, bbs.evolve(eta, 5).isel(site=slice(25)))
    assert run.boundary == ("half-line" if boundary == "finite" else boundary)


def test_a_foreign_array_is_finite_and_keeps_its_layout():
    cells = np.array([[0, 1, 1, 1], [1, 0, 1, 0]], bool).T
    eta = xr.DataArray(cells, {"case": ["a", "b"], "site": [3, 4, 5, 6]}, ("site", "case"))
    loads = bbs.carrier(eta)
    assert loads.dims == ("site", "case")
    assert loads.sel(case="a").values.tolist() == [0, 1, 2, 3]
    assert bbs.evolve(eta, 1).site.values.tolist() == list(range(3, 10))


@pytest.mark.parametrize("reader", [bbs.to_strings, bbs.trim, bbs.plot.carrier])
@pytest.mark.parametrize("lost", ["site", "valid_stop"])
def test_padding_is_never_read_as_sites(reader, lost):
    with pytest.raises(ValueError, match="lost its coordinates"):
        reader(bbs.skip(drawn("half-line")[:1], 1).drop_vars(lost))


def test_a_ragged_row_away_from_the_origin_stays_there():
    row = bbs.shift(bbs.skip(bbs.configuration("101000", boundary="half-line"), 1), 4)
    xr.testing.assert_identical(bbs.skip(row, 0).reset_coords(), row.reset_coords())


def test_empty_chunks():
    eta = drawn("finite")
    gappy = eta.chunk(site=(0, 33, 0, 27, 0))
    for operator in (*list(OPERATORS.values())[1:], lambda eta: bbs.statistics(eta, 2, window=7)):
        xr.testing.assert_identical(operator(gappy).compute(), operator(eta))


def test_trim():
    skipped = bbs.skip(bbs.sample(MEASURE, range(-50, 50), samples=3, seed=1), 1)
    trimmed = bbs.trim(skipped)
    first, stop = skipped.valid_start.values.max(), skipped.valid_stop.values.min()
    assert_array_equal(trimmed, skipped.sel(site=slice(first, stop - 1)))
    with pytest.raises(ValueError, match="cut on the left"):
        bbs.carrier(trimmed)
    one = skipped.isel(sample=1)
    assert_array_equal(bbs.evolve(bbs.trim(one), 4), bbs.trim(bbs.evolve(one, 4)))

    rings = bbs.skip(bbs.configuration(["110000", "101000"], boundary="periodic"), 1)
    assert bbs.to_strings(bbs.evolve(bbs.trim(rings[:1]), 3)) == ["1000", "0100", "0010", "0001"]
    with pytest.raises(ValueError, match="cut ring"):
        bbs.trim(rings)


@each_operator
@pytest.mark.parametrize(("value", "cause"), [(2, "holds 2"), (-1, "holds -1"), (math.nan, "NaN")])
def test_foreign_values(operator, value, cause):
    eta = xr.DataArray(np.array([0, 1, value, 0], np.uint8 if value == 2 else float), dims="site")
    with pytest.raises(ValueError, match=cause):
        operator(eta)
    lazy = operator(eta.chunk(2))
    with pytest.raises(ValueError, match=cause):
        lazy.compute()


@each_operator
def test_a_crowded_ring_has_no_seats(operator):
    with pytest.raises(ValueError, match="more than half full"):
        operator(bbs.configuration("110", boundary="periodic"))


@each_operator
def test_the_input_is_left_alone(operator):
    eta = drawn("whole-line")
    before = eta.copy(deep=True)
    operator(eta)
    xr.testing.assert_identical(eta, before)


@each_operator
def test_no_rows(operator):
    for eta in (drawn("half-line"), drawn("half-line").chunk(site=20)):
        assert operator(eta.isel(sample=[])).compute().sizes["sample"] == 0


WORD = bbs.configuration("0110")


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: bbs.evolve(WORD, 0.5), "steps must be a whole number"),
        (lambda: bbs.evolve(WORD, 1.5), "steps must be a whole number"),
        (lambda: bbs.evolve(WORD, 5, every=2), "must divide"),
        (lambda: bbs.evolve(WORD, 1, capacity=0), "capacity must be at least 1"),
        (lambda: bbs.evolve(WORD, 1, grow=0), "grow.*half-line"),
        (lambda: bbs.evolve(WORD.chunk(2), 1).compute(), "grow.*half-line"),
        (lambda: bbs.evolve(WORD, 1, grow="much"), "grow must be"),
        (lambda: bbs.evolve(drawn("periodic"), 1, grow=5), "only for finite"),
        (lambda: bbs.evolve(bbs.evolve(WORD, 1), 1), "pick one"),
        (lambda: bbs.skip(WORD, -1), "k must be at least 0"),
        (lambda: bbs.seats(WORD, 0), "max_seat"),
        (lambda: bbs.statistics(WORD.expand_dims(density=[0.5]), 1), "'density'.*rename"),
        (lambda: bbs.statistics(WORD, 2, window=0), "window"),
        (lambda: bbs.configuration("0120"), "character 3"),
        (lambda: bbs.configuration("01", boundary="whole-line"), "comes from `sample`"),
        (lambda: bbs.configuration(["01", "1"], boundary="periodic"), "one length"),
        (lambda: bbs.from_runs([1, -2]), "not negative"),
        (lambda: bbs.from_runs([2**62 - 1] * 4 + [9]), "add up to more"),
        (lambda: bbs.sample(bbs.Bernoulli(0.5), 10), "below 1/2"),
        (lambda: bbs.sample(MEASURE, 10, boundary="periodic", balls=11), "at most the ring's 10"),
    ],
)
def test_bad_arguments(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: bbs.to_strings(bbs.sample(MEASURE, 10**12)), "GB of memory"),
        (lambda: bbs.evolve(bbs.sample(bbs.Bernoulli(0.4999), 10), 1000), "margin"),
        (lambda: bbs.sample(MEASURE, 10**10, chunks=100), "tasks"),
        (lambda: bbs.evolve(bbs.sample(MEASURE, 10**10), 10**5), "tasks"),
        (lambda: bbs.evolve(WORD, 10**13, every=10**13), "jump"),
        (lambda: bbs.seats(WORD, 10**12), "GB of memory"),
        (lambda: bbs.sample(MEASURE, 10**12, boundary="periodic"), "GB of memory"),
    ],
)
def test_a_request_that_cannot_fit(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
