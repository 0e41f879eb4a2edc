"""Soliton density, current and velocity of an evolved Bernoulli line against their exact values."""

import matplotlib.pyplot as plt

import bbsarray as bbs


def main(sites=10**7, samples=16, steps=100):
    measure = bbs.Bernoulli(0.3)
    eta = bbs.sample(measure, sites, samples=samples, seed=1)
    last = bbs.evolve(eta, steps, every=steps).isel(time=-1)
    result = bbs.compare(bbs.statistics(last, 10), measure).compute()

    figure, axes = plt.subplots(1, 3, figsize=(13, 4), layout="constrained")
    figure.suptitle(f"{measure} at t = {steps} under T∞: {samples} samples of {sites:,} sites")
    for ax, quantity in zip(axes, ["soliton_density", "current", "velocity"], strict=True):
        bbs.plot.compare(result, quantity, ax=ax)
    figure.savefig("against_theory.png")
    print(f"the largest deviation is {float(abs(result.z).max()):.1f} standard errors")
    print("wrote against_theory.png")
    return result


if __name__ == "__main__":
    main()
