"""The model registry, and the result that joins estimate, impacts and tests."""
