"""Everything that touches Numba's private parts."""
