"""The study that release 0.1.0 saved from its dashboard opens whole."""

import io
import json
import zipfile

import pytest
import xarray as xr
from driving import as_number
from geopandas.testing import assert_geodataframe_equal
from playwright.sync_api import expect
from release.shapes import RECORDS, broken

import whichw as ww

from .expected import assert_maps

SAVED = RECORDS / "dashboard.whichw"
SUPPORTS = {"supports": "tight", "beta_support": 4, "rho_support": (-0.5, 0, 1)}
SUPPORTS |= {"error_support": 2.5}


def contents_of(file):
    with zipfile.ZipFile(file) as archive:
        return json.loads(archive.read("study.json"))


def explore_has_its_fit_pins_and_map(app, study):
    saved = contents_of(SAVED)
    expect(app.recipe).to_have_text(saved["fit"]["weights"])
    app.wait_for("exact")
    expect(app.page.locator(".notice")).to_be_hidden()
    for letter, pin in zip("ABCD", saved["pins"], strict=True):
        expect(app.page.locator(f"[data-pin={letter}]")).to_contain_text(pin["weights"])
    shown = {term: as_number(row[0]) for term, row in app.table("coefficients").items()}
    assert shown == pytest.approx(saved["fit"]["estimates"], rel=5.1e-4)
    expect(app.page.locator("[data-legend]")).to_contain_text("r3_3 has")
    assert_maps(app, study.fit.weights.neighbours("r3_3"))


def each_page_has_its_settings(app, study):
    """A page's sentence changes with them."""
    w, formula, year = study.fit.weights, study.fit.formula, study.regions.at(2020)
    window = {"kernel": "power", "adaptive": False, "k": 2.1, "model": "slx", "weights": w}
    choices = [*(f"knn(k={k})" for k in (3, 6, 10, 20)), "rook"]
    sentences = {
        "Compare": study.comparisons[0].sentence_for("z"),
        "Local": ww.gwr(year, formula, 3.86, criterion="cv", **window).sentence,
        "Neighbourhoods": ww.neighbourhoods(year, formula, choices, "fit", window=17).sentence,
        "Entropy": ww.update_weights(study.regions, formula, w.recipe, **SUPPORTS).sentence,
        "Spillovers": ww.spillovers(study.regions, formula, None, "pi", **SUPPORTS).sentence,
        "Learn": "How a shock spreads",
    }
    for page, sentence in sentences.items():
        app.open(page, None)
        expect(app.headline).to_contain_text(sentence)
    expect(app.page.locator("[data-lesson]")).to_contain_text("You said")
    app.open("Search", None)
    expect(app.control("combobox", "Estimate")).to_have_text("h and k, alone")
    expect(app.control("combobox", "By")).to_have_text("SSR_iv")
    app.open("Simulate")  # with no run of its own
    expect(app.page.locator("[data-status]")).to_have_text("12 replications")
    expect(app.control("combobox", "Measure")).to_have_text("Bias")
    expect(app.control("textbox", "The wrong W")).to_have_value("knn(k=9)")


def saving_it_again_loses_nothing(app, study, path):
    app.open("Explore", "exact")
    app.control("button", "Save and export").click()
    path.write_bytes(content := app.export("Data, W", "Save study"))
    before, after = contents_of(SAVED), contents_of(io.BytesIO(content))
    # The forms of its file that it never compared are marked as removed, so they stay out.
    forms = [each for each in after["view"]["removed"] if 'file("roads.gwt")' in each]
    assert forms and not set(forms) & set(study.comparison_specs[0].candidates)
    view = before["view"] | {"removed": before["view"]["removed"] + forms}
    assert {name: after["view"].get(name) for name in view} == view
    for name in ("pins", "matrices"):
        for then, now in zip(before[name], after[name], strict=True):
            assert not list(broken(then, now))
    assert not list(broken(before["comparisons"][0], after["comparisons"][0]))
    again = ww.open_study(path)
    assert_geodataframe_equal(again.regions.frame, study.regions.frame)
    xr.testing.assert_equal(*again.simulations, *study.simulations)
    for then, now in zip([study.fit, *study.pins], [again.fit, *again.pins], strict=True):
        assert now.to_dict() == then.to_dict()


def test_it_opens_whole_in_the_dashboard(app, tmp_path):
    app.upload(SAVED)
    study = ww.open_study(SAVED)
    explore_has_its_fit_pins_and_map(app, study)
    each_page_has_its_settings(app, study)
    saving_it_again_loses_nothing(app, study, tmp_path / "again.whichw")
