"""Search, Diagnose, Simulate and the report, with fixed effects and with a model's options."""

import dependent_errors
import numpy as np
import pytest
from numpy.testing import assert_allclose
from panel_support import FORMULA, KNN, frame_with_gaps, instrumented_frame, loaded, panel

import whichw as ww

DECAY = 'inverse(power={}, scale="spectral")'


@pytest.mark.parametrize(
    ("frame", "model", "options"),
    [
        (instrumented_frame, "panel_slx", {"effects": "both"}),
        (instrumented_frame, "panel_lag", {}),
        (instrumented_frame, "panel_lag", {"effects": "both", "corrected": False}),
        (instrumented_frame, "panel_durbin", {"effects": "both", "durbin": "x"}),
        (instrumented_frame, "panel_durbin_error", {"effects": "both"}),
        (instrumented_frame, "panel_error", {"effects": "pooled", "covariance": "cluster"}),
        (frame_with_gaps, "panel_durbin", {"unbalanced": "keep"}),
    ],
)
def test_a_panels_surface_holds_the_likelihoods_that_a_comparison_gives(frame, model, options):
    regions = loaded(frame())
    found = ww.search(regions, FORMULA, "inverse", model=model, start=DECAY.format(1), **options)
    surface = found.surface[[4, 8, 12]]
    recipes = [DECAY.format(power) for power in surface.power.values]
    table = ww.compare(regions, FORMULA, recipes, models=[model], **options).table
    # With gaps, all the periods make one W, which is past the size of exact scores.
    assert_allclose(surface, table.loglik, 1e-8, 0.2 if frame is frame_with_gaps else 0)
    assert found.fit.options.items() >= options.items()
    assert (
        found.intervals.lower["power"]
        <= found.parameters["power"]
        <= found.intervals.upper["power"]
    )


@pytest.mark.parametrize("options", [{"absorb": "CP"}, {"case_weights": "AREA"}])
def test_a_cross_sections_surface_follows_its_options(options):
    regions, formula = ww.example("columbus"), "CRIME ~ INC + HOVAL"
    found = ww.search(regions, formula, "knn", **options)
    fit = ww.fit(regions, formula, "knn(k=7)", **options)
    assert found.surface.sel(k=7) == pytest.approx(fit.loglik)
    plain = ww.fit(regions, formula, model="ols", **options)
    assert found.likelihood_ratios[0] == pytest.approx(2 * (found.fit.loglik - plain.loglik), 1e-4)


def test_the_search_finds_the_distance_decay_of_lagged_regressors():
    frame = instrumented_frame()
    w = ww.weights(loaded(frame), DECAY.format(2.5)).sparse
    lags = (w @ frame.x.to_numpy().reshape(8, -1).T).T.ravel()
    noise = np.random.default_rng(0).normal(0, 0.1, len(frame))
    regions = loaded(frame.assign(y=frame.x + 3 * lags + frame.time + noise))
    given = {"model": "panel_slx", "effects": "both", "start": DECAY.format(1)}
    found = ww.search(regions, "y ~ x", "inverse", **given)
    assert found.parameters["power"] == pytest.approx(2.5, abs=0.1)
    assert found.is_identified


def test_on_a_larger_map_the_best_w_is_the_true_one():
    found = ww.search(
        panel(330, 3, rho=0.5, unit=1.0), FORMULA, "knn", model="panel_lag", bootstrap=19
    )
    assert found.weights.recipe == KNN
    assert float(found.surface.max()) == pytest.approx(found.fit.estimate.objective)


def test_with_no_dependence_a_panels_search_seldom_finds_any():
    searches = (
        ww.search(
            panel(30, 4, unit=1.0, seed=seed),
            FORMULA,
            "knn",
            model="panel_lag",
            effects="both",
            bootstrap=19,
            ranges={"k": (2, 6)},
        )
        for seed in range(30)
    )
    assert sum(found.is_identified for found in searches) <= 4


@pytest.mark.parametrize("task", [ww.search, ww.diagnose])
@pytest.mark.parametrize(
    "options", [{"dynamic": True}, {"spatial_error": True}, {"effects": "random"}]
)
def test_what_a_task_cannot_follow_is_refused_by_name(task, options):
    with pytest.raises(ww.InputError, match=r"does not support (the option|random)"):
        task(loaded(instrumented_frame()), FORMULA, model="panel_lag", **options)


def test_absorbed_effects_are_no_fault_of_w():
    case = dependent_errors.Case("boston", "independent", {"model": "lag"})
    given = {"candidates": ["queen"], "columns": ["NOX"], "preview": True}
    alarms = []
    for seed in range(20):
        regions = dependent_errors.sample(case, seed)
        towns = regions.frame.TOWN.factorize()[0]
        effects = dependent_errors.map_of("boston").solve(np.cos(towns) * 3)
        data = dependent_errors.map_of("boston").with_columns(
            0, **regions.frame[["x", "z"]], y=regions.frame.y + effects
        )
        found = (
            ww.diagnose(data, "y ~ x + z", **given, **more) for more in ({"absorb": "TOWN"}, {})
        )
        alarms.append([each.fault is not None for each in found])
    absorbed, ignored = np.sum(alarms, axis=0)
    assert absorbed <= 3
    assert ignored >= 15


@pytest.mark.parametrize("effects", ["unit", "both"])
def test_a_simulation_takes_a_fixed_effects_fit_as_its_truth(effects):
    fit = ww.fit(loaded(instrumented_frame()), FORMULA, KNN, model="panel_durbin", effects=effects)
    design = ww.Design.from_fit(fit, sweep={"eta": [0, 1]})
    assert ww.Design.from_text(design.to_text()).effects == effects
    table = ww.summarise(ww.simulate(design, reps=100)).reorder_levels([1, 2, 0]).sort_index()
    right = table.loc["ml", "rho", 0]
    assert right.truth == pytest.approx(fit.spatial[1].estimate, 1e-5)
    assert right.rmse == pytest.approx(fit.coefficients.std_error["rho"], 0.25)
    assert right.coverage >= 0.88
    assert table.rmse["ml", "rho", 1] > 1.5 * right.rmse
    assert "Intercept" not in table.index.unique("quantity")
    assert right.failed == 0


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (instrumented_frame, {"covariance": "cluster"}),
        (instrumented_frame, {"dynamic": True}),
        (frame_with_gaps, {"unbalanced": "keep"}),
    ],
)
def test_the_report_takes_a_panel(frame, options):
    given = {"model": "panel_lag", "candidates": ["knn(k=8)"], **options}
    report = ww.report(loaded(frame()), FORMULA, KNN, **given)
    assert report.comparison.table.rho[0] == pytest.approx(report.fit.spatial[1].estimate)
    assert (report.diagnosis is not None) == ("covariance" in options)
    assert "W acts within each period" in report.html
    assert ("x (long run)" in report.html) == ("dynamic" in options)
    assert ("clustered by region" in report.html) == ("covariance" in options)
