"""The colours, axes and legends that the pictures share."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bbsarray._operators.solitons.decomposition import UNFINISHED
from bbsarray._variables import LONG_NAMES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
PALETTE = ("#E69F00", "#009E73", "#0072B2", "#CC79A7", "#D55E00", "#56B4E9", "#000000", "#F0E442")
ORANGE, BLUE, VERMILION, SKY = PALETTE[0], PALETTE[2], PALETTE[4], PALETTE[5]
INK, GREY, FAINT = "#222222", "#8C8C8C", "#E3E3E3"


def axes(ax: Axes | None, width: float, height: float) -> Axes:
    """`ax`, or the axes of a new figure of this many inches."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=(width, height), layout="constrained")[1]


def row_axes(ax: Axes | None, view: range, height: float) -> Axes:
    """Axes for a picture of one row, with the sites of `view` along the bottom."""
    ax = axes(ax, float(np.clip(2.4 + 0.3 * len(view), 5, 12)), height)
    ax.set(xlim=(view.start - 0.75, view.stop - 0.25), xlabel=LONG_NAMES["site"])
    ax.spines[["top", "right"]].set_visible(False)
    whole_ticks(ax.xaxis, every_one=points_per_site(ax, view) > 7 * len(str(view.stop)) + 2)
    return ax


def points_per_site(ax: Axes, view: range) -> float:
    return 72 * ax.bbox.width / ax.figure.dpi / (len(view) + 0.5)


def whole_ticks(axis: Any, every_one: bool = False) -> None:
    from matplotlib.ticker import MaxNLocator, MultipleLocator, ScalarFormatter

    spaced = MaxNLocator("auto", integer=True, min_n_ticks=1, steps=[1, 2, 5, 10])
    axis.set_major_locator(MultipleLocator(1) if every_one else spaced)
    axis.set_major_formatter(ScalarFormatter(useMathText=True))


def ramp(count: int) -> list[str]:
    """Colours in order from light to dark."""
    from matplotlib import colormaps
    from matplotlib.colors import to_hex

    return [to_hex(colour) for colour in colormaps["plasma"](np.linspace(0.82, 0, count))]


def size_colours(sizes: Any) -> dict[int, str]:
    """A colour for each soliton size that occurs. Small sizes have the same in every picture."""
    present = np.unique(sizes).astype(np.int64).tolist()
    known = [size for size in present if size > 0]
    if max(known, default=0) <= len(PALETTE):
        colours: Sequence[str] = [PALETTE[size - 1] for size in known]
    else:
        colours = PALETTE if len(known) <= len(PALETTE) else ramp(len(known))
    unknown = {UNFINISHED: GREY} if UNFINISHED in present else {}
    return dict(zip(known, colours, strict=False)) | unknown


def size_patches(colours: dict[int, str]) -> list[Any]:
    """Legend entries for `size_colours`. Of a long ramp they show a few steps."""
    known = [size for size in colours if size > 0]
    shown = np.linspace(0, len(known) - 1, min(len(known), len(PALETTE))).round().astype(int)
    patches = [patch(colours[known[index]], f"{known[index]}-soliton") for index in shown]
    return patches + [patch(GREY, "size unknown")] * (UNFINISHED in colours)


def patch(facecolor: str, label: str, **style: Any) -> Any:
    from matplotlib.patches import Patch

    return Patch(facecolor=facecolor, label=label, **style)


def legend(ax: Axes, handles: Iterable[Any], title: str | None = None) -> None:
    """A legend to the right of the axes, where it hides nothing."""
    if handles := list(handles):
        ax.legend(
            handles=handles,
            title=title,
            loc="upper left",
            bbox_to_anchor=(1.01, 1),
            borderaxespad=0,
            frameon=False,
            fontsize="small",
            handlelength=1.2,
        )


def draw_balls(ax: Axes, view: range, sites: Any, height: float, balls: Any, colours: Any) -> None:
    """A filled circle for each ball and an open one for each empty box."""
    diameter = min(0.55 * points_per_site(ax, view), 8)
    colours = np.broadcast_to(colours, len(sites))
    ax.scatter(
        sites,
        np.full(len(sites), height),
        s=diameter**2,
        facecolors=np.where(balls, colours, "white"),
        edgecolors=colours,
        linewidths=min(diameter / 7, 1),
        zorder=3,
    )
