"""Calling one job on many tasks: in this process, in local processes or on a Dask cluster."""
