import json
from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
from mgwr.gwr import GWR, MGWR
from mgwr.sel_bw import Sel_BW
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist
from support import DATA, example_arrays, point_frame, quietly

import whichw as ww

GEORGIA = ww.example("georgia")
close = partial(assert_allclose, rtol=1e-6, atol=1e-9)


def gwr(*arguments, regions=GEORGIA, formula=None, **options):
    return ww.gwr(regions, formula or regions.formula or "y ~ x + z", *arguments, **options)


@cache
def arrays(name):
    """Coordinates in our unit, y and X."""
    regions = ww.example(name)
    places = regions.frame.centroid.get_coordinates().to_numpy()
    return places / (1000 if regions.unit == "km" else 1), *example_arrays(regions)


def plain_gwr(weights, x, y):
    return np.array([np.linalg.solve(x.T * row @ x, x.T * row @ y) for row in weights])


@pytest.mark.parametrize("kernel", ["bisquare", "gaussian", "exponential"])
@pytest.mark.parametrize(
    ("name", "bandwidth", "adaptive"),
    [("georgia", 60, True), ("georgia", 140.5, False), ("baltim", 45, True), ("baltim", 42, False)],
)
def test_a_fit_agrees_with_mgwr(name, bandwidth, adaptive, kernel):
    found = gwr(bandwidth, kernel, adaptive, regions=ww.example(name))
    expected = GWR(*arrays(name), bandwidth, kernel=kernel, fixed=not adaptive, n_jobs=1).fit()
    close(found.coefficients, expected.params)
    close(found.std_errors, expected.bse)
    close([found.aicc, found.effective_parameters], [expected.aicc, expected.ENP])
    close(found.residuals, expected.resid_response)
    close(found.local_r2, expected.localR2.ravel())
    close(found.condition, expected.local_collinearity()[2].ravel())
    assert (found.significant == (expected.filter_tvals() != 0)).all(axis=None)
    window = found.window(found.coefficients.index[7])
    close(window.reindex(found.coefficients.index, fill_value=0), expected.W[7])


@pytest.mark.parametrize(
    ("name", "kernel", "adaptive", "criterion"),
    [
        ("georgia", "bisquare", True, "aicc"),
        ("georgia", "bisquare", False, "cv"),
        ("georgia", "gaussian", False, "aicc"),
        ("baltim", "bisquare", True, "aicc"),
        ("baltim", "exponential", True, "cv"),
        ("baltim", "gaussian", False, "aicc"),
    ],
)
def test_a_search_is_no_worse_than_mgwrs(name, kernel, adaptive, criterion):
    from mgwr.diagnostics import get_AICc, get_CV

    options = {"kernel": kernel, "fixed": not adaptive, "n_jobs": 1}
    label, score = {"aicc": ("AICc", get_AICc), "cv": ("CV", get_CV)}[criterion]
    theirs = Sel_BW(*arrays(name), **options).search(criterion=label)
    found = gwr(None, kernel, adaptive, regions=ww.example(name), criterion=criterion)
    own, other = (score(GWR(*arrays(name), b, **options).fit()) for b in (found.bandwidth, theirs))
    close(found.curve[criterion][found.bandwidth], own)
    assert own <= other + 1e-7


def test_on_a_larger_map_the_curve_is_that_of_single_fits_and_its_best_is_a_minimum():
    frame = point_frame(700)
    regions = ww.load(frame.assign(y=frame.y + np.sin(frame.geometry.x / 3) * frame.x), id="id")
    found = gwr(regions=regions)
    sizes = [*found.curve.index[3::9], found.bandwidth - 1, found.bandwidth + 1]
    close(found.curve.aicc[sizes], [gwr(size, regions=regions).aicc for size in sizes])
    assert found.curve.aicc.idxmin() == found.bandwidth and found.curve.index[-1] == 700
    x = np.column_stack([np.ones(700), frame.x, frame.z])
    distances = cdist(*[frame.get_coordinates()] * 2)
    expected = plain_gwr(np.exp(-((distances / 2.5) ** 3)), x, regions.frame.y.to_numpy())
    close(gwr(2.5, "power", False, regions=regions, k=3).coefficients, expected)


@pytest.mark.parametrize("spread", [10, 80])  # arcs by a series, and by the arcsine
def test_degrees_give_great_circle_windows(spread):
    frame = point_frame(100)
    places = (frame.get_coordinates().to_numpy() / 5 - 1) * spread
    table = pd.DataFrame(frame.drop(columns="geometry")).assign(lon=places[:, 0], lat=places[:, 1])
    regions = ww.load(table, id="id", x="lon", y="lat", crs=4326)
    data = frame[["y"]].to_numpy(), frame[["x", "z"]].to_numpy()
    close(
        gwr(40, regions=regions).coefficients,
        GWR(places, *data, 40, spherical=True, n_jobs=1).fit().params,
    )


def test_multiscale_agrees_with_mgwr():
    places, y, x = arrays("georgia")
    x, bandwidths = x - x.mean(axis=0), [92, 101, 136, 158]
    with quietly():
        selector = Sel_BW(places, y - y.mean(), x, multi=True, n_jobs=1)
        options = {"multi_bw_min": bandwidths, "multi_bw_max": bandwidths, "init_multi": 117}
        selector.search(tol_multi=1e-7, **options)
        expected = MGWR(places, y - y.mean(), x, selector, n_jobs=1).fit()
    found = gwr(dict(zip(["Intercept", "PctFB", "PctBlack", "PctRural"], bandwidths, strict=True)))
    assert_allclose(found.coefficients - [y.mean(), 0, 0, 0], expected.params, atol=1e-4)
    assert_allclose(found.std_errors, expected.bse, rtol=1e-3)
    assert found.aicc == pytest.approx(expected.aicc, abs=1e-3)
    assert (found.significant.iloc[:, 1:] == (expected.filter_tvals() != 0)[:, 1:]).all(axis=None)
    assert gwr("multiscale").aicc <= expected.aicc


def test_a_multiscale_search_that_is_cut_short_says_so(monkeypatch):
    assert not any("converged" in note for note in gwr("multiscale").notes)
    monkeypatch.setattr("whichw.local.multiscale._MOST_SEARCHES", 2)
    (note,) = (note for note in gwr("multiscale").notes if "converged" in note)
    assert "not converged after 2 rounds" in note and "PctRural from" in note


def test_multiscale_finds_each_coefficients_scale_and_samples_its_errors_well(monkeypatch):
    frame = point_frame(500)
    regions = ww.load(
        frame.assign(y=frame.y + 2 * np.sin(frame.geometry.x / 2) * frame.x + frame.z), id="id"
    )
    found = gwr("multiscale", regions=regions)
    assert found.bandwidth["x"] < 40 and found.bandwidth["z"] > 200
    assert (found.variation(39).p_value <= 0.05).tolist() == [False, True, False]
    monkeypatch.setattr("whichw.local.multiscale._EXACT_UP_TO", 100)
    sampled = gwr(found.bandwidth.to_dict(), regions=regions)
    assert np.sqrt(np.square(sampled.std_errors / found.std_errors - 1).mean(axis=None)) < 0.06
    assert sampled.aicc == pytest.approx(found.aicc, abs=2)
    assert any("random probes" in note for note in sampled.notes)


@pytest.mark.parametrize("model", ["slx", "lag", "durbin"])
def test_spatial_terms_against_dense_formulas(model):
    places, y, x = arrays("georgia")
    w, y = ww.weights(GEORGIA, "knn(k=5)").sparse.toarray(), y[:, 0]
    lags = [np.linalg.matrix_power(w, power) @ x for power in range(4)]
    has_wx, has_wy = model != "lag", model != "slx"
    q = np.column_stack([np.ones(159), *lags[: 1 + has_wx], *[w @ y] * has_wy])
    z = np.column_stack([np.ones(159), *lags[: 3 + has_wx]]) if has_wy else q
    found = gwr(150, "gaussian", False, model=model, weights="knn(k=5)")
    weights = np.exp(-((cdist(places, places) / 150) ** 2) / 2)

    def operator(a):
        fitted = z @ np.linalg.solve(z.T * a @ z, z.T * a @ q)
        return np.linalg.solve(fitted.T * a @ q, fitted.T * a)

    operators = np.array([operator(a) for a in weights])
    close(found.coefficients, operators @ y)
    hat = np.einsum("ik,ikj->ij", q, operators)
    sigma2 = np.square(y - hat @ y).sum() / (159 - np.trace(hat))
    close(found.std_errors, np.sqrt(sigma2 * np.square(operators).sum(axis=2)))
    assert (found.aicc is None) == has_wy == ("rho" in found.coefficients)

    searched = gwr(None, "gaussian", False, model=model, weights="knn(k=5)", criterion="cv")
    weights = np.exp(-((cdist(places, places) / searched.bandwidth) ** 2) / 2) - np.eye(159)
    misses = [y[i] - q[i] @ operator(a) @ y for i, a in enumerate(weights)]
    close(searched.curve.cv[searched.bandwidth], np.mean(np.square(misses)))


def test_a_very_wide_window_is_the_global_fit():
    for model, method in (("ols", "ml"), ("lag", "iv")):
        found = gwr(1e9, adaptive=False, model=model)
        expected = ww.fit(
            GEORGIA, GEORGIA.formula, model=model, method=method
        ).coefficients.estimate
        close(found.coefficients.iloc[0], expected)
        close(found.at(13121)["global"], expected)
        assert found.aicc == pytest.approx(found.global_aicc)


def test_a_bandwidth_for_each_region_against_dense_formulas():
    places, y, x = arrays("georgia")
    x, y, distances = np.column_stack([np.ones(159), x]), y[:, 0], cdist(places, places)

    def bisquare(counts, stretch=1.0000001):
        radii = np.sort(distances)[np.arange(159), counts - 1] * stretch
        return (1 - np.minimum(distances / radii[:, None], 1) ** 2) ** 2

    sizes = np.array([20, 35, 60, 100, 159])
    misses = [y - (plain_gwr(bisquare(b) - np.eye(159), x, y) * x).sum(axis=1) for b in sizes]
    expected = sizes[(bisquare(159 // 3 + 1, 1) @ np.square(misses).T).argmin(axis=1)]
    found = gwr("local")
    assert found.bandwidth.tolist() == expected.tolist() and len(set(expected)) > 2
    close(found.coefficients, plain_gwr(bisquare(expected), x, y))


def test_only_the_coefficient_that_varies_is_found_to():
    found = gwr()
    assert found.variation().query("p_value <= 0.05").index.tolist() == ["PctFB"]
    close(found.variation().spread, found.coefficients.std(ddof=0))
    assert found.variation(seed=1).equals(found.variation(seed=1))


def test_singular_places_are_marked_and_the_rest_still_fit():
    regions = ww.load(DATA / "gwr_singular.csv", id="id", x="easting", y="northing", crs=32631)
    fit = partial(ww.gwr, regions, "y ~ 1 + x + coast", adaptive=False)
    found = fit(2.5)
    west = [id for id in regions.ids if id[2] in "0123"]
    assert found.singular.to_dict() == dict.fromkeys(west, "coast")
    assert found.coefficients.isna().any(axis=1).sum() == 32 and not found.significant.loc[
        west
    ].any(axis=None)
    assert_allclose(found.coefficients.loc["r36"], [0.7466, 1.8460, 1.8886], atol=1e-4)
    assert "32 regions, where coast is" in found.notes[0] and set(found.notes[0].ids) == set(west)
    assert np.isfinite([found.aicc, *found.residuals, *found.variation().p_value]).all()
    json.dumps(found.to_dict(), allow_nan=False)
    assert_allclose(fit(6.5).coefficients.loc["r00"], [0.9524, 1.3499, 2.2241], atol=1e-4)
    for searched in (fit(), fit(adaptive=True), fit(criterion="cv")):
        assert searched.singular.empty and searched.curve.singular.max() >= 32
    for bandwidth in ("local", "multiscale"):
        assert fit(bandwidth, adaptive=True).singular.empty


@pytest.mark.parametrize("bandwidth", [None, "local", "multiscale"])
def test_row_order_ids_units_and_origins_change_nothing(bandwidth):
    frame = point_frame(90)
    frame["y"] += frame.geometry.x / 4 * frame.x
    other = frame.assign(id="n" + frame.id, y=frame.y * 1e6, x=frame.x / 1e3 + 2000)
    other = other.set_geometry(other.scale(50, 50, origin=(0, 0))).sample(frac=1, random_state=0)
    one, two = (gwr(bandwidth, regions=ww.load(each, id="id")) for each in (frame, other))
    for name in ("coefficients", "std_errors"):
        close(
            getattr(two, name).loc["n" + frame.id, ["x", "z"]],
            getattr(one, name)[["x", "z"]] * [1e9, 1e6],
        )
    assert two.variation(19).p_value[1:].equals(one.variation(19).p_value[1:])


@pytest.mark.parametrize("name", ["missing.geojson", "coincident.csv", "islands.geojson"])
@pytest.mark.parametrize(
    "options", [{}, {"adaptive": False}, {"model": "durbin"}, {"bandwidth": 7}]
)
def test_awkward_maps(name, options):
    regions = ww.load(DATA / name, id="id")
    found = ww.gwr(regions, "y ~ x", **options)
    assert found.n == ww.fit(regions, "y ~ x").n
    assert found.coefficients.drop(found.singular.index).notna().all(axis=None)
    assert any("Dropped" in note for note in found.notes) == name.startswith("missing")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bandwidth": 2}, "too small: no window can estimate"),
        ({"bandwidth": 5}, "use up all the data"),
        ({"bandwidth": 160}, "at most 159.*turn adaptive off"),
        ({"bandwidth": 40.5}, "whole number"),
        ({"bandwidth": float("nan"), "adaptive": False}, "above 0"),
        ({"bandwidth": {"PctFB": 50}}, "a bandwidth for each of Intercept"),
        ({"bandwidth": "local", "adaptive": False}, "must be adaptive"),
        ({"bandwidth": "multiscale", "model": "lag"}, "cannot instrument Wy"),
        ({"kernel": "gausian"}, "Did you mean gaussian"),
        ({"k": 3}, 'kernel="power"'),
        ({"adaptive": "yes"}, "True or False"),
        ({"model": "error"}, "no model error here"),
        ({"model": "lag", "criterion": "aicc"}, "no likelihood"),
        ({"model": "lag", "formula": "PctBach ~ 1"}, "needs instruments"),
    ],
)
def test_a_mistake_is_named(options, message):
    with pytest.raises(ww.InputError, match=message):
        gwr(**options)


@pytest.mark.parametrize("bandwidth", [None, "local", "multiscale"])
def test_progress_rises_and_can_stop_it(bandwidth):
    shares = []
    gwr(bandwidth, regions=ww.example("columbus"), progress=shares.append)
    assert shares == sorted(shares) and shares[-1] == 1
    with pytest.raises(ww.Cancelled):
        gwr(bandwidth, progress=lambda share: share < 0.3)


def test_the_radii_and_the_grid_of_bandwidths():
    regions = ww.load(point_frame(200), id="id")
    found, points = gwr(30, regions=regions), regions.frame.geometry.get_coordinates()
    close(found.radii.x, np.sort(cdist(points, points))[:, 29] * regions.space.scale)
    grid = found.bandwidth_grid
    assert (grid[0], grid[-1], found.unit) == (5, 200, "regions") and grid == sorted(set(grid))


def test_the_wide_windows_are_scored_only_on_request():
    frame = point_frame(900)
    east = frame.geometry.x / frame.geometry.x.max()
    found = gwr(regions=ww.load(frame.assign(y=frame.y + 9 * np.sin(9 * east)), id="id"))
    searched = found.score_bandwidths(preview=True)
    with pytest.raises(ww.Cancelled):
        found.score_bandwidths(progress=lambda _: False)
    assert searched.index.max() < found.curve.index.max() == 900
    assert found.curve.loc[searched.index].equals(searched)
