"""Optimal spanners: a Lagrangian branch and bound, and an integer program where that is weak."""
