"""Each statistic as a ratio of sums, which can be pooled where means of ratios cannot."""

import functools
import operator
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from bbsarray._variables import ROW_STATISTICS, SIZE_STATISTICS

# A sum over a sum of sums. The sums are named after their means.
RATIOS = {
    **{name: (name, ("site_count",)) for name in (*ROW_STATISTICS, *SIZE_STATISTICS)},
    "mean_excursion": ("site_count", ("record_density",)),
    "velocity": ("current", ("soliton_density",)),
    "q": ("soliton_density", ("soliton_density", "hole_density")),
}


def ratio(top: Any, bottom: Any) -> Any:
    """NaN where nothing is counted. Counts are whole numbers, but for rounding."""
    return top / (bottom * np.where(bottom > 0.5, 1, np.nan))


def ratio_of_sums(name: str, sums: Mapping[Any, Any]) -> Any:
    top, bottom = RATIOS[name]
    return ratio(sums[top], sum(sums[term] for term in bottom))


def site_sums(stats: xr.Dataset, terms: Iterable[str]) -> dict[str, xr.DataArray]:
    """The sums behind some variables of `stats`. A row with a NaN among them counts for nothing."""
    stats = stats.reset_coords()
    sites = stats["site_count"]
    sums = {term: sites if term == "site_count" else stats[term] * sites for term in terms}
    known = functools.reduce(operator.and_, (each.notnull() for each in sums.values()))
    return {term: each.where(known, 0) for term, each in sums.items()}
