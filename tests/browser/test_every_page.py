"""A quick tour, which CI also takes through a wheel with the lowest libraries allowed."""

import subprocess

import pytest
from driving import WHICHW
from playwright.sync_api import expect

import whichw as ww
from whichw.dashboard.pages.learn.lessons import lessons
from whichw.dashboard.pages.navigation import PAGES

from .expected import assert_shows_fit

LINK = "?data=columbus"
SIGNATURES = {
    "CSV": b",",
    "Excel": b"xl/worksheets",
    "LaTeX": b"\\toprule",
    "Word": b"word/document",
    "HTML": b"<table",
    "GeoPackage": b"SQLite format",
    "PDF": b"%PDF",
    "SVG": b"<svg",
    "PNG": b"\x89PNG",
}


def test_a_slider_refits(common_app):
    common_app.open("Explore", "exact")
    move = common_app.grab("Bandwidth h")
    with common_app.refitting():
        move(2)
    common_app.release()
    assert_shows_fit(common_app, ww.example("columbus"))


@pytest.fixture(scope="module", params=PAGES)
def shown(common_app, request):
    """The tab on each page in turn, once that has its result."""
    app, name = common_app, request.param
    app.page.locator("nav").get_by_role("button", name=PAGES[name].tab).first.click()
    app.page.locator(f"nav [data-action={name}]").last.click()
    app.page.locator(f".{name}-page").wait_for()
    if name == "simulate":
        app.type("Replications", "10")
        app.control("button", "Run").click()
        app.page.locator("[data-status=done]", has_text="10 replications").wait_for()
    if name == "learn":
        lesson = next(iter(lessons().values()))
        for label in (f"1. {lesson.title}", lesson.answers[0].text, lesson.button):
            app.control("button", label).click()
    app.wait_for("exact" if name == "explore" else "done")
    app.settle()
    return app


def test_a_page_gives_a_result(shown):
    expect(shown.alert).to_have_count(0)


def test_all_of_a_pages_exports_download(shown):
    """The formats take turns, as each is the same code for every export."""
    shown.control("button", "Save and export").click()
    try:
        shown.page.get_by_text("Figures on this page").wait_for()
        lines = shown.page.locator("section", has_text="on this page").get_by_role("group").all()
        assert lines
        for turn, line in enumerate(lines):
            labels = line.get_by_role("button").all_inner_texts()
            label = "GeoPackage" if "GeoPackage" in labels else labels[turn % len(labels)]
            assert SIGNATURES[label] in shown.download(line.get_by_role("button", name=label))
    finally:
        shown.page.keyboard.press("Escape")


def test_the_command_gives_its_help():
    """An old Typer beside a new Click crashes here."""
    assert "--formula" in subprocess.check_output([WHICHW, "fit", "--help"], text=True)
