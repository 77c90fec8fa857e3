"""Estimators of d, of break dates and of the STAR model."""
