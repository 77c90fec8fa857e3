"""Simulation: recipes, experiments, accumulators and calibration."""
