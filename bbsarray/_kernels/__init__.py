"""Numba loops on plain arrays: no xarray and no Dask."""
