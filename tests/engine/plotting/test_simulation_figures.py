"""A simulation's figures hold the numbers of its summary, in both backends."""

import holoviews as hv
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import whichw as ww

DESIGN = ww.Design(n=40, estimators=["ml", "ols"], sweep={"eta": [0, 0.5, 1], "rho": [0.2, 0.6]})


@pytest.fixture(scope="module")
def results():
    return ww.simulate(DESIGN, 30, workers=1)


def layers(figure, kind):
    return [layer for layer in figure if type(layer) is kind]


def test_the_curves_are_the_errors_in_their_bands(results):
    figure = ww.plot(results, quantity="rho", measure="bias", at={"rho": 0.6})
    errors = results.estimate.sel(quantity="rho", rho=0.6, estimator="ols") - 0.6
    assert [dots.label for dots in layers(figure, hv.Scatter)] == ["ML", "OLS"]
    assert_allclose(layers(figure, hv.Scatter)[1]["y"], errors.mean("rep"))
    band = layers(figure, hv.Area)[1]
    assert_allclose(band["y2"] - band["y"], 2 * 1.96 * errors.std("rep", ddof=1) / np.sqrt(30))


def test_the_heat_map_has_a_cell_for_each_point(results):
    figure = ww.plot(results, "heat_map", quantity="x", measure="coverage", estimator="ols")
    at, (cells,) = results.sel(quantity="x", estimator="ols"), layers(figure, hv.Rectangles)
    covers = ((at.lower < 1) & (at.upper > 1)).mean("rep")
    assert_allclose(cells["value"], 100 * covers.T.values.ravel())


def test_the_distribution_counts_the_samples_around_the_truth(results):
    figure = ww.plot(results, "distribution", quantity="rho", at={"eta": 0, "rho": 0.6})
    (bars,), (_, truth) = layers(figure, hv.Histogram), layers(figure, hv.Curve)
    draws = results.estimate.sel(eta=0, rho=0.6, estimator="ml", quantity="rho")
    assert_allclose(bars["y"], 100 * np.histogram(draws, bars.edges)[0] / 30)
    assert (truth.label, set(truth["x"])) == ("Truth", {0.6})


@pytest.mark.parametrize("kind", ["errors", "heat_map", "distribution"])
@pytest.mark.parametrize("is_done", [True, False])
def test_each_kind_is_drawn_by_both_backends_even_with_no_sample(results, kind, is_done, tmp_path):
    figure = ww.plot(results.assign(done=results.done & is_done), kind)
    hv.render(figure, backend="bokeh")
    ww.save_figure(tmp_path / "figure.svg", figure)
    assert "Total impact of x" in (tmp_path / "figure.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("sweep", [{}, {"case": {"$a$": {}, "noisy": {"sigma": 3}}}])
def test_cases_and_a_single_point_get_whiskers(sweep, tmp_path):
    figure = ww.plot(ww.simulate(DESIGN.changed(sweep=sweep), 5, workers=1))
    assert len(layers(figure, hv.Segments)) == 2 and not layers(figure, hv.Area)
    hv.render(figure, backend="bokeh")
    ww.save_figure(tmp_path / "figure.svg", figure)


def test_a_selection_from_the_results_is_drawn(results):
    (dots,) = layers(ww.plot(results.sel(rho=0.6, estimator=["ols"])), hv.Scatter)
    assert_allclose(dots["y"], layers(ww.plot(results, at={"rho": 0.6}), hv.Scatter)[1]["y"])


def test_a_mistake_names_its_cause(results):
    for given, options, cause in (
        (results, {"quantity": "roh"}, "no quantity roh"),
        (results, {"measure": "rsme"}, "no measure rsme"),
        (results, {"at": {"eta": 0.7}}, "no eta = 0.7"),
        (results, {"at": 0.5}, "at must be a dict"),
        (results.sel(rho=0.6), {"kind": "heat_map"}, "two axes"),
        (xr.Dataset(), {}, "Dataset that simulate returns"),
    ):
        with pytest.raises(ww.InputError, match=cause):
            ww.plot(given, **options)
