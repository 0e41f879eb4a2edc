"""Solitons, slots and the 10-elimination."""
