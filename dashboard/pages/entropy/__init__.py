"""The two parts of the Entropy page."""
