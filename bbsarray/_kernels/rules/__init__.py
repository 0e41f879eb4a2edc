"""Kernels for colours and for larger boxes, on one byte a site."""
