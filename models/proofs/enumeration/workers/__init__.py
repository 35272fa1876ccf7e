"""Who does the work of `enumerate`: this process, others beside it, or a Dask cluster. Start with interface.py."""
