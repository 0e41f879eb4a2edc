"""Text files and .npy files."""
