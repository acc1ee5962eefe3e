"""Solving on a Dask cluster."""
