"""The two-point function has a peak for each soliton size, which moves at its velocity."""

import matplotlib.pyplot as plt

import bbsarray as bbs


def main(sites=10**6, samples=16, steps=100):
    measure = bbs.Bernoulli(0.25)
    eta = bbs.sample(measure, sites, samples=samples, seed=1)

    figure, axes = plt.subplots(1, 2, figsize=(13, 4.2), layout="constrained")
    figure.suptitle(f"Correlations of {measure}: {samples} samples of {sites:,} sites")
    for ax, capacity in zip(axes, [None, 3], strict=True):
        run = bbs.evolve(eta, steps, every=steps, capacity=capacity)
        bbs.plot.correlation(bbs.correlation(run, range(8 * steps)), measure, ax=ax)
        ax.set_title(f"capacity {capacity or '∞'}")
    figure.savefig("correlations.png")
    print("wrote correlations.png")


if __name__ == "__main__":
    main()
