"""The seats of the carrier."""
