"""Estimates: fits on batches of paths, and the estimates that users see."""
