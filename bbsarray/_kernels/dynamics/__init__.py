"""The time evolution."""
