"""Large maps as pixels, against Shapely and the distances themselves."""

import numpy as np
import shapely
from scipy import sparse
from scipy.spatial import KDTree

from whichw.plotting.links import DrawnLinks
from whichw.plotting.raster import NOWHERE, Raster, Window


def middles(window):
    across = np.linspace(window.left, window.right, 2 * window.width + 1)[1::2]
    return np.meshgrid(across, np.linspace(window.bottom, window.top, 2 * window.height + 1)[1::2])


def raster_of(shapes):
    x, y = shapely.get_coordinates(shapely.centroid(shapes)).T
    return Raster(x, y, np.array(shapes), lambda corners: corners)


def test_each_pixel_names_the_polygon_that_holds_its_middle():
    ring = shapely.Point(5, 5).buffer(4).difference(hole := shapely.Point(6, 5).buffer(2))
    parts = shapely.box(-3, -3, 0.7, 20).union(shapely.Polygon([(9, 8), (30, 9), (10, 11)]))
    shapes = [hole.buffer(-0.5), ring, parts]
    for window in (Window(0, 12, 0.01, 10, 97, 61), Window(2.01, 4.3, 3, 6, 40, 50)):
        expected = np.full((window.height, window.width), NOWHERE)
        for place, shape in enumerate(shapes):
            expected[shapely.contains_xy(shape, *middles(window))] = place
        assert np.array_equal(raster_of(shapes).draw(window), expected)


def test_a_polygon_smaller_than_a_pixel_is_still_seen():
    pixels = raster_of([shapely.box(3.1, 6.1, 3.2, 6.2)]).draw(Window(0, 10, 0, 10, 10, 10))
    assert pixels[6, 3] == 0 and (pixels == 0).sum() <= 4


def test_a_pixel_names_the_nearest_point():
    points, window = np.random.default_rng(0).uniform(0, 80, (300, 2)), Window(0, 80, 0, 80, 80, 80)
    pixels = Raster(*points.T, None, lambda corners: corners).draw(window)
    gaps, nearest = KDTree(points).query(np.stack(middles(window), axis=-1))
    is_drawn = pixels != NOWHERE
    assert np.array_equal(pixels[is_drawn], nearest[is_drawn])
    assert gaps[is_drawn].max() <= gaps[~is_drawn].min() and len(np.unique(pixels)) > 290


def test_the_strongest_links_are_drawn_once_each():
    matrix = sparse.csr_array([[0, 5, 1, 0], [4, 0, 0, 2], [1, 0, 0, 3], [0, 2, 3, 0]], dtype=float)
    links = DrawnLinks(matrix, np.array([10, 11, 12, 13]))

    def drawn(*arguments):
        starts, stops, are_all = links.strongest(*arguments)
        return list(zip(starts, stops, strict=True)), are_all

    assert drawn(2) == ([(10, 11), (12, 13)], False)
    assert drawn(9, np.array([12])) == ([(10, 12), (12, 13)], True)
    assert drawn(9, np.empty(0, int)) == ([], True)
