"""The handout's grid and data, and the report's opening and formats."""

import base64
import json
import re
import zipfile

import numpy as np
import pytest

import whichw as ww
from whichw.formatting import number
from whichw.study import handout_html

COLUMBUS = ww.example("columbus")
FORMULA = "CRIME ~ INC + HOVAL"


def data_of(page):
    return json.loads(re.search('id="data">(.*?)</script>', page, re.S)[1])


def test_a_handout_of_georgia_is_small_and_has_h_k_and_eta(tmp_path):
    georgia = ww.example("georgia")
    ww.save_handout(tmp_path / "w.html", georgia, georgia.formula)
    page = (tmp_path / "w.html").read_text("utf-8")
    assert len(page.encode()) < 5e6 and "This file holds data" in page
    labels = [slider["label"] for slider in data_of(page)["sliders"]]
    assert labels == ["Bandwidth h, km", "Sharpness k", "Mix η"]


def test_a_panels_handout_maps_its_last_period():
    ohio = ww.example("ohio")
    page = handout_html(ohio, ohio.formula, "knn(k=3)", {"k": [3, 4]}, model="panel_lag")
    fit = ww.fit(ohio, ohio.formula, "knn(k=4)", model="panel_lag")
    data = data_of(page)
    residuals = np.frombuffer(base64.b64decode(data["points"][1]["layers"][1]), "<f4")
    np.testing.assert_allclose(residuals, fit.innovations["1983"][ohio.space.ids], atol=1e-6)


def test_a_w_of_the_grid_that_cannot_be_fitted_says_why():
    data = data_of(handout_html(COLUMBUS, FORMULA, "band(d=1)", {"d": [0.001, 1]}))
    assert "W is empty" in data["points"][0]["notes"][0] and data["points"][1]["measures"]


@pytest.mark.parametrize(
    ("name", "weights", "grid", "message"),
    [
        ("w.pdf", None, None, "end that in .html"),
        ("w.html", "gabriel", None, "nothing for a slider"),
        ("w.html", None, {"hh": [1, 2]}, "no parameter hh"),
        ("w.html", None, {"h": [1]}, "two or more numbers"),
        ("w.html", None, {"eta": [0, 2]}, "eta"),
        ("w.html", None, {"h": range(1, 99), "k": range(1, 99)}, "9,604 points"),
    ],
)
def test_a_mistake_in_a_handout_is_named(name, weights, grid, message, tmp_path):
    with pytest.raises(ww.InputError, match=message):
        ww.save_handout(tmp_path / name, COLUMBUS, FORMULA, weights, grid=grid)


@pytest.fixture(scope="module")
def report():
    regions = COLUMBUS.with_labels({"INC": r"In_come & \input{x} 5%"})
    return ww.report(regions, FORMULA, "knn(k=12)", candidates=["queen", "knn(k=2)", "knn(k=4)"])


def test_the_report_opens_with_three_sentences_and_one_table(report):
    opening = report.html.partition("<body>")[2].partition("<h2>")[0]
    summary = re.search('class="summary"><p>(.*?)</p>', opening)[1]
    assert len(re.findall(r"\.(?: |$)", summary)) == 3 and opening.count("<table") == 1
    assert "is not plausible" in summary and report.diagnosis.title in summary
    for table in (report.fit.impacts, report.comparison.impacts):
        assert f">{number(table.indirect.HOVAL)}<" in opening
    assert (
        report.diagnosis.decisive.partition(" moves")[0] in report.html.partition("6. Influence")[2]
    )


def test_the_report_saves_as_latex_with_all_its_parts(report, tmp_path):
    report.save(f"{tmp_path}/paper/")
    text = (tmp_path / "paper" / "report.tex").read_text("utf-8")
    named = re.findall(r"\\(?:input|includegraphics\[.*?\])\{(.*?)\}", text)
    files = {path.relative_to(tmp_path / "paper").as_posix() for path in tmp_path.rglob("*.*")}
    assert {*named, "report.tex"} == files and len(named) > 10
    assert r"In\_come \& \textbackslash{}input\{x\} 5\%" in text and not re.search("</?[a-z]", text)


def test_the_report_refuses_a_suffix_that_it_cannot_write(tmp_path):
    report = ww.report(COLUMBUS, "CRIME ~ INC", model="sac", candidates=["rook"])
    with pytest.raises(ww.InputError, match=r"cannot be saved as \.pdf"):
        report.save(tmp_path / "report.pdf")
    report.save(tmp_path / "report.zip")
    assert [path.name for path in tmp_path.iterdir()] == ["report.zip"]
    assert "report.tex" in zipfile.ZipFile(tmp_path / "report.zip").namelist()
