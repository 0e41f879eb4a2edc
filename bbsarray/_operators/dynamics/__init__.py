"""Operators that move the balls."""
