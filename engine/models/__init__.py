"""Estimators and their impacts."""
