"""The handout works from disk with no network, and the dashboard labels, classes and tabulates."""

import io

import docx
import numpy as np
import pytest
from driving import as_number, expect
from PIL import Image

import whichw as ww
from whichw.formatting import number

COLUMBUS = ww.example("columbus")
MARKUP = "</script><img src=x onerror=alert(1)>"


def test_a_handouts_sliders_give_the_engines_numbers(browser, tmp_path):
    regions = COLUMBUS.with_labels({"INC": MARKUP})
    grid = {"h": [0.3, 0.6, 0.9], "k": [1, 2, 4], "eta": [0, 0.5, 0.8]}
    start = "mix(queen, kernel(h=0.6, k=2), eta=0.5)"
    ww.save_handout(path := tmp_path / "w.html", regions, regions.formula, start, grid=grid)
    page, events = browser.new_page(), []
    page.route(lambda url: not url.startswith("file:"), lambda route: route.abort())
    page.on("request", lambda request: events.append(request.url))
    page.on("pageerror", events.append)
    page.goto(path.as_uri())

    def fills():
        return page.locator("#map path").evaluate_all("all => all.map(p => p.getAttribute('fill'))")

    values = {"h": 0.6, "k": 2, "eta": 0.5}
    for name, label in (("h", "Bandwidth h"), ("k", "Sharpness k"), ("eta", "Mix η")):
        before, box = fills(), page.get_by_role("slider", name=label).bounding_box()
        page.mouse.move(box["x"] + box["width"] / 2, y := box["y"] + box["height"] / 2)
        page.mouse.down()
        page.mouse.move(box["x"] + box["width"], y, steps=5)
        page.mouse.up()
        recipe = "mix(queen, kernel(h={h}, k={k}), eta={eta})".format
        fits = [ww.fit(regions, regions.formula, recipe(**values | {name: v})) for v in grid[name]]
        values[name], fit = grid[name][-1], fits[-1]
        expect(page.locator("#recipe")).to_have_text(fit.weights.recipe)
        rows = {
            row.split("\t")[0]: row.split("\t")[1:]
            for row in page.locator("#estimates tr").all_inner_texts()
        }
        estimate, *ends = (number(value, 4) for value in fit.intervals["indirect", "INC"])
        assert rows[f"{MARKUP}, indirect impact"] == [estimate, " to ".join(ends)]
        assert as_number(rows["Log-likelihood"][0]) == round(fit.loglik, 2)
        curve = page.locator("#curve circle").evaluate_all("all => all.map(c => +c.dataset.value)")
        assert curve == pytest.approx([each.spatial[1].estimate for each in fits], rel=1e-9)
        assert fills() != before
    page.locator("#map path").first.dispatch_event("pointerenter")
    id, shown = page.locator("#pointed").inner_text().split(": ")
    lags = fit.weights.sparse @ regions.frame.CRIME.to_numpy()
    assert as_number(shown) == pytest.approx(lags[regions.ids.index(id)], rel=1e-3)
    page.close()
    assert events == [path.as_uri()]


def test_labels_and_classes_reach_the_page_and_its_exports(app):
    app.control("button", "+ More options").click()
    app.choose("Label a variable", "INC")
    app.type("Its label", "Income <b>")
    expect(app.headline).to_contain_text("one unit more Income <b>")
    app.choose("Map classes", "Quantiles")
    app.until("regions", "new Set(m.data.value).size == 5")
    assert sorted(np.bincount(app.column("regions", "value"))) == [9, 10, 10, 10, 10]
    app.reload()
    assert "Income <b>" in app.table("coefficients")
    app.control("button", "Save and export").click()
    app.page.locator(".toolbar select").select_option("one_column")
    assert Image.open(io.BytesIO(app.export("Map", "PNG"))).width == pytest.approx(1005, abs=3)
    app.page.get_by_label("Stars").check()
    rows = docx.Document(io.BytesIO(app.export("Regression table", "Word"))).tables[0].rows
    assert (
        next(row for row in rows if row.cells[0].text == "Income <b>").cells[1].text.endswith("*")
    )
    assert b"Income \\u003cb\\u003e, direct" in app.export("Sliders for a reader", "Write handout")


@pytest.mark.parametrize("app", ["compare"], indirect=True)
def test_ticked_rows_of_a_comparison_make_a_regression_table(app):
    app.wait_for("done")
    boxes = app.page.locator("[data-action^='table lag:']")
    recipes = [boxes.nth(place).get_attribute("data-action").partition(":")[2] for place in (1, 0)]
    for count, recipe in enumerate(recipes, 1):
        app.page.locator(f"[data-action='table lag:{recipe}']").click()
        expect(app.page.locator("table.printed thead th")).to_have_count(1 + count)
    app.control("button", "Save and export").click()
    found = app.export("Regression table of the chosen fits", "CSV").decode("utf-8-sig")
    for recipe in recipes:
        assert repr(ww.fit(COLUMBUS, COLUMBUS.formula, recipe).loglik)[:12] in found
