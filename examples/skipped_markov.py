"""The k-skip of a Markov chain is a Markov chain: its transitions, measured and exact."""

import pandas as pd

import bbsarray as bbs


def main(sites=10**7):
    measure = bbs.Markov(0.25, 0.5)
    eta = bbs.sample(measure, sites, seed=1)
    table = {}
    for k in range(5):
        word = bbs.trim(bbs.skip(eta, k).compute()).values[0]
        before, after, exact = word[:-1], word[1:], measure.skip(k)
        table[k] = {
            "p01": after[before == 0].mean(),
            "p01 exact": exact.p01,
            "p11": after[before == 1].mean(),
            "p11 exact": exact.p11,
        }
    table = pd.DataFrame(table).T.rename_axis("k")
    print(f"transitions after the k-skip of {sites:,} sites of {measure}")
    print(table.round(4))
    return table


if __name__ == "__main__":
    main()
