"""Pictures of measured values: against exact ones, over bins and time, and as a Young diagram."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from bbsarray._operators.measurement.capacities import measured_capacity
from bbsarray._operators.measurement.counts import soliton_counts
from bbsarray._operators.measurement.statistics import ratio_of_sums, site_sums
from bbsarray._variables import LONG_NAMES, ROW_STATISTICS, STATISTICS, described, require_dataset
from bbsarray.errors import Advice, InputError, PythonAdvice
from bbsarray.plot import _style, _view

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import PolyCollection, QuadMesh
    from matplotlib.container import ErrorbarContainer
    from matplotlib.lines import Line2D

# Values that span more than this factor get a logarithmic axis.
_WIDE_RANGE = 50
_MOST_TIME_LINES = 8
_MOST_MARKED_POINTS = 40
_MOST_POINTS_IN_A_BAND = 10**4
_MARKERS = "osD^vPX*"

# A Young diagram up to this size has lines between its boxes.
_MOST_RULED = 80
# A larger diagram that fills less than this share of its frame gets logarithmic axes.
_LEAST_FILLED = 0.2


def compare(
    comparison: xr.Dataset, quantity: str = "soliton_density", *, ax: Axes | None = None
) -> ErrorbarContainer:
    """Draw measured values with bars of one standard error, and exact values, over soliton size.

    Exact values are open rings. The axis is logarithmic where they fall steeply. A triangle on its
    lower edge then stands for a measured value of 0 or less.

    Parameters
    ----------
    comparison : Dataset
        The result of `bbsarray.compare`, or of `bbsarray.pool`, which has no exact values. Select
        one label of each dimension that it has kept.
    quantity : str, default "soliton_density"
        A variable of `statistics`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.container.ErrorbarContainer
        The measured values and their bars.

    See Also
    --------
    bbsarray.compare : The values.

    Examples
    --------
    >>> measure = bbs.Bernoulli(0.25)
    >>> stats = bbs.statistics(bbs.sample(measure, 1000, samples=8, seed=1), 3)
    >>> bars = bbs.plot.compare(bbs.compare(stats, measure), "velocity")
    >>> bars.lines[0].axes.get_ylabel()
    'effective velocity under T∞'
    """
    require_dataset(comparison, ("estimate", "error", "quantity", "k"), "compare")
    table = comparison.expand_dims([dim for dim in ("quantity", "k") if dim not in comparison.dims])
    _require_quantity(quantity, table["quantity"].values.tolist())
    table = _view.only(table.sel(quantity=quantity), ("k",)).compute()
    if quantity in ROW_STATISTICS:
        table = table.isel(k=[0])
    k, estimate, error = (table[name].values for name in ("k", "estimate", "error"))
    expected = table.get("exact", table["estimate"]).values
    steep = bool((expected > 0).all() and expected.max() > _WIDE_RANGE * expected.min())
    unseen = steep & (estimate <= 0)
    shown = np.where(unseen, np.nan, estimate)

    ax = _style.axes(ax, 5, 3.6)
    rings = _draw_rings(ax, k, expected) if "exact" in table else []
    bars = ax.errorbar(
        k,
        shown,
        error,
        fmt="o",
        label="measured ± standard error" if np.isfinite(error).any() else "measured",
        zorder=3,
        color=_style.BLUE,
        markersize=4,
        capsize=3,
        elinewidth=1,
    )
    if steep:
        ax.set_yscale("log")
        # An error bar that ends just above 0 would stretch the axis over many decades.
        ax.set_ylim(bottom=np.nanmin([*expected, *shown]) / 4)
    triangles = _draw_on_lower_edge(ax, k[unseen]) if unseen.any() else []
    if quantity in ROW_STATISTICS:
        ax.set_xticks([])
    else:
        ax.set_xlabel(LONG_NAMES["k"])
        _style.whole_ticks(ax.xaxis)
    ax.set_ylabel(_long_name(quantity, table))
    _style.open_frame(ax)
    ax.legend(handles=[*rings, bars, *triangles], frameon=False, fontsize="small")
    return bars


def _draw_rings(ax: Axes, k: np.ndarray, exact: np.ndarray) -> list[Line2D]:
    """Draw exact values as open rings, so that a measured point that agrees sits inside."""
    return ax.plot(
        k,
        exact,
        "o:",
        label="exact",
        color=_style.ORANGE,
        markersize=10,
        markerfacecolor="white",
        markeredgewidth=1.4,
        linewidth=1,
    )


def _draw_on_lower_edge(ax: Axes, k: np.ndarray) -> list[Line2D]:
    """Mark the sizes whose values a logarithmic axis cannot show."""
    heights, edge = np.full(len(k), 0.02), ax.get_xaxis_transform()
    return ax.plot(k, heights, "v", label="measured ≤ 0", transform=edge, color=_style.BLUE)


def _long_name(quantity: str, data: xr.Dataset) -> str:
    """The long name of `quantity`, under the capacity with which `data` was measured."""
    if quantity not in STATISTICS:
        return quantity
    capacities = np.unique(data.coords.get("carrier_capacity", np.inf))
    if len(capacities) > 1 and "current" in STATISTICS[quantity].terms:
        raise InputError(
            "these currents were measured at different capacities",
            PythonAdvice("select the rows of one"),
        )
    capacity = int(capacities[0]) if np.isfinite(capacities[0]) else None
    return described(quantity, capacity)["long_name"]


def profile(
    stats: xr.Dataset, quantity: str = "density", *, ax: Axes | None = None
) -> list[Line2D] | QuadMesh:
    """Draw a statistic along the bins of a row, or else along time. Samples are pooled.

    There is one line for each soliton size or for each time, so with bins select either `k` or
    `time`. More than eight times of bins become a map of colours.

    Parameters
    ----------
    stats : Dataset
        The result of `statistics`, with a dimension `window` or `time`. Or the result of
        `bbsarray.profile`, whose density is drawn with a band of one standard error.
    quantity : str, default "density"
        One of its variables.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    list of matplotlib.lines.Line2D, or matplotlib.collections.QuadMesh
        The lines, or the map.

    See Also
    --------
    bbsarray.plot.domain_wall : The density of a wall against x/t, with its prediction.

    Examples
    --------
    >>> stats = bbs.statistics(bbs.configuration("11001000"), 2, window=4)
    >>> (line,) = bbs.plot.profile(stats)
    >>> line.get_xydata().tolist()
    [[2.5, 0.5], [6.5, 0.25]]
    """
    if isinstance(stats, xr.Dataset) and "site" in stats.dims and "error" in stats:
        return _draw_site_means(stats, quantity, ax)
    require_dataset(stats, ("site_count",), "statistics")
    _require_quantity(quantity, [name for name in STATISTICS if name in stats.data_vars])
    terms = sorted({*STATISTICS[quantity].terms, "site_count"})
    require_dataset(stats, terms, "statistics")
    capacity = measured_capacity(stats, [])
    stats = stats.reset_coords("site_count")[terms].assign_coords(carrier_capacity=capacity)
    along = "window" if stats.sizes.get("window", 1) > 1 else "time"
    if stats.sizes.get(along, 1) == 1:
        raise InputError(
            "a profile needs several bins or times",
            Advice("measure with a shorter {window}", window=...),
            PythonAdvice("give `statistics` a trajectory"),
        )
    if 0 in stats.sizes.values():
        raise InputError("these statistics are empty, so there is nothing to draw")
    series = next((d for d in ("k", "time") if d != along and stats.sizes.get(d, 1) > 1), None)
    stats = _view.only(stats, ("sample", along, series or along)).compute()
    name = _long_name(quantity, stats)
    means = _pooled(stats, quantity).transpose(..., along)
    x = means[along].values
    if along == "window":
        counts = stats["site_count"]
        lengths = counts.max([dim for dim in counts.dims if dim != along]).values
        x = x + (np.maximum(lengths, 1) - 1) / 2

    if "k" in stats.coords and series != "k" and quantity not in ROW_STATISTICS:
        name += f", k = {stats['k'].item()}"
    return _draw_series(ax, x, "site" if along == "window" else "time", means, series, name)


def _draw_site_means(
    profiles: xr.Dataset, quantity: str, ax: Axes | None
) -> list[Line2D] | QuadMesh:
    """Draw `quantity` of a result of `bbsarray.profile` along the sites, with error bands."""
    names = [str(name) for name in profiles.data_vars if name not in ("error", "run_capacity")]
    quantity = names[0] if quantity == "density" and len(names) == 1 else quantity
    _require_quantity(quantity, names)
    if 0 in profiles.sizes.values():
        raise InputError("this profile is empty, so there is nothing to draw")
    profiles = _view.only(profiles[[quantity, "error"]], ("time", "site")).compute()
    means, errors = (profiles[name].transpose(..., "site") for name in (quantity, "error"))
    x = profiles["site"].values + (_view.bin_lengths(profiles) - 1) / 2
    series = "time" if profiles.sizes.get("time", 1) > 1 else None
    ax = _style.axes(ax, 7, 3.6)
    drawn = _draw_series(ax, x, "site", means, series, means.attrs.get("long_name", quantity))
    if isinstance(drawn, list) and len(x) <= _MOST_POINTS_IN_A_BAND:
        for line, error in zip(drawn, errors.values.reshape(len(drawn), -1), strict=True):
            y = np.asarray(line.get_ydata())
            ax.fill_between(x, y - error, y + error, color=line.get_color(), alpha=0.3, lw=0)
    return drawn


def _draw_series(
    ax: Axes | None, x: np.ndarray, across: str, means: xr.DataArray, series: str | None, name: str
) -> list[Line2D] | QuadMesh:
    """Draw `means` over (`series`, x) as lines, or as a map of colours for many times.

    `across` is the dimension that `x` lies along, and `name` is the label of the values.
    """
    ax = _style.axes(ax, 7, 3.6)
    ax.set_xlabel(LONG_NAMES[across])
    _style.whole_ticks(ax.xaxis)
    if series == "time" and means.sizes["time"] > _MOST_TIME_LINES:
        return _draw_map(ax, x, means, name)
    ax.set_ylabel(name)
    _style.open_frame(ax)
    return _draw_lines(ax, x, means, series)


def _pooled(stats: xr.Dataset, quantity: str) -> xr.DataArray:
    """`quantity` of all samples together, as a ratio of their sums."""
    sums = site_sums(stats, STATISTICS[quantity].terms)
    if "sample" in stats.dims:
        sums = {term: each.sum("sample") for term, each in sums.items()}
    return ratio_of_sums(quantity, sums)


def _draw_map(ax: Axes, x: np.ndarray, means: xr.DataArray, name: str) -> QuadMesh:
    """Draw `means` over (time, x) in colours, with a colour bar labelled `name`."""
    mesh = ax.pcolormesh(x, means["time"].values, means.values, cmap="viridis", rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=name, pad=0.02)
    ax.set_ylabel(LONG_NAMES["time"])
    ax.yaxis.set_inverted(True)
    _style.whole_ticks(ax.yaxis)
    return mesh


def _draw_lines(ax: Axes, x: np.ndarray, means: xr.DataArray, series: str | None) -> list[Line2D]:
    """One line for each label of the dimension `series`, or else a single one."""
    markers = _MARKERS if len(x) <= _MOST_MARKED_POINTS else [""]
    draw = partial(ax.plot, x, markersize=3.5, linewidth=1.3)
    if series is None:
        return draw(means.values.ravel(), color=_style.BLUE, marker=markers[0])
    labels = means[series].values.tolist()
    if series == "k":
        key = _style.number_key(labels, str)
        colours = [key.colours[k] for k in labels]
    else:
        colours = _style.time_colours(len(labels))
    lines = []
    rows = means.values.reshape(len(labels), -1)
    for row, label, colour, marker in zip(rows, labels, colours, itertools.cycle(markers)):
        lines += draw(row, color=colour, label=label, marker=marker)
    share_colours = len(set(colours)) < len(colours)
    _style.legend(ax, _style.patches(key.legend) if share_colours else lines, LONG_NAMES[series])
    return lines


def _require_quantity(quantity: str, names: Sequence[str]) -> None:
    if quantity not in names:
        raise InputError(f"quantity must be one of {', '.join(names)}, not {quantity!r}")


def young_diagram(eta: xr.DataArray, *, ax: Axes | None = None) -> PolyCollection:
    """Draw a row of k boxes for each k-soliton, the largest first.

    The solitons are those of `soliton_counts`, so the row may be long and lazy. Column k is as
    high as the number of times that seat k is taken. It works for every rule. Where a few large
    solitons stand beside very many small ones, as at a density of 1/2 or more, long axes are
    logarithmic.

    Parameters
    ----------
    eta : DataArray
        One row.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.collections.PolyCollection
        A rectangle for each size that occurs: as wide as the size, and as high as its count.

    See Also
    --------
    bbsarray.soliton_counts : The numbers.

    Examples
    --------
    >>> diagram = bbs.plot.young_diagram(bbs.configuration("1100011101010000"))
    >>> [path.get_extents().size.tolist() for path in diagram.get_paths()]
    [[3.0, 1.0], [2.0, 1.0], [1.0, 2.0]]
    """
    from matplotlib.collections import PolyCollection

    counts = soliton_counts(_view.rows_and_view(eta, None)[0]).values
    sizes = np.flatnonzero(counts)[::-1] + 1
    # Boxes are centred on whole numbers, so that the ticks count them.
    edges = np.cumsum([0, *counts[sizes - 1]]) + 0.5
    width, height = int(sizes.max(initial=1)), max(int(counts.sum()), 1)
    colours, legend = _style.size_key(sizes)
    rectangles = [
        [(0.5, top), (size + 0.5, top), (size + 0.5, bottom), (0.5, bottom)]
        for size, top, bottom in zip(sizes, edges, edges[1:], strict=False)
    ]
    # The outline keeps a rare size visible beside a great many small solitons.
    diagram = PolyCollection(rectangles, color=[colours[size] for size in sizes], linewidths=0.8)

    ax = _style.axes(ax, 5, 3.6)
    ax.add_collection(diagram)
    if max(width, height) <= _MOST_RULED:
        diagram.set_linewidth(0)
        ax.vlines(np.arange(width) + 0.5, 0.5, height + 0.5, "white", linewidth=1)
        ax.hlines(np.arange(height) + 0.5, 0.5, width + 0.5, "white", linewidth=1)
        if max(width, height) <= 3 * min(width, height):
            ax.set_aspect("equal")
    ax.set(xlim=(0.5, width + 0.5), ylim=(height + 0.5, 0.5))
    ax.set(xlabel=LONG_NAMES["k"], ylabel="solitons, largest first")
    _style.open_frame(ax)
    filled = (sizes * counts[sizes - 1]).sum() / (width * height)
    is_thin = max(width, height) > _MOST_RULED and filled < _LEAST_FILLED
    for axis, set_scale, length in (
        (ax.xaxis, ax.set_xscale, width),
        (ax.yaxis, ax.set_yscale, height),
    ):
        if is_thin and length > _MOST_RULED:
            set_scale("log")
        else:
            _style.whole_ticks(axis)
    if not sizes.size:
        ax.text(0.5, 0.5, "no whole soliton", ha="center", transform=ax.transAxes)
    _style.legend(ax, _style.patches(legend)[::-1])
    return diagram
