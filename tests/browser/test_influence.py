"""Leaving regions out by a click, and bringing them back."""

import pytest
from playwright.sync_api import expect

import whichw as ww

from .conftest import new_user
from .expected import assert_shows_fit

GEORGIA = ww.example("georgia")


@pytest.fixture
def georgia(browser, server):
    yield from new_user(browser, server, "?data=georgia&page=compare&recipe=queen", "done")


def test_a_deciding_county_is_left_out_of_every_page_and_comes_back(georgia):
    app, page = georgia, georgia.page
    expect(app.headline).to_contain_text("Region 13219 alone decides the ranking")
    expect(page.locator("[data-table=influence] tbody th").first).to_have_text("Oconee (13219)")
    page.locator(".status").get_by_role("button", name="Leave it out").click()
    without = GEORGIA.without([13219])
    expect(app.headline).to_contain_text(ww.compare(without, GEORGIA.formula).sentence)
    app.open("Explore", "exact")
    assert_shows_fit(app, without)
    page.wait_for_url(lambda url: "left_out" in url and "page=" not in url)
    page.reload()
    app.wait_for("exact")
    expect(page.locator("[data-left-out]").first).to_contain_text("13219")

    app.open("Diagnose")
    centre = GEORGIA.space.drawn_centres()[GEORGIA.space.ids.tolist().index("13219")]
    app.click_at("influence", *centre)
    expect(page.locator("[data-left-out]")).to_have_count(0)
    expect(app.headline).to_contain_text("Region 13219 alone decides the ranking")
