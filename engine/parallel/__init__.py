"""Progress, cancelling, and spreading work over this machine's cores or a Dask cluster."""
