"""Colours and larger boxes on two cores against rules.c on one: python benchmarks/rules.py

Both sides draw their own samples. C is timed on fewer rows or sites, and its time is scaled up.
On the library's own cells, it must give the library's result. Every figure is a ratio within this
run, from the best of a few timings. With SageMath installed, the colours are checked against it.
"""

import argparse
import subprocess
import sys

import numpy as np
from peers import Baseline, sage_agreement
from scale import peak_megabytes
from timing import best, require_equal, two_threads, verdict

import bbsarray as bbs

# The options of each rule, and the share of its boxes that are not empty.
RULES = {"3 colours": ({"colours": 3}, 0.3), "boxes of 2": ({"box_capacity": 2}, 0.35)}
# Samples, sites, steps, and how many times the speed of C is the target.
SHAPES = {
    "1,024 half-lines × 2^16 sites × 512 steps": (1024, 2**16, 512, 10),
    "10^4 half-lines × 2,000 sites × 500 steps": (10**4, 2000, 500, 10),
    "one half-line of 2^26 sites × 256 steps": (1, 2**26, 256, 1),
    "one half-line of 2^28 sites × 8 steps": (1, 2**28, 8, 1),
}
# The site updates on which C is timed.
PEER_UPDATES = 2**28


def drawn(rule, samples, sites):
    options, density = RULES[rule]
    (largest,) = options.values()
    measure = bbs.Categorical([1 - density] + [density / largest] * largest)
    return bbs.sample(measure, sites, samples=samples, seed=1, boundary="half-line", **options)


def last_state(eta, steps):
    return bbs.evolve(eta, steps, every=steps).isel(time=-1)


def speed(c, rule, shape):
    (options, density), (samples, sites, steps, target) = RULES[rule], SHAPES[shape]
    seconds, state = best(lambda: last_state(drawn(rule, samples, sites), steps).values)
    width = min(sites, PEER_UPDATES // steps)
    rows = min(samples, PEER_UPDATES // (steps * width))
    expected = c.evolve_rule(drawn(rule, rows, width).values, steps, **options)
    require_equal(state[:rows, :width], expected)

    (largest,) = options.values()
    peer, _ = best(lambda: c.evolve_rule(c.cells(rows, width, density, largest), steps, **options))
    rate, peer_rate = samples * sites * steps / seconds, rows * width * steps / peer
    ratio = rate / peer_rate
    cells = f"{rate / 1e9:.3g} | {peer_rate / 1e9:.3g} | {ratio:.3g}× | {verdict(ratio, target)}"
    print(f"| {rule}, {shape} | {cells} |", flush=True)


def memory(rule):
    """The peak of a fresh process that evolves a line and averages the result."""
    peaks = []
    for sites in (10**8, 10**9):
        command = [sys.executable, __file__, "--peak", rule, str(sites)]
        peaks.append(float(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout))
    print(f"| {rule} | {peaks[0]:.0f} MB | {peaks[1]:.0f} MB | {peaks[1] / peaks[0]:.2f}× |")


def peak(rule, sites):
    run = bbs.evolve(drawn(rule, 1, sites), 8, every=4)
    density = bbs.profile(run, window=10**6).density.values
    options, occupied = RULES[rule]
    if not np.allclose(density, occupied * (1 + options.get("box_capacity", 1)) / 2, atol=0.005):
        sys.exit("the density is not that of the measure")
    print(peak_megabytes())


def main(parts):
    if "speed" in parts:
        c = Baseline("rules.c")
        print("| job | 10^9 site updates/s | C | ratio | target |\n|---|---|---|---|---|")
        for rule in RULES:
            for shape in SHAPES:
                speed(c, rule, shape)
    if "memory" in parts:
        print("\n| `profile` of 8 steps | 10^8 sites | 10^9 sites | growth |\n|---|---|---|---|")
        for rule in RULES:
            memory(rule)
    if "sage" in parts:
        count = sage_agreement()
        print(f"\nSageMath agrees on {count} lines and rings" if count else "\nno SageMath")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["speed", "memory", "sage"])
    parser.add_argument("--peak", nargs=2, help="measure one rule at one size, in this process")
    arguments = parser.parse_args()
    with two_threads():
        if arguments.peak:
            peak(arguments.peak[0], int(arguments.peak[1]))
        else:
            main(arguments.parts)
