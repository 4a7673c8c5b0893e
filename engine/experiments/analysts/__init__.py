"""What an analyst does with the samples. `registry.py` in the folder above lists them."""
