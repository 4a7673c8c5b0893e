import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import DATA, figures, grid_frame, point_frame, read_gal, with_lag_process

import whichw as ww


def load(name):
    return ww.load(DATA / f"{name}.geojson", id="id")


def test_an_island_is_kept_and_named():
    fit = ww.fit(load("islands"), "y ~ x", "queen")
    assert_allclose(figures(fit), [28, 0.7417, 2.4228, -25.5097], atol=1e-4)
    assert "isle" in fit.notes[0]


def test_a_dropped_island_gives_the_fit_without_it():
    regions = load("islands")
    fit = ww.fit(regions, "y ~ x", "queen(islands=drop)")
    expected = ww.fit(ww.load(regions.frame.drop("isle"), id="id"), "y ~ x", "queen")
    assert_allclose(figures(fit), figures(expected))
    assert fit.notes == ("Dropped 1 island: isle.",)


def test_a_matrix_in_another_order_is_matched_by_id():
    fit = ww.fit(load("order"), "y ~ x", read_gal(DATA / "order.gal"))
    assert_allclose(figures(fit), [25, 0.6065, 2.0945, -23.5394], atol=1e-4)


def test_rows_with_missing_values_are_dropped_and_named():
    fit = ww.fit(load("missing"), "y ~ x", "rook")
    assert_allclose(figures(fit), [22, 0.2224, 2.0902, -23.0882], atol=1e-4)
    assert fit.notes[0] == "Dropped 3 regions with a missing value: y in r01 and r10; x in r33."
    assert fit.weights.islands == ("r00",) and "r00" in fit.notes[1]
    assert "r22" in fit.residuals.index


@pytest.mark.parametrize(("policy", "n"), [("drop", 21), ("link", 22)])
def test_an_island_left_by_missing_values_follows_the_recipe(policy, n):
    fit = ww.fit(load("missing"), "y ~ x", f"rook(islands={policy})")
    assert (fit.n, fit.weights.islands) == (n, ())
    assert_allclose(fit.weights.sparse.sum(axis=1), 1)


def test_gaps_between_polygons():
    with pytest.raises(ww.InputError, match=r"W is empty.*Gaps.*queen\(snap=0.001\)"):
        ww.fit(load("gaps"), "y ~ x", "queen")
    fit = ww.fit(load("gaps"), "y ~ x", "queen(snap=0.001)")
    assert_allclose(figures(fit), [25, 0.5188, 2.0820, -26.9043], atol=1e-4)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ x + one", {}, "one is constant"),
        ("one ~ x", {}, "outcome one is constant"),
        ("y ~ x + z + both", {}, "both is collinear with x and z"),
        ("both ~ x + z", {}, "give both exactly"),
        ("y ~ id", {}, "Too few regions: 25"),
        ("y ~ rho", {}, r"Write I\(rho\)"),
        ("y ~ x + W_x", {"model": "slx"}, r"Write I\(W_x\)"),
        ("y ~ x", {"weights": "band(d=0.5)"}, "W is empty.*1 km apart"),
        ("y ~ x", {"weights": "band(d=0.5, islands=drop)"}, "W is empty"),
        ("y ~ x", {"weights": "kernel(h=0.05, scale=none)"}, "too near 0"),
        ("y ~ x", {"weights": "band(d=99)"}, "lower bound, -24"),
        ("y ~ x", {"weights": "band(d=99)", "model": "error"}, "lower bound"),
        ("y ~ x", {"weights": "band(d=99)", "model": "slx"}, "W_x is collinear"),
        ("y ~ 1", {"method": "iv"}, "no instrument"),
        ("y ~ x", {"model": "durbn"}, "Did you mean durbin"),
        ("y ~ x", {"model": "error", "method": "iv"}, "can be fitted by ml"),
        ("y ~ x", {"instruments": 2}, "has no option instruments"),
        ("y ~ x", {"method": "iv", "instruments": 0}, "whole number of at least 1"),
        ("y ~ x", {"seed": -1}, "seed must be"),
        ("y ~ x", {"weights": np.eye(25)}, "never matched by position"),
    ],
)
def test_a_mistake_gets_a_plain_message(formula, options, message):
    frame = grid_frame(5)
    frame = frame.assign(one=3.0, both=frame.x + frame.z, rho=frame.z, W_x=frame.z)
    with pytest.raises(ww.InputError, match=message):
        ww.fit(ww.load(frame, id="id"), formula, **options)


@pytest.mark.parametrize("model", ["lag", "error"])
def test_rho_on_its_bound_on_a_large_map(model):
    with pytest.raises(ww.InputError, match="lower bound"):
        ww.fit(ww.load(point_frame(320), id="id"), "y ~ x", "band(d=99)", model=model)


def test_tests_that_do_not_apply_say_why():
    fit = ww.fit(ww.example("columbus"), "CRIME ~ 1", model="ols")
    assert list(fit.tests.index) == ["moran", "lm_lag", "lm_error"]
    assert "not valid here" in fit.notes[0]
    assert json.dumps(fit.to_dict(), allow_nan=False)


def test_doubtful_fits_say_so():
    noise = ww.load(point_frame(100), id="id")
    assert "weak" in ww.fit(noise, "y ~ x", "knn(k=4)", method="iv").notes[0]
    assert "biased" in ww.fit(noise, "y ~ x", "knn(k=4)", method="ols").notes[0]
    smooth = with_lag_process(point_frame(100), "knn(k=6)", 0.999)
    assert "close to its upper bound" in ww.fit(smooth, "y ~ x + z", "knn(k=6)").notes[0]


def test_progress_rises_and_can_cancel():
    regions, shares = ww.load(grid_frame(20), id="id"), []
    ww.fit(regions, "y ~ x", progress=shares.append)
    assert shares == sorted(shares) and (shares[0], shares[-1]) == (0, 1) and len(shares) > 3
    with pytest.raises(ww.Cancelled):
        ww.fit(regions, "y ~ x", progress=lambda share: share < 0.5)


def test_text_stays_text_in_a_notebook():
    frame = grid_frame(4).rename(columns={"x": "<b>x"}).assign(id=[f"<b>{i}" for i in range(16)])
    regions = ww.load(frame.assign(z=[np.nan, *frame.z[1:]]), id="id")
    fit = ww.fit(regions, "y ~ `<b>x` + z")
    for page in (regions._repr_html_(), fit._repr_html_()):
        assert "<b>" not in page and "&lt;b&gt;x" in page
