"""W in other programs' forms: files, and libpysal's objects."""
