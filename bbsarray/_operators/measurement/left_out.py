"""When the sites that lie in no whole excursion are enough to mislead."""

import math

import numpy as np

from bbsarray._warnings import warn
from bbsarray.errors import Advice, IgnoredSitesWarning

# An unfinished excursion of a single row is long from this many sites and this share on.
_LONG_SITES = 200
_LONG_SHARE = 0.05
# Each doubling of the chunks allows the unluckiest of them this many more sites.
_CHANCE_SITES = 16


def is_large_share(left_out: np.ndarray, sites: np.ndarray, all_rows: int) -> bool:
    """Whether some rows leave out most of their sites, or one of them a long stretch.

    `left_out` and `sites` hold a number for each row of a chunk, or of the whole array, which has
    `all_rows` rows. Among many rows a few end in a long excursion by chance, so both bounds grow
    with the logarithm of that number.
    """
    if not left_out.any():
        return False
    by_chance = _CHANCE_SITES * math.log2(all_rows / len(left_out))
    long = left_out > np.maximum(_LONG_SITES * math.log2(2 * all_rows), _LONG_SHARE * sites)
    return bool(left_out.sum() > max(sites.sum() / 2, by_chance) or long.any())


def warn_of_left_out(left_out: np.ndarray, sites: np.ndarray, all_rows: int) -> None:
    """Warn if what the rows leave out `is_large_share`."""
    if is_large_share(left_out, sites, all_rows):
        worst = left_out.argmax()
        warn(
            IgnoredSitesWarning(
                f"the solitons in {left_out[worst]:,} of a row's {sites[worst]:,} sites are left "
                "out, because an end of the array cuts their excursion",
                Advice(
                    "to count them as if only empty boxes lay outside, declare the rows with "
                    "{boundary}",
                    boundary="finite",
                ),
            )
        )
