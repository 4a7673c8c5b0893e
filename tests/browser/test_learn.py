import re

import pytest
from driving import Dashboard, as_number, serving
from playwright.sync_api import expect

import whichw as ww
from whichw.dashboard.pages.learn.lessons import lessons, parse_lesson

OWN = """+++
title = "My own <i>lesson</i>"
weights = "knn(k=4)"
data = "columbus"
+++
## Predict
Is ρ positive?
- [x] Yes
- [ ] No
## Try
It is {rho}.
## Explain
Under {recipe}, it is {rho}.
"""


@pytest.fixture
def classroom(tmp_path):
    (tmp_path / "mine.md").write_text(OWN, encoding="utf-8")
    with serving("stl", "--lessons", tmp_path) as running:
        yield running


def fact(app, name):
    return app.page.locator(f"[data-fact={name}]").first


def move(app, slider, key, name):
    before = fact(app, name).inner_text()
    app.control("slider", slider).press(key)
    expect(fact(app, name)).not_to_have_text(before)


def click_a_corner(app):
    expect(fact(app, "weight")).to_have_text("0.25")
    x, y = (app.column("lesson regions", axis)[0] for axis in "xy")
    app.click_at("lesson map", x, y)
    expect(fact(app, "weight")).to_have_text("0.50")


def mend_both_faults(app):
    expect(fact(app, "firing")).to_contain_text("borders")
    app.choose("More", "Barrier")
    expect(fact(app, "firing")).not_to_contain_text("borders")
    app.type("Recipe", 'directional(barrier(queen, "state", share=0.1), bearing=275, strength=0.6)')
    expect(fact(app, "firing")).to_have_text("none")


STEPS = [
    click_a_corner,
    lambda app: move(app, "Rounds", "ArrowRight", "reached"),
    lambda app: move(app, "True ρ", "ArrowRight", "ols_mean"),
    lambda app: move(app, "Sharpness k", "End", "effective"),
    lambda app: move(app, "Bandwidth h", "Home", "loglik"),
    lambda app: move(app, "Ws tried", "End", "rejects"),
    lambda app: move(app, "Window", "Home", "chance_share"),
    lambda app: move(app, "Strip kept", "Home", "cut_mean"),
    mend_both_faults,
]


def walk(app, lesson, step=None, is_right=True):
    text = app.page.locator("[data-lesson]")
    answer = next(each for each in lesson.answers if each.is_right == is_right)
    text.get_by_role("button", name=answer.text, exact=True).click()
    expect(text).to_contain_text("You said")
    expect(text).not_to_contain_text("…")
    expect(app.control("textbox", "Recipe")).to_have_value(
        lesson.settings.get("recipe", re.compile("."))
    )
    if step:
        step(app)
    text.get_by_role("button", name=lesson.button).click()
    expect(text.locator("[data-verdict]")).to_have_attribute(
        "data-verdict", "calm" if is_right else "warning"
    )
    expect(text).not_to_contain_text("…")
    app.wait_for("done")


def test_every_lesson_can_be_walked(browser, classroom):
    app = Dashboard(browser, classroom.url)
    app.open("Learn", None)
    app.control("button", "1. What W is").click()
    for number, (lesson, step) in enumerate(zip(lessons().values(), STEPS, strict=True)):
        walk(app, lesson, step, is_right=number != 1)
        if lesson.exhibit == "game":
            expect(fact(app, "truth")).to_contain_text("kernel(h=")
        app.control("button", "Next: ").click()

    expect(app.headline).to_have_text("10. My own <i>lesson</i>")
    walk(app, parse_lesson(OWN.encode()))
    regions = ww.example("columbus")
    rho = ww.fit(regions, regions.formula, "knn(k=4)").coefficients.estimate["rho"]
    assert as_number(fact(app, "rho").inner_text()) == pytest.approx(rho, abs=5e-4)
    app.control("button", "Back to my own work").click()
    expect(app.headline).to_contain_text("HR8893")
    app.page.close()
    assert app.faults == [] and "Traceback" not in classroom.log.read_text()
