"""Panel models in a comparison, in the advice, and on the command line."""

import json

import pytest
from panel_support import FORMULA, panel
from typer.testing import CliRunner

import whichw as ww
from whichw.dashboard.cli import app
from whichw.fitting.panel_registry import ESTIMATORS

CANDIDATES = ["knn(k=2)", "knn(k=4)", "knn(k=12)"]


@pytest.fixture(scope="module")
def regions():
    return panel(80, 4, "knn(k=4)", rho=0.6, unit=1)


@pytest.mark.parametrize("model", [each.model for each in ESTIMATORS if each.has_likelihood])
def test_every_likelihood_can_be_compared(regions, model):
    table = ww.compare(regions, FORMULA, CANDIDATES, models=[model]).table.set_index("weights")
    assert table.aic.notna().all()
    if "lag" in model or model == "panel_durbin":
        assert list(table.index[table.plausible]) == ["knn(k=4)"]


def test_fixed_effects_do_not_widen_the_gaps_between_ws(regions):
    table = ww.compare(regions, FORMULA, CANDIDATES, models=["panel_lag"]).table.set_index(
        "weights"
    )
    one, other = (ww.fit(regions, FORMULA, w, model="panel_lag").aic for w in CANDIDATES[:2])
    assert table.aic[CANDIDATES[0]] - table.aic[CANDIDATES[1]] == pytest.approx(
        (one - other) * 3 / 4
    )


@pytest.mark.parametrize(
    ("model", "options", "expected"),
    [
        ("panel", {}, "panel_lag"),
        ("panel_lag", {"effects": "pooled"}, "panel_lag"),
        ("sur", {}, "sur_lag"),
    ],
)
def test_the_advice_leads_to_the_true_model(regions, model, options, expected):
    advice = ww.fit(regions, FORMULA, "knn(k=4)", model=model, **options).to_dict()["suggestions"]
    assert (expected, {}) in [(each["model"], each["options"]) for each in advice]
    for each in advice:
        ww.fit(regions, FORMULA, "knn(k=4)", model=each["model"], **each["options"])


def test_the_command_line():
    line = "fit ohio --model panel_lag --effects both --no-corrected --json"
    printed, ohio = json.loads(CliRunner().invoke(app, line.split()).stdout), ww.example("ohio")
    fit = ww.fit(ohio, ohio.formula, model="panel_lag", effects="both", corrected=False)
    assert printed["coefficients"] == fit.to_dict()["coefficients"]
