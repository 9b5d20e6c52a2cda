"""Narrow a table of edges where it is held, and run the usual job on the part that comes back."""
