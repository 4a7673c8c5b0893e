"""The Explore page on a tab's state, with no browser."""

import collections

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from waiting import wait_until

import whichw as ww
from whichw.dashboard.components.html import Live
from whichw.dashboard.export.files import export_bytes
from whichw.dashboard.jobs import Job
from whichw.dashboard.pages.explore.page import ExplorePage
from whichw.dashboard.pages.explore.sensitivity import SweepRequest, sweep
from whichw.dashboard.sidebar.weight_parameters import sliders_of
from whichw.dashboard.state.dataset import Dataset, example_dataset
from whichw.dashboard.state.request import FitRequest
from whichw.dashboard.state.store import State
from whichw.dashboard.state.workspace import Workspace
from whichw.weighting import parse_recipe

COLUMBUS = ww.example("columbus")


def settle(state):
    def is_idle():
        with state.scheduler.hold():  # so that no card is in the middle of a draw
            is_swept = state.tasks["sweep"].status != "running"
            return is_swept and (state.exact_fit or state.fit.status == "failed")

    wait_until(is_idle)


@pytest.fixture
def page():
    state = State(Workspace("columbus"))
    with state.scheduler.hold():
        page = ExplorePage(state)
    settle(state)
    yield page
    state.close()
    state.workspace.close()


@pytest.fixture
def draws(monkeypatch):
    """Counts how often each piece of HTML is drawn."""
    counts, draw = collections.Counter(), Live.draw
    monkeypatch.setattr(
        Live, "draw", lambda live, *parts: counts.update([live]) or draw(live, *parts)
    )
    return counts


def test_each_card_draws_once_for_a_step_of_a_drag(page, draws):
    state = page.state
    for h in (0.4, 0.5):
        wait_until(lambda: "…" not in page.cards[-1].layout[0].html or state.dragging)
        draws.clear()
        state.change(recipe=f"mix(queen, kernel(h={h}, k=2), eta=0.5)", dragging=True)
        settle(state)
    for card in page.cards:
        assert all(draws[live] <= 1 for live in card.layout.select(Live)), card
    assert sum(draws[live] for card in page.cards for live in card.layout.select(Live)) == 11


def test_a_hidden_page_neither_fits_nor_draws_and_then_catches_up(page, draws):
    state, before = page.state, page.state.fit.result
    state.change(page="search")
    draws.clear()
    state.change(recipe="knn(k=3)", dragging=True)
    state.change(recipe="knn(k=4)", layer="count")
    assert not draws and state.fit.result is before and state.exact_fit is None
    state.change(page="explore")
    settle(state)
    assert set(page.exports()[0].frame()["Neighbours"]) == {4}


def test_the_curve_follows_a_recipe_and_a_measure_that_change_together(page):
    page.state.change(recipe="knn(k=3)", measure="loglik")
    settle(page.state)
    frames = {export.title: export.frame for export in page.exports()}
    expected = ww.fit(COLUMBUS, COLUMBUS.formula, "knn(k=1)").loglik
    assert frames["Sensitivity to neighbours k"]().estimate[1] == pytest.approx(expected)


def test_the_exports_hold_the_engines_numbers_with_all_their_digits(page):
    fit = ww.fit(COLUMBUS, COLUMBUS.formula, page.state.settings.recipe)
    frames = {export.title: export.frame() for export in page.exports() if export.frame}
    exactly = {"check_exact": True, "check_names": False}
    assert_frame_equal(frames["Coefficients"], fit.coefficients, **exactly)
    assert_frame_equal(frames["Diagnostics"], fit.tests, **exactly)
    assert frames["Measures of fit"].value.to_dict() == fit.measures.to_dict()
    totals = frames["Impacts"].query("kind == 'total'")
    assert totals.upper.tolist() == fit.impacts.total_upper.tolist()
    assert frames["Structure of W"].value["links"] == fit.weights.sparse.nnz
    lags = frames["Map: Spatial lag of CRIME"].loc[list(fit.weights.ids)].iloc[:, 0]
    assert_allclose(lags, fit.weights.sparse @ COLUMBUS.frame.CRIME)
    h, row = next(frames["Sensitivity to bandwidth h"].iterrows())
    there = ww.fit(COLUMBUS, COLUMBUS.formula, f"mix(queen, kernel(h={h}))")
    assert_allclose(row, there.coefficients.loc["rho", ["estimate", "lower", "upper"]])


@pytest.mark.parametrize(
    ("data", "changes", "title"),
    [
        ("columbus", {"show_links": True}, "Links of W"),
        ("columbus", {"model": "regimes", "layer": "model"}, "Map: Regime"),
        ("columbus", {"model": "expansion"}, "How each slope changes across the map"),
        ("columbus", {"method": "bayes"}, "The posterior of each coefficient"),
        ("ohio", {"model": "sur_lag"}, "Coefficients over time"),
    ],
)
def test_every_export_has_its_numbers_and_its_figure(page, data, changes, title):
    page.state.use(data, **changes)
    settle(page.state)
    exports = {export.title: export for export in page.exports()}
    for export in exports.values():
        assert export.frame is None or len(export.frame())
        assert export.figure is None or len(export.figure())
    regions = page.state.dataset.regions
    assert export_bytes(exports[title], "pdf", regions).startswith(b"%PDF")


def test_a_sweep_stops_goes_on_and_survives_values_with_no_fit():
    base = FitRequest(example_dataset("columbus"), "CRIME ~ INC", "band(d=1)", "lag", "ml", ())
    request = SweepRequest(base, sliders_of(parse_recipe("band(d=1)"))["d"], (0.01, 0.7, 1, 99))
    job = Job()
    job.rest = lambda: len(job.result or ()) == 2 and job.stop()
    with pytest.raises(ww.Cancelled):
        sweep(request, job)
    assert len(job.result) == 2
    points = sweep(request, Job(job.result))
    assert all(points[value] is point for value, point in job.result.items())
    assert sorted(value for value, point in points.items() if point) == [0.7, 1]
    expected = ww.fit(COLUMBUS, "CRIME ~ INC", "band(d=0.7)").loglik
    assert np.isclose(points[0.7].measures["loglik"].estimate, expected)


def test_a_factor_of_many_levels_is_named_before_its_slow_fit(page):
    state, rng = page.state, np.random.default_rng(0)
    table = pd.DataFrame(rng.random((900, 4)), columns=["east", "north", "y", "x"])
    table["town"] = [f"town {place % 300}" for place in range(900)]
    frame = gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(table.east, table.north))
    state.start_afresh(state.workspace.keep(Dataset(ww.load(frame)), "towns"), formula="y ~ x")
    settle(state)

    def headline():
        return page.layout.select(Live)[0].html

    with state.scheduler.hold():  # so the result cannot arrive yet
        state.change(formula="y ~ x + C(town)")
        assert "C(town) has 300 levels" in headline()
    settle(state)
    assert "Under this W" in headline()
