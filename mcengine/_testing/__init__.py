"""Tests on a user's series, and studies of their size and power."""
