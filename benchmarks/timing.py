"""How the benchmarks take a time, and give their verdict."""

import sys
import time

import dask
import numpy as np

REPEATS = 3


def best(work, repeats=REPEATS):
    """The shortest time of `work` after a warm-up, and its result."""
    result, times = work(), []
    for _ in range(repeats):
        del result
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def time_ratio(first, second, rounds):
    """The best time of `first` over that of `second`. Taking turns shares out a machine's noise."""
    times = [(best(first, 1)[0], best(second, 1)[0]) for _ in range(rounds)]
    return min(a for a, _ in times) / min(b for _, b in times)


def on_one_core(work):
    with dask.config.set(num_workers=1):
        return work()


def require_equal(ours, theirs):
    if not np.array_equal(ours, theirs):
        sys.exit("the two sides give different results")


def verdict(ratio, target):
    return "" if target is None else f"{target}× {'met' if ratio >= target else 'MISSED'}"


def two_threads():
    return dask.config.set(scheduler="threads", num_workers=2)
