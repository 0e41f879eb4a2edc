"""Pictures of one row: the carrier, its seats, and what a skip or the 10-elimination removes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bbsarray._checks import whole_number, whole_or_infinite
from bbsarray._kernels.seats import stack
from bbsarray._model.rows import Rows
from bbsarray._operators import seats as operators
from bbsarray._operators.dynamics import carrier as dynamics
from bbsarray._operators.skip import skipped_sites
from bbsarray._operators.solitons.elimination import eliminated_sites
from bbsarray._variables import LONG_NAMES
from bbsarray.errors import Advice, InputError
from bbsarray.plot import _style, _view

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import LineCollection, PolyCollection
    from matplotlib.image import AxesImage

_MOST_SITES = 2000
_MOST_SEATS = 2000
# In points: the width of a site that has room for its label, and the height of a step that has.
_POINTS_FOR_LABELS, _POINTS_FOR_STEPS = 10, 25
_RECORD_COLOUR = "#C4C4C4"

_MOST_REMOVAL_SITES = 200
_HALF_BOX = 0.17
_KEPT: dict[str, Any] = {"facecolor": "#D5EAF7", "edgecolor": _style.BLUE, "linewidth": 0.7}
_REMOVED: dict[str, Any] = {
    "facecolor": "#FBE4D3",
    "edgecolor": _style.VERMILION,
    "linewidth": 0.7,
    "hatch": "////",
}


def carrier(
    eta: xr.DataArray, *, sites: _view.Sites = None, ax: Axes | None = None
) -> LineCollection:
    """Draw the load W_∞ of the carrier above the balls, coloured by soliton size.

    Where there is room, each step says which seat is taken (↑) or left (↓).

    Parameters
    ----------
    eta : DataArray
        One row.
    sites : int, range or slice, optional
        The sites to show, at most 2,000. A slice includes both ends, as in ``sel``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.collections.LineCollection
        One segment a site, from the load before it to the load after it.

    See Also
    --------
    bbsarray.carrier : The loads.
    bbsarray.seat_labels : The labels.

    References
    ----------
    H. Suda, "Seat number configuration of the box-ball system, and its relation to the
    10-elimination and invariant measures", arXiv:2312.15358 (version 4), Figures 2 and 3.

    Examples
    --------
    >>> path = bbs.plot.carrier(bbs.configuration("11011000"))
    >>> [text.get_text() for text in path.axes.texts]
    ['1↑', '2↑', '1↓', '1↑', '3↑', '1↓', '2↓', '3↓']
    """
    from matplotlib.collections import LineCollection

    eta, view = _view.one_row("plot.carrier", eta, sites, _MOST_SITES)
    labels = _view.values(operators.seat_labels(eta), view)
    after = _view.values(dynamics.carrier(eta), view)
    before = after - np.sign(labels)
    sizes = np.where(labels == 0, 0, _view.sizes(eta, view))
    key = _style.size_key(sizes)
    colours = [key.colours.get(size, _RECORD_COLOUR) for size in sizes.tolist()]

    top = max(int(after.max()), int(before.max()), 1)
    ax = _style.row_axes(ax, view, float(np.clip(1.3 + 0.4 * top, 2.4, 4)))
    x = np.array(view)
    segments = np.stack([[x - 0.5, before], [x + 0.5, after]]).transpose(2, 0, 1)
    room = _style.points_per_site(ax, view)
    width = float(np.clip(room / 3, 0.8, 2.2))
    path = LineCollection(list(segments), colors=colours, linewidths=width, capstyle="round")
    ax.add_collection(path)
    gap = max(0.14 * top, 0.4)
    _style.draw_balls(ax, view, x, -gap, labels > 0, colours)
    bottom = -2 * gap
    if room >= _POINTS_FOR_LABELS:
        heights = (before + after) / 2
        # A label would hide a flat step, so it then goes under its ball.
        if _style.height_in_points(ax) / (top + 3 * gap) < _POINTS_FOR_STEPS:
            heights, bottom = np.full(len(x), -2.1 * gap), -2.8 * gap
        _name_seats(ax, x, heights, labels, min(0.5 * room, 8))

    _style.whole_ticks(ax.yaxis)
    ax.set(ylim=(0, top), ylabel=LONG_NAMES["carrier"])
    ax.set_yticks([tick for tick in ax.get_yticks() if 0 <= tick <= top])
    ax.set(ylim=(bottom, top + gap), axisbelow=True)
    ax.grid(axis="y", color=_style.FAINT, linewidth=0.6)
    if (labels == 0).any():
        key.legend["record"] = _RECORD_COLOUR
    _style.legend(ax, _style.patches(key.legend))
    return path


def seats(
    eta: xr.DataArray,
    max_seat: int | None = None,
    *,
    sites: _view.Sites = None,
    ax: Axes | None = None,
) -> AxesImage:
    """Draw which seats are occupied after each site, and where balls take and leave them.

    Parameters
    ----------
    eta : DataArray
        One row.
    max_seat : int, optional
        By default, the highest seat that is in use on the sites shown.
    sites : int, range or slice, optional
        The sites to show, at most 2,000. A slice includes both ends, as in ``sel``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.image.AxesImage
        Its array is 𝒲_k over (seat, site).

    See Also
    --------
    bbsarray.seats : The values.

    References
    ----------
    H. Suda, "Seat number configuration of the box-ball system, and its relation to the
    10-elimination and invariant measures", arXiv:2312.15358 (version 4), Figure 2.

    Examples
    --------
    >>> bbs.plot.seats(bbs.configuration("110100")).get_array().tolist()
    [[1, 1, 0, 1, 0, 0], [0, 1, 1, 1, 1, 0]]
    """
    from matplotlib.colors import ListedColormap

    eta, view = _view.one_row("plot.seats", eta, sites, _MOST_SITES)
    labels = _view.values(operators.seat_labels(eta), view)
    occupied = occupied_seats(eta, view, labels, max_seat)
    count = len(occupied)

    ax = _style.row_axes(ax, view, float(np.clip(1.2 + 0.3 * count, 2.2, 5)))
    limits = ax.get_xlim()
    image = ax.imshow(
        occupied,
        cmap=ListedColormap(["#F4F4F4", _style.SKY]),
        vmin=0,
        vmax=1,
        origin="lower",
        extent=(view.start - 0.5, view.stop - 0.5, 0.5, count + 0.5),
        aspect="auto",
        interpolation="none" if len(view) <= ax.bbox.width else "antialiased",
    )
    x, room = np.array(view), _style.points_per_site(ax, view)
    handles = _style.patches({"occupied": _style.SKY})
    if room >= 4 and count <= 40:
        ax.vlines(x[1:] - 0.5, 0.5, count + 0.5, "white", linewidth=1)
        ax.hlines(np.arange(count) + 0.5, x[0] - 0.5, x[-1] + 0.5, "white", linewidth=1)
        for sign, marker, name in ((1, "^", "seat taken"), (-1, "v", "seat left")):
            here = (sign * labels > 0) & (abs(labels) <= count)
            colour = _style.INK if sign > 0 else _style.VERMILION
            marks = ax.scatter(
                x[here], abs(labels[here]), min(0.6 * room, 7) ** 2, colour, marker=marker
            )
            marks.set(label=name, linewidth=0, zorder=3)
            handles.append(marks)
    gap = max(0.07 * count, 0.5)
    _style.draw_balls(ax, view, x, 0.5 - gap, labels > 0, _style.INK)
    _style.whole_ticks(ax.yaxis, every_one=count <= 12)
    ax.set_yticks([tick for tick in ax.get_yticks() if 1 <= tick <= count])
    ax.set(xlim=limits, ylim=(0.5 - 2 * gap, count + 0.5), ylabel=LONG_NAMES["seat"])
    _style.legend(ax, handles)
    return image


def occupied_seats(
    eta: xr.DataArray, view: range, labels: np.ndarray, max_seat: int | None
) -> np.ndarray:
    """Whether each seat is occupied after each site of `view`, over (seat, site), for one row.

    `labels` are its seat labels there. Seats go up to `max_seat`, or else to the highest in use.
    """
    state = operators.state_before(_view.up_to(eta, view), view.start)
    if max_seat is None:
        count = int(max(abs(labels).max(), state.max(initial=1)))
    else:
        count = whole_number(max_seat, "max_seat", 1)
    if count > _MOST_SEATS:
        advice = Advice("show fewer, as with {max_seat}", max_seat=20)
        raise InputError(f"up to {_MOST_SEATS:,} seats can be shown, not {count:,}", advice)
    # A seat changes at each site that has its label.
    changes = abs(labels) == np.arange(1, count + 1)[:, None]
    return stack.occupied(state, count).T ^ np.logical_xor.accumulate(changes, axis=1)


def _name_seats(ax: Axes, x: np.ndarray, y: np.ndarray, labels: np.ndarray, size: float) -> None:
    """Write each seat label that is not 0, such as 2↑, at (x, y) in the font `size`."""
    backing = {"boxstyle": "round,pad=0.1", "facecolor": "white", "linewidth": 0}
    for site, height, label in zip(x, y, labels.tolist(), strict=True):
        if label:
            text = f"{abs(label)}{'↑' if label > 0 else '↓'}"
            ax.text(site, height, text, ha="center", va="center", fontsize=size, bbox=backing)


def skip(
    eta: xr.DataArray, k: float = 1, *, sites: _view.Sites = None, ax: Axes | None = None
) -> PolyCollection:
    """Draw a row with the sites that Ψ_k removes marked, and below it the sites that are kept.

    Parameters
    ----------
    eta : DataArray
        One row, before the skip.
    k : int, default 1
        The number of seats to remove.
    sites : int, range or slice, optional
        The sites to show, at most 200. A slice includes both ends, as in ``sel``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.collections.PolyCollection
        The boxes of the removed sites.

    See Also
    --------
    bbsarray.skip : The map itself.

    References
    ----------
    H. Suda, "Seat number configuration of the box-ball system, and its relation to the
    10-elimination and invariant measures", arXiv:2312.15358 (version 4), Figures 5 and 7.

    Examples
    --------
    >>> len(bbs.plot.skip(bbs.configuration("1100011101010000")).get_paths())
    8
    """
    eta, view = _view.one_row("plot.skip", eta, sites, _MOST_REMOVAL_SITES)
    return _draw_removal(eta, view, skipped_sites(eta, k), _symbol(r"\Psi", k), ax)


def eliminate(
    eta: xr.DataArray, k: float = 1, *, sites: _view.Sites = None, ax: Axes | None = None
) -> PolyCollection:
    """Draw a finite row with the sites that Φ_k removes marked, and below it those that are kept.

    Parameters
    ----------
    eta : DataArray
        One finite row, before the 10-elimination.
    k : int, default 1
        The number of eliminations.
    sites : int, range or slice, optional
        The sites to show, at most 200. A slice includes both ends, as in ``sel``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.collections.PolyCollection
        The boxes of the removed sites.

    See Also
    --------
    bbsarray.eliminate : The map itself.

    References
    ----------
    H. Suda, "Seat number configuration of the box-ball system, and its relation to the
    10-elimination and invariant measures", arXiv:2312.15358 (version 4), Figures 6 and 7.

    Examples
    --------
    >>> len(bbs.plot.eliminate(bbs.configuration("11000")).get_paths())
    2
    """
    eta, view = _view.one_row("plot.eliminate", eta, sites, _MOST_REMOVAL_SITES)
    return _draw_removal(eta, view, eliminated_sites(eta, k), _symbol(r"\Phi", k), ax)


def _symbol(letter: str, k: float) -> str:
    """The TeX for a map's result, such as Ψ_k(η), where `letter` is the TeX for Ψ."""
    size = whole_or_infinite(k, "k", 0)
    index = r"\infty" if size is None else size
    return rf"${letter}_{{{index}}}(\eta)$"


def _draw_removal(
    eta: xr.DataArray, view: range, removed: xr.DataArray, name: str, ax: Axes | None
) -> PolyCollection:
    """Draw a row above what is left of it without the sites `removed`, which is labelled `name`."""
    from matplotlib.collections import LineCollection
    from matplotlib.patches import Patch

    x, balls, gone = np.array(view), _view.balls(eta, view), _view.values(removed, view)
    pivot, shift = _pivot(eta, view, removed)
    kept = x[~gone]
    places = pivot - np.count_nonzero(kept < pivot) + np.arange(len(kept))

    ax = _style.row_axes(ax, view, 2.3)
    marked = _boxes(ax, x[gone], 1, _REMOVED)
    _boxes(ax, kept, 1, _KEPT)
    _boxes(ax, places, 0, _KEPT)
    moves = [[(a, 1 - _HALF_BOX), (b, _HALF_BOX)] for a, b in zip(kept, places, strict=True)]
    ax.add_collection(LineCollection(moves, colors=_style.GREY, linewidths=0.6))
    _style.draw_balls(ax, view, x, 1, balls, _style.INK)
    _style.draw_balls(ax, view, places, 0, balls[~gone], _style.INK)

    above = ax.secondary_xaxis("top")
    above.set_xlabel(r"site of $\eta$")
    ticks = np.array([tick for tick in ax.get_xticks() if view.start <= tick < view.stop], int)
    above.set_xticks(ticks, list(map(str, ticks)))
    ax.set_xticks(ticks, list(map(str, ticks + shift)))
    ax.set(xlabel=f"site of {name}", ylim=(-0.3, 1.3))
    ax.set_yticks([0, 1], [name, r"$\eta$"], fontsize="large")
    ax.tick_params(left=False)
    ax.spines["left"].set_visible(False)
    _style.legend(ax, [Patch(label="removed", **_REMOVED), Patch(label="kept", **_KEPT)])
    return marked


def _pivot(eta: xr.DataArray, view: range, removed: xr.DataArray) -> tuple[int, int]:
    """The site of `view` towards which the kept sites move, and the shift of its label.

    It is the site nearest to `Rows.centre`, which is the fixed point of the map.
    """
    centre = Rows.of_any_rule(eta).centre
    pivot = min(max(centre, view.start), view.stop)
    between = int(_view.within(removed, range(*sorted((centre, pivot)))).sum())
    return pivot, between if pivot < centre else -between


def _boxes(ax: Axes, sites: np.ndarray, height: float, style: dict[str, Any]) -> PolyCollection:
    """Draw a box around each of `sites` at `height`."""
    from matplotlib.collections import PolyCollection

    corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * (0.44, _HALF_BOX)
    boxes = PolyCollection([corners + np.array([site, height]) for site in sites], **style)
    ax.add_collection(boxes, autolim=False)
    return boxes
