"""Estimating the parameters of W."""
