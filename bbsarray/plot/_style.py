"""The colours, axes and legends that the pictures share."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bbsarray._operators.solitons.decomposition import UNFINISHED
from bbsarray._variables import LONG_NAMES

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.backend_bases import RendererBase
    from matplotlib.gridspec import SubplotSpec
    from matplotlib.transforms import Bbox

# Most are Okabe and Ito's, which stay apart under the common kinds of colour blindness.
ORANGE, GREEN, BLUE, PINK, SKY = "#E69F00", "#009E73", "#0072B2", "#CC79A7", "#56B4E9"
VERMILION, YELLOW, PURPLE, BLACK = "#D55E00", "#F0E442", "#542788", "#000000"
RED, BROWN, MINT, MAGENTA = "#D7191C", "#7F4F1F", "#A6DBA0", "#F000F0"
INK, GREY, FAINT = "#222222", "#8C8C8C", "#E3E3E3"

PALETTE = (ORANGE, GREEN, BLUE, PINK, PURPLE, SKY, BLACK, YELLOW, RED, BROWN, MINT, MAGENTA)
# Numbers up to this one have the same colour in every picture.
_LAST_FIXED = 8

_POINTS_PER_INCH = 72
_POINTS_PER_LEGEND_ENTRY = 13


class Key(NamedTuple):
    """The colour of each number in a picture, and the legend that explains all of them."""

    colours: dict[int, str]
    legend: dict[str, str]


def number_key(numbers: ArrayLike, name: Callable[[str], str]) -> Key:
    """Colours for the positive ones among `numbers`. `name` makes a label of "3" or "9 to 12".

    Larger numbers take the colours that are left. If those are too few, neighbours share one.
    """
    present = [number for number in np.unique(numbers).astype(np.int64).tolist() if number > 0]
    groups = {PALETTE[number - 1]: [number] for number in present if number <= _LAST_FIXED}
    if large := [number for number in present if number > _LAST_FIXED]:
        spare = [c for c in (*PALETTE[_LAST_FIXED:], *PALETTE[:_LAST_FIXED]) if c not in groups]
        shares = np.array_split(large, min(len(large), len(spare)))
        groups |= {colour: share.tolist() for colour, share in zip(spare, shares, strict=False)}
    return _key(groups, name)


def size_key(sizes: ArrayLike) -> Key:
    """The colours and the legend for the soliton `sizes` that occur. `UNFINISHED` is grey."""
    colours, legend = number_key(sizes, lambda k: f"{k}-soliton" if k.isdecimal() else f"sizes {k}")
    if np.equal(sizes, UNFINISHED).any():
        colours[UNFINISHED] = legend["size unknown"] = GREY
    return Key(colours, legend)


def filling_key(box_capacity: int) -> Key:
    """Shades for the numbers of balls in a box, from light to dark. Neighbours may share one."""
    from matplotlib import colormaps
    from matplotlib.colors import to_hex

    groups = np.array_split(np.arange(1, box_capacity + 1), min(box_capacity, _LAST_FIXED))
    shades = map(to_hex, colormaps["Blues"](np.linspace(0.4, 1, len(groups))))
    shaded = {shade: group.tolist() for shade, group in zip(shades, groups, strict=True)}
    return _key(shaded, lambda count: "1 ball" if count == "1" else f"{count} balls")


def time_colours(count: int) -> list[str]:
    """Colours for times in order, from light to dark."""
    from matplotlib import colormaps
    from matplotlib.colors import to_hex

    if count == 1:
        return [ORANGE]
    return [to_hex(colour) for colour in colormaps["plasma"](np.linspace(0.82, 0.1, count))]


def _key(groups: dict[str, list[int]], name: Callable[[str], str]) -> Key:
    """The key in which each colour stands for a group of rising numbers, labelled by `name`."""
    colours = {number: colour for colour, group in groups.items() for number in group}
    texts = (str(own[0]) if len(own) == 1 else f"{own[0]} to {own[-1]}" for own in groups.values())
    return Key(colours, dict(zip(map(name, texts), groups, strict=True)))


def axes(ax: Axes | None, width: float, height: float) -> Axes:
    """`ax`, or the axes of a new figure of this many inches."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=(width, height), layout="constrained")[1]


def open_frame(ax: Axes) -> None:
    """Remove the top and the right line of the frame."""
    ax.spines[["top", "right"]].set_visible(False)


def row_axes(ax: Axes | None, view: range, height: float) -> Axes:
    """Axes for a picture of one row, with the sites of `view` along the bottom."""
    ax = axes(ax, float(np.clip(2.4 + 0.3 * len(view), 5, 12)), height)
    ax.set(xlim=(view.start - 0.75, view.stop - 0.25), xlabel=LONG_NAMES["site"])
    open_frame(ax)
    whole_ticks(ax.xaxis, every_one=points_per_site(ax, view) > 7 * len(str(view.stop)) + 2)
    return ax


def points_per_site(ax: Axes, view: range) -> float:
    return _POINTS_PER_INCH * ax.bbox.width / ax.figure.dpi / (len(view) + 0.5)


def height_in_points(ax: Axes) -> float:
    return _POINTS_PER_INCH * ax.bbox.height / ax.figure.dpi


def whole_ticks(axis: Axis, every_one: bool = False) -> None:
    """Put ticks at whole numbers only, or at `every_one` of them."""
    from matplotlib.ticker import MaxNLocator, MultipleLocator, ScalarFormatter

    spaced = MaxNLocator("auto", integer=True, min_n_ticks=1, steps=[1, 2, 5, 10])
    axis.set_major_locator(MultipleLocator(1) if every_one else spaced)
    axis.set_major_formatter(ScalarFormatter(useMathText=True))


def patches(colours: Mapping[str, str]) -> list[Artist]:
    """A legend entry for each label and its colour."""
    from matplotlib.patches import Patch

    return [Patch(facecolor=colour, label=label) for label, colour in colours.items()]


def legend(ax: Axes, handles: Iterable[Artist], title: str | None = None) -> None:
    """A legend to the right of the axes, where it hides nothing."""
    room = int(height_in_points(ax) / _POINTS_PER_LEGEND_ENTRY)
    if not (handles := list(handles)):
        return
    ax.legend(
        handles=handles,
        title=title,
        ncols=math.ceil(len(handles) / max(room, 1)),
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        borderaxespad=0,
        frameon=False,
        fontsize="small",
        handlelength=1.2,
    )
    # Constrained layout makes room for the legend. Without it, it would cover the next subplot.
    figure, spec = ax.get_figure(root=True), ax.get_subplotspec()
    if figure and spec and not figure.get_constrained_layout() and ax.get_axes_locator() is None:
        ax.set_axes_locator(_BesideLegend(spec))


@dataclass(frozen=True)
class _BesideLegend:
    """An axes locator that narrows a subplot, so that its legend fits in the subplot's place."""

    spec: SubplotSpec

    def __call__(self, ax: Any, renderer: RendererBase) -> Bbox:
        box, legend = ax.get_position(original=True), ax.get_legend()
        if legend is None:
            return box
        needed = legend.get_window_extent(renderer).width / ax.figure.bbox.width
        return box.shrunk(max(0.99 - needed / box.width, 0.25), 1)

    def get_subplotspec(self) -> SubplotSpec:
        """`tight_layout` asks a locator for this."""
        return self.spec


def draw_balls(
    ax: Axes,
    view: range,
    sites: np.ndarray,
    height: float,
    balls: np.ndarray,
    colours: str | Sequence[str],
) -> None:
    """A filled circle for each ball and an open one for each empty box."""
    diameter = min(0.55 * points_per_site(ax, view), 8)
    edges = np.broadcast_to(colours, len(sites))
    ax.scatter(
        sites,
        np.full(len(sites), height),
        s=diameter**2,
        facecolors=np.where(balls, edges, "white").tolist(),
        edgecolors=edges.tolist(),
        linewidths=min(diameter / 7, 1),
        zorder=3,
    )
