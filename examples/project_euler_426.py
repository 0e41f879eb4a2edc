"""Project Euler problem 426: the sum of the squared soliton sizes of ten million runs."""

import numpy as np

import bbsarray as bbs


def run_lengths(last):
    state = 290797
    for _ in range(last + 1):
        yield state % 64 + 1
        state = state * state % 50515093


def main(last=10**7):
    eta = bbs.from_runs(np.fromiter(run_lengths(last), np.int64), chunks="auto")
    counts = bbs.soliton_counts(eta).isel(sample=0)
    squares = int((counts * counts.k**2).sum())
    print(f"sites           {eta.size:,}")
    print(f"solitons        {int(counts.sum()):,}")
    print(f"largest         {int(counts.k[-1]):,}")
    print(f"sum of squares  {squares}")
    return squares


if __name__ == "__main__":
    main()
