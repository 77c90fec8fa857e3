"""The laws in n: how a table is read at lengths that it did not simulate."""
