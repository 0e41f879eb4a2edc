"""The space-time diagram, still or as an animation of its balls."""

from __future__ import annotations

import math
from itertools import pairwise, product
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import dask
import numpy as np
import xarray as xr

from bbsarray._checks import checked_cells
from bbsarray._chunked import tasks
from bbsarray._chunked.sizes import spans
from bbsarray._chunked.tasks import ROW_AXIS, SITE_AXIS, Array
from bbsarray._model.rule import BASIC, Rule, rule_of
from bbsarray._operators.solitons.decomposition import UNFINISHED
from bbsarray._variables import LONG_NAMES
from bbsarray.errors import InputError, LimitError
from bbsarray.plot import _style, _view

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import PathCollection
    from matplotlib.image import AxesImage

# Single balls can be made out down to half a pixel each.
_CELLS_PER_PIXEL = 2
_PIXELS_FOR_BOXES = 7
# A bin of very few cells would show noise and hide the density.
_PIXELS_PER_BIN = 2

# A longer trajectory is animated at evenly spaced times.
_MOST_FRAMES = 500
# In milliseconds: the length that an animation aims at, and the bounds on that of one frame.
_TOTAL_MS, _FEWEST_MS, _MOST_MS = 10_000, 40, 400
_ROW_INCHES = 0.45
# Narrower sites are drawn as bars, since circles would be too small to see.
_POINTS_FOR_CIRCLES = 4


class _Pair(NamedTuple):
    """A number for each axis of a space-time diagram."""

    rows: int
    columns: int


def space_time(
    eta: xr.DataArray, *, sites: _view.Sites = None, ax: Axes | None = None
) -> AxesImage:
    """Draw a trajectory with sites across and time down, and colour the balls by soliton size.

    With more than two sites or times to a pixel, it shows the ball density over bins instead,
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
    eta, view = _view.rows_and_view(eta, sites, "time")
    if "time" not in eta.dims:
        eta = eta.expand_dims("time")
    shape = _Pair(eta.sizes["time"], len(view))
    if not shape.rows:
        raise InputError("the dimension 'time' is empty")
    height = np.clip(1 + 7 * shape.rows / min(shape.columns, 100), 2.4, 5)
    ax = _style.axes(ax, 9, float(height))
    pixels = (ax.bbox.height, ax.bbox.width)
    bin_shape = _Pair(*map(_cells_per_bin, shape, pixels))
    starts, stops = (end.data - view.start for end in _view.valid_range(eta, view))
    rule = rule_of(eta)
    density = _densities(_view.within(eta, view), starts, stops, bin_shape, rule)

    first, step = _time_axis(ax, eta)
    left, top = view.start - 0.5, first - step / 2
    # The last bins may reach past the data, and the limits crop them.
    rows, columns = np.multiply(density.shape, bin_shape)
    image = ax.imshow(
        density,
        extent=(left, left + columns, top + step * rows, top),
        aspect="auto",
        origin="upper",
        interpolation="none" if np.less_equal(density.shape, pixels).all() else "antialiased",
        interpolation_stage="rgba",
    )
    outside = {"outside the row": _style.FAINT} if np.isnan(density).any() else {}
    if bin_shape == (1, 1):
        if rule.has_seats:
            legend = _colour_by_size(image, density, _ball_sizes(eta, view))
        else:
            legend = _colour_by_value(image, density.astype(np.uint8), rule)
        _style.legend(ax, _style.patches(legend | outside))
        if np.all(np.multiply(shape, _PIXELS_FOR_BOXES) <= pixels):
            across, down = left + np.arange(columns + 1), top + step * np.arange(rows + 1)
            ax.vlines(across, down[0], down[-1], _style.FAINT, linewidth=0.5)
            ax.hlines(down, across[0], across[-1], _style.FAINT, linewidth=0.5)
    else:
        _colour_by_density(ax, image, bin_shape)
        if outside:  # The colour bar has taken the legend's usual place.
            ax.legend(handles=_style.patches(outside), loc="lower right", fontsize="small")
    ax.set(xlim=(left, left + shape.columns), ylim=(top + step * shape.rows, top))
    ax.set(xlabel=LONG_NAMES["site"], ylabel=LONG_NAMES["time"])
    _style.whole_ticks(ax.xaxis)
    return image


def _cells_per_bin(cells: int, pixels: float) -> int:
    """How many cells to average into one bin along an axis of `cells` cells and `pixels` pixels."""
    if cells <= _CELLS_PER_PIXEL * pixels:
        return 1
    return math.ceil(_PIXELS_PER_BIN * cells / pixels)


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
    """The soliton size at each time and site of `view`, or `UNFINISHED` if the rows have none."""
    try:
        return _view.sizes(eta, view)
    except (InputError, LimitError):  # Such as a crowded ring. The cells are already checked.
        return UNFINISHED


def _colour_by_size(image: AxesImage, cells: np.ndarray, sizes: np.ndarray | int) -> dict[str, str]:
    """Colour the balls in `image` by their soliton `sizes`. Give each legend label's colour."""
    shown = np.where(cells == 1, sizes, 0)
    colours, legend = _style.size_key(shown)
    if set(colours) <= {UNFINISHED}:
        colours, legend = {UNFINISHED: _style.INK}, {"ball": _style.INK}
    _paint(image, np.ma.masked_array(shown, np.isnan(cells)), colours)
    return legend


def _colour_by_value(image: AxesImage, cells: np.ndarray, rule: Rule) -> dict[str, str]:
    """Colour `image` by each box's colour or number of balls. Give each legend label's colour."""
    if rule.colours > 1:
        # Colour 1 is added so that rows without balls have a legend too.
        key = _style.number_key(np.append(cells, 1), "colour {}".format)
    else:
        key = _style.filling_key(rule.box_capacity)
    _paint(image, cells, key.colours)
    return key.legend


def _paint(image: AxesImage, numbers: np.ndarray, colours: dict[int, str]) -> None:
    """Show whole numbers in their colours, and 0 in white."""
    from matplotlib.colors import BoundaryNorm, ListedColormap

    levels = sorted([0, *colours])
    listed = ListedColormap([colours.get(level, "white") for level in levels])
    image.set_data(numbers)
    image.set_cmap(listed.with_extremes(bad=_style.FAINT))
    image.set_norm(BoundaryNorm(np.array([*levels, levels[-1] + 1]) - 0.5, len(levels)))


def _colour_by_density(ax: Axes, image: AxesImage, bin_shape: _Pair) -> None:
    from matplotlib import colormaps

    image.set_cmap(colormaps["viridis"].with_extremes(bad=_style.FAINT))
    over = [f"{n:,} {name}" for n, name in zip(bin_shape, ("rows", "sites"), strict=True) if n > 1]
    label = f"{LONG_NAMES['density']}\nover {' × '.join(over)}"
    ax.figure.colorbar(image, ax=ax, label=label, pad=0.02)


def _densities(
    cells: Array, starts: Array, stops: Array, bin_shape: _Pair, rule: Rule = BASIC
) -> np.ndarray:
    """The balls per site over bins of this shape, and NaN where no cell is valid.

    Row t is valid from column `starts[t]` to before `stops[t]`. A bin of one cell keeps its value,
    which may be a colour.
    """
    # Computed first: as dependencies, they would make Dask keep every chunk until they are ready.
    valid, chunks = np.array(dask.compute(starts, stops)), tasks.chunks_of(cells)
    rows, columns = map(spans, tasks.chunk_sizes(cells))
    places = tasks.along(ROW_AXIS, rows, chunks.lazy), tasks.along(SITE_AXIS, columns, chunks.lazy)
    parts = tasks.computed(tasks.apply(_bin_sums, chunks, *places, valid, bin_shape, rule))
    sums = np.zeros((2, *np.ceil(np.divide(cells.shape, bin_shape)).astype(int)), np.int64)
    # A bin that lies in several chunks is summed in parts.
    for (own_rows, own_columns), part in zip(product(rows, columns), parts.flat, strict=True):
        top, left = own_rows.start // bin_shape.rows, own_columns.start // bin_shape.columns
        sums[:, top : top + part.shape[1], left : left + part.shape[2]] += part
    balls, valid_sites = sums
    return balls / np.where(valid_sites > 0, valid_sites, np.nan)


def _bin_edges(indices: range, step: int) -> np.ndarray:
    """The edges of the bins of `step` cells within a chunk's `indices`, counted from the first."""
    return np.unique([0, *range(-indices.start % step, len(indices), step), len(indices)])


def _bin_sums(
    cells: np.ndarray, times: range, sites: range, valid: np.ndarray, bin_shape: _Pair, rule: Rule
) -> np.ndarray:
    """The numbers of balls and of valid sites in each bin of a chunk, over (2, time, site).

    The chunk has the rows `times` and the columns `sites` of the diagram. `valid` has the columns
    at which each row of the diagram starts and stops.
    """
    rows, columns = map(_bin_edges, (times, sites), bin_shape)
    starts, stops = valid[:, times.start : times.stop] - sites.start
    sums = np.zeros((2, len(rows) - 1, len(columns) - 1), np.int64)
    cells = checked_cells(cells, rule.largest)
    if rule.colours > 1 and bin_shape != (1, 1):
        cells = cells > 0
    # A loop, since `reduceat` would first widen every cell to 8 bytes.
    for index, (left, right) in enumerate(pairwise(columns)):
        begins, ends = np.clip(starts, left, right), np.clip(stops, left, right)
        part = cells[:, left:right]
        if (ends - begins < right - left).any():
            places = np.arange(left, right)
            part = np.where((begins[:, None] <= places) & (places < ends[:, None]), part, 0)
        by_row = [part.sum(axis=1, dtype=np.int64), ends - begins]
        sums[:, :, index] = np.add.reduceat(by_row, rows[:-1], axis=1)
    return sums


def save_animation(ax: Axes, file: Path) -> None:
    """Write a GIF in which the balls move in a row above the space-time diagram in `ax`.

    A line crosses the diagram at the time that is shown. The figure is changed for good.
    """
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    (image,), figure = ax.images, ax.get_figure(root=True)
    assert figure is not None
    colours = image.to_rgba(np.ma.asarray(image.get_array()))
    left, right, bottom, top = image.get_extent()
    times = _centres(top, bottom, colours.shape[0])
    figure.set_figheight(figure.get_figheight() + _ROW_INCHES)
    row = ax.inset_axes((0, 1.02, 1, _ROW_INCHES * figure.dpi / ax.bbox.height), sharex=ax)
    row.set_axis_off()
    row.set_ylim(-1, 1)
    row.set_title(ax.get_title(), fontsize="medium")
    ax.set_title("")
    line = ax.axhline(times[0], color=_style.INK, linewidth=1, animated=True)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)
    balls = _draw_row(row, _centres(left, right, colours.shape[1]))

    frames = []
    for index in range(0, len(times), math.ceil(len(times) / _MOST_FRAMES)):
        canvas.restore_region(background)
        line.set_ydata([times[index]] * 2)
        balls.set_facecolor(colours[index].tolist())
        ax.draw_artist(line)
        row.draw_artist(balls)
        frame = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        frames.append(frame.quantize(method=Image.Quantize.FASTOCTREE))
    duration = int(np.clip(_TOTAL_MS / len(frames), _FEWEST_MS, _MOST_MS))
    frames[0].save(file, "GIF", save_all=True, append_images=frames[1:], duration=duration, loop=0)


def _centres(start: float, stop: float, count: int) -> np.ndarray:
    """The centres of `count` equal intervals from `start` to `stop`."""
    return start + (stop - start) * (np.arange(count) + 0.5) / count


def _draw_row(ax: Axes, x: np.ndarray) -> PathCollection:
    """A mark at each of `x` that fills its share of the width, to be coloured for each frame."""
    room = _style.points_per_site(ax, range(len(x)))
    if room >= _POINTS_FOR_CIRCLES:
        size = min(0.85 * room, 20)
        return ax.scatter(x, 0 * x, size**2, edgecolors=_style.GREY, linewidths=0.5)
    height = 0.6 * _style.height_in_points(ax)
    bar = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]) * (room, height)
    return ax.scatter(x, 0 * x, height**2, marker=bar, linewidths=0)
