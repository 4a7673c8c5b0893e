"""Recipes for W and their matrices. A new family goes in `families` and `registry.FAMILIES`."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
