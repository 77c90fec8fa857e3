"""What a table holds, and its HDF5 file."""
