"""Zarr stores, and the files that people bring."""
