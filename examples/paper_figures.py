"""The worked figures of H. Suda, "Seat number configuration of the box-ball system, and its
relation to the 10-elimination and invariant measures", arXiv:2312.15358 (version 4)."""

import matplotlib.pyplot as plt

import bbsarray as bbs

ROW = "1100011101010000"


def collision(eta, ax):
    bbs.plot.space_time(bbs.evolve(eta, 4), ax=ax)


PANELS = [
    (collision, "1110000001", "Four steps of T∞ from"),
    (bbs.plot.seats, "11011000", "The seats along"),
    (bbs.plot.carrier, ROW, "The carrier along"),
    (bbs.plot.young_diagram, ROW, "The solitons of"),
    (bbs.plot.skip, ROW, "The 1-skip of"),
    (bbs.plot.eliminate, "110011101011000100", "The 10-elimination of"),
]


def main():
    figure, axes = plt.subplots(3, 2, figsize=(14, 10), layout="constrained")
    figure.suptitle("The worked examples of H. Suda, arXiv:2312.15358")
    for ax, (draw, row, title) in zip(axes.flat, PANELS, strict=True):
        draw(bbs.configuration(row), ax=ax)
        ax.set_title(f"{title} {row}")
    figure.savefig("paper_figures.png")
    print(f"the solitons of {ROW}")
    print(bbs.solitons(bbs.configuration(ROW)))
    print("wrote paper_figures.png")


if __name__ == "__main__":
    main()
