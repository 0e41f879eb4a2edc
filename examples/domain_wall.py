"""A domain wall melts into plateaux: each soliton size leads a front at its own speed."""

import matplotlib.pyplot as plt

import bbsarray as bbs

WALLS = [
    (bbs.DomainWall(bbs.Bernoulli(0.25), bbs.Bernoulli(0)), None),
    (bbs.DomainWall(bbs.Bernoulli(0.1), bbs.Bernoulli(0.3)), 3),
]


def main(steps=400, samples=4000):
    figure, axes = plt.subplots(1, 2, figsize=(13, 4.2), layout="constrained")
    figure.suptitle(f"Two walls melt: the mean of {samples:,} samples")
    for ax, (wall, capacity) in zip(axes, WALLS, strict=True):
        eta = bbs.sample(wall, range(1 - steps // 2, 6 * steps + 1), samples=samples, seed=1)
        run = bbs.evolve(eta, steps, every=steps // 2, capacity=capacity)
        bbs.plot.domain_wall(bbs.profile(run, window=20), wall, ax=ax)
        ax.set_title(f"{wall.left} | {wall.right}")
    figure.savefig("domain_wall.png")
    print("wrote domain_wall.png")


if __name__ == "__main__":
    main()
