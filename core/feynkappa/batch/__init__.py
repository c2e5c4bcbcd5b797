"""Many diagrams at once: stored results, local processes and Dask."""
