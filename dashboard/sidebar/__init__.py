"""The sidebar that every page shares: the data, the model and W."""
