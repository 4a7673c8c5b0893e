import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import point_frame, with_lag_process

import whichw as ww

KINDS = ["direct", "indirect", "total"]
RECIPES = ["queen", "knn(k=3)", "band(d=1)", "queen(scale=none)", "kernel(h=1, scale=spectral)"]


def dense_impacts(w, values, term):
    identity = np.eye(len(w))
    effects = values[term] * identity + values.get(f"W_{term}", 0) * w
    s = np.linalg.solve(identity - values.get("rho", 0) * w, effects)
    direct, total = np.trace(s) / len(w), s.sum() / len(w)
    return direct, total - direct, total


@pytest.mark.parametrize("n", [80, 450])
@pytest.mark.parametrize("recipe", RECIPES)
@pytest.mark.parametrize(
    ("model", "method"),
    [*((m, "ml") for m in ("ols", "slx", "lag", "error", "durbin", "durbin_error")), ("lag", "iv")],
)
def test_impacts_equal_a_dense_inverse(n, recipe, model, method):
    regions = with_lag_process(point_frame(n), recipe, 0.5)
    fit = ww.fit(regions, "y ~ x + z", recipe, model=model, method=method)
    w = fit.weights.sparse.toarray()
    expected = [dense_impacts(w, fit.coefficients.estimate, term) for term in "xz"]
    assert_allclose(fit.impacts.loc[["x", "z"], KINDS], expected, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize(
    ("n", "recipe", "model"),
    [(60, "queen", "durbin"), (60, "band(d=1)", "slx"), (320, "queen(scale=none)", "durbin")],
)
def test_intervals_equal_those_of_plain_draws(n, recipe, model):
    regions = with_lag_process(point_frame(n), recipe, 0.5)
    fit = ww.fit(regions, "y ~ x + z", recipe, model=model)
    roots, vectors = np.linalg.eig(fit.weights.sparse.toarray())
    shares = vectors.sum(axis=0) * np.linalg.solve(vectors, np.ones(n)) / n
    values = fit.coefficients.estimate
    draws = np.random.default_rng(1).multivariate_normal(values, fit.covariance, 40_000)
    draws = dict(zip(values.index, draws.T[:, :, None], strict=True))
    gains = (draws["x"] + draws["W_x"] * roots) / (1 - draws.get("rho", 0) * roots)
    direct, total = gains.mean(axis=1).real, (gains @ shares).real
    for kind, sample in zip(KINDS, [direct, total - direct, total], strict=True):
        lower, upper = np.quantile(sample, [0.025, 0.975])
        ours = fit.impacts.loc["x", [f"{kind}_lower", f"{kind}_upper"]]
        assert_allclose(ours, [lower, upper], atol=0.03 * (upper - lower))  # sampling noise


@pytest.mark.parametrize(
    ("recipe", "rho", "direct", "indirect"),
    [
        ("knn(k=4)", 0.46, -1.10, -0.84),
        ("inverse(power=2)", 0.72, -1.04, -2.35),
        ("queen", 0.42, -1.10, -0.72),
        ("inverse(power=1)", 0.82, -1.39, -5.57),
    ],
)
def test_income_in_columbus(recipe, rho, direct, indirect):
    fit = ww.fit(ww.example("columbus"), "CRIME ~ INC + HOVAL", recipe)
    assert fit.coefficients.estimate["rho"] == pytest.approx(rho, abs=0.005)
    assert_allclose(fit.impacts.loc["INC", KINDS[:2]], [direct, indirect], atol=0.005)


def test_the_seed_moves_only_the_intervals():
    first, again, other = (
        ww.fit(ww.example("columbus"), "CRIME ~ INC", seed=seed).impacts for seed in (1, 1, 2)
    )
    assert first.equals(again) and first[KINDS].equals(other[KINDS])
    assert first.total_lower["INC"] != other.total_lower["INC"]


def test_an_explosive_iv_estimate_has_no_impacts():
    regions = with_lag_process(point_frame(80), "knn(k=4)", 1.3)
    fit = ww.fit(regions, "y ~ x + z", "knn(k=4)", method="iv")
    assert fit.coefficients.estimate["rho"] > 1
    assert fit.impacts.empty
    assert any("impacts are withheld" in note for note in fit.notes)
