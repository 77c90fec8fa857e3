"""Statistics: paths in, scores out. One definition scores simulations and data alike."""
