"""Specification tests on an estimate, and spatial autocorrelation in its residuals."""
