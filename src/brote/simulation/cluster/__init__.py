"""A Dask cluster as the workers of `simulation.spreading`."""
