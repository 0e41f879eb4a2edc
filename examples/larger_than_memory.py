"""A long line through Zarr: at 10^10 sites the run is 20 GB as bytes, and 2.6 GB on disk."""

import bbsarray as bbs


def main(sites=10**10, store="line.zarr"):
    measure = bbs.Bernoulli(0.25)
    run = bbs.evolve(bbs.sample(measure, sites, seed=1), 8, every=8)
    bbs.save(run, store, resume=True, progress=True)
    print(f"wrote {store}: {sites:,} sites of {measure} at t = 0 and t = 8")

    last = bbs.open(store).isel(time=-1)
    result = bbs.compare(bbs.statistics(last, 6, window=sites // 100), measure).compute()
    print("effective velocity of each soliton size at t = 8")
    print(result.sel(quantity="velocity", drop=True).to_dataframe())
    return result


if __name__ == "__main__":
    main()
