"""Moved to `whichw.plotting`."""

from ..plotting.links import DrawnLinks

__all__ = ["DrawnLinks"]
