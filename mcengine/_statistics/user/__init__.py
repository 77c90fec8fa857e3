"""A user's own function, as a statistic like any other."""
