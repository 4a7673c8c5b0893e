import json
import tracemalloc
from functools import cache

import designs
import numpy as np
import pytest
from designs import replicate
from numpy.testing import assert_allclose
from primal import solve_primal
from scipy import special
from support import DATA

import whichw as ww
from whichw.entropy.gce import Gce

COLUMBUS, SPAIN = ww.example("columbus"), ww.example("spain")


@cache
def panel():
    return designs.spanish_panel(15, 8, 0.6, 0)[0]


def test_columbus_under_each_preset_of_supports():
    for preset, rho in {"default": 0.36, "tight": 0.45, "papers": 0.93}.items():
        found = ww.update_weights(COLUMBUS, COLUMBUS.formula, supports=preset)
        assert found.coefficients.estimate["rho"] == pytest.approx(rho, abs=0.006)
        assert found.sentence.startswith("A single period holds too little to adjust W")
    assert found.estimates.ml.equals(
        ww.fit(COLUMBUS, COLUMBUS.formula).coefficients.estimate.rename("ml")
    )


@pytest.mark.parametrize("prior", ["knn(k=3)", "inverse(power=2)"])  # thin blocks, and full ones
def test_the_dual_finds_what_a_general_solver_finds_on_the_primal(prior):
    regions = designs.spanish_panel(6, 5, 0.6, 0)[0]
    found = ww.update_weights(regions, "y ~ x", prior)
    rho, objective, weights = solve_primal(found._problem.program, found._before)
    assert found.objective == pytest.approx(objective, abs=1e-6)
    assert_allclose([found.solution.rho, *found._after.data], [rho, *weights], atol=1e-3)


def test_estimates_in_the_datas_units_fit_the_data():
    found = ww.update_weights(panel(), "y ~ x", "knn(k=4)")
    y, x = (panel().frame[name].to_numpy().reshape(8, 15).T for name in "yx")
    constant, slope, rho = found.coefficients.estimate
    errors = y - constant - slope * x - rho * found.weights.sparse @ y
    assert_allclose(
        errors, found.solution.state.errors.mean[found.by_id.order] * y.std(ddof=1), atol=1e-6
    )
    frozen = ww.spillovers(panel(), "y ~ x", "knn(k=4)", "rho").coefficients.estimate
    assert_allclose(found.estimates.frozen, frozen)


@pytest.mark.parametrize("supports", ["default", "tight"])
def test_units_origins_and_row_order_change_nothing(supports):
    frame = panel().frame.sample(frac=1, random_state=0)
    other = ww.load(frame.assign(y=frame.y * 1e4 + 3e5, x=frame.x / 50), id="id", time="t")
    one, two = (
        ww.update_weights(r, "y ~ x", "knn(k=4)", supports=supports) for r in (panel(), other)
    )
    assert_allclose(two.coefficients.estimate[1:], one.coefficients.estimate[1:] * [5e5, 1], 1e-6)
    for id in panel().ids:
        assert two.weights.neighbours(id) == pytest.approx(one.weights.neighbours(id))
    for form in ("pi", "omega"):
        one, two = (
            ww.spillovers(r, "y ~ x", None, form, supports=supports) for r in (panel(), other)
        )
        assert_allclose(two.by_region.loc[list(one.ids)], one.by_region, atol=1e-8)


def test_rows_sum_to_one_zeros_stay_and_the_summaries_are_those_of_the_matrices():
    found = ww.update_weights(SPAIN, SPAIN.formula, 'queen(scale="none")')
    before, after = found.prior.sparse.toarray(), found.weights.sparse.toarray()
    assert_allclose(found._after.sum(axis=1), 1)
    assert ((before > 0) == (after > 0)).all()
    assert_allclose(found.by_region.movement, np.abs(after - before).sum(axis=1) / 2)
    own, most = special.entr(after).sum(axis=1), np.log((after > 0).sum(axis=1))
    assert_allclose(found.by_region.entropy, own / most)
    assert found.entropy == pytest.approx(own.sum() / most.sum())
    links = found.links(2)
    assert_allclose(links.change, np.sort(after - before, axis=None)[[-1, -2, 1, 0]])
    assert found.weights.neighbours(links.region[0])[links.neighbour[0]] == pytest.approx(
        links.adjusted[0]
    )
    for regions in (SPAIN, SPAIN.at(7)):
        fit = ww.fit(regions, SPAIN.formula, found.weights.recipe)
        assert fit.aic is None and "flatters the fit" in fit.notes[-1]


def test_a_warm_start_finds_what_the_scan_finds():
    first = ww.update_weights(panel(), "y ~ x", "knn(k=3)")
    warm = ww.update_weights(panel(), "y ~ x", "knn(k=5)", start=first)
    assert_allclose(
        warm.coefficients, ww.update_weights(panel(), "y ~ x", "knn(k=5)").coefficients, 1e-6
    )


@pytest.mark.parametrize("form", ["rho", "pi", "theta", "omega"])
def test_spillovers_on_a_panel_fit_the_data_within_the_mask(form):
    found = ww.spillovers(panel(), "y ~ x", "knn(k=4)", form, supports="papers")
    y, x = (panel().frame[name].to_numpy().reshape(8, 15).T for name in "yx")
    s, (constant, slope) = found.matrix.toarray(), found.coefficients.estimate[:2]
    assert_allclose(
        y - constant - slope * x - s @ y,
        found._gme.state.errors.mean[found.by_id.order],
        atol=1e-6,
    )
    assert ((s != 0) == (found.mask.sparse.toarray() > 0)).all() and 0 < found.entropy < 1
    assert_allclose(found.by_region, np.column_stack([s.sum(axis=0), s.sum(axis=1)]))
    assert len(np.unique(s[s != 0].round(12))) == {"rho": 1, "omega": 60}.get(
        form, len(set(found.mask.sparse.indices)) if form == "pi" else 15
    )


def test_an_explosive_estimate_and_an_estimate_at_the_edge_are_flagged():
    found = ww.spillovers(panel(), "y ~ x", "queen", "rho", rho_support=(1.1, 2))
    assert found.is_explosive and "explosive" in found.sentence
    assert not ww.spillovers(panel(), "y ~ x").is_explosive
    edge = ww.update_weights(SPAIN, "y ~ x", rho_support=0.2, supports="tight")
    assert any("edge of its support" in note for note in edge.notes)


@pytest.mark.parametrize("name", ["islands.geojson", "missing.geojson"])
def test_islands_and_missing_values(name):
    regions = ww.load(DATA / name, id="id")
    for found in (
        ww.update_weights(regions, "y ~ x", "rook"),
        ww.spillovers(regions, "y ~ x", "rook"),
    ):
        assert any("deviations from the mean" in note for note in found.notes)
        assert len(found.by_region) == ww.fit(regions, "y ~ x").n
        assert found.tests(19).notna().all(axis=None)
        json.dumps(found.to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (ww.update_weights, {"error_support": 0.01}, "Errors within ±.* are sure to be enough"),
        (ww.update_weights, {"supports": "paper"}, "Did you mean papers"),
        (ww.update_weights, {"rho_support": [1, 1]}, "support of ρ must be"),
        (ww.update_weights, {"beta_support": [[0, 1]] * 2}, "each of the 3 coefficients"),
        (ww.update_weights, {"error_support": "wide"}, "support of the errors"),
        (ww.update_weights, {"prior": "band(d=0.01)"}, "W is empty"),
        (ww.spillovers, {"form": "gamma"}, "no form gamma"),
        (ww.spillovers, {"error_support": -1}, "half-width above 0"),
    ],
)
def test_a_mistake_is_named(function, options, message):
    with pytest.raises(ww.InputError, match=message):
        function(COLUMBUS, COLUMBUS.formula, **options)


def test_too_large_a_problem_is_refused_and_a_slow_one_can_be_stopped():
    counties = ww.example("us_counties")
    with pytest.raises(ww.InputError, match="Mask it with a sparse W"):
        ww.spillovers(counties, counties.formula, None)
    with pytest.raises(ww.Cancelled):
        ww.update_weights(panel(), "y ~ x", progress=lambda share: share < 0.5)
    with pytest.raises(ww.Cancelled):
        ww.spillovers(panel(), "y ~ x").tests(progress=lambda share: share < 0.1)


def test_a_long_panel_brings_a_wrong_prior_nearer_the_truth_and_one_period_does_not():
    short, long = (replicate(designs.adjusting, True, 0.6, periods, reps=3) for periods in (1, 200))
    assert short["after"] == pytest.approx(short["before"], abs=0.02)
    assert long["after"] < long["before"] - 0.15


def test_the_permutation_test_has_size_and_power():
    assert replicate(designs.entropy_tests, 0, reps=30, names=["rho"], count=19)["rho"] <= 0.14
    assert replicate(designs.entropy_tests, 0.5, reps=8, names=["rho"], count=19)["rho"] >= 0.6


def test_drawing_in_batches_changes_no_test_and_too_many_refits_are_refused(monkeypatch):
    found = ww.spillovers(panel(), "y ~ x")
    whole = found.tests(19)
    monkeypatch.setattr("whichw.entropy.ratio_tests._AT_ONCE", 4 * 15 * 8)
    assert_allclose(ww.spillovers(panel(), "y ~ x").tests(19), whole, 1e-9)
    monkeypatch.setenv("WHICHW_MAX_REFITTED_ROWS", str(19 * 2 * 15 * 8))
    with pytest.raises(ww.InputError, match=r"refit 4,800 rows.*lag model by maximum likelihood"):
        found.tests(20, progress=lambda _: pytest.fail("It began."))


@pytest.mark.parametrize("function", [ww.update_weights, ww.spillovers])
def test_too_many_links_over_all_periods_are_refused(function, monkeypatch):
    monkeypatch.setenv("WHICHW_MAX_ENTROPY_LINKS", "479")
    with pytest.raises(ww.InputError, match=r"480 links over all periods.*maximum likelihood"):
        function(panel(), "y ~ x", "knn(k=4)")


def test_a_scan_of_rho_takes_little_more_memory_than_one_solution():
    regions = designs.spanish_panel(47, 40, 0.6, 0)[0]
    found = ww.update_weights(regions, "y ~ x", "inverse(power=2)")
    gce, peaks = Gce(found._problem.program, found._before, lambda _: None), []
    for work in (lambda: gce.at(0.0), gce.minima):
        tracemalloc.start()
        work()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 2 * peaks[0]


def test_an_error_at_the_end_of_its_support_does_not_stall_the_solver():
    found = ww.update_weights(SPAIN, SPAIN.formula)
    program, rho, near = found._problem.program, -0.64, None
    gce = Gce(program, found._before, lambda _: None)
    for step in np.linspace(0, rho, 8):  # as the scan comes, and so with its warm starts
        near = gce.at(step, near)
    lags = near.weights @ program.y
    errors = program.y - program.x @ near.state.beta.mean - rho * lags
    assert 0.999 < np.abs(errors).max() / program.errors.points.max() < 1 + 1e-6


def test_tests_report_each_row_and_go_on_after_a_stop():
    found, seen = ww.update_weights(panel(), "y ~ x"), []
    with pytest.raises(ww.Cancelled):
        found.tests(19, progress=lambda _: not seen, partial=seen.append)
    shares = []
    whole = found.tests(19, progress=shares.append)
    assert min(shares) == 1 / len(whole) and seen[0].equals(whole[:1])
    assert whole.equals(ww.update_weights(panel(), "y ~ x").tests(19))
    draws = found.draws("movement", 19)
    assert whole.p_value.movement == (1 + (draws >= found.movement).sum()) / 20
    with pytest.raises(ww.InputError, match="no test lag"):
        found.draws("lag")


def test_one_regions_row_and_the_distance_from_another_w():
    found, id = ww.update_weights(SPAIN, "y ~ x"), SPAIN.ids[3]
    assert found.at(id).prior.to_dict() == found.prior.neighbours(id)
    assert found.at(id).adjusted.to_dict() == pytest.approx(found.weights.neighbours(id))
    other = ww.weights(SPAIN, "knn(k=2)").sparse
    expected = [abs(w.sparse - other).sum() / 2 / len(SPAIN) for w in (found.prior, found.weights)]
    assert_allclose(found.distance_from("knn(k=2)"), expected)
    with pytest.raises(ww.InputError, match="does not cover the same regions"):
        found.distance_from('band(d=70, islands="drop")')
    spillovers = ww.spillovers(SPAIN, "y ~ x")
    row = spillovers.at(id).reindex(spillovers.ids, fill_value=0)
    assert_allclose(row, spillovers.matrix.toarray()[3])


def test_rho_along_eta_is_that_of_each_mix():
    recipe = "mix(queen, knn(k=2), eta={})".format
    found = ww.update_weights(panel(), "y ~ x", recipe(0.25))
    expected = ww.update_weights(panel(), "y ~ x", recipe(0.7)).estimates.loc["rho"]
    assert found.eta == 0.25
    assert_allclose(found.along_eta().loc[0.7], expected, 1e-6)
    with pytest.raises(ww.InputError, match="no mix"):
        ww.update_weights(panel(), "y ~ x").along_eta()
    with pytest.raises(ww.InputError, match="start must be"):
        ww.update_weights(panel(), "y ~ x", start=0.5)
