"""The space-time diagram."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from bbsarray._model.rule import BASIC, Rule, rule_of
from bbsarray._operators.solitons.decomposition import UNFINISHED
from bbsarray._variables import LONG_NAMES
from bbsarray.errors import InputError, LimitError
from bbsarray.plot import _coarse, _colours, _rows, _style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.image import AxesImage

# Single balls can be made out down to half a pixel each.
_CELLS_PER_PIXEL = 2
_PIXELS_FOR_BOXES = 7
# A tile of very few cells would show noise and hide the density.
_PIXELS_PER_TILE = 2


def space_time(
    eta: xr.DataArray, *, sites: _rows.Sites = None, ax: Axes | None = None
) -> AxesImage:
    """Draw a trajectory with sites across and time down, and colour the balls by soliton size.

    With more than two sites or times to a pixel, it shows the ball density over tiles instead,
    which it computes chunk by chunk. Where there are no soliton sizes, as on a ring that is more
    than half full or an array that is cut on the left, the balls are black. Balls of
    several colours are shown in those, and larger boxes darker the fuller they are.

    Parameters
    ----------
    eta : DataArray
        One trajectory, or one row.
    sites : int, range or slice, optional
        The sites to show. A slice includes both ends, as in ``sel``. Unlike slicing `eta`, this
        keeps what the carrier brings from the left.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.image.AxesImage
        Its array holds the soliton size at each ball (−1 if unknown) and 0 at each empty box, or
        else the densities. Sites outside a ragged row are masked. For colours and for larger boxes,
        the cells take the place of the sizes.

    See Also
    --------
    bbsarray.soliton_sizes : The sizes that give the colours.

    Examples
    --------
    >>> image = bbs.plot.space_time(bbs.evolve(bbs.configuration("110010"), 1))
    >>> image.get_array().tolist()
    [[2, 2, 0, 0, 1, 0], [0, 0, 2, 2, 0, 1]]
    """
    eta, view = _rows.rows_and_view(eta, sites, "time")
    if "time" not in eta.dims:
        eta = eta.expand_dims("time")
    shape = _coarse.Pair(eta.sizes["time"], len(view))
    if not shape.rows:
        raise InputError("the dimension 'time' is empty")
    height = np.clip(1 + 7 * shape.rows / min(shape.columns, 100), 2.4, 5)
    ax = _style.axes(ax, 9, float(height))
    pixels = (ax.bbox.height, ax.bbox.width)
    tile = _coarse.Pair(*map(_cells_per_tile, shape, pixels))
    starts, stops = (end.data - view.start for end in _rows.valid_range(eta, view))
    rule = rule_of(eta)
    density = _coarse.densities(_rows.within(eta, view), starts, stops, tile, rule)

    first, step = _time_axis(ax, eta)
    left, top = view.start - 0.5, first - step / 2
    # The last tiles may reach past the data, and the limits crop them.
    rows, columns = np.multiply(density.shape, tile)
    image = ax.imshow(
        density,
        extent=(left, left + columns, top + step * rows, top),
        aspect="auto",
        origin="upper",
        interpolation="none" if np.less_equal(density.shape, pixels).all() else "antialiased",
        interpolation_stage="rgba",
    )
    outside = {"outside the row": _colours.FAINT} if np.isnan(density).any() else {}
    if tile == (1, 1):
        if rule == BASIC:
            legend = _colour_by_size(image, density, _ball_sizes(eta, view))
        else:
            legend = _colour_by_value(image, density.astype(np.uint8), rule)
        _style.legend(ax, _style.patches(legend | outside))
        if np.all(np.multiply(shape, _PIXELS_FOR_BOXES) <= pixels):
            _draw_boxes(ax, left + np.arange(columns + 1), top + step * np.arange(rows + 1))
    else:
        _colour_by_density(ax, image, tile)
        if outside:  # The colour bar has taken the legend's usual place.
            ax.legend(handles=_style.patches(outside), loc="lower right", fontsize="small")
    ax.set(xlim=(left, left + shape.columns), ylim=(top + step * shape.rows, top))
    ax.set(xlabel=LONG_NAMES["site"], ylabel=LONG_NAMES["time"])
    _style.whole_ticks(ax.xaxis)
    return image


def _cells_per_tile(cells: int, pixels: float) -> int:
    if cells <= _CELLS_PER_PIXEL * pixels:
        return 1
    return math.ceil(_PIXELS_PER_TILE * cells / pixels)


def _time_axis(ax: Axes, eta: xr.DataArray) -> tuple[float, float]:
    """Set the ticks, and give the height of the first row and the step to the next."""
    times = eta["time"].values
    _style.whole_ticks(ax.yaxis)
    steps = np.unique(np.diff(times)) if times.dtype.kind in "iu" else [0]
    if len(steps) <= 1 and all(steps):
        if len(times) <= 12:
            ax.set_yticks(times)
        return float(times[0]), float(steps[0]) if len(steps) else 1
    # Uneven times are stacked evenly, and each tick names the time of its row.
    ax.yaxis.set_major_formatter(
        lambda row, _: str(times[int(row)]) if 0 <= row < len(times) else ""
    )
    return 0, 1


def _ball_sizes(eta: xr.DataArray, view: range) -> np.ndarray | int:
    try:
        return _rows.sizes(eta, view)
    except (InputError, LimitError):  # The cells are sound, so there are just no sizes to name.
        return UNFINISHED


def _colour_by_size(image: AxesImage, cells: np.ndarray, sizes: np.ndarray | int) -> dict[str, str]:
    """Show the soliton size of each ball, and give the legend."""
    shown = np.where(cells == 1, sizes, 0)
    colours, legend = _colours.size_key(shown)
    if set(colours) <= {UNFINISHED}:
        colours, legend = {UNFINISHED: _colours.INK}, {"ball": _colours.INK}
    _paint(image, np.ma.masked_array(shown, np.isnan(cells)), colours)
    return legend


def _colour_by_value(image: AxesImage, cells: np.ndarray, rule: Rule) -> dict[str, str]:
    """Show the colour or the filling of each box, and give the legend."""
    if rule.colours > 1:
        # With colour 1 always in the key, even empty rows have one.
        key = _colours.key(np.append(cells, 1), "colour {}".format)
    else:
        key = _colours.filling_key(rule.box_capacity)
    _paint(image, cells, key.colours)
    return key.legend


def _paint(image: AxesImage, numbers: np.ndarray, colours: dict[int, str]) -> None:
    """Show whole numbers in their colours, and 0 in white."""
    from matplotlib.colors import BoundaryNorm, ListedColormap

    levels = sorted([0, *colours])
    listed = ListedColormap([colours.get(level, "white") for level in levels])
    image.set_data(numbers)
    image.set_cmap(listed.with_extremes(bad=_colours.FAINT))
    image.set_norm(BoundaryNorm(np.array([*levels, levels[-1] + 1]) - 0.5, len(levels)))


def _draw_boxes(ax: Axes, across: np.ndarray, down: np.ndarray) -> None:
    ax.vlines(across, down[0], down[-1], _colours.FAINT, linewidth=0.5)
    ax.hlines(down, across[0], across[-1], _colours.FAINT, linewidth=0.5)


def _colour_by_density(ax: Axes, image: AxesImage, tile: _coarse.Pair) -> None:
    from matplotlib import colormaps

    image.set_cmap(colormaps["viridis"].with_extremes(bad=_colours.FAINT))
    over = [f"{n:,} {name}" for n, name in zip(tile, ("rows", "sites"), strict=True) if n > 1]
    label = f"{LONG_NAMES['density']}\nover {' × '.join(over)}"
    ax.figure.colorbar(image, ax=ax, label=label, pad=0.02)
