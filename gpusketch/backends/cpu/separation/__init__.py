"""Separation: find the pairs of terminals that a sketch fails."""
