"""What to simulate, checked before any work starts."""
