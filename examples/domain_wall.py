"""A domain wall melts into plateaux: each soliton size leads a front at its own speed."""

import matplotlib.pyplot as plt

import bbsarray as bbs


def main(steps=3000, samples=256):
    wall = bbs.DomainWall(left=bbs.SolitonGas([0.2, 0.1, 0.06]), right=bbs.Bernoulli(0))
    eta = bbs.sample(wall, range(-steps // 2, 4 * steps), samples=samples, seed=1)
    run = bbs.evolve(eta, steps, every=steps // 2)
    stats = bbs.statistics(run, 3, window=steps // 20).compute()

    figure, (left, right) = plt.subplots(1, 2, figsize=(12, 4), layout="constrained")
    bbs.plot.profile(stats, "density", ax=left)
    bbs.plot.profile(stats.isel(time=-1), "soliton_density", ax=right)
    figure.savefig("domain_wall.png")
    return stats


if __name__ == "__main__":
    main()
