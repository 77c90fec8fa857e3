"""A user's series, from an array or a file."""
