"""Estimators for panels. Arrays run by period, then by region in map order."""
