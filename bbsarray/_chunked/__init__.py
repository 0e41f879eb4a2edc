"""The shapes of the Dask graphs. Nothing here knows of balls."""
