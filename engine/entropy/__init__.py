"""Entropy estimators: adjusting a W (GCE), and estimating spillovers (GME)."""
