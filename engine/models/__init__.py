"""Estimators and their impacts. Each takes a `Problem`, and `whichw.fitting` registers it."""
