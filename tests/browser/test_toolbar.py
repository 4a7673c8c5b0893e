"""Links, undo and the presentation mode."""

import re

import pytest
from playwright.sync_api import expect

import whichw as ww

from .expected import assert_shows_fit

LINK = "?data=columbus"
START, TYPED = "mix(queen, kernel(h=0.316, k=2), eta=0.5)", "knn(k=5)"


@pytest.fixture
def changed(common_app):
    """The tab after one change of W, which is undone afterwards."""
    common_app.type("Recipe", TYPED)
    expect(common_app.recipe).to_have_text(TYPED)
    yield common_app
    common_app.control("button", "Undo").click()
    expect(common_app.recipe).to_have_text(START)
    expect(common_app.page).to_have_url(re.compile(r"\?data=columbus$"))


def test_the_address_follows_the_settings(changed):
    expect(changed.page).to_have_url(re.compile(r"\?data=columbus&recipe=knn%28k=5%29$"))


def test_the_keyboard_undoes_and_the_button_redoes(changed):
    changed.control("button", "Save and export").focus()  # a text field has an undo of its own
    changed.page.keyboard.press("Control+z")
    expect(changed.recipe).to_have_text(START)
    changed.control("button", "Redo").click()
    expect(changed.recipe).to_have_text(TYPED)


def test_the_presentation_mode_enlarges_the_type_and_hides_the_recipe(common_app):
    heading = common_app.page.locator("h2", has_text="Moran")
    height, recipe = heading.bounding_box()["height"], common_app.control("textbox", "Recipe")
    common_app.control("button", "Presentation mode").click()
    expect(recipe).to_be_hidden()
    assert heading.bounding_box()["height"] > 1.1 * height
    common_app.control("button", "Presentation mode").click()
    expect(recipe).to_be_visible()


def test_a_link_opens_its_view_and_says_what_it_could_not_use(common_app, server):
    page = common_app.page
    page.goto(f"{server.url}{LINK}&recipe=knn%28k=5%29&is_presenting=true&layer=<img src=x>")
    expect(page.locator(".notice")).to_contain_text("layer could not be used")
    expect(page.get_by_text("Neighbours k: 5")).to_be_visible()
    expect(common_app.control("textbox", "Recipe")).to_be_hidden()
    expect(common_app.recipe).to_have_text(TYPED)
    assert_shows_fit(common_app, ww.example("columbus"))
