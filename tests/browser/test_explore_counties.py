"""Explore on the US counties, where a drag shows previews."""

import numpy as np
import pytest
from playwright.sync_api import expect

import whichw as ww

from .expected import assert_maps, assert_shows_fit
from .exploring import legend, with_recipe

LINK = "?data=us_counties"
COUNTIES = ww.example("us_counties")
SLIDERS = ["Order", "Bandwidth h", "Sharpness k", "Mix η"]


@pytest.fixture
def counties(common_app):
    common_app.control("switch", "Links").set_checked(False)
    return with_recipe(common_app, "mix(queen, kernel(h=35, k=2), eta=0.5)")


def test_the_counties_preview_during_a_drag_and_are_exact_on_release(counties):
    for label in SLIDERS:
        expect(counties.control("slider", label)).to_be_in_viewport()
        move = counties.grab(label)
        with counties.refitting("preview"):
            move(1 if label == "Order" else 4)
        previewed = counties.figure("spatial")
        counties.release()
        counties.wait_for("exact")
        fit = assert_shows_fit(counties, COUNTIES)
        assert previewed == pytest.approx(fit.coefficients.estimate["rho"], abs=2e-3)
    lags = fit.weights.sparse @ np.log(COUNTIES.frame.turnout)
    assert_maps(counties, dict(zip(COUNTIES.ids, lags, strict=True)))


def test_a_drag_that_ends_where_it_began_is_still_a_release(counties):
    for _ in range(2):
        move = counties.grab("Mix η")
        for ticks in (5, 0):
            with counties.refitting("preview"):
                move(ticks)
        counties.release()
        counties.wait_for("exact")
    # A fast drag skips values, but never its last.
    move = counties.grab("Mix η")
    for ticks in [*range(20), *range(20, -16, -1)]:
        move(ticks)
    counties.release()
    expect(counties.recipe).to_contain_text("eta=0.2)")
    counties.wait_for("exact")
    assert_shows_fit(counties, COUNTIES)


def test_a_step_on_the_counties_sends_under_100_kb(counties):
    counties.control("switch", "Links").click()
    counties.wait_for_curve()
    scale = "[m.renderers[0].glyph.fill_color.transform.low]"
    colours, move = counties.model("map", scale), counties.grab("Bandwidth h")
    for ticks in (1, 2, 3):
        before = counties.received
        with counties.refitting("preview"):
            move(ticks)
        counties.page.wait_for_timeout(300)  # for anything that trails the step
        assert 12_000 < counties.received - before < 100_000
    assert counties.model("map", scale) == colours
    before = counties.received
    counties.release()
    counties.wait_for("exact")
    counties.page.wait_for_timeout(300)
    assert counties.received - before < 100_000
    assert len(counties.column("links", "a")) == 10_000


def test_a_slow_exact_fit_can_be_stopped_and_taken_up_again(counties):
    with counties.refitting("preview"):
        counties.type("Recipe", "inverse(power=2)")
    counties.page.locator(".status").get_by_role("button", name="Stop").click()
    counties.page.get_by_role("button", name="Fit exactly").click()
    counties.wait_for("exact")


def test_links_and_islands_on_the_counties(counties):
    with counties.refitting():
        counties.type("Recipe", "queen")
    assert counties.regions_in("islands") == {"Nantucket (25019)", "San Juan (53055)"}
    counties.control("switch", "Links").click()
    pairs = ww.weights(ww.example("us_counties"), "queen").summary.links / 2
    counties.page.wait_for_function(f"named('links').data.a.length == {pairs}")
    counties.type("Find", "nantucket")
    expect(legend(counties)).to_contain_text("Nantucket (25019) has 0 neighbours")
    counties.page.get_by_role("button", name="Link them to the nearest").click()
    expect(legend(counties)).to_contain_text("has 1 neighbour.")
    assert counties.column("islands", "a") == []
    legend(counties).get_by_role("button", name="Clear").click()
