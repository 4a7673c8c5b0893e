"""Tables for a paper: in a readable form that fits the page, and as data with all their digits."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
