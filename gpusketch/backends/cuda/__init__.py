"""The CUDA back end: CuPy kernels for sweeps and the greedy pass, cuGraph's searches, cuDF tables.

RAPIDS is imported inside functions, so that these modules load on a machine without it.
"""
