"""One builder for each family of W in the registry."""
