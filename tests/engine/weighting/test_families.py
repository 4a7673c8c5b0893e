import geopandas as gpd
import libpysal
import numpy as np
import pyproj
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.spatial.distance import cdist
from support import DATA, grid_frame, point_frame, quietly

import whichw as ww


def dense(regions, recipe, **options):
    return ww.weights(regions, recipe, **options).sparse.toarray()


def by_row(matrix):
    sums = matrix.sum(axis=1, keepdims=True)
    return matrix / np.where(sums > 0, sums, 1)


@pytest.fixture
def scattered():
    frame = point_frame(150)
    distances = cdist(*[frame.get_coordinates()] * 2)
    np.fill_diagonal(distances, np.inf)
    return ww.load(frame, id="id"), distances


@pytest.mark.parametrize("name", ["columbus", "georgia", "stl", "us_income"])
@pytest.mark.parametrize("rule", ["queen", "rook"])
def test_contiguity_equals_libpysal(name, rule):
    regions = ww.example(name)
    builder = getattr(libpysal.weights, rule.title())
    with quietly():
        expected = builder.from_dataframe(regions.frame, use_index=False).sparse.toarray()
    assert_array_equal(dense(regions, rule, scale="none"), expected)


@pytest.mark.parametrize("points", [False, True])
def test_contiguity_on_a_grid_follows_the_chess_moves(points):
    frame = grid_frame(7)
    regions = ww.load(frame.set_geometry(frame.centroid) if points else frame, id="id")
    cells = np.column_stack(np.divmod(np.arange(49), 7))
    straight, king = cdist(cells, cells, "cityblock"), cdist(cells, cells, "chebyshev")
    for recipe, expected in {
        "rook": straight == 1,
        "queen": king == 1,
        "bishop": (king == 1) & (straight == 2),
        "rook(order=3)": (straight > 0) & (straight <= 3),
        "rook(order=3, exact=True)": straight == 3,
        "queen(order=2, exact=True)": king == 2,
        "queen(order=50)": king > 0,
    }.items():
        assert_array_equal(dense(regions, recipe, scale="none"), expected, recipe)


def test_thiessen_cells_equal_libpysal(scattered):
    regions, _ = scattered
    with quietly():
        graph = libpysal.graph.Graph.build_triangulation(regions.frame, method="voronoi")
    ours = ww.weights(regions, "rook")
    assert {i: set(ours.neighbours(i)) for i in ours.ids} == {
        i: set(others) for i, others in graph.neighbors.items()
    }


def test_points_on_a_line_neighbour_the_next():
    line = gpd.GeoDataFrame(geometry=shapely.points(np.arange(5.0), np.zeros(5)))
    for rule in ("queen", "rook"):
        expected = np.eye(5, k=1) + np.eye(5, k=-1)
        assert_array_equal(dense(ww.load(line), rule, scale="none"), expected)


def test_a_border_with_no_shared_vertex_is_an_edge():
    bricks = [shapely.box(0, 0, 4, 1), shapely.box(1, 1, 2, 2), shapely.box(4, 1, 5, 2)]
    regions = ww.load(gpd.GeoDataFrame(geometry=bricks, index=list("abc")))
    assert list(ww.weights(regions, "rook").neighbours("a")) == ["b"]
    assert list(ww.weights(regions, "bishop").neighbours("a")) == ["c"]


@pytest.mark.parametrize("crs", [32631, 4326])
def test_snap_is_in_kilometres(crs):
    regions = ww.load(gpd.read_file(DATA / "gaps.geojson").to_crs(crs), id="id")
    recipes = ["queen(snap=0.0001)", "queen(snap=0.001)", "rook(snap=0.001)"]
    assert [ww.weights(regions, recipe).summary.links for recipe in recipes] == [0, 144, 80]


def test_distance_families_equal_their_formulas(scattered):
    regions, d = scattered
    # In this order the cached table must both widen and be read short of its end.
    for recipe, expected in {
        "band(d=1.2)": 1.0 * (d <= 1.2),
        "knn(k=7)": 1.0 * (d <= np.sort(d, axis=1)[:, [6]]),
        "inverse(power=1.5, cutoff=3)": d**-1.5 * (d <= 3),
        "kernel(h=2, k=1.3, tol=0)": np.exp(-((d / 2) ** 1.3)),
        "inverse": 1 / d,
        "band(d=0.7)": 1.0 * (d <= 0.7),
    }.items():
        assert_allclose(dense(regions, recipe, scale="none"), expected, 1e-11, err_msg=recipe)
        assert_allclose(dense(regions, recipe), by_row(expected), 1e-11, err_msg=recipe)
        radius = np.abs(np.linalg.eigvals(expected)).max()
        assert_allclose(dense(regions, recipe, scale="spectral"), expected / radius, 1e-9)


@pytest.mark.parametrize(("h", "k", "tol"), [(1, 2, 1e-6), (0.5, 0.7, 1e-3), (0.01, 6, 1e-6)])
def test_a_kernel_row_is_cut_beside_its_largest_weight(scattered, h, k, tol):
    regions, d = scattered
    exponents = (d / h) ** k
    relative = np.exp(exponents.min(axis=1, keepdims=True) - exponents)
    expected = by_row(relative * (relative >= tol))
    assert_allclose(dense(regions, f"kernel(h={h}, k={k}, tol={tol})"), expected, rtol=1e-9)


@pytest.mark.parametrize("eta", [0, 0.3, 1])
def test_a_mix_standardises_each_side_first(scattered, eta):
    regions, d = scattered
    expected = (1 - eta) * by_row(1.0 * (d <= 0.8)) + eta * by_row(1 / d)
    recipe = f"mix(band(d=0.8), inverse, eta={eta})"
    assert_allclose(dense(regions, recipe, scale="none"), expected)
    assert_allclose(dense(regions, recipe), by_row(expected))


def test_degrees_give_great_circle_kilometres():
    regions = ww.load(DATA / "lonlat.csv")
    nearest = ww.weights(regions, "knn(k=1)")
    assert "".join(next(iter(nearest.neighbours(i))) for i in "ABCDEF") == "BAAEDD"
    lon, lat = regions.frame.get_coordinates().to_numpy().T
    metres = pyproj.Geod(ellps="WGS84").inv(*np.broadcast_arrays(lon[0], lat[0], lon, lat))[2]
    ours = 1 / dense(regions, "inverse", scale="none")[0, 1:]
    assert_allclose(ours, metres[1:] / 1000, rtol=0.005)  # a sphere against the ellipsoid


def test_a_polygon_cut_by_the_180th_meridian_stays_there():
    cut = shapely.MultiPolygon([shapely.box(179, 0, 180, 1), shapely.box(-180, 0, -179, 1)])
    shapes = [cut, shapely.box(175, 0, 176, 1), shapely.box(0, 0, 1, 1)]
    regions = ww.load(gpd.GeoDataFrame(geometry=shapes, index=["cut", "near", "far"], crs=4326))
    assert list(ww.weights(regions, "knn(k=1)").neighbours("cut")) == ["near"]


def test_coincident_points():
    regions = ww.load(DATA / "coincident.csv", id="id", x="easting", y="northing", crs=32631)
    assert "d1, d2, d3 and d4" in regions.notes[0]
    assert set(ww.weights(regions, "knn(k=3)").neighbours("d2")) == {"d1", "d3", "d4"}
    tied = ww.weights(regions, "knn(k=2)")
    assert set(tied.neighbours("d4")) == {"d1", "d2"} and "tie" in tied.notes[0]
    for recipe in ("queen", "kernel(h=1)", "band(d=0.001)"):
        w = ww.weights(regions, recipe)
        assert {"d2", "d3", "d4"} <= set(w.neighbours("d1")) and not w.sparse.diagonal().any()
    with pytest.raises(ww.InputError, match="same location: d1, d2, d3 and d4"):
        ww.weights(regions, "inverse")


def test_islands_and_the_summary():
    regions = ww.load(DATA / "islands.geojson", id="id")
    kept, dropped, linked = (
        ww.weights(regions, "queen", islands=policy) for policy in ("keep", "drop", "link")
    )
    summary, counts = kept.summary, np.diff(kept.sparse.indptr)
    assert (summary.links, summary.components, kept.islands) == (146, 3, ("isle",))
    assert summary.effective_neighbours == pytest.approx(counts.mean())
    assert (summary.mutual_share, summary.is_symmetric) == (1, False)
    assert ww.weights(regions, "queen(scale=none)").summary.is_symmetric
    assert ww.weights(regions, "knn(k=1)").summary.mutual_share < 1
    assert kept.neighbours("p1") == {"p2": 1.0} and kept.neighbours("isle") == {}
    assert dropped.ids == tuple(i for i in regions.ids if i != "isle")
    assert linked.neighbours("isle") == ww.weights(regions, "knn(k=1)").neighbours("isle")
    assert (linked.summary.links, linked.islands) == (148, ())
    assert "isle" not in ww.weights(regions, "mix(queen(islands=drop), knn(k=2))").ids


def test_a_matrix_is_stored_under_its_content(scattered):
    regions, d = scattered
    matrix, order = sparse.csr_array(np.triu(1 / d)), np.random.default_rng(0).permutation(150)
    w = ww.weights(regions, matrix, ids=regions.ids, scale="none")
    shuffled = matrix[order][:, order], np.array(regions.ids)[order]
    assert ww.weights(regions, shuffled, scale="none").recipe == w.recipe
    assert_array_equal(dense(regions, w.recipe), matrix.toarray())


@pytest.mark.parametrize(
    ("matrix", "ids", "message"),
    [
        (np.ones((4, 4)), "abcx", "no row for d.*map lacks: x"),
        (np.ones((4, 4)), "abcc", "repeat c"),
        (np.ones((4, 3)), "abcd", "must be square"),
        (-np.ones((4, 4)), "abcd", "negative"),
        (np.full((4, 4), np.nan), "abcd", "missing"),
        ([["a"] * 4] * 4, "abcd", "matrix of numbers"),
    ],
)
def test_a_bad_matrix_is_refused(matrix, ids, message):
    regions = ww.load(point_frame(4).assign(id=list("abcd")), id="id")
    with pytest.raises(ww.InputError, match=message):
        ww.weights(regions, matrix, ids=list(ids))


def test_what_is_left_out_of_a_matrix_is_noted():
    regions = ww.load(point_frame(3).assign(id=list("abc")), id="id")
    w = ww.weights(regions, np.ones((4, 4)), ids=list("abcx"))
    assert w.neighbours("a") == {"b": 0.5, "c": 0.5}
    assert "lacks: x" in w.notes[0] and "diagonal" in w.notes[1]


@pytest.mark.parametrize("recipe", ["band(d=99)", "knn(k=40)", "queen(order=6)", "inverse"])
def test_the_limit_on_links(scattered, monkeypatch, recipe):
    monkeypatch.setenv("WHICHW_MAX_LINKS", "3000")
    with pytest.raises(ww.InputError, match=r"limit is 3,000.*WHICHW_MAX_LINKS"):
        ww.weights(scattered[0], recipe)
