"""The space-time diagram."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bbsarray._operators.solitons.decomposition import UNFINISHED
from bbsarray._variables import LONG_NAMES
from bbsarray.plot import _coarse, _rows, _style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.image import AxesImage

# Single balls can be made out down to half a pixel each.
_CELLS_PER_PIXEL = 2
_PIXELS_FOR_BOXES = 7
# A block of very few cells would show noise and hide the density.
_PIXELS_PER_BLOCK = 2


def space_time(
    eta: xr.DataArray, *, sites: int | range | None = None, ax: Axes | None = None
) -> AxesImage:
    """Draw a trajectory with sites across and time down, and colour the balls by soliton size.

    With more than two sites or times to a pixel, it shows the ball density over blocks instead,
    which it computes chunk by chunk. Where there are no soliton sizes, as on a ring that is more
    than half full or an array that is cut on the left, the balls are black.

    Parameters
    ----------
    eta : DataArray
        One trajectory, or one row.
    sites : int or range, optional
        The sites to show. Unlike slicing `eta`, this keeps what the carrier brings from the left.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.image.AxesImage
        Its array holds the soliton size at each ball (−1 if unknown) and 0 at each empty box, or
        else the densities. Sites outside a ragged row are masked.

    Examples
    --------
    >>> image = bbs.plot.space_time(bbs.evolve(bbs.configuration("110010"), 1))
    >>> image.get_array().tolist()
    [[2, 2, 0, 0, 1, 0], [0, 0, 2, 2, 0, 1]]
    """
    eta, view = _rows.rows_and_view(eta, sites, "time")
    if "time" not in eta.dims:
        eta = eta.expand_dims("time")
    shape = (eta.sizes["time"], len(view))
    if not shape[0]:
        raise ValueError("the dimension 'time' is empty")
    ax = _style.axes(ax, 9, float(np.clip(1 + 7 * shape[0] / min(shape[1], 100), 2.4, 5)))
    pixels = (ax.bbox.height, ax.bbox.width)
    block = tuple(
        1 if count <= _CELLS_PER_PIXEL * room else math.ceil(_PIXELS_PER_BLOCK * count / room)
        for count, room in zip(shape, pixels, strict=True)
    )
    starts, stops = (end.data - view.start for end in _rows.valid_range(eta, view))
    density = _coarse.densities(_rows.within(eta, view), starts, stops, (block[0], block[1]))

    first, step = _time_axis(ax, eta)
    left, top = view.start - 0.5, first - step / 2
    # The last blocks may reach past the data, and the limits crop them.
    rows, columns = np.multiply(density.shape, block)
    style: dict[str, Any] = {
        "extent": (left, left + columns, top + step * rows, top),
        "aspect": "auto",
        "origin": "upper",
        "interpolation": "none" if np.less_equal(density.shape, pixels).all() else "antialiased",
        "interpolation_stage": "rgba",
    }
    if block == (1, 1):
        image, handles = _draw_balls(ax, density, _ball_sizes(eta, view), style)
        if np.all(np.multiply(shape, _PIXELS_FOR_BOXES) <= pixels):
            _draw_boxes(ax, left + np.arange(columns + 1), top + step * np.arange(rows + 1))
    else:
        image, handles = _draw_density(ax, density, block, style), []
    ax.set(xlim=(left, left + shape[1]), ylim=(top + step * shape[0], top))
    ax.set(xlabel=LONG_NAMES["site"], ylabel=LONG_NAMES["time"])
    _style.whole_ticks(ax.xaxis)
    outside = [_style.patch(_style.FAINT, "outside the row")] * bool(np.isnan(density).any())
    if handles or not outside:
        _style.legend(ax, handles + outside)
    else:  # The colour bar has taken the legend's usual place.
        ax.legend(handles=outside, loc="lower right", fontsize="small")
    return image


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
    except ValueError:  # The cells are sound, so these rows just have no solitons to name.
        return UNFINISHED


def _draw_balls(ax: Axes, cells: np.ndarray, sizes: Any, style: Any) -> tuple[AxesImage, list]:
    from matplotlib.colors import BoundaryNorm, ListedColormap

    shown = np.where(cells == 1, sizes, 0)
    colours = _style.size_colours(shown)
    handles = _style.size_patches(colours)
    if set(colours) <= {UNFINISHED}:
        colours, handles = {UNFINISHED: _style.INK}, [_style.patch(_style.INK, "ball")]
    colours[0] = "white"
    levels = sorted(colours)
    cmap = ListedColormap([colours[level] for level in levels]).with_extremes(bad=_style.FAINT)
    norm = BoundaryNorm(np.array([*levels, levels[-1] + 1]) - 0.5, len(levels))
    masked = np.ma.masked_array(shown, np.isnan(cells))
    return ax.imshow(masked, cmap=cmap, norm=norm, **style), handles


def _draw_boxes(ax: Axes, across: np.ndarray, down: np.ndarray) -> None:
    ax.vlines(across, down[0], down[-1], _style.FAINT, linewidth=0.5)
    ax.hlines(down, across[0], across[-1], _style.FAINT, linewidth=0.5)


def _draw_density(ax: Axes, density: np.ndarray, block: tuple[int, ...], style: Any) -> AxesImage:
    from matplotlib import colormaps

    image = ax.imshow(density, cmap=colormaps["viridis"].with_extremes(bad=_style.FAINT), **style)
    over = [f"{n:,} {name}" for n, name in zip(block, ("rows", "sites"), strict=True) if n > 1]
    label = f"{LONG_NAMES['density']}\nover {' × '.join(over)}"
    ax.figure.colorbar(image, ax=ax, label=label, pad=0.02)
    return image
