"""Operators on single solitons and their slots."""
