"""Fits of d and of regimes, on batches of paths."""
