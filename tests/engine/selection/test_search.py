import json
from functools import cache

import numpy as np
import pytest
from designs import beside_the_full_surface, geniaux
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from support import DATA, example_arrays

import whichw as ww
from whichw.fitting.posing import problem_for
from whichw.fitting.registry import MODELS
from whichw.selection.search import criteria, lookahead, surface
from whichw.selection.search.lag_draws import LagDraws
from whichw.selection.search.likelihood import Likelihood

COLUMBUS = ww.example("columbus")


def search(*arguments, regions=COLUMBUS, formula=None, **options):
    return ww.search(regions, formula or regions.formula or "y ~ x", *arguments, **options)


@cache
def simulated(n):
    return geniaux(n, f"kernel(h={1 / np.sqrt(n):.3g}, k=2)", 0.6, seed=1)


@cache
def searched(n):
    return search(regions=simulated(n))


def loglik(regions, h, k, **options):
    return ww.fit(regions, regions.formula or "y ~ x", f"kernel(h={h}, k={k})", **options).loglik


@pytest.mark.parametrize("n", [100, 400])  # by eigenvalues, and by corrected previews
def test_the_top_and_the_region_are_those_of_exact_fits(n):
    regions, found = simulated(n), searched(n)
    start = np.log(list(found.parameters.values())) + 0.1
    options = {"xatol": 1e-4, "fatol": 1e-5}
    top = minimize(
        lambda v: -loglik(regions, *np.exp(v)), start, method="Nelder-Mead", options=options
    )
    assert found.fit.loglik == pytest.approx(-top.fun, abs=2e-3)
    assert_allclose(list(found.parameters.values()), np.exp(top.x), rtol=0.02)
    region, rng = found.best.confidence_set, np.random.default_rng(0)
    near_edge = np.argwhere(np.abs(region.top - region.values - 3) < 0.5)
    for i, j in rng.choice(near_edge, 6):
        exact = loglik(regions, region.grids[0][i], region.grids[1][j])
        assert region.values[i, j] == pytest.approx(exact, abs=0.05 if n == 100 else 0.1)
    assert 2 * region.drop / found.inflation == pytest.approx(5.991, abs=1e-3)


def test_each_interval_ends_where_the_profile_has_fallen_by_1_92_times_the_inflation():
    regions, found = simulated(100), searched(100)
    (y, x), start = example_arrays(regions, "y ~ x"), np.log(list(found.parameters.values()))
    x = np.column_stack([np.ones(100), x])

    def at_rho(logs, rho):
        w = ww.weights(regions, "kernel(h={}, k={})".format(*np.exp(logs))).sparse.toarray()
        a = np.eye(100) - rho * w
        squares = np.linalg.lstsq(x, a @ y)[1][0]
        return 50 * (np.log(2 * np.pi * squares / 100) + 1) - np.linalg.slogdet(a)[1]

    for end in ("lower", "upper"):
        rho, h = found.intervals[end][["rho", "h"]]
        bounds = [(None, None), (0, np.log(16))]
        best = minimize(at_rho, start, (rho,), "Nelder-Mead", bounds=bounds, tol=1e-4)
        assert (found.fit.loglik + best.fun) / found.inflation == pytest.approx(1.92, abs=0.03)
        held = search(regions=regions, ranges={"h": h}, surface=False)
        drop = (found.fit.loglik - held.fit.loglik) / found.inflation
        assert drop == pytest.approx(1.92, abs=0.05)


@pytest.mark.parametrize("model", ["lag", "error", "slx", "durbin"])
def test_the_surface_holds_each_ws_log_likelihood(model):
    found = search(model=model, ranges={"k": (1, 4)}, bootstrap=0)
    assert found.surface.dims == ("h", "k") and found.surface.name == "loglik"
    for cell in (found.surface[3, 2], found.surface[20, 12]):
        expected = loglik(COLUMBUS, float(cell.h), float(cell.k), model=model)
        assert float(cell) == pytest.approx(expected, abs=1e-8)
    assert found.fit.loglik >= found.surface.max() - 1e-6 and found.p_value is None


def test_the_other_families_against_trying_every_value():
    def best(template, values):
        fits = {v: ww.fit(COLUMBUS, COLUMBUS.formula, template.format(v)).loglik for v in values}
        return max(fits, key=fits.get), max(fits.values())

    assert search("knn").parameters == {"k": best("knn(k={})", range(1, 25))[0]}
    for family, options, template, values in [
        ("inverse", {}, "inverse(power={})", np.arange(2, 6, 0.1)),
        (
            "mix",
            {"start": "mix(knn(k=2), knn(k=6))"},
            "mix(knn(k=2), knn(k=6), eta={})",
            np.arange(0, 1, 0.02),
        ),
        ("band", {"ranges": {"d": (0.45, 1)}}, "band(d={})", np.arange(0.45, 1, 0.01)),
    ]:
        found, (value, top) = search(family, **options), best(template, values)
        assert found.fit.loglik >= top - 1e-6
        assert list(found.parameters.values()) == pytest.approx([value], rel=0.04)


def test_within_a_mix_all_else_is_kept():
    found = search(start='mix(rook, kernel(h=9, tol=0), eta=0.7, islands="link")', surface=False)
    h, k = found.parameters.values()
    assert (
        found.weights.recipe == f'mix(rook, kernel(h={h}, k={k}, tol=0), eta=0.7, islands="link")'
    )
    assert found.surface is None and found.intervals.empty and found.is_identified is None


def test_the_family_with_the_lowest_aic_wins():
    found = search("any")
    for family, row in found.families.iterrows():
        alone = search(family, surface=False)
        assert alone.weights.recipe == row.weights
        assert alone.fit.aic - found.fit.aic == pytest.approx(row.aic_gap, abs=1e-6)
    assert found.families.aic_gap.is_monotonic_increasing and "but not clearly" in found.sentence
    assert any("29 of 49 regions with no neighbour" in note for note in found.notes)


def test_the_steps_go_down_to_the_least_ssr_iv():
    regions = simulated(400)
    grid = search("kernel", "ssr_iv", regions=regions, bootstrap=0)
    steps = search("kernel", "gnr", regions=regions, start="kernel(h=0.015, k=5)", surface=False)
    path = steps.path
    assert path[["h", "k"]].iloc[0].tolist() == [0.015, 5] and path.ssr_iv.is_monotonic_decreasing
    assert np.abs(np.diff(np.log(path[["h", "k"]]), axis=0)).max() == pytest.approx(0.7, abs=1e-4)
    assert steps.parameters == pytest.approx(grid.parameters, rel=0.01)
    assert path.ssr_iv.iloc[-1] <= grid.surface.min() and grid.fit.method == "iv"
    assert grid.intervals.empty and any("no confidence region" in note for note in grid.notes)


def test_the_steps_survive_a_flat_surface():
    options = {"start": "kernel(h=1e-4, k=12)", "ranges": {"h": (1e-4, 1)}, "surface": False}
    assert len(search("kernel", "gnr", **options).path) == 1


def test_bounds_and_weak_instruments_are_flagged():
    found = search(regions=simulated(100), ranges={"h": (0.2, 0.5), "k": 2})
    assert found.on_bound == ("h",) and found.parameters == {"h": 0.2, "k": 2}
    assert "end of the range of h" in found.sentence and "h is on a bound" in found.notes[0]
    weak = search("kernel", "ssr_iv", formula="HOVAL ~ OPEN", surface=False)
    assert any(note.startswith("The instruments are weak") for note in weak.notes)


def test_without_dependence_w_is_not_identified():
    found = search(regions=ww.example("us_income"))
    assert found.is_identified is False and found.sentence.startswith("W is not identified")
    assert searched(100).is_identified and searched(100).p_value == 1 / 200


@pytest.mark.parametrize("criterion", ["likelihood", "ssr_iv"])
def test_a_draw_of_the_bootstrap_is_a_whole_search(criterion):
    found = search("knn", criterion, bootstrap=19)
    y = found.fit.by_id(found.best.objective.search_problem.draws[:, 2], "CRIME")
    drawn = ww.load(COLUMBUS.frame.assign(CRIME=y), id="POLYID", crs="none")
    again = search("knn", criterion, regions=drawn, formula=COLUMBUS.formula, bootstrap=19)
    assert found.likelihood_ratios[2] == pytest.approx(again.likelihood_ratios[0], abs=1e-3)


def test_a_searched_w_remembers_what_it_was_fitted_to():
    w = search(surface=False).weights
    plain = ww.fit(COLUMBUS, COLUMBUS.formula, w.recipe)
    assert ww.fit(COLUMBUS, COLUMBUS.formula, w).aic == pytest.approx(plain.aic + 4)
    for formula, is_flagged in {"log(CRIME) ~ INC": True, "HOVAL ~ INC": False}.items():
        notes = ww.fit(COLUMBUS, formula, ww.weights(COLUMBUS, w, islands="link")).notes
        assert any("fitted to this outcome" in note for note in notes) == is_flagged


def test_row_order_and_units_change_nothing():
    frame = simulated(100).frame.sample(frac=1, random_state=0)
    frame = frame.set_geometry(frame.scale(1000, 1000, origin=(0, 0))).assign(y=frame.y * 1e5)
    found, base = search(regions=ww.load(frame, id="id")), searched(100)
    assert_allclose(found.intervals, base.intervals.mul([1000, 1, 1], axis=0), rtol=1e-3)
    assert found.p_value == base.p_value


@pytest.mark.parametrize("name", ["islands.geojson", "missing.geojson", "coincident.csv"])
def test_awkward_maps(name):
    found = search("any", regions=ww.load(DATA / name, id="id"))
    assert found.intervals.notna().all(axis=None) and len(found.intervals) >= 2
    json.dumps(found.to_dict(), allow_nan=False)


def test_ws_past_the_limit_on_links_are_left_out_and_counted(monkeypatch):
    monkeypatch.setenv("WHICHW_MAX_LINKS", "4000")
    found = search(regions=geniaux(100, "kernel(h=0.1, k=3)", 0.6, seed=99))
    assert found.surface.isnull().any() and found.intervals.notna().all(axis=None)
    assert any("Left out" in note and "4,000 links" in note for note in found.notes)


def test_partial_results_fill_in_the_surface():
    seen = []
    whole = search("inverse", bootstrap=0, partial=seen.append)
    known = [int(each.surface.count()) for each in seen]
    assert known == sorted(known) and known[0] < known[-1] == 17
    assert all(each.is_partial and each.intervals.empty for each in seen) and not whole.is_partial
    assert seen[0].parameters == whole.parameters
    assert_allclose(seen[-1].surface, whole.surface)


@pytest.mark.parametrize("family", ["inverse", "knn"])
def test_a_cached_search_goes_on_where_it_stopped_and_ends_the_same(family, monkeypatch):
    given = {"regions": geniaux(144, "knn(k=4)", 0.6, seed=2), "bootstrap": 19}  # by previews
    scored, score = [], criteria.likelihood
    monkeypatch.setattr(criteria, "likelihood", lambda *each: scored.append(1) or score(*each))
    fresh, count = search(family, **given), len(scored)
    with pytest.raises(ww.Cancelled):
        search(family, cache=True, progress=lambda share: share < 0.5, **given)
    for _ in range(2):
        assert search(family, cache=True, **given).to_dict() == fresh.to_dict()
    assert len(scored) == 2 * count


def test_progress_rises_and_can_stop_it():
    shares = []
    search("knn", progress=shares.append)
    assert shares == sorted(shares) and shares[-1] == 1
    with pytest.raises(ww.Cancelled):
        search(progress=lambda share: share < 0.5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"family": "kernal"}, "Did you mean kernel"),
        ({"criterion": "ssr"}, "no criterion ssr"),
        ({"criterion": "ssr_iv", "model": "error"}, "for the lag model"),
        ({"criterion": "ssr_iv", "formula": "CRIME ~ 1"}, "no instruments"),
        ({"criterion": "gnr", "family": "band"}, "plain, row-standardised kernel"),
        ({"model": "ols"}, "says nothing about W"),
        ({"start": "queen"}, "no kernel to search"),
        ({"start": 'kernel(h=1, scale="none")'}, 'needs scale="row"'),
        (
            {"family": "band", "start": 'band(d=1, islands="drop")', "ranges": {"d": (0.3, 0.4)}},
            "same regions",
        ),
        ({"family": "band", "ranges": {"d": (0.001, 0.002)}}, "W is empty"),
        ({"ranges": {"h": (2, 1)}}, "lower end first"),
        ({"ranges": {"h": (0, 1)}}, "above 0"),
        ({"ranges": {"d": (1, 2)}}, "It has h and k"),
        ({"ranges": {"h": 1, "k": 2}}, "nothing to search"),
        ({"family": "any", "ranges": {"k": 2}}, "which family"),
        ({"surface": False, "bootstrap": 99}, "needs surface=True"),
        ({"bootstrap": 5}, "at least 19"),
    ],
)
def test_a_mistake_is_named(options, message):
    with pytest.raises(ww.InputError, match=message):
        search(**options)


def test_an_interpolated_surface_keeps_the_best_w_the_region_and_the_bootstrap(monkeypatch):
    given = {"regions": geniaux(260, "kernel(h=0.05, k=1.5)", 0.6, seed=3), "bootstrap": 39}
    given["ranges"] = {"k": 1}
    whole = search(**given)
    monkeypatch.setattr(surface, "_WIDE", 0)
    monkeypatch.setattr(lookahead, "_WORTH_A_THREAD", 0)
    found = search(**given)
    count, errors = found.surface.attrs["interpolated"], abs(found.surface - whole.surface)
    assert count > 3 and any(f"interpolated at {count} wide Ws" in note for note in found.notes)
    assert whole.surface.attrs["interpolated"] == 0 and "interpolated" not in str(whole.notes)
    depths = whole.fit.loglik - whole.surface
    assert (errors > 0).sum() == count and (errors <= 0.01 * depths.where(depths > 6, 0)).all()
    assert (found.parameters, found.p_value) == (whole.parameters, whole.p_value)
    assert_allclose(found.intervals, whole.intervals, rtol=1e-3)
    assert_allclose(found.likelihood_ratios, whole.likelihood_ratios, atol=0.05)


def test_interpolation_keeps_the_region_of_two_parameters(monkeypatch):
    monkeypatch.setattr(surface, "_WIDE", 0)
    data = geniaux(260, "kernel(h=0.05, k=1.5)", 0.6, seed=2)
    found = beside_the_full_surface(data, "y ~ x", bootstrap=19)
    assert found["interpolated"] > 10 and found["is_same"]
    assert found["region"] == 0 and found["intervals"] < 1e-4


def test_the_gains_that_decide_the_p_value_are_never_interpolated(monkeypatch):
    given = {"regions": geniaux(260, "kernel(h=0.2, k=1)", 0.0, seed=1), "ranges": {"k": 1}}
    whole = search(**given)
    for name, value in {"_WIDE": 0, "_must_score": lambda *_: False}.items():
        monkeypatch.setattr(surface, name, value)
    found = search(**given)
    is_close = abs(whole.likelihood_ratios - whole.likelihood_ratios[0]) < 0.3
    assert is_close.sum() > 5 and found.p_value == whole.p_value
    assert_allclose(found.likelihood_ratios[is_close], whole.likelihood_ratios[is_close], atol=1e-9)


@pytest.mark.parametrize("model", ["lag", "error"])
def test_single_precision_scores_draws_as_double_does_whatever_the_mean_of_y(model):
    frame = simulated(400).frame
    regions = ww.load(frame.assign(y=frame.y + 1e6), id="id")
    problem = problem_for(regions, "y ~ x", "kernel(h=0.1)", model)[1]
    draws = problem.design.y[:, None] + np.random.default_rng(0).normal(size=(400, 40))
    draws[:, 0] = problem.design.y
    likelihood, rhos = Likelihood(problem, MODELS[model].parameter, {}), np.array([0.5])
    rough, exact = likelihood.rough_refits(draws), likelihood.refits(draws)
    assert 0 < abs(rough.squares(rhos) / exact.squares(rhos) - 1).max() < 1e-6
    if model == "lag":
        laid_out = LagDraws(problem.design.solver, draws).under(problem)
        assert_allclose(laid_out.squares(rhos), exact.squares(rhos), rtol=1e-6)
