"""The CUDA back end: cuGraph's searches, CuPy kernels for the greedy pass, and cuDF tables.

RAPIDS is imported inside functions, so that these modules load on a machine without it.
"""
