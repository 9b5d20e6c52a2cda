"""Tables of edges that stay where they are: on a Dask cluster's workers, or on a GPU."""
