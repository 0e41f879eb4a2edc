"""The long line again, on two worker processes. For another cluster, change only the client."""

import larger_than_memory
from distributed import Client


def main(sites=10**10):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with Client(n_workers=2, threads_per_worker=1, **options):
        return larger_than_memory.main(sites, "cluster.zarr")


if __name__ == "__main__":
    main()
