"""The two parts of the Local page."""
