"""The Diagnose page, and the terms of the sidebar."""

import re

import pytest
from playwright.sync_api import expect

import whichw as ww

from .conftest import new_user

HIDDEN = ww.example("hidden_faults")


@pytest.fixture
def hidden(browser, server):
    yield from new_user(browser, server, "?data=hidden_faults&recipe=queen&page=diagnose", "done")


def button(app, name):
    return app.page.locator(".mending").get_by_role("button", name=name)


def tile(app, fault):
    return app.page.locator(f".tile[data-fault={fault}]")


def test_clicks_alone_lead_from_a_wrong_w_to_the_mended_one_and_back(hidden):
    recipe = hidden.control("textbox", "Recipe")
    first = ww.diagnose(HIDDEN, "y ~ x", "queen")
    expect(hidden.headline).to_have_text(f"{first.title}.")
    button(hidden, "Mend this").click()
    expect(recipe).to_have_value(first.better)
    expect(hidden.headline).to_contain_text("Neighbours to the west carry")
    button(hidden, "Mend this").click()
    hidden.page.locator("[data-verdict=no_sign]").wait_for()
    expect(hidden.page.locator(".tile.fires")).to_have_count(0)
    for earlier in (first.better, "queen"):
        button(hidden, "Undo").click()
        expect(recipe).to_have_value(earlier)
    button(hidden, "Refine").click()
    refined = ww.refine(HIDDEN, "y ~ x", "queen")
    expect(recipe).to_have_value(refined.weights.recipe)
    hidden.page.reload()
    expect(hidden.page.locator("[data-refined]")).to_have_text(refined.sentence)
    assert hidden.table("change")["x, total"] == [
        f"{fit.impacts.total.x:.2f}" for fit in (refined.start, refined.fit)
    ]


def test_a_fault_vanishes_while_its_slider_is_held(hidden):
    hidden.choose("More", "Barrier")
    expect(hidden.control("textbox", "Recipe")).to_have_value('barrier(queen, "state", share=0.2)')
    hidden.page.locator("[data-verdict=wrong_shape]").wait_for()
    hidden.settle()
    move = hidden.grab("Share kept")
    move(38)
    expect(tile(hidden, "border")).to_have_class(re.compile("fires"))
    move(-4)
    expect(tile(hidden, "border")).to_have_class("tile")
    hidden.release()
    tile(hidden, "border").click()
    expect(hidden.page.get_by_text("This test does not fire")).to_be_visible()
    hidden.control("button", "Remove").click()
    expect(hidden.control("textbox", "Recipe")).to_have_value("queen")
