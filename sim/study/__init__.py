"""Studies: many runs on a Dask cluster, and their tables, figures and report."""
