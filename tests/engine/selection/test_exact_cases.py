"""Small cases whose every figure was worked out by a separate prototype."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import exact_case

import whichw as ww
from whichw.fitting.posing import problem_for
from whichw.numerics.arrays import select
from whichw.selection import symbolic_entropy
from whichw.selection.j_test import JTests, j_test_model
from whichw.selection.search import criteria, gauss_newton
from whichw.selection.search.likelihood import Likelihood

close = partial(assert_allclose, rtol=1e-8, atol=1e-10)


def kernel(h, k):
    return f"kernel(h={h}, k={k}, tol=0)"


def linearised(regions, h, k):
    w, problem = problem_for(regions, "y ~ x", kernel(h, k), "lag")
    return gauss_newton.linearised(problem, list(gauss_newton.kernel_derivatives(w).values()))


@pytest.mark.parametrize("name", ["kernel_gaussian", "kernel_underflow"])
def test_a_kernel_and_its_derivatives(name):
    regions, inputs, expected = exact_case(name)
    w = ww.weights(regions, kernel(inputs["h"], inputs["k"]))
    close(w.sparse.toarray(), expected["W"])
    for option, matrix in gauss_newton.kernel_derivatives(w).items():
        close(select(matrix, w.by_id.order).toarray(), expected[f"dW_d{option}"])


@pytest.mark.parametrize("place", range(3))
def test_the_criteria_and_the_steps_at_a_kernel(place):
    regions, _, outputs = exact_case("lag_model")
    expected = outputs["kernels"][place]
    recipe = kernel(expected["h"], expected["k"])
    iv = ww.fit(regions, "y ~ x", recipe, method="iv", instruments=3).coefficients
    close(iv.estimate, expected["theta_iv"])
    close(iv.std_error, expected["se_iv"])
    problem = problem_for(regions, "y ~ x", recipe, "lag")[1]
    for is_structural, name in enumerate(["ssr_iv", "ssr_structural"]):
        score = criteria.two_stage(problem, is_structural, None)
        close(criteria.as_squares(score.value, len(regions)), expected[name])
    score = criteria.likelihood(Likelihood(problem, "rho", {}), "rho", None)
    close(score.value, expected["loglik"])
    assert_allclose(score.rho, expected["theta_ml"][-1], 1e-6)

    residuals, slopes = linearised(regions, expected["h"], expected["k"])
    close(-2 * residuals @ slopes, [expected["dssr_iv_dh"], expected["dssr_iv_dk"]])
    close(gauss_newton.step(residuals, slopes[:, :1]), expected["gnr_step_h"])
    close(gauss_newton.step(residuals, slopes), expected["gnr_step_hk"])


def test_the_derivatives_against_finite_differences():
    """With two regressors, great-circle distances, and a region that is dropped."""
    frame = ww.example("stl").frame
    frame["y"], frame["x"] = frame.HR8893, frame.RDAC90.where(frame.index != frame.index[5])
    regions, point = ww.load(frame, id="FIPS"), np.array([40.0, 1.7])

    def at(h, k):
        w, problem = problem_for(regions, "y ~ x + PE87", kernel(h, k), "lag")
        derivatives = list(gauss_newton.kernel_derivatives(w).values())
        return problem.w.dense, derivatives, *gauss_newton.linearised(problem, derivatives)

    _, derivatives, _, slopes = at(*point)
    for axis, step in enumerate(np.diag(1e-5 * point)):
        above, below, width = at(*point + step), at(*point - step), 2 * step[axis]
        assert_allclose(derivatives[axis].toarray(), (above[0] - below[0]) / width, 1e-6, 1e-10)
        assert_allclose(slopes[:, axis], (below[2] - above[2]) / width, 1e-6, 1e-8)


def test_the_j_test_of_a_lag_model():
    regions, _, outputs = exact_case("lag_model")
    recipes = ["knn(k=3)", "knn(k=8)"]
    table = ww.compare(regions, "y ~ x", recipes).j_test()
    tests = JTests([j_test_model(ww.fit(regions, "y ~ x", recipe)) for recipe in recipes])
    for null, expected in enumerate(outputs["j_test"]):
        close(table.iloc[null, 1 - null], expected["p"])
        close(tests.test(null, [1 - null]), [expected["wald"], expected["df"], expected["p"]])


def test_the_global_criteria():
    regions, inputs, outputs = exact_case("selection")
    recipes = [f"knn(k={k})" for k in inputs["candidate_knn"]]
    table = ww.compare(regions, "y ~ x", recipes, models=["slx"]).table
    for column, name in {
        "aic": "aic",
        "akaike_weight": "akaike",
        "posterior": "posterior",
        "entropy": "level_entropy",
    }.items():
        close(table[column], [each[name] for each in outputs["candidates"]])
    joint = [each["j_test_against_both_rivals"] for each in outputs["candidates"]]
    close(table.j_p, [each["p"] for each in joint])
    tests = JTests([j_test_model(ww.fit(regions, "y ~ x", r, model="slx")) for r in recipes])
    close(tests.test(0, [1, 2])[:2], [joint[0]["F"], joint[0]["df1"]])


def test_the_symbols_and_their_entropies():
    regions, inputs, outputs = exact_case("selection")
    for expected in outputs["candidates"]:
        w, problem = problem_for(regions, "y ~ x", f"knn(k={expected['knn']})", "ols")
        design, lagged, order = (
            problem.design,
            problem.w.matrix @ problem.regressors,
            w.by_id.order,
        )
        neighbours = symbolic_entropy.symbol_neighbours(w.space, w.rows, inputs["m"])
        of_y, of_lag = (
            symbolic_entropy.agreement_symbols(v, neighbours) for v in (design.y, lagged[:, 0])
        )
        assert of_y[order].tolist() == outputs["agreement_symbols_y"]
        assert of_lag[order].tolist() == expected["agreement_symbols_Wx"]
        levels = (
            symbolic_entropy.level_symbols(v, 3)
            for v in (symbolic_entropy.outcome_scores(design), lagged[:, 0])
        )
        assert next(levels)[order].tolist() == outputs["level_symbols_partialled_y"]
        assert next(levels)[order].tolist() == expected["level_symbols_Wx"]
        close(
            [symbolic_entropy.entropy(of_y), symbolic_entropy.entropy(of_lag)],
            [outputs["h_y"], expected["h_Wx"]],
        )
        names = "level_entropy", "h_y_given_Wx", "h_Wx_given_y"
        close(
            symbolic_entropy.entropies(design, lagged, neighbours),
            [expected[name] for name in names],
        )
