"""Operators that reduce rows to numbers."""
