"""What the measures that are not stationary have in common."""

import math
from abc import abstractmethod
from typing import TYPE_CHECKING, ClassVar, NamedTuple, NoReturn

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bbsarray._checks import carrier_capacity, require_memory, site_range
from bbsarray._measures.families.base import AnyMeasure, BallMeasure
from bbsarray._measures.families.stationary import Measure
from bbsarray._measures.parameters import positions, step_count
from bbsarray._measures.theory import euler_scale
from bbsarray._measures.theory.euler_scale import InitialState, Solution
from bbsarray._measures.theory.predictions import capacity_attrs, size_labels
from bbsarray._variables import described
from bbsarray.errors import Advice, InputError, PythonAdvice


class NoTheoryError(InputError, AttributeError):
    """A method of the stationary measures was looked up on another measure.

    It is an `AttributeError` so that `hasattr` returns False.
    """


@Measure.register
class Nonstationary(AnyMeasure):
    """A measure that lacks the methods of `Measure`, and says so when one is looked up."""

    # Advice on what to use in place of the methods of `Measure`.
    _theory_advice: ClassVar[tuple[str | Advice, ...]]

    if not TYPE_CHECKING:  # Otherwise a type checker would accept any attribute.

        def __getattr__(self, name: str) -> NoReturn:
            kind = type(self).__name__
            if not name.startswith("_") and hasattr(Measure, name):
                problem = f"a {kind} is not invariant and has no exact theory"
                raise NoTheoryError(problem, *self._theory_advice)
            raise AttributeError(f"{kind!r} object has no attribute {name!r}", name=name, obj=self)


class MeasuredBins(NamedTuple):
    """The times, first sites and lengths of measured bins. They broadcast against each other."""

    times: xr.Variable
    starts: xr.Variable
    lengths: xr.Variable


class Inhomogeneous(Nonstationary, BallMeasure):
    """A measure that varies along the line, so that its predictions depend on time and site."""

    # Whether it melts into plateaux, which its method `plateaux` then gives.
    _has_plateaux: ClassVar[bool] = False

    @property
    @abstractmethod
    def _varying_sites(self) -> range:
        """The sites on which the measure varies at time 0. On each side it is stationary."""

    @property
    @abstractmethod
    def _measures(self) -> tuple[Measure, ...]:
        """The stationary pieces, left to right. A profile gives the Bernoulli at its peak."""

    def _record_density(self) -> float:
        return min(measure._record_density() for measure in self._measures)

    def _excursion_scale(self) -> float:
        return max(measure._excursion_scale() for measure in self._measures)

    @abstractmethod
    def _densities(self, time: int, sites: np.ndarray, capacity: int | None) -> np.ndarray:
        """The predicted ball density at each of `sites`, after `time` steps of T_`capacity`."""

    @abstractmethod
    def _means_in_bins(
        self, bins: MeasuredBins, max_size: int, run_capacity: int | None, capacity: int | None
    ) -> xr.Dataset:
        """The predicted means of `statistics`, and `on_front`, over the dimensions of `bins` and k.

        The rows evolve under T_`run_capacity`, and currents are measured under T_`capacity`.
        """

    def profile(
        self, time: int, sites: int | range | ArrayLike, *, capacity: int | None = None
    ) -> xr.DataArray:
        """The ball density on the infinite line, as generalized hydrodynamics predicts it.

        The prediction is for late times and wide profiles. The fronts of a `DomainWall` are
        broadened by their diffusion. For `Piecewise` and `DensityProfile` diffusion is left out,
        so their fronts and peaks are sharper than the real ones, which span some √time sites.

        Parameters
        ----------
        time : int
            The number of steps.
        sites : int, range or sequence of int
            A count, for sites 1 to n, or the site labels.
        capacity : int, optional
            The carrier's capacity ℓ. By default it is unlimited.

        Returns
        -------
        xarray.DataArray
            Over `site`.

        See Also
        --------
        bbsarray.profile : Measure it.
        compare : The prediction for every statistic, as a mean over each bin.
        DomainWall.plateaux : The levels of a wall, and the velocities and widths of its fronts.

        References
        ----------
        A. Kuniba, G. Misguich and V. Pasquier, "Generalized hydrodynamics in box-ball system", J.
        Phys. A 53, 404001 (2020).

        Examples
        --------
        >>> wall = bbs.DomainWall(bbs.Bernoulli(0.25), bbs.Bernoulli(0))
        >>> wall.profile(400, range(0, 1000, 160)).values.round(3)
        array([0.25 , 0.25 , 0.201, 0.149, 0.149, 0.077, 0.077])
        >>> bump = bbs.DensityProfile([0, 500, 1000], [0.1, 0.35, 0.1])
        >>> bump.profile(500, range(0, 3000, 400), capacity=3).values.round(3)
        array([0.1  , 0.1  , 0.175, 0.159, 0.183, 0.111, 0.197, 0.1  ])
        """
        is_count = not isinstance(sites, range) and np.ndim(sites) == 0
        labels = positions(site_range(sites) if is_count else sites, "sites")
        time, capacity = step_count(time), carrier_capacity(capacity)
        attrs = described("predicted_density", capacity) | capacity_attrs(capacity)
        coords = {"site": ("site", labels, described("site"))}
        values = self._densities(time, labels, capacity)
        return xr.DataArray(values, coords, "site", "density", attrs)


class Hydrodynamic(Inhomogeneous):
    """A measure that is predicted from a table of its initial state."""

    _theory_advice = PythonAdvice("use its .profile"), PythonAdvice("`bbs.compare`")

    @property
    def _reference_site(self) -> int:
        """The site that `_initial_state` calls 0, so that large labels cost no precision."""
        return self._varying_sites.start

    @abstractmethod
    def _initial_state(self, min_sizes: int) -> InitialState:
        """The slots and solitons along the line at time 0, for at least `min_sizes` sizes."""

    @abstractmethod
    def _sharp_steps(self, time: float) -> tuple[np.ndarray, float]:
        """The places at time 0 whose steps in density make fronts at `time`, and their half-width.

        The places count from `_reference_site`.
        """

    def _default_sites(self, count: int) -> range:
        # Everything moves to the right, so few sites are needed on the left.
        first = self._reference_site + 1 - count // 20
        return range(first, first + count)

    def _solution(self, min_sizes: int, capacity: int | None) -> Solution:
        if dense := self._dense_part():
            problem = f"the theory needs a density below 1/2, but {dense} has no records"
            raise InputError(problem, "lower the density")
        return Solution(self._initial_state(min_sizes), capacity)

    def _densities(self, time: int, sites: np.ndarray, capacity: int | None) -> np.ndarray:
        places = (sites - self._reference_site).astype(float)
        return self._solution(1, capacity).densities(places, np.full(len(sites), float(time)))

    def _means_in_bins(
        self, bins: MeasuredBins, max_size: int, run_capacity: int | None, capacity: int | None
    ) -> xr.Dataset:
        sizes = {**bins.times.sizes, **bins.starts.sizes, **bins.lengths.sizes}
        count = math.prod(sizes.values())
        advice = PythonAdvice("select fewer times"), "use longer bins"
        require_memory(100 * (max_size + 5) * count, f"predicting {count:,} bins", *advice)
        times, starts, lengths = (each.set_dims(sizes).values.ravel() for each in bins)
        # A bin begins and ends between two sites.
        times, starts = times.astype(float), (starts - self._reference_site) - 0.5
        stops = starts + np.fmax(lengths, 1)

        solution = self._solution(max_size, run_capacity)
        fronts = euler_scale.fronts(solution, self._steps(solution, np.unique(times)), max_size)
        values = euler_scale.means(solution, times, starts, stops, max_size, capacity)
        excursion = self._excursion_scale()
        values["on_front"] = euler_scale.on_front(fronts, times, starts, stops, excursion)
        result = xr.Dataset(coords=size_labels(max_size, "k"))
        for name, flat in values.items():
            dims = ("k", *sizes) if flat.ndim == 2 else tuple(sizes)
            result[name] = dims, flat.reshape((*flat.shape[:-1], *sizes.values()))
        return result

    def _steps(self, solution: Solution, times: np.ndarray) -> euler_scale.Steps:
        """The sharp steps in the initial density whose fronts matter, for each of `times`."""
        places, half_widths = zip(*map(self._sharp_steps, times), strict=True)
        counts = list(map(len, places))
        what = f"placing the fronts of {sum(counts):,} sharp steps"
        require_memory(120 * solution.sizes * sum(counts), what, PythonAdvice("select fewer times"))
        nodes = np.searchsorted(solution.initial.sites, np.concatenate(places))
        return euler_scale.Steps(times.repeat(counts), nodes, np.repeat(half_widths, counts))
