"""The number of balls that pass one site, against its law."""

import matplotlib.pyplot as plt

import bbsarray as bbs

LINES = [(bbs.Bernoulli(0.25), None), (bbs.Markov(0.2, 0.4), 3)]


def main(steps=200, samples=20_000):
    figure, axes = plt.subplots(1, 2, figsize=(13, 4.2), layout="constrained")
    figure.suptitle(f"The integrated current at t = {steps}")
    for ax, (measure, capacity) in zip(axes, LINES, strict=True):
        # One site is enough: a window knows what comes from its left.
        eta = bbs.sample(measure, 1, samples=samples, seed=1)
        passed = bbs.integrated_current(eta, steps, capacity=capacity, every=steps).compute()
        bbs.plot.integrated_current(passed, measure, ax=ax)
        ax.set_title(str(measure))

        balls, exact = passed.sel(time=steps), measure.transport(1, capacity=capacity)
        print(f"{measure} at capacity {capacity or '∞'}")
        print(f"  mean / t      {balls.mean() / steps:.4f}, exact {exact.ball_current:.4f}")
        print(f"  variance / t  {balls.var() / steps:.4f}, limit {exact.current_variance:.4f}")
    figure.savefig("current_fluctuations.png")
    print("wrote current_fluctuations.png")


if __name__ == "__main__":
    main()
