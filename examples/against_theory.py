"""Soliton density, current and velocity of an evolved Bernoulli line against their exact values."""

import matplotlib.pyplot as plt

import bbsarray as bbs


def main(sites=10**7):
    measure = bbs.Bernoulli(0.3)
    eta = bbs.sample(measure, sites, samples=16, seed=1)
    last = bbs.evolve(eta, 100, every=100).isel(time=-1)
    result = bbs.compare(bbs.statistics(last, 10), measure).compute()

    figure, axes = plt.subplots(1, 3, figsize=(13, 4), layout="constrained")
    for ax, quantity in zip(axes, ["soliton_density", "current", "velocity"], strict=True):
        bbs.plot.compare(result, quantity, ax=ax)
    figure.savefig("against_theory.png")
    return result


if __name__ == "__main__":
    main()
