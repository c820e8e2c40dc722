"""Running many tasks, each in a process that can be killed, here or on a Dask cluster."""
