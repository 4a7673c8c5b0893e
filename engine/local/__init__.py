"""Geographically weighted regression, and a neighbourhood for each region."""
