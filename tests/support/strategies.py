"""Configurations for the properties, with what the reference needs to know of their boundaries."""

from dataclasses import dataclass

import numpy as np
import reference
import xarray as xr
from hypothesis import strategies as st

import bbsarray as bbs

BOUNDARIES = ("finite", "half-line", "whole-line", "periodic")
MEASURES = (bbs.Bernoulli(0.2), bbs.Markov(0.15, 0.55), bbs.SolitonGas([0.2, 0, 0.05]))
# Far more than reaches a window of these measures in the few steps that the properties take.
PAST_SITES = 700

capacities = st.sampled_from([None, None, 1, 2, 3, 7, 300])


def noise(sites, density, seed=0):
    return (np.random.default_rng(seed).random(sites) < density).astype(np.uint8)


def words(length):
    """Noise, and runs long enough for deep seats and whole words of one value."""
    noise = st.lists(st.sampled_from([0, 0, 1]), min_size=length, max_size=length)
    runs = st.lists(st.one_of(st.integers(0, 4), st.integers(0, 70)), min_size=1, max_size=20)
    laid_out = runs.map(lambda runs: np.resize(np.repeat(np.arange(len(runs)) % 2, runs), length))
    return st.one_of(noise, laid_out.map(np.ndarray.tolist))


@st.composite
def chunked(draw, eta):
    """`eta` in memory, or in uneven chunks."""
    if draw(st.integers(0, 2)) == 0:
        return eta.compute()
    size = eta.sizes["site"]
    if size < 10 and draw(st.booleans()):
        return eta.chunk(1)
    cuts = sorted({0, size, *draw(st.lists(st.integers(0, size), max_size=4))})
    return eta.chunk(sample=draw(st.sampled_from([1, 2, -1])), site=tuple(np.diff(cuts).tolist()))


@dataclass
class Row:
    """`word` from the site `first` on, between sites that stand for its boundary."""

    before: list
    word: list
    after: list
    first: int

    @property
    def whole(self):
        return self.before + self.word + self.after

    def own(self, values):
        return values[len(self.before) : len(self.before) + len(self.word)]

    def index(self, site):
        return site - self.first + len(self.before)


@dataclass
class Case:
    eta: xr.DataArray
    boundary: str
    rows: list

    def __repr__(self):
        words = ["".join(map(str, row.word)) for row in self.rows]
        return f"Case({self.boundary}, {words}, {self.rows[0].first}, chunks={self.eta.chunks})"

    @property
    def sites(self):
        return range(int(self.eta.site[0]), int(self.eta.site[-1]) + 1)


def surrounded(word, boundary, first, past=()):
    before = {"whole-line": list(past), "periodic": word * 3}.get(boundary, [0])
    return Row(before, word, [0] * (2 * len(word) + 2) * (boundary == "finite"), first)


@st.composite
def cases(draw, boundaries=BOUNDARIES, crowded=False, with_origin=False, ragged=False):
    """`crowded` allows rings more than half full, and `ragged` results of `skip`."""
    boundary, samples = draw(st.sampled_from(boundaries)), draw(st.integers(1, 3))
    length = draw(st.one_of(st.integers(1, 40), st.integers(1, 200)))
    firsts = [1, 1, 0, -(length // 2), 1 - length] + [5, -length - 3] * (not with_origin)
    first = draw(st.sampled_from(firsts))
    if boundary == "whole-line":
        measure, seed = draw(st.sampled_from(MEASURES)), draw(st.integers(0, 10**6))
        eta = bbs.sample(measure, range(first, first + length), samples=samples, seed=seed)
        sites = range(first - PAST_SITES, first + length)
        wide = bbs.sample(measure, sites, samples=samples, seed=seed).values.tolist()
        rows = [surrounded(row[PAST_SITES:], boundary, first, row[:PAST_SITES]) for row in wide]
    else:
        cells = [draw(words(length)) for _ in range(samples)]
        if boundary == "periodic" and not crowded:
            cells = [[1 - x for x in row] if 2 * sum(row) > length else row for row in cells]
        # A DataArray may have rows of one site without a warning.
        array = xr.DataArray(np.array(cells), {"sample": range(samples)}, ("sample", "site"))
        eta = bbs.configuration(array, boundary=boundary, first_site=first)
        rows = [surrounded(row, boundary, first) for row in cells]
    case = Case(draw(chunked(eta)), boundary, rows)
    if ragged and boundary != "finite" and draw(st.integers(0, 2)) == 0:
        k = draw(st.integers(1, 2))
        return Case(bbs.skip(case.eta, k), boundary, [skipped(case, row, k) for row in rows])
    return case


def skipped(case, row, k):
    """Ψ_k of a row, placed by the rule for ragged results."""
    kept = reference.slot_sites(row.whole, k)
    start, stop = len(row.before), len(row.before) + len(row.word)
    sites = case.sites
    centre = sites.start if case.boundary == "periodic" else min(max(1, sites.start), sites.stop)
    first = centre - sum(start <= index < row.index(centre) for index in kept)
    word = [row.whole[index] for index in kept if start <= index < stop]
    past = [row.whole[index] for index in kept if index < start]
    return surrounded(word, case.boundary, first, past)


def placed(case, rows, values):
    """For each row its `values` on its own sites, and 0 on the other sites of the case."""
    out = np.zeros((len(rows), len(case.sites)), np.int64)
    for target, row, own in zip(out, rows, values, strict=True):
        target[row.first - case.sites.start :][: len(own)] = own
    return out


def per_site(case, function):
    """`function` of each whole row, on the sites of the case."""
    return placed(case, case.rows, [row.own(function(row.whole)) for row in case.rows])


def crowded(case):
    """Whether a ring is more than half full."""
    return case.boundary == "periodic" and any(2 * sum(r.word) > len(r.word) for r in case.rows)
