"""`fit(preview=True)`, and the summaries of a fit that the dashboard draws."""

import pytest

import whichw as ww
from whichw.fitting import coefficient_paths


def test_a_preview_is_near_the_exact_fit_and_says_that_it_is_approximate():
    regions = ww.example("us_counties")
    exact, preview = (ww.fit(regions, regions.formula, preview=flag) for flag in (False, True))
    assert preview.spatial[1].estimate == pytest.approx(exact.spatial[1].estimate, abs=2e-3)
    assert preview.is_preview and "approximate" in repr(preview)
    assert not exact.is_preview and "approximate" not in exact.report()


def test_the_preview_of_a_small_map_is_exact():
    given = ww.example("columbus"), "CRIME ~ INC"
    assert ww.fit(*given, preview=True).to_dict() == ww.fit(*given).to_dict()


def test_a_fit_of_several_equations_has_paths_and_is_summed_up_by_their_means():
    ohio = ww.example("ohio")
    fit = ww.fit(ohio, ohio.formula, model="sur_lag")
    rows = fit.coefficients.loc[[f"rho[{year}]" for year in ohio.periods]]
    path = coefficient_paths(fit).by_term["rho"]
    assert (list(path.estimates), list(path.upper)) == (list(rows.estimate), list(rows.upper))
    assert path.p_equal == fit.tests.p_value["equal_rho"]
    symbol, interval = fit.spatial
    assert (symbol, interval.estimate) == ("ρ", pytest.approx(rows.estimate.mean()))
    assert coefficient_paths(ww.fit(ohio, ohio.formula)) is None
