"""The run of a wall, pieces or a profile: where its density changes, and a table of that."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

import bbsarray as bbs
from bbsarray._cli import estimates, terminal
from bbsarray._measures import Inhomogeneous
from bbsarray._model import history
from bbsarray._model.boundary import resolve
from bbsarray._model.coordinates import consecutive
from bbsarray._progress import compute

_LINES_OF_A_TABLE = 20
_WHOLE_LINE = range(-(2**61), 2**61)
# A view ends where the density last differs from that on the far right by this share of the
# largest difference. The density is probed at so many sites.
_VISIBLE_SHARE, _PROBED_SITES = 0.02, 4000
# A picture of fewer cells is noise. With ample cells, a point has an error of about 0.002.
_FEWEST_CELLS, _AMPLE_CELLS = 10**6, 10**7
_FEWEST_SAMPLES, _FEWEST_STEPS = 16, 1000

# A plateau begins this many standard deviations away from the middle of a front.
_FRONT_DEVIATIONS = 3
_OVERLAP_NOTE = """
* The fronts on both sides still overlap. These sites lie halfway between them, and
  the prediction is that of the overlapping fronts, not the level of the plateau."""
_STEPS_TO_SUGGEST = [digit * 10**power for power in range(2, 6) for digit in (1, 2, 5)]


@dataclass(frozen=True)
class Course:
    """The measure of a whole line at time 0, and the one capacity that it has evolved at."""

    measure: Inhomogeneous
    capacity: int | None

    # Its `--kind` of picture, what that shows, and at how many times.
    kind, subject, times_drawn = "hydrodynamics", "profiles", 3

    def view(self, time: int, sites: range, max_size: int) -> range:
        """Those of `sites` where the density has varied by `time`, or all if none has.

        They extend about as far as the solitons of `max_size` can have come.
        """
        varying = self.measure._varying_sites
        speed = min(max_size, self.capacity or max_size) / self.measure._record_density()
        stop = max(min(varying.stop + math.ceil(speed * time), sites.stop), varying.stop)
        probed = np.linspace(varying.start, stop, _PROBED_SITES).round()
        far_right = self.measure.profile(0, [varying.stop]).item()
        change = abs(self.measure.profile(time, probed, capacity=self.capacity).values - far_right)
        last = int(probed[change > _VISIBLE_SHARE * change.max()].max(initial=varying.stop))
        room = (last - varying.start) // 10 + 10
        return range(max(varying.start - room, sites.start), min(last + room, sites.stop)) or sites

    def print_table(self, frame: xr.DataArray, max_size: int) -> bool:
        """Print measured and predicted densities along `frame`, which lies over (sample, site).

        Return whether it holds all the sites that change, in enough samples for a clear picture.
        """
        time = int(frame["time"])
        view = self.view(time, consecutive(frame, "site", 1), max_size)
        # A density does not depend on what the carrier brings, so the rows may be cut.
        part = bbs.configuration(frame.sel(site=slice(view.start, view[-1])), boundary="half-line")
        bin_size = math.ceil(len(view) / _LINES_OF_A_TABLE)
        stats = estimates.measured(part, 1, bin_size)
        result = bbs.compare(stats, self.measure, run_capacity=self.capacity or math.inf)
        lines = []
        for first, row in result.sel(quantity="density", k=1).to_dataframe().iterrows():
            entries = terminal.measured_entries(**row[["estimate", "error", "exact", "z"]])
            where = f"{first}:{min(first + bin_size - 1, view[-1])}"
            lines.append([where, *entries, "yes" if row["on_front"] else "no"])
        print("The prediction is hydrodynamic: it holds for wide profiles at late times.\n")
        print("ball density")
        terminal.print_table(["sites", "measured", "error", "predicted", "z", "on_front"], lines)
        if result["on_front"].any():
            print("\nThe prediction leaves out diffusion, so z may be large on a front.")
        if not _has_enough_cells(frame, view):
            return False
        return view.stop >= self.view(time, _WHOLE_LINE, max_size).stop

    def suggested_flags(self, max_size: int) -> dict[str, object] | None:
        """The `steps`, `every`, `sites` and `samples` of a run whose picture shows the change."""
        steps = 2 * _rounded_up(max(len(self.measure._varying_sites) / 2, _FEWEST_STEPS) / 2, 1)
        sites = self.view(steps, _WHOLE_LINE, max_size)
        return {"steps": steps, "every": steps // 2, **_flags_for_sites(sites)}

    def draw(self, measured: xr.Dataset) -> str:
        """Draw a result of `profile` with the prediction, and give the start of its title."""
        bbs.plot.hydrodynamics(measured, self.measure, capacity=self.capacity or math.inf)
        return f"{type(self.measure).__name__}: "


class WallCourse(Course):
    """The `Course` of a wall, which is described by its plateaux."""

    measure: bbs.DomainWall

    kind, subject, times_drawn = "plateaux", "plateaux", 1

    def view(self, time: int, sites: range, max_size: int) -> range:
        """Those of `sites` around the first `max_size` fronts at `time`, or all if none are."""
        last_front = math.ceil(time * self._fronts(max_size).velocities[:max_size].max())
        room = last_front // 5 + 10
        return range(max(-room, sites.start), min(last_front + room, sites.stop)) or sites

    def print_table(self, frame: xr.DataArray, max_size: int) -> bool:
        """Print the densities of the plateaux 0 to `max_size`. `frame` lies over (sample, site).

        Return whether all stand clear of their fronts, in enough samples for a clear picture.
        """
        time, sites = int(frame["time"]), consecutive(frame, "site", 1)
        fronts = self._fronts(max_size)
        clear = fronts.plateau_sites(time, sites)
        middles = fronts.middles(time, sites)
        used = [own or middle for own, middle in zip(clear, middles, strict=True)]
        counts = [frame.sel(site=slice(each.start, each.stop - 1)).sum("site") for each in used]
        rows = []
        for plateau, balls in enumerate(compute(*counts, progress=True, label="measure")):
            own, predicted = used[plateau], float(fronts.densities[plateau])
            where = f"{own.start}:{own[-1]}" if own else "-"
            if own and not clear[plateau]:
                predicted = float(self.measure.profile(time, own, capacity=self.capacity).mean())
                where += "*"
            entries = estimates.mean_entries(balls / (len(own) or np.nan), predicted)
            rows.append([plateau, where, *entries])
        print("Plateau n has the solitons of the right side up to size n, and the larger ones of")
        print("the left side. The size of a soliton is its number of balls.\n")
        print("ball density")
        terminal.print_table(["plateau", "sites", "measured", "error", "predicted", "z"], rows)
        if used != clear:
            print(_OVERLAP_NOTE)
        if not all(used):
            print("\nA plateau without sites lies beyond --sites, or needs more --steps to open.")
        return all(clear) and _has_enough_cells(frame, self.view(time, sites, max_size))

    def suggested_flags(self, max_size: int) -> dict[str, object] | None:
        """The `steps`, `every`, `sites` and `samples` of a run that shows plateaux to `max_size`.

        A third of the sites between two fronts is then clear of both. None if that takes too long.
        """
        fronts = self._fronts(max_size)
        for steps in _STEPS_TO_SUGGEST:
            last_front = 1.2 * steps * fronts.velocities.max()
            sites = range(1 - _rounded_up(last_front / 6, 1), _rounded_up(last_front + 20, 2) + 1)
            lengths = np.array(list(map(len, fronts.plateau_sites(steps, sites))))
            gaps = steps * np.diff(fronts.velocities)
            if lengths.all() and (lengths[1 : len(gaps) + 1] >= gaps / 3).all():
                return {"steps": steps, "every": steps, **_flags_for_sites(sites)}
        return None

    def draw(self, measured: xr.Dataset) -> str:
        bbs.plot.domain_wall(measured, self.measure, capacity=self.capacity or math.inf)
        return f"{self.measure.left!r} | {self.measure.right!r}\n"

    def _fronts(self, max_size: int) -> "_Fronts":
        """The exact plateaux 0 to `max_size`, or to a smaller capacity, and their fronts."""
        last = min(max_size, self.capacity or max_size)
        exact = self.measure.plateaux(last + 1, capacity=self.capacity)
        count = last if last == self.capacity else last + 1
        fronts = (exact[name].values[:count] for name in ("front_velocity", "front_diffusion"))
        return _Fronts(exact["density"].values[: last + 1], *fronts)


def course(eta: xr.DataArray) -> Course | None:
    """The measure and capacity of `eta`. None unless it is non-stationary and was only evolved."""
    common = history.common(eta) if resolve(eta)[0].has_past and "time" in eta.coords else None
    if common is None or not isinstance(measure := common.measure, Inhomogeneous):
        return None
    is_known = len(common.moves) == 1 and (history.run_capacities(eta) > 0).all()
    own_class = WallCourse if measure._has_plateaux else Course
    return own_class(measure, common.moves[0].size) if is_known else None


def _has_enough_cells(frame: xr.DataArray, view: range) -> bool:
    """Whether the samples of `frame` have enough cells in `view` for a picture of the density."""
    return frame.sizes["sample"] * len(view) >= _FEWEST_CELLS


def _flags_for_sites(sites: range) -> dict[str, object]:
    """The values of `--sites` and `--samples`, by name, for a clear picture of these `sites`."""
    samples = _rounded_up(max(_AMPLE_CELLS / len(sites), 1), 1)
    return {"sites": sites, "samples": max(samples, _FEWEST_SAMPLES)}


def _rounded_up(number: float, digits: int) -> int:
    """A positive `number`, rounded up to this many significant digits."""
    unit = 10 ** max(math.floor(math.log10(number)) + 1 - digits, 0)
    return math.ceil(number / unit) * unit


class _Fronts(NamedTuple):
    """The first plateaux of a wall, and the front on the right of each.

    Under a finite capacity the last plateau may be the right side of the wall, which has none.
    """

    densities: np.ndarray
    velocities: np.ndarray
    diffusions: np.ndarray

    def plateau_sites(self, time: int, sites: range) -> list[range]:
        """For each plateau, those of `sites` that are clear of its two fronts at `time`."""
        # Even a sharp front is as wide as its solitons.
        sizes = np.arange(1, len(self.velocities) + 1)
        half_widths = _FRONT_DEVIATIONS * np.sqrt(self.diffusions * time) + sizes
        return self._between(time, sites, half_widths, half_widths)

    def middles(self, time: int, sites: range) -> list[range]:
        """For each plateau, those of `sites` that lie in the middle third between its fronts."""
        thirds = np.diff(self.velocities) * time / 3
        return self._between(time, sites, np.append(np.inf, thirds), np.append(thirds, np.inf))

    def _between(self, time: int, sites: range, left: np.ndarray, right: np.ndarray) -> list[range]:
        """Each plateau's `sites` at `time`, less `left` sites before each front, `right` after."""
        centres = self.velocities * time + 0.5
        starts, stops = np.append(-np.inf, centres + right), np.append(centres - left, np.inf)
        ends = np.ceil(np.clip([starts, stops], sites.start, sites.stop)).astype(np.int64)
        return list(map(range, *ends.tolist()))[: len(self.densities)]
