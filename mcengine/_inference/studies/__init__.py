"""Simulation studies of tests and estimators."""
