"""Each statistic as a ratio of sums, which can be pooled where means of ratios cannot."""

import functools
import operator
from collections.abc import Iterable, Mapping
from typing import TypeVar

import numpy as np
import xarray as xr

from bbsarray._variables import STATISTICS

Values = TypeVar("Values", np.ndarray, xr.DataArray)

# Counts are whole numbers but for rounding, so less than this is none.
_NO_COUNT = 0.5


def ratio(top: Values, bottom: Values | float, least: float = _NO_COUNT) -> Values:
    """NaN where `bottom` does not exceed `least`."""
    if isinstance(bottom, xr.DataArray):
        return top / bottom.where(bottom > least)
    return top / np.where(bottom > least, bottom, np.nan)


def ratio_of_sums(name: str, sums: Mapping[str, Values], least: float = _NO_COUNT) -> Values:
    """The statistic `name`, from the sums that its declaration names."""
    statistic = STATISTICS[name]
    bottom = functools.reduce(operator.add, (sums[term] for term in statistic.denominator))
    return ratio(sums[statistic.numerator], bottom, least)


def site_sums(stats: xr.Dataset, terms: Iterable[str]) -> dict[str, xr.DataArray]:
    """The sums behind some variables of `stats`. A row with a NaN among them counts for nothing."""
    stats = stats.reset_coords()
    sites = stats["site_count"]
    sums = {term: sites if term == "site_count" else stats[term] * sites for term in terms}
    known = functools.reduce(operator.and_, (each.notnull() for each in sums.values()))
    return {term: each.where(known, 0) for term, each in sums.items()}
