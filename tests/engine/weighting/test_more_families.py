"""Borders, triangles, windows, attributes and combinations, against formulas and libpysal."""

import geopandas as gpd
import libpysal
import numpy as np
import pyproj
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import csgraph
from scipy.spatial.distance import cdist
from support import DATA, grid_frame, point_frame, quietly

import whichw as ww

POINTS = point_frame(120)
SCATTERED = ww.load(POINTS, id="id")
OTHERS = ~np.eye(120, dtype=bool)
D = cdist(*[POINTS.get_coordinates()] * 2)


def raw(regions, recipe):
    return ww.weights(regions, recipe, scale="none").sparse.toarray()


def shapes_map(shapes, crs=None):
    return ww.load(gpd.GeoDataFrame(geometry=list(shapes), crs=crs))


def from_graph(graph, regions):
    order = graph.unique_ids.get_indexer(list(regions.ids))
    return graph.sparse.toarray()[np.ix_(order, order)]


def test_kernels_equal_their_formulas():
    widths = np.sort(D, axis=1)[:, [7]] * 1.0000001
    blocks = cdist(*[POINTS.get_coordinates()] * 2, "cityblock")
    for recipe, expected in {
        "bisquare(h=2)": (1 - (D / 2) ** 2) ** 2 * (D < 2),
        "triangular(h=1.5)": (1 - D / 1.5) * (D < 1.5),
        "gaussian(h=3, tol=0)": np.exp(-0.5 * (D / 3) ** 2),
        "adaptive(k=7)": (1 - (D / widths) ** 2) ** 2 * (widths > D),
        "adaptive(k=7, shape=gaussian)": np.exp(-0.5 * (D / widths) ** 2),
        "bodson_peeters(h=0.4, b=0.05, a=3)": 3 / (1 + 0.05 * np.exp(2.5 * D)),
        "band(d=2, metric=manhattan)": blocks <= 2,
        "knn(k=5, metric=manhattan)": blocks <= np.sort(blocks, axis=1)[:, [5]],
        "kernel(h=4, k=1, metric=manhattan)": np.exp(-blocks / 4),
    }.items():
        assert_allclose(raw(SCATTERED, recipe), expected * OTHERS, 1e-9, 3e-6, err_msg=recipe)


@pytest.mark.parametrize(("ours", "theirs"), [("bisquare", "quartic"), ("triangular",) * 2])
def test_adaptive_kernels_equal_libpysal(ours, theirs):
    with quietly():
        kernel = libpysal.weights.Kernel(POINTS.get_coordinates().values, None, False, 9, theirs)
    expected = kernel.sparse.toarray() * OTHERS / (15 / 16 if theirs == "quartic" else 1)
    assert_allclose(raw(SCATTERED, f"adaptive(k=9, shape={ours})"), expected, atol=1e-12)


def test_delaunay_equals_libpysal_and_gabriel_its_definition():
    with quietly():
        graph = libpysal.graph.Graph.build_triangulation(SCATTERED.frame, method="delaunay")
    assert_array_equal(raw(SCATTERED, "delaunay"), from_graph(graph, SCATTERED))
    is_inside = D[:, None, :] ** 2 + D[None, :, :] ** 2 < D[:, :, None] ** 2 - 1e-12
    assert_array_equal(raw(SCATTERED, "gabriel"), ~is_inside.any(axis=2) & OTHERS)


def test_triangles_on_a_grid_a_line_and_coincident_points():
    grid = ww.load(grid_frame(4))
    assert_array_equal(raw(grid, "gabriel"), raw(grid, "rook"))
    assert ww.weights(grid, "delaunay").notes[0].startswith("9 links could as well")
    line = shapes_map(shapely.points([0, 1, 2, 2], [0, 1, 2, 2]))
    expected = [[0, 1, 0, 0], [1, 0, 1, 1], [0, 1, 0, 1], [0, 1, 1, 0]]
    assert_array_equal([raw(line, "delaunay"), raw(line, "gabriel")], [expected] * 2)


@pytest.mark.parametrize("name", ww.examples())
def test_nearest_neighbours_equal_libpysal(name):
    """In three dimensions for degrees. Where libpysal differs, it has broken a tie otherwise."""
    regions = ww.example(name)
    regions = regions.at(regions.periods[0]) if regions.periods else regions
    with quietly():
        points = regions.frame.centroid.get_coordinates().to_numpy()
        if regions.frame.crs and regions.frame.crs.is_geographic:
            points = np.array([libpysal.cg.sphere.toXYZ(point) for point in points])
        expected = libpysal.weights.KNN(libpysal.cg.KDTree(points), k=6).sparse.toarray()
    w = ww.weights(regions, "knn(k=6)", scale="none")
    differing = np.array(w.ids)[(w.sparse.toarray() != expected).any(axis=1)]
    assert set(differing) <= {id for note in w.notes for id in note.ids}
    assert name in ("baltim", "small_grid") or not len(differing)


@pytest.mark.parametrize("rule", ["queen", "rook"])
def test_contiguity_of_the_counties_equals_libpysal(rule):
    """Both its rules miss some neighbours that overlap: one pair by vertex, nine if strict."""
    regions = ww.example("us_counties")
    ours, shapes = raw(regions, rule), regions.frame.geometry.to_numpy()
    with quietly():
        by_vertex, strict = (
            libpysal.graph.Graph.build_contiguity(regions.frame, rule == "rook", strict=strict)
            for strict in (False, True)
        )
    for graph, pairs in ((by_vertex, 1), (strict, 9)):
        left, right = np.nonzero(ours != from_graph(graph, regions))
        assert len(left) == 2 * pairs and ours[left, right].all()
        assert shapely.overlaps(shapes[left], shapes[right]).all()


def test_border_weights_equal_their_formulas():
    regions = ww.example("columbus")
    with quietly():
        graph = libpysal.graph.Graph.build_contiguity(regions.frame, by_perimeter=True)
    lengths, frame = from_graph(graph, regions), regions.frame
    shares = lengths / lengths.sum(axis=1, keepdims=True)
    d = cdist(*[frame.centroid.get_coordinates()] * 2) + np.eye(49)
    assert_allclose(raw(regions, "border"), lengths)
    assert_allclose(raw(regions, "cliff_ord(a=2, b=0.5)"), d**-2.0 * shares**0.5)
    assert_allclose(raw(regions, "dacey"), shares * (frame.area / frame.area.sum()).values[:, None])
    with pytest.raises(ww.InputError, match="needs borders"):
        ww.weights(SCATTERED, "border")


def test_borders_and_areas_in_degrees_are_in_kilometres():
    cells = shapely.box([10, 11, 10], [60, 60, 61], [11, 12, 11], [61, 61, 70])
    regions, earth = shapes_map(cells, 4326), pyproj.Geod(ellps="WGS84")
    metres = earth.line_length([11, 11], [60, 61]), earth.line_length([10, 11], [61, 61])
    assert_allclose(raw(regions, "border")[0, 1:] * 1000, metres, rtol=0.005)
    areas = np.abs([earth.geometry_area_perimeter(cell)[0] for cell in cells])
    assert_allclose(raw(regions, "dacey").sum(axis=1), areas / areas.sum(), rtol=0.005)


@pytest.mark.parametrize("degrees", [17, 33.3, 61])
def test_slanted_borders_that_share_no_vertex(degrees):
    rows, columns = np.divmod(np.arange(36), 6)
    west = 5e5 + 200.0 * columns + 100 * (rows % 2)
    for starts in (west, 5e5 + 200.0 * columns):  # a brick wall, and a grid with its corners
        upright = gpd.GeoSeries(
            shapely.box(starts, 4e6 + 90 * rows, starts + 200, 4e6 + 90 * rows + 90)
        )
        slanted = upright.rotate(degrees, origin=(5e5, 4e6))
        for recipe in ("queen", "rook", "border"):
            expected = raw(shapes_map(upright), recipe)
            assert_allclose(raw(shapes_map(slanted), recipe), expected, 1e-5, err_msg=recipe)


@pytest.mark.parametrize("change", [0.1, -0.1])
def test_snap_mends_slivers_and_gaps(change):
    frame = grid_frame(4)
    clean, rough = ww.load(frame), ww.load(frame.set_geometry(frame.buffer(change, join_style=2)))
    for name in ("queen", "rook", "bishop", "border"):
        assert_allclose(raw(rough, f"{name}(snap=0.001)"), raw(clean, name), 1e-3, err_msg=name)
    assert ("overlap" if change > 0 else "Gaps") in ww.weights(rough, "rook").notes[0]


@pytest.mark.parametrize("snap", [0, 0.001, 0.02])
def test_polygons_that_touch_at_points_are_never_rook(snap):
    angles = np.radians(np.arange(0, 361, 15))
    rim = np.column_stack([np.cos(angles), np.sin(angles)])
    pie = shapes_map(shapely.Polygon([(0, 0), rim[i], rim[i + 1]]) for i in range(24))
    assert (raw(pie, f"queen(snap={snap})").sum(axis=1) == 23).all()
    assert (raw(pie, f"rook(snap={snap})").sum(axis=1) == 2).all()
    arch = shapely.Polygon([(0, 0), (1, 1), (2, 0), (1, 2)])
    assert not raw(shapes_map([arch, shapely.box(-1, -1, 3, 0)]), f"rook(snap={snap})").any()


def test_a_snap_across_many_regions_is_refused():
    with pytest.raises(ww.InputError, match="reaches across many regions"):
        ww.weights(ww.example("us_counties"), "rook(snap=1000)")


def test_groups_and_economic_distance():
    frame = POINTS.assign(club=np.arange(120) % 7, x=[None, *POINTS.x[1:]])
    regions = ww.load(frame, id="id")
    assert_array_equal(raw(regions, "block(club)"), (cdist(*[frame[["club"]]] * 2) == 0) & OTHERS)
    values = np.column_stack([frame.x[1:].astype(float), np.exp(frame.z[1:])])
    d = cdist(*[values / values.std(axis=0)] * 2) + np.diag(np.full(119, np.inf))
    expected = d**-2.0 * (d <= np.sort(d, axis=1)[:, [3]])
    recipe = "economic('x + exp(z)', k=4, power=2)"
    assert_allclose(raw(regions, recipe), expected)
    assert "x in p0" in ww.weights(regions, recipe).notes[0]
    for bad, message in {
        "economic(club, power=1)": "infinite",
        "block(clubs)": "mean club",
    }.items():
        with pytest.raises(ww.InputError, match=message):
            ww.weights(regions, bad)


def test_union_intersection_and_symmetry():
    a, b = raw(SCATTERED, "knn(k=3)"), raw(SCATTERED, "inverse(cutoff=1.5)")
    for recipe, expected in {
        "union(knn(k=3), inverse(cutoff=1.5))": np.maximum(a, b),
        "intersection(knn(k=3), inverse(cutoff=1.5))": a * b,
        "symmetric(knn(k=3))": np.maximum(a, a.T),
        "symmetric(knn(k=3), rule=both)": a * a.T,
        "symmetric(knn(k=3), rule=mean)": (a + a.T) / 2,
    }.items():
        assert_allclose(raw(SCATTERED, recipe), expected, err_msg=recipe)


def test_edits_are_part_of_the_recipe():
    regions = ww.load(DATA / "islands.geojson", id="id")
    recipe = 'edit(rook, add=[("isle", "r00")], remove=[("r01", "r00")])'
    w = ww.weights(regions, recipe)
    assert w.recipe == recipe and w.neighbours("isle") == {"r00": 1}
    assert w.neighbours("r00") == {"isle": 0.5, "r10": 0.5} and "r00" not in w.neighbours("r01")
    for edits, message in {
        "add=[(r00, zz)]": "map lacks: zz",
        "add=[(r00, r00)]": "its own neighbour",
        "add=[(r00, p1)], remove=[(p1, r00)]": "added and removed",
        "add=[r00, p1]": "pairs of ids",
    }.items():
        with pytest.raises(ww.InputError, match=message):
            ww.weights(regions, f"edit(rook, {edits})")


def test_the_structure_equals_dense_formulas():
    w = ww.weights(SCATTERED, "adaptive(k=5)")
    matrix, found, table = w.sparse.toarray(), w.structure, w.by_region
    values, vectors = np.linalg.eig((matrix > 0).T)
    leading = np.abs(vectors[:, values.real.argmax()])
    steps = csgraph.floyd_warshall(1.0 * (matrix > 0))
    joined = steps[np.isfinite(steps) & OTHERS]
    entropy = -(matrix * np.log(matrix + (matrix == 0))).sum(axis=1)
    assert_allclose(table[["column_sum", "entropy"]].T, [matrix.sum(axis=0), entropy], atol=1e-12)
    assert_allclose(table.centrality, leading / leading.max(), atol=1e-4)
    assert_array_equal(w.steps("p3"), steps[3])
    assert (found.density, found.neighbours, found.most_steps) == (5 / 119, (5, 5), joined.max())
    assert_allclose([found.eigenvalue, found.mean_steps], [5, joined.mean()], rtol=1e-6)


@pytest.mark.parametrize(
    "recipe",
    [
        *("delaunay", "gabriel", "border", "cliff_ord", "dacey", "adaptive(k=3)", "block(club)"),
        *("economic(club, k=3)", "knn(k=3, metric=manhattan)", "symmetric(knn(k=3))"),
    ],
)
def test_row_order_changes_nothing_even_among_ties(recipe):
    frame = grid_frame(6).assign(club=np.arange(36) % 5)
    order = np.random.default_rng(0).permutation(36)
    expected = raw(ww.load(frame), recipe)[np.ix_(order, order)]
    assert_array_equal(raw(ww.load(frame.iloc[order]), recipe), expected)


def test_a_band_that_links_everyone_on_a_large_map_is_refused():
    regions = ww.load(point_frame(30_000).assign(club=1), id="id")
    for recipe in ("band(d=999)", "bisquare(h=999)", "block(club)", "adaptive(k=20000)"):
        with pytest.raises(ww.InputError, match="WHICHW_MAX_LINKS"):
            ww.weights(regions, recipe)
