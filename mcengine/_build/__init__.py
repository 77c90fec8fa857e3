"""From a recipe to a table."""
