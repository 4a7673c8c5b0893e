"""Panels that cannot be fitted get a message that names the cause."""

import numpy as np
import pytest
from panel_support import FORMULA, loaded, panel_frame

import whichw as ww
from whichw.fitting.panel_registry import ESTIMATORS

SHORT, LONG = panel_frame(20, 3, rho=0.3, unit=1), panel_frame(5, 30, "knn(k=2)")


def fit(frame, model, formula=FORMULA, recipe="knn(k=2)", **options):
    return ww.fit(loaded(frame), formula, recipe, model=model, **options)


def test_an_unbalanced_panel_is_refused_unless_its_regions_may_be_dropped():
    gappy = SHORT.drop(index=23).assign(x=lambda frame: frame.x.mask(frame.index == 45))
    regions = loaded(gappy)
    for each in ESTIMATORS:
        with pytest.raises(ww.InputError, match=r"unbalanced.*p3 in 2 and p5 in 3") as caught:
            ww.fit(regions, FORMULA, "knn(k=2)", model=each.model, method=each.method)
        assert caught.value.ids == ("p3", "p5")
    dropped = fit(gappy, "panel_lag", unbalanced="drop")
    assert dropped.n == 54 and "Dropped 2 regions" in dropped.notes[0]
    assert fit(SHORT.assign(x=SHORT.x.mask(SHORT.id == "p1")), "panel_lag").n == 57


REPEATED = SHORT.assign(**{c: np.r_[SHORT[c][:40], SHORT[c][:20]] for c in "yxz"})
NATIONAL = LONG.assign(x=LONG.groupby("time").x.transform("mean"))
STILL = SHORT.assign(y=SHORT.groupby("id").y.transform("mean"))


@pytest.mark.parametrize(
    ("frame", "model", "options", "message"),
    [
        (SHORT[:20], "sur", {}, "needs a panel of at least two periods"),
        (REPEATED, "sur", {}, "Σ is singular: the errors of 1 and 3 determine"),
        (REPEATED, "sur_error", {}, "Σ is singular: the errors of 1 and 3"),
        (REPEATED, "sur_lag", {"method": "3sls"}, "Σ is singular: the errors of 1 and 3"),
        (LONG, "sur", {"formula": "y ~ x"}, "Σ is singular: the covariances among 30 periods"),
        (panel_frame(12, 8), "sur", {}, "Σ is singular.*too few regions|did not converge"),
        (LONG, "sur", {}, "Too few regions: an equation for each period has 5 rows"),
        (SHORT, "sur", {"formula": "y ~ x + I(time)"}, r"equation of 1: I\(time\) is constant"),
        (SHORT, "sur_error", {"lambdas": "0.1, 0.2"}, "one number, or 3 numbers"),
        (SHORT, "sur_error", {"lambdas": "1"}, "must lie between"),
        (SHORT, "sur_error", {"lambdas": "nan"}, "must lie between"),
        (SHORT, "sur_lag", {"method": "iv", "formula": "y ~ 1"}, "not identified.*order condition"),
        (SHORT, "sur_lag", {"method": "3sls", "instruments": 3}, "Too few regions.*sharing"),
        (SHORT, "system", {}, "not identified.*more periods than regions"),
        (NATIONAL, "system", {"formula": "y ~ x"}, "not identified.*order condition"),
        (LONG.assign(y=np.repeat(LONG.y[::5].to_numpy(), 5)), "system", {}, "rank condition"),
        (LONG[:50], "system", {}, "Too few periods"),
        (STILL, "panel_lag", {}, "unit effects give y exactly"),
        (STILL, "panel_lag", {"effects": "random"}, "no variance beside the random effects"),
        (STILL, "panel_error", {"effects": "random"}, "no variance beside the random effects"),
        (SHORT.assign(z=SHORT.x + SHORT.geometry.x), "panel", {}, "removed: z is collinear with x"),
        (SHORT, "panel_lag", {"effects": "fixed"}, "effects must be"),
        (SHORT, "panel_lag", {"effects": "period", "recipe": "band(d=99)"}, "period effects"),
        (SHORT, "panel_error", {"effects": "period", "recipe": "band(d=99)"}, "period effects"),
    ],
)
def test_refusals(frame, model, options, message):
    with pytest.raises(ww.InputError, match=message):
        fit(frame, model, **options)


@pytest.mark.parametrize("model", ["sur", "sur_lag", "error_components_spatial"])
def test_a_search_that_runs_out_of_steps_says_so(monkeypatch, model):
    monkeypatch.setattr("whichw.numerics.newton._MAX_STEPS", 1)
    with pytest.raises(ww.InputError, match="did not converge"):
        fit(SHORT, model)


@pytest.mark.parametrize("model", ["panel", "panel_lag", "panel_durbin_error"])
def test_fixed_effects_say_what_they_absorb(model):
    ohio = ww.example("ohio")
    found = ww.fit(ohio, ohio.formula, model=model)
    assert list(found.impacts.index) == ["un", "nmr"] and "smsa" not in found.coefficients.index
    assert any("absorb smsa" in note for note in found.notes)
    nothing = ww.fit(ohio, "wage ~ smsa", model=model, effects="both")
    assert len(nothing.coefficients) == (model != "panel") and nothing.report()
