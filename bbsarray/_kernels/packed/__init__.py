"""Rows at one bit a site, and the word operations on them."""
