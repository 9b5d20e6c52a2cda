"""Distances by vertex elimination and SIMD sweeps (RPHAST, Delling et al. 2011)."""
