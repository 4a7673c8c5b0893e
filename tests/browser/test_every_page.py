"""A quick tour, which CI also takes through a wheel with the lowest libraries allowed."""

import subprocess

from driving import WHICHW
from playwright.sync_api import expect

import whichw as ww
from whichw.dashboard.pages.learn.lessons import lessons
from whichw.dashboard.pages.navigation import PAGES

from .expected import assert_shows_fit

COLUMBUS = ww.example("columbus")


def test_a_slider_refits_and_every_page_gives_a_result(app):
    move = app.grab("Bandwidth h")
    with app.refitting():
        move(2)
    app.release()
    assert_shows_fit(app, COLUMBUS)

    for name, page in PAGES.items():
        app.page.locator(f"nav [data-action={name}]").last.click()
        app.page.locator(f".{name}-page").wait_for()
        if name == "simulate":
            app.type("Replications", "10")
            app.control("button", "Run").click()
        if name == "learn":
            lesson = next(iter(lessons().values()))
            for label in (f"1. {lesson.title}", lesson.answers[0].text, lesson.button):
                app.control("button", label).click()
        app.wait_for("exact" if name == "explore" else "done")
        app.settle()
        expect(app.alert, page.question).to_have_count(0)


def test_the_command_gives_its_help():
    """An old Typer beside a new Click crashes here."""
    assert "--formula" in subprocess.check_output([WHICHW, "fit", "--help"], text=True)
