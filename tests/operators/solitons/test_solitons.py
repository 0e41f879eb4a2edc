"""Solitons and excursions, against the Takahashi–Satsuma algorithm as the paper states it."""

from collections import Counter
from itertools import pairwise

import dask
import numpy as np
import pandas as pd
import pytest
import reference
import reference_solitons
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from strategies import cases, placed, words

import bbsarray as bbs
from bbsarray.errors import InputError, InputTypeError

APPENDIX = "110011101011000100"
# Short random rows often end in a long excursion. test_left_out.py tests the warning.
ignores_sites = pytest.mark.filterwarnings("ignore::bbsarray.errors.IgnoredSitesWarning")


class Unrolled:
    """A row of a case between the sites that stand for its boundary, as indices into `word`."""

    def __init__(self, case, row):
        self.row, self.ring = row, case.boundary == "periodic"
        self.word = row.whole + row.word * self.ring
        self.start, self.stop = len(row.before), len(row.before) + len(row.word)
        self.records = reference_solitons.records(self.word)
        self.half_full = self.ring and 2 * sum(row.word) == len(row.word)
        sites = case.sites
        anchor = 1 if sites.start <= 1 <= sites.stop and not self.ring else sites.start
        anchor = min(max(row.index(anchor), self.start), self.stop)
        self.origin = max((site for site in self.records if site < anchor), default=0)
        inside = [site for site in self.records if self.start <= site < self.stop]
        self.complete = {
            "finite": range(len(self.word)),
            "half-line": range(max(inside, default=0)),
            "whole-line": range(min(inside, default=0), max(inside, default=0)),
            "periodic": range(self.origin, self.origin + len(row.word)),
        }[case.boundary]
        if self.half_full:
            self.complete = range(self.start, self.stop)

    def label(self, index):
        offset = index - self.start
        return self.row.first + (offset % len(self.row.word) if self.ring else offset)

    def solitons(self):
        slots = {}
        for sites in reference_solitons.takahashi_satsuma(self.word):
            if sites[0] in self.complete:
                k = len(sites) // 2
                slots[k] = slots.get(k) or reference.slot_counts(self.word, k)
                slot = None if self.half_full else slots[k][sites[0]] - slots[k][self.origin]
                heads, tails = (
                    tuple(self.label(site) for site in sites if self.word[site] == ball)
                    for ball in (1, 0)
                )
                yield k, slot, self.label(sites[0]), self.label(sites[-1]), heads, tails

    def sizes(self):
        sizes = [0] * len(self.word)
        for sites in reference_solitons.takahashi_satsuma(self.word):
            for site in filter(lambda site: site < len(sizes), sites):
                sizes[site] = len(sites) // 2 if sites[-1] < len(sizes) else -1
        return self.row.own(sizes)

    def excursions(self):
        for number, (record, following) in enumerate(pairwise(self.records)):
            if (
                record in self.complete
                and (self.ring or self.start < following)
                and record < self.stop
            ):
                word = self.word[record:following]
                sizes = reference.soliton_sizes(word)
                yield (
                    number - self.records.index(self.origin),
                    *(self.label(record), self.label(following - 1)),
                    *(len(word), max(sizes, default=0), len(sizes), "".join(map(str, word))),
                )


def lines(table, sample):
    chosen = table[table["sample"] == sample].drop(columns="sample")
    return [tuple(None if x is pd.NA else x for x in line) for line in chosen.itertuples(False)]


def test_the_five_solitons_of_the_appendix():
    assert lines(bbs.solitons(bbs.configuration(APPENDIX), members=True), 0) == [
        (2, 0, 1, 4, (1, 2), (3, 4)),
        (4, 0, 5, 18, (5, 6, 7, 12), (13, 14, 15, 18)),
        (1, 4, 8, 9, (9,), (8,)),
        (1, 4, 10, 11, (11,), (10,)),
        (1, 7, 16, 17, (16,), (17,)),
    ]


@ignores_sites
@given(cases(ragged=True))
def test_solitons_follow_the_algorithm(case):
    table = bbs.solitons(case.eta, members=True)
    assert table["sample"].is_monotonic_increasing
    for sample, row in enumerate(case.rows):
        unrolled = Unrolled(case, row)
        order = (lambda each: sorted(each, key=lambda x: x[2])) if unrolled.half_full else list
        assert order(lines(table, sample)) == list(unrolled.solitons())
    counts = bbs.soliton_counts(case.eta.compute())
    assert table.attrs["ignored_sites"] == np.sum(counts.coords.get("ignored_sites", 0))
    assert table.attrs["site_count"] == sum(len(row.word) for row in case.rows)
    counts = counts.to_series()
    assert table.groupby(["sample", "k"]).size().to_dict() == counts[counts > 0].to_dict()


@pytest.mark.slow
@ignores_sites
@given(cases(ragged=True))
def test_each_site_has_the_size_of_its_soliton(case):
    sizes = bbs.soliton_sizes(case.eta)
    assert (sizes.dtype, sizes.chunks is None) == (np.int32, case.eta.chunks is None)
    expected = placed(case, case.rows, [Unrolled(case, row).sizes() for row in case.rows])
    np.testing.assert_array_equal(sizes, expected)


@pytest.mark.slow
@given(cases(["finite"]))
def test_the_table_holds_zeta(case):
    zeta = bbs.slots(case.eta.compute(), 6).to_series()
    table = bbs.solitons(case.eta).query("k <= 6")
    assert table.groupby(["sample", "k", "slot"]).size().to_dict() == zeta[zeta > 0].to_dict()


@given(words(60))
def test_the_kkr_rigging_of_a_soliton_is_its_slot_minus_its_size(word):
    table = bbs.solitons(bbs.configuration(word))
    strings = sorted(zip(table.k, table.slot - table.k, strict=True))
    assert strings == reference_solitons.rigged_configuration(word)


@pytest.mark.slow
@ignores_sites
@given(cases(["finite", "half-line", "whole-line"], ragged=True))
def test_the_nth_head_and_tail_take_seat_n(case):
    """Proposition 4.3."""
    eta = case.eta.compute()
    labels = bbs.seat_labels(eta).to_series().to_dict()
    for line in bbs.solitons(eta, members=True).itertuples():
        for seat, (head, tail) in enumerate(zip(line.heads, line.tails, strict=True), 1):
            assert labels[line.sample, head] == seat
            assert tail >= case.sites.stop or labels[line.sample, tail] == -seat


@pytest.mark.slow
@ignores_sites
@given(cases(ragged=True))
def test_excursions_lie_between_records(case):
    unrolled = [Unrolled(case, row) for row in case.rows]
    if any(each.half_full and each.word for each in unrolled):
        with pytest.raises(InputError, match="exactly half full"):
            bbs.excursions(case.eta)
        return
    table = bbs.excursions(case.eta)
    assert [lines(table, sample) for sample in range(len(unrolled))] == [
        list(each.excursions()) for each in unrolled
    ]


@pytest.mark.slow
@given(cases(["finite"]), st.integers(1, 4))
def test_skip_shifts_the_sizes_within_each_excursion(case, skipped):
    """Proposition 5.1, and the length of an excursion from its solitons."""

    def contents(eta):
        table = bbs.excursions(eta)
        found = bbs.solitons(eta)
        owners = table.excursion.values[np.searchsorted(table.first_site, found.first_site) - 1]
        assert (table.length - 1).sum() == 2 * found.k.sum()
        return Counter(zip(owners.tolist(), found.k.tolist(), strict=True))

    eta = bbs.configuration(case.rows[0].word)
    before = contents(eta).items()
    expected = {(owner, k - skipped): count for (owner, k), count in before if k > skipped}
    assert contents(bbs.skip(eta, skipped)) == expected


@pytest.mark.slow
@given(cases(["finite"], with_origin=True))
def test_excursions_give_the_configuration_back(case):
    table = bbs.excursions(case.eta.isel(sample=0))
    rebuilt = bbs.from_excursions(table.word, first_site=table.first_site[0])
    np.testing.assert_array_equal(rebuilt.sel(site=case.sites)[0], case.eta[0])
    assert bbs.excursions(rebuilt).equals(table)


def test_from_excursions_takes_several_rows_and_a_boundary():
    rings = bbs.from_excursions([["010", "0", "0"], ["01010"]], boundary="periodic", chunks=2)
    assert bbs.to_strings(rings) == ["01000", "01010"]
    assert (rings.boundary, rings.site[0], rings.chunks is None) == ("periodic", 0, False)


@pytest.mark.parametrize(
    ("texts", "error", "message"),
    [
        (["10"], InputError, "start with its record"),
        (["010", ""], InputError, "start with its record"),
        (["0100"], InputError, "character 4 is a second record"),
        (["0110"], InputError, "needs 1 more 0"),
        (["020"], InputError, "character 2 .* not 0 or 1$"),
        ([], InputError, "at least one site"),
        ([0, 1, 0], InputTypeError, "must be a string"),
        (pd.DataFrame({"word": ["0"]}), InputTypeError, "table.word"),
    ],
)
def test_from_excursions_refuses_other_words(texts, error, message):
    with pytest.raises(error, match=message):
        bbs.from_excursions(texts)


def test_tables_carry_the_labels_of_the_rows():
    eta = bbs.configuration(["1100", "0010", "0000"]).assign_coords(
        sample=["a", "b", "c"], weight=("sample", [0.5, 1.5, 2.5])
    )
    run = bbs.evolve(eta, 1)
    table = bbs.solitons(run.chunk(time=1, site=2).transpose("sample", "site", "time"))
    assert table.iloc[:, :4].values.tolist() == [
        ["a", 0, 0.5, 2],
        ["a", 1, 0.5, 2],
        ["b", 0, 1.5, 1],
        ["b", 1, 1.5, 1],
    ]
    assert bbs.solitons(run.sel(sample="b", time=1)).first_site.tolist() == [4]
    assert bbs.solitons(run.sel(sample="c")).columns.equals(
        pd.Index(["time", "sample", *table.columns[2:]])
    )
    assert bbs.solitons(xr.DataArray([1, 0], dims="site")).values.tolist() == [[1, 0, 1, 2]]
    with pytest.raises(InputError, match="needs the name 'k'"):
        bbs.solitons(eta.rename(sample="k"))


def test_giant_and_deeply_nested_solitons():
    size = 10**6
    assert lines(bbs.solitons(bbs.from_runs([size])), 0) == [(size, 0, 1, 2 * size)]
    assert (bbs.soliton_sizes(bbs.from_runs([size], chunks=size // 7)) == size).all()
    nested = bbs.from_runs(np.arange(1500, 0, -1))
    counts = bbs.soliton_counts(nested).sel(sample=0).to_series()
    assert bbs.solitons(nested).k.value_counts().to_dict() == counts[counts > 0].to_dict()


def test_soliton_sizes_is_lazy():
    eta = bbs.sample(bbs.Bernoulli(0.2), 100, samples=2, seed=1, chunks=(1, 30))
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        assert bbs.soliton_sizes(bbs.skip(eta, 1)).chunks == eta.chunks


@pytest.mark.parametrize("function", [bbs.solitons, bbs.soliton_sizes, bbs.excursions])
def test_bad_input_is_refused(function):
    with pytest.raises(InputError, match="more than half full"):
        function(bbs.configuration("110", boundary="periodic"))
    with pytest.raises(InputError, match="cut on the left"):
        function(bbs.configuration("1100").isel(site=slice(1, None)))
    with pytest.raises(InputTypeError, match="expected a DataArray"):
        function("1100")
