"""Pictures of the experiments on transport, each with its prediction."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bbsarray._checks import carrier_capacity
from bbsarray._measures import DomainWall, Inhomogeneous, Measure, is_stationary
from bbsarray._operators.measurement.capacities import capacity_of_result, warn_of_ring
from bbsarray._variables import LONG_NAMES, require_dataset, rule_name
from bbsarray._warnings import warn
from bbsarray.errors import BBSWarning, InputError, InputTypeError, PythonAdvice
from bbsarray.plot import _style, _view

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.container import ErrorbarContainer
    from matplotlib.lines import Line2D
    from matplotlib.patches import StepPatch

_MOST_TIMES = 12
_MOST_POINTS_WITH_BARS = 300
_POINTS_OF_A_CURVE = 2000
_HISTOGRAM_BARS = 50
_PATHS_SHOWN = 18
_LEGEND_COLUMNS = 5
# Unlike a mean of two, these also cancel an even-odd difference that varies along a peak.
_SMOOTHING = (0.25, 0.5, 0.25)
# A law is drawn where its chance is at least this share of the largest, or 1 / samples.
_VISIBLE_SHARE = 1e-4


def domain_wall(
    profiles: xr.Dataset,
    wall: DomainWall | None = None,
    *,
    capacity: float | None = None,
    ax: Axes | None = None,
) -> list[ErrorbarContainer]:
    """Draw the density of a melting wall against x/t, with the prediction over it.

    Against x/t the plateaux of all times coincide, and the fronts get sharper with time. The
    axis spans the values of x/t that the latest time reaches.

    Parameters
    ----------
    profiles : Dataset
        The result of `bbsarray.profile`, at up to 12 times. Time 0 is left out.
    wall : DomainWall, optional
        The wall at time 0. Without it there is no prediction.
    capacity : int, optional
        The capacity ℓ of the prediction. By default it is that of `profiles`, or else infinite.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    list of matplotlib.container.ErrorbarContainer
        The measured densities of each time, with bars of one standard error.

    See Also
    --------
    bbsarray.DomainWall.profile : The prediction.
    bbsarray.plot.profile : Any statistic against the site.

    References
    ----------
    A. Kuniba, G. Misguich and V. Pasquier, arXiv:2201.13126.

    Examples
    --------
    >>> wall = bbs.DomainWall(bbs.Bernoulli(0.25), bbs.Bernoulli(0))
    >>> run = bbs.evolve(bbs.sample(wall, range(-19, 201), samples=50, seed=1), 40, every=20)
    >>> early, late = bbs.plot.domain_wall(bbs.profile(run, window=10), wall)
    >>> late.get_label()
    't = 40'
    """
    require_dataset(profiles, ("density", "error", "site", "time"), "profile")
    if wall is not None and not isinstance(wall, DomainWall):
        raise InputTypeError(f"the prediction needs a DomainWall, not {wall!r}")
    return _draw_profiles(profiles, wall, capacity, ax, is_scaled=True)


def hydrodynamics(
    profiles: xr.Dataset,
    measure: Inhomogeneous | None = None,
    *,
    capacity: float | None = None,
    ax: Axes | None = None,
) -> list[ErrorbarContainer]:
    """Draw the measured density over the sites at several times, under the predicted curves.

    Parameters
    ----------
    profiles : Dataset
        The result of `bbsarray.profile`, at up to 12 times from 0 on.
    measure : DensityProfile, Piecewise or DomainWall, optional
        The measure at time 0. Without it there is no prediction.
    capacity : int, optional
        The capacity ℓ of the prediction. By default it is that of `profiles`, or else infinite.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    list of matplotlib.container.ErrorbarContainer
        The measured densities of each time, with bars of one standard error.

    See Also
    --------
    bbsarray.DensityProfile.profile : The prediction, which is for the infinite line.
    bbsarray.plot.domain_wall : A wall against x/t.

    Examples
    --------
    >>> bump = bbs.DensityProfile([0, 100, 200], [0.1, 0.35, 0.1])
    >>> run = bbs.evolve(bbs.sample(bump, 600, samples=50, seed=1), 100, every=50)
    >>> bars = bbs.plot.hydrodynamics(bbs.profile(run, window=20), bump)
    >>> [each.get_label() for each in bars]
    ['t = 0', 't = 50', 't = 100']
    """
    require_dataset(profiles, ("density", "error", "site", "time"), "profile")
    if measure is not None and not isinstance(measure, Inhomogeneous):
        problem = f"the prediction needs a DensityProfile, Piecewise or DomainWall, not {measure!r}"
        raise InputTypeError(problem)
    return _draw_profiles(profiles, measure, capacity, ax, is_scaled=False)


def _draw_profiles(
    profiles: xr.Dataset,
    measure: Inhomogeneous | None,
    capacity: float | None,
    ax: Axes | None,
    is_scaled: bool,
) -> list[ErrorbarContainer]:
    """Draw each time's measured and predicted density, against x/t if `is_scaled` and else x."""
    limit = _predicted_capacity(profiles, measure, capacity)
    profiles = _later_times(profiles, "site", start=0 if is_scaled else -1)
    firsts, lengths = profiles["site"].values, _view.bin_lengths(profiles)
    ends = np.array([firsts.min(), (firsts + lengths).max() - 1])
    curve = np.unique(np.linspace(ends[0], ends[1], _POINTS_OF_A_CURVE).round().astype(np.int64))
    times = profiles["time"].values.tolist()
    exact = {t: measure.profile(t, curve, capacity=limit) for t in times if measure is not None}

    def across(sites: np.ndarray, time: int) -> np.ndarray:
        # A wall stands between the sites 0 and 1.
        return (sites - 0.5) / time if is_scaled else sites

    ax = _open_axes(ax, "x / t" if is_scaled else LONG_NAMES["site"], LONG_NAMES["density"])
    drawn, predicted = [], []
    style: dict[str, Any] = {"fmt": "o", "markersize": 3, "elinewidth": 0.7}
    for time, colour in zip(times, _style.time_colours(len(times)), strict=True):
        density, error = (profiles[name].sel(time=time).values for name in ("density", "error"))
        bars = error if len(firsts) <= _MOST_POINTS_WITH_BARS else None
        middles = across(firsts + (lengths - 1) / 2, time)
        points = ax.errorbar(middles, density, bars, color=colour, label=f"t = {time}", **style)
        drawn.append(points)
        if exact:
            line = across(curve, time), exact[time].values
            predicted += _draw_prediction(ax, *line, "predicted", limit)
            if not is_scaled and len(times) > 1:  # The curves cross, and would be hard to follow.
                predicted[-1].set_color(colour)
    # Against x/t the earliest time would set the scale, and squeeze the others into a corner.
    ax.set_xlim(*across(ends + np.array([-0.5, 0.5]), max(times)))
    handles: list[Artist | ErrorbarContainer] = [*drawn, *predicted[-1:]]
    if is_scaled:
        _legend(ax, handles)
    else:  # Peaks can be anywhere, so the legend gets room of its own above them.
        low, high = ax.get_ylim()
        ax.set_ylim(top=high + 0.14 * math.ceil(len(handles) / _LEGEND_COLUMNS) * (high - low))
        _legend(ax, handles, loc="upper right", ncols=_LEGEND_COLUMNS)
    return drawn


def correlation(
    measured: xr.Dataset,
    measure: Measure | None = None,
    *,
    capacity: float | None = None,
    smooth: bool = True,
    ax: Axes | None = None,
) -> list[Line2D]:
    """Draw the two-point function over the offset, with the predicted peaks over it.

    Each soliton size has a peak, which moves at its velocity. Collisions shift solitons by even
    numbers of sites, so inside a peak the values at even and odd offsets differ widely. The
    prediction is for their mean, and by default so is the picture. A band shows the mean of the
    standard errors, which is at least the error of the mean.

    Parameters
    ----------
    measured : Dataset
        The result of `bbsarray.correlation`, at up to 12 times. The run's first time is left out.
    measure : Bernoulli, Markov or SolitonGas, optional
        Without it there is no prediction.
    capacity : int, optional
        The capacity ℓ of the prediction. By default it is that of `measured`, or else infinite.
    smooth : bool, default True
        Average each offset with its two neighbours, with the weights 1/4, 1/2 and 1/4, in the
        data and the prediction alike. It applies to three or more consecutive offsets.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    list of matplotlib.lines.Line2D
        The measured values of each time.

    See Also
    --------
    bbsarray.Measure.correlation : The prediction.

    References
    ----------
    A. Kuniba, G. Misguich and V. Pasquier, arXiv:2201.13126.

    Examples
    --------
    >>> measure = bbs.Bernoulli(0.25)
    >>> run = bbs.evolve(bbs.sample(measure, 10**4, samples=8, seed=1), 40, every=40)
    >>> (line,) = bbs.plot.correlation(bbs.correlation(run, range(200)), measure)
    >>> line.get_label()
    't = 40'
    """
    require_dataset(measured, ("correlation", "error", "offset", "time"), "correlation")
    _require_stationary(measure)
    limit = _predicted_capacity(measured, measure, capacity)
    start = int(measured.attrs.get("start_time", 0))
    measured = _later_times(measured, "offset", start)
    offsets = measured["offset"].values
    smooth = smooth and len(offsets) >= len(_SMOOTHING) and set(np.diff(offsets)) in ({1}, {-1})
    averaged = partial(np.convolve, v=_SMOOTHING if smooth else [1], mode="valid")
    middles = averaged(offsets)
    times = measured["time"].values.tolist()
    peaks = {t: measure.correlation(t - start, offsets, capacity=limit) for t in times if measure}

    name = r"covariance of $\eta_t(x)$ with $\eta_0(0)$"
    ax = _open_axes(ax, "offset x", f"{name}\naveraged over 3 offsets" if smooth else name)
    drawn, predicted = [], []
    for time, colour in zip(times, _style.time_colours(len(times)), strict=True):
        values = averaged(measured["correlation"].sel(time=time).values)
        error = averaged(measured["error"].sel(time=time).values)
        ax.fill_between(middles, values - error, values + error, color=colour, alpha=0.3, lw=0)
        drawn += ax.plot(middles, values, color=colour, linewidth=2.2, label=f"t = {time - start}")
        if measure is not None:
            exact = averaged(peaks[time].values)
            predicted += _draw_prediction(ax, middles, exact, "predicted", limit)
    _style.whole_ticks(ax.xaxis)
    _legend(ax, [*drawn, *predicted[:1]])
    return drawn


def integrated_current(
    current: xr.DataArray,
    measure: Measure | None = None,
    *,
    capacity: float | None = None,
    ax: Axes | None = None,
) -> StepPatch:
    """Draw the histogram of the balls that pass a site, with their law over it.

    The law is exact for `Bernoulli`. For other measures it is the normal law of late times.

    Parameters
    ----------
    current : DataArray
        The result of `bbsarray.integrated_current`, at one site. The histogram is over `sample`,
        and counts the balls that pass from its first time to its last.
    measure : Bernoulli, Markov or SolitonGas, optional
        Without it there is no law.
    capacity : int, optional
        The capacity ℓ of the law. By default it is that of `current`, or else infinite.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.patches.StepPatch
        The histogram. Its heights are chances for each whole number, so its area is 1.

    See Also
    --------
    bbsarray.Measure.transport : The mean and the variance.

    References
    ----------
    A. Kuniba, G. Misguich and V. Pasquier, arXiv:2201.13126.

    Examples
    --------
    >>> measure = bbs.Bernoulli(0.25)
    >>> passed = bbs.integrated_current(bbs.sample(measure, 1, samples=500, seed=1), 20)
    >>> histogram = bbs.plot.integrated_current(passed, measure)
    >>> [text.get_text() for text in histogram.axes.get_legend().get_texts()]
    ['500 samples', 'exact law under T∞']
    """
    _require_stationary(measure)
    passed, steps = _balls_passed(current)
    limit = _predicted_capacity(current, measure, capacity)
    width = math.ceil((np.ptp(passed) + 1) / _HISTOGRAM_BARS)
    edges = np.arange(passed.min(), passed.max() + width + 1, width) - 0.5
    chances, _ = np.histogram(passed, edges, density=True)
    law = None if measure is None else _law(measure, steps, limit, len(passed))

    ax = _open_axes(ax, f"balls that pass a site in {steps:,} steps", "chance")
    label = f"{len(passed):,} samples"
    histogram = ax.stairs(chances, edges, fill=True, color=_style.SKY, label=label)
    handles: list[Artist] = [histogram]
    if law is not None:
        handles += _draw_prediction(ax, law["n"].values, law.values, str(law.name), limit)
    ax.set_ymargin(0.25)  # Room for the legend above the peak.
    _style.whole_ticks(ax.xaxis)
    _legend(ax, handles)
    return histogram


def tagged(
    position: xr.DataArray,
    measure: Measure | None = None,
    *,
    capacity: float | None = None,
    axes: Sequence[Axes] | None = None,
) -> list[Line2D]:
    """Draw some paths of a tag less their drift, and beside them the variance of all in time.

    The drift is the predicted velocity times the time, or without a `measure` the mean over the
    samples. A band shows one standard error of the variance.

    Parameters
    ----------
    position : DataArray
        The result of `bbsarray.tagged_soliton` or `bbsarray.tagged_ball`, for one site `at` and two
        or more samples. Each size has its colour. Displacements count from the first time.
    measure : Bernoulli, Markov or SolitonGas, optional
        Without it there is no prediction.
    capacity : int, optional
        The capacity ℓ of the prediction. By default it is that of `position`, or else infinite.
    axes : two matplotlib.axes.Axes, optional
        Where to draw the paths and the variance. By default a new figure is made.

    Returns
    -------
    list of matplotlib.lines.Line2D
        The measured variance of each size.

    See Also
    --------
    bbsarray.Measure.transport : The predicted diffusions.

    Examples
    --------
    >>> measure = bbs.Bernoulli(0.25)
    >>> eta = bbs.sample(measure, 2000, samples=100, seed=1)
    >>> lines = bbs.plot.tagged(bbs.tagged_soliton(eta, 200, [1, 2], every=10), measure)
    >>> [line.get_label() for line in lines]
    ['1-soliton', '2-soliton']
    """
    _require_stationary(measure)
    if axes is not None and np.shape(np.array(axes, object)) != (2,):
        raise InputTypeError("this picture needs two axes, for the paths and for their variance")
    moves, times = _displacements(position), position["time"].values
    limit = _predicted_capacity(position, measure, capacity)
    steps, colours = times - times[0], _style.size_key([k or 0 for k in moves]).colours
    exact = {} if measure is None else {k: _tag_motion(measure, k, limit) for k in moves}

    if axes is None:
        import matplotlib.pyplot as plt

        axes = plt.subplots(1, 2, figsize=(11, 3.8), layout="constrained")[1]
    left = _open_axes(axes[0], LONG_NAMES["time"], "displacement less drift")
    right = _open_axes(axes[1], LONG_NAMES["time"], "variance of the displacement")
    drawn, predicted = [], []
    for k, own in moves.items():
        colour, label = (colours[k], f"{k}-soliton") if k else (_style.SKY, "ball")
        drift = exact[k][0] * steps if exact else own.mean(axis=0)
        shown = own[: max(_PATHS_SHOWN // len(moves), 2)] - drift
        # The larger sizes wander further, so they go underneath.
        left.plot(times, shown.T, color=colour, linewidth=0.8, zorder=1 + 1 / (k or 1))
        squares = (own - own.mean(axis=0)) ** 2 * len(own) / (len(own) - 1)
        variance, error = squares.mean(axis=0), squares.std(axis=0, ddof=1) / math.sqrt(len(own))
        right.fill_between(times, variance - error, variance + error, color=colour, alpha=0.3, lw=0)
        drawn += right.plot(times, variance, color=colour, linewidth=2.2, label=label)
        if exact:
            predicted += _draw_prediction(right, times, exact[k][1] * steps, "predicted", limit)
    for ax in (left, right):
        _style.whole_ticks(ax.xaxis)
    _legend(right, [*drawn, *predicted[:1]])
    return drawn


def _displacements(position: xr.DataArray) -> dict[int | None, np.ndarray]:
    """How far each tag is from its start, over (sample, time), by soliton size. None is a ball."""
    if not isinstance(position, xr.DataArray) or not {"sample", "time"} <= set(position.dims):
        expected = "the DataArray from `tagged_soliton` or `tagged_ball`, over 'sample' and 'time'"
        raise InputTypeError(f"expected {expected}")
    if min(position.sizes["sample"], position.sizes["time"]) < 2:
        raise InputError("a variance in time needs two or more samples and times")
    if position.attrs.get("tag") == "soliton" and "k" not in position.coords:
        raise InputError("these solitons have lost their size", "keep the coordinate 'k'")
    sizes = np.ravel(position["k"]).tolist() if "k" in position.coords else [None]
    dims = ("k", "sample", "time")
    position = position if "k" in position.dims else position.expand_dims("k")
    values = _view.only(position, dims).transpose(*dims).values
    return dict(zip(sizes, (values - values[..., :1]).astype(float), strict=True))


def _tag_motion(measure: Measure, size: int | None, capacity: int | None) -> tuple[float, float]:
    """The predicted velocity and diffusion of a soliton of `size`, or of a ball if it is None."""
    transport = measure.transport(size or 1, capacity=capacity)
    if size is None:
        return float(transport["ball_velocity"]), float(transport["ball_diffusion"])
    velocity = measure.expected(size, capacity=capacity)["velocity"]
    return float(velocity[-1]), float(transport["diffusion"][-1])


def _predicted_capacity(
    data: xr.Dataset | xr.DataArray, measure: object, given: float | None
) -> int | None:
    """The `given` capacity, or else that of `data`. Warn if `measure` cannot predict `data`."""
    if measure is None:
        return None
    capacity = capacity_of_result(data) if given is None else carrier_capacity(given)
    if name := data.attrs.get("measured_variable"):
        problem = f"the prediction is for the cells of a configuration, but {name!r} was measured"
        warn(BBSWarning(problem, PythonAdvice("draw it without a measure")))
    warn_of_ring(data)
    return capacity


def _require_stationary(measure: object) -> None:
    if measure is not None and not is_stationary(measure):
        problem = f"the prediction needs a Bernoulli, Markov or SolitonGas, not {measure!r}"
        raise InputTypeError(problem)


def _later_times(data: xr.Dataset, along: str, start: int) -> xr.Dataset:
    """`data` in memory, over `time` and `along`, without the times up to `start`."""
    data = data.expand_dims([dim for dim in ("time", along) if dim not in data.dims])
    data = _view.only(data, ("time", along)).isel(time=data["time"].values > start)
    if 0 in data.sizes.values():
        raise InputError(f"there is nothing to draw after time {start}")
    if data.sizes["time"] > _MOST_TIMES:
        raise InputError(
            f"this picture has room for {_MOST_TIMES} times, and there are {data.sizes['time']:,}",
            PythonAdvice("select some, as in `.isel(time=[-1])`"),
        )
    return data.compute()


def _balls_passed(current: xr.DataArray) -> tuple[np.ndarray, int]:
    """The balls that pass in each sample from the first time to the last, and the step count."""
    if not isinstance(current, xr.DataArray) or "sample" not in current.dims:
        raise InputTypeError("expected the DataArray from `integrated_current`, over 'sample'")
    if current.sizes.get("time", 1) < 2:
        raise InputError(
            "the balls are counted from a first time to a last, so there must be two",
            PythonAdvice("keep the first, as in `.isel(time=[0, -1])`"),
        )
    ends = _view.only(current, ("sample", "time")).isel(time=[0, -1]).compute()
    steps = int(ends["time"][1] - ends["time"][0])
    if ends.dtype.kind not in "iu" or steps <= 0 or not ends.size:
        raise InputError("expected whole numbers of balls, for some samples at rising times")
    return ends.diff("time").values.ravel(), steps


def _law(measure: Measure, steps: int, capacity: int | None, samples: int) -> xr.DataArray:
    """The chance that `n` balls pass in `steps` steps, for the `n` that `samples` may show.

    The name of the result says whether they are exact or a normal approximation.
    """
    visible = min(_VISIBLE_SHARE, 1 / samples)
    if (chances := measure._current_law(steps, capacity)) is not None:
        return chances[chances >= visible * chances.max()].rename("exact law")
    transport = measure.transport(1, capacity=capacity)
    mean = steps * float(transport["ball_current"])
    deviation = math.sqrt(steps * float(transport["current_variance"]))
    if deviation == 0:
        return xr.DataArray([1.0], {"n": [mean]}, name="normal law")
    half_width = deviation * math.sqrt(-2 * math.log(visible))
    balls = np.linspace(max(mean - half_width, 0), mean + half_width, _POINTS_OF_A_CURVE)
    heights = list(map(NormalDist(mean, deviation).pdf, balls))
    return xr.DataArray(heights, {"n": balls}, name="normal law")


def _open_axes(ax: Axes | None, xlabel: str, ylabel: str) -> Axes:
    ax = _style.axes(ax, 7, 3.8)
    ax.set(xlabel=xlabel, ylabel=ylabel)
    _style.open_frame(ax)
    return ax


def _draw_prediction(
    ax: Axes, x: np.ndarray, y: np.ndarray, name: str, capacity: int | None
) -> list[Line2D]:
    label = f"{name} under {rule_name(capacity)}"
    return ax.plot(x, y, color=_style.INK, linewidth=0.9, zorder=4, label=label)


def _legend(ax: Axes, handles: Sequence[Artist | ErrorbarContainer], **layout: Any) -> None:
    ax.legend(handles=handles, frameon=False, fontsize="small", **layout)
