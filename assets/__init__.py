"""Example data, styles and scripts, read through importlib.resources."""
