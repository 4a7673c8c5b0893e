"""Each replication's figures are those that the public functions give on the same sample."""

from functools import cache

import numpy as np
import pytest
import spreg
from support import as_pysal, dense_ml, quietly

import whichw as ww
from whichw.experiments.replications import Replicator
from whichw.models import impacts

SMALL = ww.Design(n=60, beta=(1, 1, -0.5), wrong="knn(k=10)", sweep={})
MIXED = "mix(knn(k=4), knn(k=10), eta=0.4)"


def sample(design, rep, seed=1):
    """One replication as data, and the formula that fits it."""
    replicator = Replicator(design, seed, {})
    geography, truth = replicator.geography(design), replicator.truth(design)
    x = geography.x_of(rep) if design.redraw_x else geography.x
    columns = dict(
        zip(["y", *geography.names[1:]], [truth.outcomes(x, [rep])[:, 0], *x.T[1:]], strict=True)
    )
    frame = geography.regions.frame.iloc[np.tile(geography.space.order, design.periods)].assign(
        **columns
    )
    frame = frame.reset_index(names="id").assign(t=np.arange(len(frame)) // design.n)
    regions = ww.load(frame, id="id", time="t" if design.periods > 1 else None)
    return regions, f"y ~ {' + '.join(geography.names[1:])}"


def replication(results, rep, estimator=None):
    one = results.isel(rep=rep).sel(estimator=estimator or results.estimator.values[0])
    return one[["estimate", "lower", "upper", "truth"]].reset_coords(drop=True).to_dataframe()


@pytest.fixture
def many_draws(monkeypatch, changes):
    """A fit's 4,000 draws put the far end of a skewed interval out by up to 4% of its width."""
    monkeypatch.setattr(impacts, "_DRAWS", 500_000 if changes.get("rho", 0) > 0.9 else 60_000)
    monkeypatch.setattr(impacts, "_uniforms", cache(impacts._uniforms.__wrapped__))


def simulate(design, reps):
    return ww.simulate(design, reps, workers=1)


@pytest.mark.parametrize(
    ("model", "method", "changes"),
    [
        ("lag", "ml", {}),
        ("lag", "ml", {"n": 350}),
        ("lag", "ml", {"rho": -0.4}),
        ("lag", "ml", {"rho": 0.93}),
        ("lag", "ml", {"periods": 3}),
        ("lag", "ml", {"redraw_x": True}),
        ("lag", "iv", {}),
        ("lag", "ols", {}),
        ("durbin", "ml", {}),
        ("durbin", "iv", {"n": 200}),
        ("error", "ml", {}),
        ("error", "gmm", {}),
        ("durbin_error", "ml", {"n": 350}),
        ("slx", "ml", {}),
        ("ols", "ml", {}),
    ],
)
@pytest.mark.usefixtures("many_draws")
def test_a_replication_is_what_fit_gives(model, method, changes):
    design = SMALL.changed(model=model, theta=(0.5, 0), eta=0.4, estimators=[method], **changes)
    results = simulate(design, 3)
    for rep in (0, 2):
        fit = ww.fit(*sample(design, rep), MIXED, model=model, method=method)
        found, table = replication(results, rep), fit.coefficients
        np.testing.assert_allclose(found.estimate[table.index], table.estimate, atol=2e-6)
        widths = (found.upper - found.lower)[table.index]
        np.testing.assert_allclose(widths, table.upper - table.lower, rtol=4e-3)
        for kind in ("direct", "indirect", "total"):
            theirs = fit.impacts[[kind, f"{kind}_lower", f"{kind}_upper"]].to_numpy()
            ours = found.loc[[f"{kind}({term})" for term in fit.impacts.index]].to_numpy()[:, :3]
            np.testing.assert_allclose(ours[:, 0], theirs[:, 0], rtol=1e-4, atol=1e-6)
            assert (np.abs(ours - theirs) <= 0.015 * np.ptp(theirs, axis=1)[:, None] + 1e-9).all()


def test_ml_agrees_with_spreg_and_the_dense_formulas():
    design = SMALL.changed(map="grid", n=64, weights='rook(scale="none")', rho=0.15)
    found, (regions, _) = replication(simulate(design, 2), 1), sample(design, 1)
    w, frame = ww.weights(regions, design.weights), regions.frame
    y, x = frame[["y"]].to_numpy(), frame[["x1", "x2"]].to_numpy()
    with quietly():
        theirs = spreg.ML_Lag(y, x, as_pysal(w), spat_impacts=None, spat_diag=False).betas
    names, dense = ["Intercept", "x1", "x2", "rho"], w.sparse.toarray()
    values, errors, _ = dense_ml(y[:, 0], np.c_[np.ones(64), x], dense)
    np.testing.assert_allclose(found.estimate[names], theirs.ravel(), atol=1e-5)
    np.testing.assert_allclose((found.upper - found.estimate)[names] / 1.959964, errors, rtol=1e-3)

    true, estimated = (np.linalg.inv(np.eye(64) - rho * dense) for rho in (0.15, values[-1]))
    assert found.truth["direct(x2)"] == pytest.approx(-0.5 * true.trace() / 64)
    assert found.truth["total(x2)"] == pytest.approx(-0.5 * true.sum() / 64)
    gaps = estimated @ (values[0] + x @ values[1:3]) - true @ (1 + x @ [1, -0.5])
    assert found.estimate["forecast_error"] == pytest.approx(np.sqrt(np.mean(gaps**2)), rel=1e-4)


def test_the_distance_of_a_mix_is_its_share_of_that_of_the_wrong_w():
    results = simulate(SMALL.changed(sweep={"eta": [0, 0.5, 1]}), 1)
    # Ten neighbours put 4/10 of their weight on the true four.
    np.testing.assert_allclose(results.estimate.sel(quantity="w_distance").squeeze(), [0, 0.3, 0.6])


@pytest.mark.parametrize(("axis", "value", "recipe"), [
    ("neighbours", 7, "knn(k=7)"), ("h", 0.2, "kernel(h=0.2, k=3)"), ("k", 1, "kernel(h=0.1, k=1)"),
])  # fmt: skip
def test_an_axis_changes_what_the_analyst_assumes(axis, value, recipe):
    design = SMALL.changed(weights="kernel(h=0.1, k=3)")
    results = simulate(design.changed(sweep={axis: [value]}), 1).sel({axis: value})
    rho = ww.fit(*sample(design, 0), recipe).coefficients.estimate["rho"]
    assert replication(results, 0).estimate["rho"] == pytest.approx(rho, abs=1e-6)


@pytest.mark.parametrize("scan", [True, False])
def test_gce_is_what_update_weights_gives(scan):
    design = SMALL.changed(n=30, periods=4, eta=0.4, estimators=["gce", "gce_frozen"], scan=scan)
    results, theirs = simulate(design, 1), ww.update_weights(*sample(design, 0), MIXED)
    for estimator, column in (("gce", "gce"), ("gce_frozen", "frozen")):
        found = replication(results, 0, estimator).estimate[theirs.estimates.index]
        np.testing.assert_allclose(found, theirs.estimates[column], atol=1e-6)
    moved = theirs.weights.sparse - ww.weights(sample(design, 0)[0], "knn(k=4)").sparse
    assert replication(results, 0).estimate["w_distance"] == pytest.approx(abs(moved).sum() / 60)


@pytest.mark.parametrize(("form", "mask"), [("omega", "all"), ("pi", "knn(k=3)")])
def test_gme_is_what_spillovers_gives(form, mask):
    design = SMALL.changed(n=15, supports="papers", estimators=[f"gme_{form} @ {mask}"])
    found, (regions, formula) = replication(simulate(design, 1), 0).estimate, sample(design, 0)
    theirs = ww.spillovers(
        regions, formula, None if mask == "all" else mask, form, supports="papers"
    )
    np.testing.assert_allclose(
        found[theirs.coefficients.index], theirs.coefficients.estimate, atol=1e-6
    )
    gaps = theirs.matrix - 0.5 * ww.weights(regions, "knn(k=4)").sparse
    assert found["s_error"] == pytest.approx(np.square(gaps.toarray()).sum())


@pytest.mark.parametrize("criterion", ["likelihood", "ssr_iv", "gnr"])
def test_a_search_ends_where_search_does(criterion):
    ranges = {"h": (0.02, 0.3), "k": 2}
    design = SMALL.changed(
        n=150, weights="kernel(h=0.07, k=2)", beta=(1, 3), ranges=ranges,
        estimators=[f"search_{criterion}"],
    )  # fmt: skip
    found, start = (
        replication(simulate(design, 2), 1).estimate,
        design.weights * (criterion == "gnr"),
    )
    theirs = ww.search(
        *sample(design, 1), "kernel", criterion, ranges=ranges, start=start or None, surface=False
    )
    # Above 120 regions the likelihood's surface is a preview, which search corrects near its top.
    tolerance = 0.03 if criterion == "likelihood" else 2e-3
    assert found["kernel_h"] == pytest.approx(theirs.parameters["h"], rel=tolerance)
    assert found["rho"] == pytest.approx(theirs.fit.coefficients.estimate["rho"], rel=tolerance)


def test_the_criteria_pick_what_compare_and_neighbourhoods_do():
    recipes, count = [f"knn(k={k})" for k in (3, 4, 5, 9)], 4
    columns = {"aic": "aic", "marginal": "log_marginal", "cv": "cv_score", "entropy": "entropy"}
    columns |= {"reversed": "entropy_reversed", "published": "entropy_published"}
    estimators = [
        *(f"pick_{name}" for name in (*columns, "j")),
        "local_fit",
        "local_entropy",
        "local_j",
    ]
    design = SMALL.changed(rho=0.3, beta=(1, 1), candidates=recipes, estimators=estimators)
    results, picks = simulate(design, count), set()
    for rep in range(count):
        table = ww.compare(*sample(design, rep), recipes).table.set_index("weights")
        for name, column in columns.items():
            best = (table[column] * (-1 if name in ("marginal", "cv") else 1)).round(10).idxmin()
            found = replication(results, rep, f"pick_{name}").estimate
            assert found["rho"] == pytest.approx(table.rho[best])
            assert found["picks_truth"] == (best == "knn(k=4)")
            picks.add(best)
        keeps = replication(results, rep, "pick_j").estimate["keeps_truth"]
        assert keeps == (table.j_p["knn(k=4)"] > 0.05)
    assert len(picks) > 2
    for criterion in ("fit", "entropy"):
        theirs = ww.neighbourhoods(*sample(design, 0), recipes, criterion)
        found = replication(results, 0, f"local_{criterion}").estimate["picks_truth"]
        assert found == pytest.approx((theirs.choice == "knn(k=4)").mean())
    kept = replication(results, 0, "local_j").estimate["keeps_truth"]
    assert kept == pytest.approx(theirs.kept["knn(k=4)"].mean())


@pytest.mark.parametrize("errors", ["normal", "heavy", "heteroskedastic"])
def test_the_errors_are_of_their_kind(errors):
    design = ww.Design(n=5000, rho=0, beta=(0, 0), sigma=2, errors=errors, impacts=False, sweep={})
    frame = sample(design, 0)[0].frame
    high, low = (frame.y[side * frame.x > 1].std() for side in (1, -1))
    assert frame.y.std() == pytest.approx(2, rel=0.15)
    assert (high > 3 * low) == (errors == "heteroskedastic")
    assert (frame.y.kurt() > 5) == (errors == "heavy")


def test_with_the_true_w_ml_intervals_cover():
    summary = ww.summarise(simulate(ww.Design(n=400, sweep={}), 2000)).loc["ml"]
    assert summary.coverage.dropna().between(0.93, 0.97).all()
    assert summary.coverage.count() == 6 and (summary["count"] == 2000).all()
