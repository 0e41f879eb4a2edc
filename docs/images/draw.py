"""Redraw the pictures in this folder: python docs/images/draw.py"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

import bbsarray as bbs

ROW = "110001110101000011110110000000"
MEASURE = bbs.Bernoulli(0.25)
WALL = bbs.DomainWall(MEASURE, bbs.Bernoulli(0))


def panels(rows: int, columns: int, width: float, height: float) -> list[plt.Axes]:
    figure = plt.figure(figsize=(width, height), layout="constrained")
    return list(figure.subplots(rows, columns, squeeze=False).flat)


def melting_wall() -> xr.DataArray:
    eta = bbs.sample(WALL, range(-399, 2001), samples=2000, seed=1)
    return bbs.evolve(eta, 400, every=200)


def space_time() -> None:
    (ax,) = panels(1, 1, 9, 3.2)
    eta = bbs.from_runs([5, 12, 4, 11, 3, 11, 2, 11, 1, 9, 1])
    bbs.plot.space_time(bbs.evolve(eta, 30), sites=range(1, 151), ax=ax)


def carrier() -> None:
    top, bottom = panels(2, 1, 9, 4.4)
    bbs.plot.carrier(bbs.configuration(ROW), ax=top)
    bbs.plot.seats(bbs.configuration(ROW), ax=bottom)


def skip() -> None:
    top, bottom = panels(2, 1, 9, 4.4)
    bbs.plot.skip(bbs.configuration(ROW), ax=top)
    bbs.plot.eliminate(bbs.configuration(ROW), ax=bottom)


def statistics() -> None:
    left, middle, right = panels(1, 3, 11, 3.2)
    bbs.plot.young_diagram(bbs.configuration(ROW), ax=left)
    left.set_title("The solitons of one row")
    stats = bbs.statistics(bbs.sample(MEASURE, 5000, samples=16, seed=1), 7)
    bbs.plot.compare(bbs.compare(stats, MEASURE), "velocity", ax=middle)
    middle.set_title("Bernoulli(0.25)")
    stats = bbs.statistics(melting_wall().sel(time=400), 3, window=25)
    bbs.plot.profile(stats, "soliton_density", ax=right)
    right.set_title("Bernoulli(0.25) | empty, t = 400")


def transport() -> None:
    left, middle, right = panels(1, 3, 12, 3.4)
    bbs.plot.domain_wall(bbs.profile(melting_wall().sel(time=[400]), window=25), WALL, ax=left)
    left.set_title("Bernoulli(0.25) | empty")
    run = bbs.evolve(bbs.sample(MEASURE, 10**6, samples=16, seed=1), 100, every=100, capacity=3)
    bbs.plot.correlation(bbs.correlation(run, range(550)), MEASURE, ax=middle)
    middle.set_title("Bernoulli(0.25)")
    passed = bbs.integrated_current(bbs.sample(MEASURE, 1, samples=10**4, seed=1), 50, every=50)
    bbs.plot.integrated_current(passed, MEASURE, ax=right)
    right.set_title("Bernoulli(0.25)")


def hydrodynamics() -> None:
    thin = bbs.Bernoulli(0.05)
    bump = bbs.DensityProfile([0, 1000, 2000], [0.05, 0.35, 0.05])
    slab = bbs.Piecewise([thin, bbs.SolitonGas([0.2, 0, 0.08]), thin], [0, 2000])
    titles = "A bump", "A slab of 1-solitons and 3-solitons"
    for ax, measure, title in zip(panels(2, 1, 9, 5.4), (bump, slab), titles, strict=True):
        eta = bbs.sample(measure, range(-499, 9501), samples=200, seed=1)
        run = bbs.evolve(eta, 2000, every=1000, capacity=3)
        bbs.plot.hydrodynamics(bbs.profile(run, window=100), measure, ax=ax)
        ax.set_title(title)


def rules() -> None:
    top, bottom = panels(2, 1, 9, 5)
    coloured = "4433221" + "0" * 9 + "4311" + "0" * 9 + "32" + "0" * 7 + "2"
    bbs.plot.space_time(bbs.evolve(bbs.configuration(coloured, colours=4), 14), ax=top)
    top.set_title("colours=4")
    stacked = "23332" + "0" * 8 + "132" + "0" * 8 + "22" + "0" * 6 + "1"
    bbs.plot.space_time(bbs.evolve(bbs.configuration(stacked, box_capacity=3), 18), ax=bottom)
    bottom.set_title("box_capacity=3")


def glossary() -> None:
    """One row, with a line for each term. The first sites stand for the past of a window."""
    eta = bbs.configuration("01110100010011011000010")[0]
    sites, edge = eta.site.values, 4.5
    top, ax = plt.figure(figsize=(9, 4.2), layout="constrained").subplots(
        2, sharex=True, height_ratios=[1, 3]
    )
    top.stairs(bbs.carrier(eta), np.append(sites, sites[-1] + 1) - 0.5, fill=True, color="0.7")
    top.set(ylim=(0, 4.4), yticks=[0, 3])
    top.set_ylabel("load", rotation=0, ha="right", va="center")
    top.text(edge - 0.3, 3.7, "← past", ha="right")
    top.text(edge + 0.3, 3.7, "window →")
    is_record, labels = bbs.records(eta).values, bbs.seat_labels(eta).values
    is_slot = is_record | (abs(labels) > 1)
    lines = {
        "box": ["●" if ball else "○" for ball in eta.values],
        "seat taken or left": [f"{label:+}".replace("-", "−") if label else "" for label in labels],
        "record": np.where(is_record, "▲", ""),
        "excursion": [""] * len(sites),
        "soliton size": [size or "" for size in bbs.soliton_sizes(eta).values],
        "1-slot": np.where(is_slot, "▲", ""),
    }
    for height, marks in enumerate(lines.values()):
        for site, mark in zip(sites, marks, strict=True):
            ax.text(site, height, mark, ha="center", va="center", size=10 if height else 16)
    starts = sites[is_record]
    ax.hlines([3] * len(starts), starts - 0.3, np.append(starts[1:], sites[-1] + 1) - 0.7, lw=4)
    ax.set_yticks(range(len(lines)), lines)
    ax.set(ylim=(len(lines) - 0.5, -0.6), xlim=(0.5, sites[-1] + 0.5), xticks=[])
    ax.tick_params(left=False)
    for each in (top, ax):
        each.axvspan(0.5, edge, color="0.93", zorder=0)
        each.spines[:].set_visible(False)
        each.tick_params(bottom=False)


def draw_all(folder: Path) -> None:
    for draw in (space_time, carrier, skip, statistics, transport, hydrodynamics, rules, glossary):
        draw()
        plt.savefig(folder / f"{draw.__name__.replace('_', '-')}.png", dpi=110)
        plt.close()


if __name__ == "__main__":
    draw_all(Path(__file__).parent)
