"""Runs replications on one core, on many or on a cluster, and resumes after a kill."""
