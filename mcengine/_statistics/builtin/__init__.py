"""The built-in statistics, a file for each family."""
