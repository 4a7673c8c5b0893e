"""Figures of regions, weights and results, in HoloViews, which is imported on first use.

A topic module lists its figures as ``KINDS = {ResultClass: {"kind": function}}``, the default
first, and `dispatch` finds them. It builds them from `style`, `charts` and `maps`.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
