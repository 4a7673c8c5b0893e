"""The presets at a few of their points, against the targets of the full runs."""

import pytest
from targets import CHECKS, only

import whichw as ww
from whichw.experiments import presets
from whichw.experiments.report import SimulationReport

OMEGA = "gme_omega @ all"
# Points whose targets leave room for the error of so few replications.
REDUCED = {
    "gme-2006": (
        {"case": ["R2", "F2"]},
        {"reps": 60, "redraw_every": 2, "estimators": [OMEGA, "aspatial"]},
    ),
    "gce-2011": ({"eta": [0, 1], "case": ["N = 15, T = 10"]}, {"reps": 25}),
    "kernel-known-k": (
        {"rho": [0.4], "case": ["h = 0.015"]},
        {"reps": 100, "estimators": ["search_ssr_iv"]},
    ),
    "kernel-family": (
        {"rho": [0.4], "case": ["band, h = 0.03"]},
        {"reps": 20, "families": ["band", "knn"], "ranges": {"band.d": (0.005, 0.06)}},
    ),
    "selection-global": ({"case": ["n = 1000, R² = 0.9"]}, {"reps": 24}),
    "selection-local": ({"case": ["split, θ = 2, b = 200"]}, {"reps": 20, "redraw_every": 5}),
}


@pytest.mark.parametrize("name", REDUCED)
def test_a_preset_meets_its_targets(name):
    points, changes = REDUCED[name]
    results = ww.simulate(only(name, **points).changed(**changes), workers=1)
    rows = list(CHECKS[name](ww.summarise(results)))
    assert rows and [row for row in rows if not row[-1]] == []
    assert not results.failure.any()


def test_the_criteria_pick_the_true_w_as_often_as_they_should():
    linear, curved = "n = 300, R² = 0.5", "n = 1000, R² = 0.7, square"
    design = only("selection-global", case=[linear, curved])
    shares = ww.summarise(ww.simulate(design, 24, workers=1))["mean"]
    picks = shares.xs("picks_truth", level="quantity")
    assert picks[linear, "pick_aic"] >= 0.9 and picks[linear, "pick_entropy"] >= 0.85
    assert shares[linear, "pick_j", "keeps_truth"] >= 0.85 and picks[linear, "pick_published"] < 0.6
    assert picks[curved, "pick_entropy"] == 1 and picks[curved, "pick_aic"] < 0.75


def test_the_gauss_newton_steps_arrive_at_the_best_h():
    design = only("kernel-known-k", rho=[0.4], case=["h = 0.015"])
    h = ww.simulate(design, 50, workers=1).estimate.sel(quantity="kernel_h")
    gaps = abs(h.sel(estimator="search_gnr") / h.sel(estimator="search_ssr_iv") - 1)
    assert (gaps < 0.02).mean() >= 0.9


def test_each_family_is_identified_among_all_three():
    design = only(
        "kernel-family", rho=[0.4], case=["band, h = 0.03", "kernel, h = 0.03", "10 nearest"]
    )
    picks = ww.simulate(design, 12, workers=1).estimate.sel(quantity="picks_truth")
    assert (picks.mean("rep") >= 0.75).all()


def test_h_and_k_are_recovered_on_a_smaller_map():
    """The whole preset builds 429 wide Ws of 1,000 regions, which takes too long for a test."""
    design = only("kernel-free-k", rho=[0.6], case=["h = 0.03, k = 3"])
    results = ww.simulate(
        design.changed(n=300, ranges={"h": (0.01, 0.1), "k": (1.5, 16)}), 20, workers=1
    )
    summary = ww.summarise(results).loc[0.6, "h = 0.03, k = 3", "search_likelihood"]
    assert summary["median"][["kernel_h", "kernel_k"]].tolist() == pytest.approx(
        [0.03, 3], rel=0.25
    )
    assert summary["mean"]["region_holds_truth"] >= 0.85


@pytest.mark.parametrize("name", [name for name in CHECKS if not name.startswith("selection")])
def test_each_printed_figure_has_ours_beside_it(name):
    with pytest.raises(ww.Cancelled) as stop:
        ww.simulate(name, 1, progress=lambda _: False)
    report = SimulationReport(stop.value.partial)
    printed = report.printed.droplevel("measure")
    assert len(printed) >= 15 and printed.index.isin(report.summary.index).all()
    assert report.differences == presets.DIFFERENCES[name]


def test_a_changed_preset_is_not_set_beside_the_paper():
    assert presets.is_preset(ww.Design.preset("gce-2011").changed(reps=7))
    assert not presets.is_preset(ww.Design.preset("gce-2011").changed(sigma=2))
