"""Independent sites whose density varies along the line."""

import hashlib
import math
import os.path
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bbsarray._kernels.samplers import chain_sampler, profile_sampler
from bbsarray._measures.families.base import Parser
from bbsarray._measures.families.chains import Bernoulli
from bbsarray._measures.families.nonstationary import Hydrodynamic, Inhomogeneous
from bbsarray._measures.parameters import real_numbers, require_rising
from bbsarray._measures.theory.euler_scale import InitialState
from bbsarray.errors import InputError

# At time t, a knot is a sharp step if the profile departs from a straight line within
# `_STEP_WIDTH` √t sites of it by more than `_STEP_SHARE` of its range of densities.
_STEP_WIDTH, _STEP_SHARE = 2, 0.05


@dataclass(frozen=True, init=False, repr=False)
class DensityProfile(Hydrodynamic):
    """Independent sites, with a density that is linear between given knots.

    The density is constant before the first knot and after the last. The measure is not invariant:
    `profile` and `compare` predict how it evolves.

    Parameters
    ----------
    sites : sequence of float
        The places of the knots, in rising order. They need not be whole numbers.
    densities : sequence of float
        The chance of a ball at each knot, from 0 to 1. The whole line and the prediction need less
        than 1/2.

    See Also
    --------
    Piecewise : Stationary measures side by side.
    bbsarray.plot.hydrodynamics : Draw measured profiles under the predicted ones.

    Examples
    --------
    >>> bump = bbs.DensityProfile([0, 500, 1000], [0.1, 0.35, 0.1])
    >>> eta = bbs.sample(bump, 1000, samples=500, seed=1)
    >>> bbs.profile(eta, window=250).density.values.round(2)
    array([0.16, 0.29, 0.29, 0.16])
    """

    sites: tuple[float, ...]
    densities: tuple[float, ...]
    _syntax = "profile:SITE=DENSITY,... (or profile:FILE.csv)"
    _has_rings = True
    _may_be_long = True

    def __init__(self, sites: Iterable[float], densities: Iterable[float]) -> None:
        knots = real_numbers(sites, "sites", "a knot")
        chances = real_numbers(densities, "densities", "a knot")
        if len(knots) != len(chances):
            raise InputError(
                f"each knot needs a site and a density, but the lengths differ: there are "
                f"{len(knots):,} sites and {len(chances):,} densities"
            )
        if not len(knots):
            raise InputError("a profile needs at least one knot, but sites is empty")
        require_rising(knots, "sites")
        if len(outside := np.flatnonzero((chances < 0) | (chances > 1))):
            index = outside[0]
            problem = f"a density must lie from 0 to 1, but densities[{index}] is {chances[index]}"
            raise InputError(problem)
        object.__setattr__(self, "sites", tuple(knots.tolist()))
        object.__setattr__(self, "densities", tuple(chances.tolist()))

    profile = Inhomogeneous.profile  # Named here, so that the manual lists it.

    def __dask_tokenize__(self) -> tuple[str, str]:
        """Dask's name for this value. By itself it would hash the knots one by one."""
        knots = np.array([self.sites, self.densities])
        return type(self).__name__, hashlib.sha256(knots.tobytes()).hexdigest()

    @classmethod
    def _from_text(cls, parameters: str, parse: Parser) -> "DensityProfile":
        if "=" in parameters and not os.path.exists(parameters):
            knots = [map(float, knot.split("=")) for knot in parameters.split(",")]
            return cls(*zip(*knots, strict=True))
        return cls(*_two_columns(parameters))

    @property
    def _measures(self) -> tuple[Bernoulli]:
        return (Bernoulli(max(self.densities)),)

    def _write(
        self, keys: np.ndarray, start: int, stop: int, palm: bool, words: np.ndarray, column: int
    ) -> None:
        words[:, column : column + (stop - start + 63) // 64] = 0
        knots = np.array(self.sites), np.array(self.densities)
        space = chain_sampler.new_scratch(), np.empty(profile_sampler.GROUP)
        profile_sampler.draw_profile(keys, start, stop, *knots, *space, words, column)

    def _load_bound(self, chance: float, palm: bool) -> int:
        return self._measures[0]._load_bound(chance, palm)

    def _dense_part(self) -> str | None:
        if (highest := max(self.densities)) < 0.5:
            return None
        return f"the density {highest} at site {self.sites[self.densities.index(highest)]:.15g}"

    @property
    def _varying_sites(self) -> range:
        return range(math.floor(self.sites[0]), math.ceil(self.sites[-1]) + 1)

    def _knots(self) -> tuple[np.ndarray, np.ndarray]:
        """The sites, counted from `_reference_site`, and the densities."""
        return np.array(self.sites) - self._reference_site, np.array(self.densities)

    def _initial_state(self, min_sizes: int) -> InitialState:
        return InitialState.of_profile(*self._knots(), min_sizes)

    def _sharp_steps(self, time: float) -> tuple[np.ndarray, float]:
        (knots, densities), width = self._knots(), _STEP_WIDTH * math.sqrt(time) + 1
        left, right = (np.interp(knots + shift, knots, densities) for shift in (-width, width))
        sharp = knots[abs((left + right) / 2 - densities) > _STEP_SHARE * np.ptp(densities)]
        # One step stands for all sharp knots within its width.
        return sharp[np.unique(sharp // width, return_index=True)[1]], width


def _two_columns(path: str) -> tuple[list[float], list[float]]:
    """The sites and the densities in a CSV file. Its first line may hold their titles."""
    try:
        lines = Path(path).expanduser().read_text(encoding="utf-8-sig").splitlines()
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "it is no text"
        raise InputError(
            f"cannot read the profile {path!r} ({reason}); its form is {DensityProfile._syntax}"
        ) from None
    rows = [(n, line) for n, line in enumerate(lines, 1) if line.strip()[:1] not in ("", "#")]
    sites, densities = [], []
    for number, line in rows:
        cells = [cell.strip('"') for cell in line.replace(",", " ").split()]
        numbers = [_number(cell) for cell in cells]
        if number == rows[0][0] and all(each is None for each in numbers):
            continue
        match numbers:
            case [float(site), float(density)]:
                sites.append(site)
                densities.append(density)
            case _:
                problem = f"line {number} of {path} must hold a site and a density: {line!r}"
                raise InputError(problem)
    return sites, densities


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None
