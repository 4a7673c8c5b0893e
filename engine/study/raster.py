"""Moved to `whichw.plotting`."""

from ..plotting.raster import MOST_SHAPES, NOWHERE, Raster, Window

__all__ = ["MOST_SHAPES", "NOWHERE", "Raster", "Window"]
