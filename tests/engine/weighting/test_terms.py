"""Terms, stretched distances and mixes of several parts, against dense formulas."""

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import shapely
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist
from support import point_frame

import whichw as ww
from whichw.weighting import named_parameters, parse_recipe, with_option

FRAME = point_frame(120).assign(
    size=lambda f: np.exp(f.z), side=lambda f: np.where(f.geometry.x < 5, "west", "east")
)
REGIONS, PLACES = ww.load(FRAME, id="id"), FRAME.get_coordinates().to_numpy()
EAST, NORTH = (PLACES[None] - PLACES[:, None]).transpose(2, 0, 1)
DISTANCES, BEARINGS = np.hypot(EAST, NORTH) + np.diag(np.full(120, np.inf)), np.arctan2(EAST, NORTH)


def dense(recipe, regions=REGIONS, **options):
    return ww.weights(regions, recipe, **options).sparse.toarray()


def by_row(matrix):
    return matrix / np.maximum(matrix.sum(axis=1, keepdims=True), 1e-300)


def apart(*columns):
    scores = np.column_stack([(each - each.mean()) / each.std(ddof=0) for each in columns])
    return cdist(scores, scores)


FACTORS = {
    'barrier({}, "side", share=0.3)': np.where(np.equal.outer(*[PLACES[:, 0] < 5] * 2), 1, 0.3),
    "directional({}, bearing=270, strength=1.5)": np.exp(-1.5 * np.sin(BEARINGS)),
    "directional({}, bearing=30, both_ways=True)": np.exp(np.cos(2 * (BEARINGS - np.pi / 6))),
    'gravity({}, "size", power=-0.7)': np.tile(FRAME["size"] ** -0.7, (120, 1)),
    'similar({}, "log(size)", rate=2)': np.exp(-2 * apart(FRAME.z)),
    'similar({}, "x + z", rate=1)': np.exp(-apart(FRAME.x, FRAME.z)),
    "decay({}, power=1.5)": DISTANCES**-1.5,
}


@pytest.mark.parametrize("inner", ["queen", "kernel(h=1, k=2)"])
@pytest.mark.parametrize("term", FACTORS)
def test_a_term_multiplies_each_link_by_its_factor(term, inner):
    expected = dense(inner, scale="none") * FACTORS[term]
    assert_allclose(dense(term.format(inner), scale="none"), expected, rtol=1e-10)
    assert_allclose(dense(term.format(inner)), by_row(expected), rtol=1e-10)


@pytest.mark.parametrize(("stretch", "bearing"), [(4, 90), (2.5, 30), (1, 10)])
def test_a_stretch_turns_circles_into_ellipses_of_the_same_area(stretch, bearing):
    angle = np.radians(bearing)
    along = EAST * np.sin(angle) + NORTH * np.cos(angle)
    across = EAST * np.cos(angle) - NORTH * np.sin(angle)
    d = np.hypot(along / np.sqrt(stretch), across * np.sqrt(stretch)) + np.diag(np.full(120, 1e9))
    ranks, options = d.argsort(axis=1).argsort(axis=1), f"stretch={stretch}, bearing={bearing}"
    widths = np.sort(d)[:, [7]] * 1.0000001
    for recipe, expected in {
        "knn(k=5, {})": ranks < 5,
        "band(d=2, {})": d <= 2,
        "inverse(power=2, cutoff=3, {})": (d <= 3) / d**2,
        "kernel(h=1, k=1, tol=0, {})": np.exp(-d),
        "bisquare(h=2, {})": np.maximum(1 - (d / 2) ** 2, 0) ** 2,
        "triangular(h=2, {})": np.maximum(1 - d / 2, 0),
        "gaussian(h=2, tol=0, {})": np.exp(-((d / 2) ** 2) / 2),
        "bodson_peeters(h=2, tol=0, {})": 1 / (1 + 0.1 * np.exp(np.minimum(d / 2, 700))),
        "adaptive(k=8, {})": np.maximum(1 - (d / widths) ** 2, 0) ** 2,
    }.items():
        assert_allclose(dense(recipe.format(options), scale="none"), expected, atol=1e-9)


def test_bearings_in_degrees_are_those_of_great_circles():
    lon, lat = np.random.default_rng(0).uniform([150, 40], [215, 80], (40, 2)).T
    points = shapely.points((lon + 180) % 360 - 180, lat)
    regions = ww.load(gpd.GeoDataFrame({"id": range(40)}, geometry=points, crs=4326), id="id")
    ends = np.broadcast_arrays(lon[:, None], lat[:, None], lon, lat)
    azimuths = pyproj.Geod(a=1, f=0).inv(*(np.array(each) for each in ends))[0]
    expected = dense("knn(k=9)", regions, scale="none") * np.exp(np.cos(np.radians(azimuths - 40)))
    assert_allclose(dense("directional(knn(k=9), bearing=40)", regions, scale="none"), expected)
    band = dense("band(d=900, stretch=5, bearing=70)", regions, scale="none")
    assert band.any() and (band == band.T).all()


def test_a_mix_takes_any_number_of_parts():
    parts, shares = ["queen", "knn(k=3)", 'block("side")', "inverse(power=2)"], [0.4, 0.3, 0, 0.3]
    text = f"mix({', '.join(parts)}, shares={shares})"
    assert str(parse_recipe(text)) == text
    expected = sum(share * dense(part) for share, part in zip(shares, parts, strict=True))
    assert_allclose(dense(text), expected, atol=1e-12)
    assert (
        str(parse_recipe("mix(queen, rook, shares=[0.75, 0.25])")) == "mix(queen, rook, eta=0.25)"
    )
    assert_allclose(parse_recipe("mix(queen, rook, knn)").shares, 1 / 3)
    assert_allclose(parse_recipe("mix(queen, rook, knn, shares=[0.33, 0.33, 0.33])").shares, 1 / 3)


def test_a_share_is_taken_from_the_first_part_and_then_from_the_others():
    recipe = parse_recipe("mix(queen, rook, knn, shares=[0.5, 0.3, 0.2])")
    assert with_option(recipe, (), "share2", 0.6).shares == [0.2, 0.6, 0.2]
    assert with_option(recipe, (), "share2", 0.9).shares == [0, 0.9, 0.1]


def test_parameters_get_the_shortest_names_that_tell_them_apart():
    recipe = parse_recipe("decay(mix(mix(knn, kernel(h=1)), inverse(stretch=2)))")
    assert " ".join(named_parameters(recipe)) == (
        "knn.k h kernel.k 0.0.eta inverse.power stretch bearing 0.eta decay.power"
    )


def test_a_region_that_lacks_the_value_is_dropped_with_a_note():
    gaps = FRAME.assign(
        side=FRAME.side.mask(FRAME.id == "p3"), size=FRAME["size"].mask(FRAME.x > 2)
    )
    regions = ww.load(gaps, id="id")
    for recipe, lacking in (
        ('barrier(queen, "side")', {"p3"}),
        ('gravity(queen, "size")', set(FRAME.id[FRAME.x > 2])),
        ('similar(queen, "size")', set(FRAME.id[FRAME.x > 2])),
    ):
        w = ww.weights(regions, recipe)
        assert set(regions.ids) - set(w.ids) == lacking != set()
        assert "Dropped" in " ".join(w.notes) and np.isfinite(w.sparse.data).all()


def test_regions_at_one_location_have_no_direction_and_a_bounded_decay():
    frame = FRAME.set_geometry([FRAME.geometry[1], *FRAME.geometry[1:]])
    regions = ww.load(frame, id="id")
    assert dense("directional(knn(k=4), strength=3)", regions, scale="none")[0, 1] == 1
    w = ww.weights(regions, "decay(knn(k=4), power=2)")
    assert 0.99 < w.neighbours("p0")["p1"] < 1 and "p0 and p1" in w.notes[-1]


@pytest.mark.parametrize(
    ("recipe", "message"),
    [
        ('gravity(queen, "x")', "A size must be above 0"),
        ('gravity(queen, "side")', "one column of numbers"),
        ('similar(queen, "side")', "holds categories"),
        ('barrier(queen, "state")', "no column state"),
        ('barrier(queen, "side", share=2)', "at most 1"),
        ("decay(power=1)", "takes 1 recipe"),
        ("knn(stretch=0.5)", "at least 1"),
        ("mix(queen, rook, knn, eta=0.5)", "eta is for a mix of two"),
        ("mix(queen, rook, knn, shares=[0.5, 0.5])", "has 3 parts"),
        ("mix(queen, rook, knn, shares=[0.5, 0.4, 0.3])", "sum to 1.2"),
        ("mix(queen, rook, knn, shares=[1.5, -0.5, 0])", "each share must be"),
        ("mix(queen, rook, knn, share2=0.9, share3=0.9)", "must sum to 1"),
    ],
)
def test_a_bad_term_is_explained(recipe, message):
    with pytest.raises(ww.InputError, match=message):
        ww.weights(REGIONS, recipe)


def test_terms_go_through_a_comparison_a_simulation_and_a_study(tmp_path):
    recipe = 'barrier(mix(queen, knn(k=4, stretch=2), band(d=2)), "side", share=0.5)'
    fit = ww.fit(REGIONS, "y ~ x", recipe)
    assert ww.compare(REGIONS, "y ~ x", [recipe, "queen"]).table.loglik[0] == fit.loglik
    results = ww.simulate(ww.Design.from_fit(fit, sweep={"eta": [0, 1]}), 3, workers=1)
    assert not results.failure.sel(estimator="ml").any()
    ww.save_study(tmp_path / "s.whichw", REGIONS, fit)
    assert ww.open_study(tmp_path / "s.whichw").fit.loglik == fit.loglik
