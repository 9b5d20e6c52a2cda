"""A spanner's local search in many regions at once, on threads or Dask workers."""
