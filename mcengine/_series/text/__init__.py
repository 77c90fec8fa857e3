"""Dates and numbers that are written as text, whether in an index or in a file's cells."""
