"""Processes: random draws in, paths out."""
