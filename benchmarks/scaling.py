"""How the cost of jump, solitons and slots grows with the time, the sites and the rows.

Run `python benchmarks/scaling.py`. The two sides of each ratio are timed in turn within one run,
and each keeps its best time. The calls use one thread, so this is processor time, which other work
on the machine disturbs least. The exit status is 1 if a target is missed.
"""

import argparse
import sys
import time
from functools import partial

import bbsarray as bbs

LATE, EARLY = 10**12, 10**3
RING_SITES = 10**6
MOST_SECONDS, MOST_FOR_LATE, MOST_FOR_TENFOLD = 2, 2, 15
SHORT_ROWS, SHORT_SITES = 10**5, 100
# A Python loop over the rows costs 25 times or more.
MOST_FOR_SHORT_ROWS = 5


def noise(sites, boundary, density=0.25):
    drawn = "periodic" if boundary == "periodic" else "half-line"
    eta = bbs.sample(bbs.Bernoulli(density), sites, seed=1, boundary=drawn).compute()
    return bbs.configuration(eta, boundary=boundary)


def cut_into_rows(eta, boundary):
    return bbs.configuration(eta.values.reshape(SHORT_ROWS, SHORT_SITES), boundary=boundary)


def giant(sites, boundary):
    return bbs.from_runs([sites * 2 // 5, sites - sites * 2 // 5], boundary=boundary)


def jump_in_view(eta):
    return bbs.jump(eta, LATE, sites=range(LATE, LATE + eta.sizes["site"]))


def best_times(calls, repeats):
    """The least seconds of each call, after one round that compiles."""
    rounds = [[seconds(call) for call in calls] for _ in range(repeats + 1)]
    return [min(times) for times in zip(*rounds[1:], strict=True)]


def seconds(call):
    start = time.process_time()
    call()
    return time.process_time() - start


def report(name, first, second, limit):
    met = second <= limit * first
    print(
        f"{name:<34}{first * 1e3:10.1f} ms{second * 1e3:10.1f} ms"
        f"{second / first:8.2f}  {'met' if met else 'MISSED'} (at most {limit})"
    )
    return met


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, default=10**6, help="the smaller number of sites")
    parser.add_argument("--repeats", type=int, default=7)
    options = parser.parse_args()

    print(f"Time {EARLY:.0e} against {LATE:.0e}, on a ring of {RING_SITES:,} sites")
    ring = noise(RING_SITES, "periodic", density=0.3)
    early, late = best_times([partial(bbs.jump, ring, t) for t in (EARLY, LATE)], options.repeats)
    met = [report("jump, density 0.3", early, late, MOST_FOR_LATE), late < MOST_SECONDS]
    print(f"The later jump takes under {MOST_SECONDS} s: {'met' if met[-1] else 'MISSED'}")

    print(f"\n{options.sites:,} sites against {10 * options.sites:,}")
    on_a_ring = partial(bbs.jump, time=LATE)
    for name, function, make, boundary in [
        ("jump, ring, density 0.25", on_a_ring, noise, "periodic"),
        ("jump, finite, density 0.25", jump_in_view, noise, "finite"),
        ("solitons, density 0.25", bbs.solitons, noise, "finite"),
        ("slots up to k = 5, density 0.25", partial(bbs.slots, max_size=5), noise, "finite"),
        ("jump, ring, one giant soliton", on_a_ring, giant, "periodic"),
        ("jump, finite, one giant soliton", partial(bbs.jump, time=3), giant, "finite"),
        ("solitons, one giant soliton", bbs.solitons, giant, "finite"),
    ]:
        calls = [partial(function, make(options.sites * n, boundary)) for n in (1, 10)]
        met.append(report(name, *best_times(calls, options.repeats), MOST_FOR_TENFOLD))

    print(f"\nOne row against the same sites in {SHORT_ROWS:,} rows of {SHORT_SITES}")
    for name, function, boundary in [
        ("jump, ring", partial(bbs.jump, time=LATE, capacity=10), "periodic"),
        ("jump, finite", jump_in_view, "finite"),
        ("eliminate, 2 rounds", partial(bbs.eliminate, k=2), "finite"),
        ("riggings up to k = 3", partial(bbs.riggings, max_size=3), "finite"),
    ]:
        eta = noise(SHORT_ROWS * SHORT_SITES, boundary)
        calls = [partial(function, rows) for rows in (eta, cut_into_rows(eta, boundary))]
        met.append(report(name, *best_times(calls, options.repeats), MOST_FOR_SHORT_ROWS))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
