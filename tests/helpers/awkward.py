"""Maps of awkward shapes: points that coincide, and a polygon with very many neighbours."""

import numpy as np
import shapely
from support import point_frame


def with_a_crowd(n, crowd):
    """Uniform points, of which ``crowd`` share one location."""
    frame = point_frame(n)
    return frame.set_geometry(frame.geometry.to_numpy()[np.maximum(np.arange(n), crowd - 1)])


def on_sites(n, sites):
    """Points that are dealt out among a few uniform sites."""
    frame = point_frame(n)
    return frame.set_geometry(frame.geometry.to_numpy()[np.arange(n) % sites])


def around_one_polygon(count):
    """A disc, ringed by so many plots."""
    corners = np.exp(2j * np.pi * np.arange(count) / count) * count
    inner = np.column_stack([corners.real, corners.imag])
    outer = inner * (1 + 6 / count)
    plots = np.stack([inner, outer, np.roll(outer, -1, axis=0), np.roll(inner, -1, axis=0)], axis=1)
    return point_frame(count + 1).set_geometry([shapely.Polygon(inner), *shapely.polygons(plots)])
