"""The estimators that a simulation applies to its samples. `../registry.py` lists them."""
