"""Recipes for W, their text form, and the matrices they build."""
