"""Refinement of spanners: joint construction, then local search."""
