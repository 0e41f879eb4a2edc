"""How far ahead of C a job is, over its shape and its kind: python benchmarks/shapes.py

The library draws its samples and runs on two threads, with default arguments. C runs on one core,
at density 0.25, with a margin of 20 sites a step. It is timed on a part of the job, and that time
is scaled up. A ratio has a star where C takes under a second.
"""

import argparse
import tempfile
from functools import partial

import numpy as np
from peers import Baseline
from timing import best, two_threads

import bbsarray as bbs

MEASURE = bbs.Bernoulli(0.25)
MARGIN_A_STEP = 20
MOST_UPDATES, TIMED_UPDATES = 4 * 10**11, 2 * 10**8


def c_seconds(c, samples, sites, steps, margin_a_step=MARGIN_A_STEP, capacity=None):
    """C's time to draw the rows, evolve them and add up their last states."""
    margin = margin_a_step * steps
    few_sites = min(sites, max(TIMED_UPDATES // steps, 2**16))
    few_steps = min(steps, max(TIMED_UPDATES // (few_sites + margin), 1))
    few = min(samples, max(TIMED_UPDATES // ((few_sites + margin) * few_steps), 1))
    args = few, margin, range(1, few_sites + 1), (0.25, 0.25), few_steps, capacity
    seconds, _ = best(lambda: c.wall_profile(*args), 1)
    return seconds * samples * (sites + margin) * steps / (few * (few_sites + margin) * few_steps)


def cell(work, peer):
    seconds, _ = best(work, 1 if peer > 100 else 2)
    return f"{peer / seconds:.3g}{'*' if peer < 1 else ''}"


def last_balls(samples, sites, steps, measure=MEASURE, capacity=None, **options):
    eta = bbs.sample(measure, sites, samples=samples, seed=1, **options)
    return int(bbs.evolve(eta, steps, capacity=capacity).isel(time=-1).sum())


def shapes(c):
    print("\n| sites | samples | 1 step | 100 steps | 10^4 steps |\n|---|---|---|---|---|")
    for sites in (10, 10**3, 10**5, 10**8):
        for samples in (1, 10**2, 10**4, 10**6):
            cells = [
                cell(
                    partial(last_balls, samples, sites, steps), c_seconds(c, samples, sites, steps)
                )
                if samples * (sites + MARGIN_A_STEP * steps) * max(steps, 40) <= MOST_UPDATES
                or (samples, steps) == (1, 10**4)
                else ""
                for steps in (1, 100, 10**4)
            ]
            if any(cells):
                print(f"| {sites:,} | {samples:,} | {' | '.join(cells)} |", flush=True)


def kinds(c):
    shape = 1000, 10**4, 400
    print("\n| last state of 1,000 samples × 10^4 sites × 400 steps | times C |\n|---|---|")
    for name, options in {
        "density 0.05": {"measure": bbs.Bernoulli(0.05)},
        "density 0.25": {},
        "density 0.4": {"measure": bbs.Bernoulli(0.4)},
        "density 0.45": {"measure": bbs.Bernoulli(0.45)},
        "capacity 1": {"capacity": 1},
        "capacity 10": {"capacity": 10},
        "Markov(0.15, 0.5)": {"measure": bbs.Markov(0.15, 0.5)},
        "a gas of four sizes": {"measure": bbs.SolitonGas([0.19, 0.05, 0.02, 0.005])},
        "half-lines": {"boundary": "half-line"},
        "rings": {"boundary": "periodic"},
    }.items():
        peer = c_seconds(c, *shape, 0 if "boundary" in options else MARGIN_A_STEP)
        print(f"| {name} | {cell(partial(last_balls, *shape, **options), peer)} |", flush=True)


def after_evolve(c):
    """C evolves, and makes one pass over each frame for its seats. It writes no file."""
    row, labels = bbs.sample(MEASURE, 2**24, seed=1).values[0], np.zeros(2**24, np.int32)
    a_site = best(lambda: c.seat_labels(row, labels), 1)[0] / len(row)
    sizes = [(1, 2**24, 64), (1000, 10**4, 100), (3000, 10, 200), (2 * 10**5, 100, 8)]
    header = " | ".join(f"{rows:,} × {sites:,} × {steps}" for rows, sites, steps in sizes)
    print(f"\n| every step kept, samples × sites × steps | {header} |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name, operator in {
            "`carrier`": lambda run: int(bbs.carrier(run).max(skipna=False)),
            "`seats(run, 4).occupied`": lambda run: int(bbs.seats(run, 4).occupied.max()),
            "`skip(run, 2)`": lambda run: int(bbs.skip(run, 2).max()),
            "`save`": lambda run: bbs.save(run, f"{folder}/run.zarr", overwrite=True),
        }.items():
            cells = []
            for samples, sites, steps in sizes:
                peer = c_seconds(c, samples, sites, steps)
                peer += 0 if name == "`save`" else a_site * samples * sites * (steps + 1)
                eta = partial(bbs.sample, MEASURE, sites, samples=samples, seed=1)
                cells.append(cell(lambda f=operator, e=eta, n=steps: f(bbs.evolve(e(), n)), peer))
            print(f"| {name} | {' | '.join(cells)} |", flush=True)


PARTS = {part.__name__: part for part in (shapes, kinds, after_evolve)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(PARTS)}")
    chosen = [PARTS[name] for name in parser.parse_args().parts or PARTS]
    baseline = Baseline()
    with two_threads():
        for part in chosen:
            part(baseline)
