"""Critical values and p-values, by interpolation."""
