"""The worked figures of H. Suda, "Seat number configuration of the box-ball system, and its
relation to the 10-elimination and invariant measures"."""

import matplotlib.pyplot as plt

import bbsarray as bbs


def main():
    figure, axes = plt.subplots(3, 2, figsize=(14, 10), layout="constrained")
    word = bbs.configuration("1100011101010000")
    bbs.plot.space_time(bbs.evolve(bbs.configuration("1110000001"), 4), ax=axes[0, 0])
    bbs.plot.seats(bbs.configuration("11011000"), ax=axes[0, 1])
    bbs.plot.carrier(word, ax=axes[1, 0])
    bbs.plot.young_diagram(word, ax=axes[1, 1])
    bbs.plot.skip(word, 1, ax=axes[2, 0])
    bbs.plot.eliminate(bbs.configuration("110011101011000100"), ax=axes[2, 1])
    figure.savefig("paper_figures.png")
    print(bbs.solitons(word))


if __name__ == "__main__":
    main()
