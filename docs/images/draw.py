"""Redraw the pictures in this folder: python docs/images/draw.py"""

from pathlib import Path

import matplotlib.pyplot as plt

import bbsarray as bbs


def panels(rows: int, columns: int, width: float, height: float) -> list[plt.Axes]:
    figure = plt.figure(figsize=(width, height), layout="constrained")
    return list(figure.subplots(rows, columns, squeeze=False).flat)


def save(name: str) -> None:
    plt.savefig(Path(__file__).with_name(f"{name}.png"), dpi=110)
    plt.close()


(ax,) = panels(1, 1, 9, 3.2)
eta = bbs.from_runs([5, 12, 4, 11, 3, 11, 2, 11, 1, 9, 1])
bbs.plot.space_time(bbs.evolve(eta, 30), sites=range(1, 151), ax=ax)
save("space-time")

word = bbs.configuration("110001110101000011110110000000")
for draw, ax in zip((bbs.plot.carrier, bbs.plot.seats), panels(2, 1, 9, 4.4), strict=True):
    draw(word, ax=ax)
save("carrier")

for draw, ax in zip((bbs.plot.skip, bbs.plot.eliminate), panels(2, 1, 9, 4.4), strict=True):
    draw(word, ax=ax)
save("skip")

left, middle, right = panels(1, 3, 11, 3.2)
bbs.plot.young_diagram(word, ax=left)
left.set_title("The solitons of one row")
measure = bbs.Bernoulli(0.25)
stats = bbs.statistics(bbs.sample(measure, 5000, samples=16, seed=1), 7)
bbs.plot.compare(bbs.compare(stats, measure), "velocity", ax=middle)
middle.set_title("Bernoulli(0.25)")
wall = bbs.DomainWall(measure, bbs.Bernoulli(0))
run = bbs.evolve(bbs.sample(wall, range(-399, 2001), samples=2000, seed=1), 400, every=200)
bbs.plot.profile(bbs.statistics(run.sel(time=400), 3, window=25), "soliton_density", ax=right)
right.set_title("Bernoulli(0.25) | empty, t = 400")
save("statistics")

left, middle, right = panels(1, 3, 12, 3.4)
bbs.plot.domain_wall(bbs.profile(run.sel(time=[400]), window=25), wall, ax=left)
left.set_title("Bernoulli(0.25) | empty")
run = bbs.evolve(bbs.sample(measure, 10**6, samples=16, seed=1), 100, every=100, capacity=3)
bbs.plot.correlation(bbs.correlation(run, range(550)), measure, ax=middle)
middle.set_title("Bernoulli(0.25)")
passed = bbs.integrated_current(bbs.sample(measure, 1, samples=10**4, seed=1), 50, every=50)
bbs.plot.integrated_current(passed, measure, ax=right)
right.set_title("Bernoulli(0.25)")
save("transport")

top, bottom = panels(2, 1, 9, 5)
eta = bbs.configuration("4433221" + "0" * 9 + "4311" + "0" * 9 + "32" + "0" * 7 + "2", colours=4)
bbs.plot.space_time(bbs.evolve(eta, 14), ax=top)
top.set_title("colours=4")
eta = bbs.configuration("23332" + "0" * 8 + "132" + "0" * 8 + "22" + "0" * 6 + "1", box_capacity=3)
bbs.plot.space_time(bbs.evolve(eta, 18), ax=bottom)
bottom.set_title("box_capacity=3")
save("rules")
