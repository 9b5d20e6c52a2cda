"""Compiled graph algorithms on index arrays, which the back ends and the solvers build on."""
