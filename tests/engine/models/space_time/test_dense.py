"""Each ML fit is the peak of a dense likelihood, with the errors that its information gives."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from panel_support import FORMULA, arrays, assert_is_maximum, dense_check, panel
from scipy.linalg import block_diag, helmert, solve

import whichw as ww

N, T = 16, 4
ROWS, UNSCALED = "knn(k=3)", 'kernel(h=1, scale="spectral")'


@pytest.fixture(scope="module")
def regions():
    return panel(N, T, ROWS, rho=0.3, lam=0.3, unit=1.5, link=0.3)


def spatial(kind, value, w, mean, effects, errors):
    """The mean and covariance of y. ``effects`` and ``errors`` are covariances."""
    spread = np.linalg.inv(
        np.eye(len(mean)) - value @ w if np.ndim(value) else np.eye(len(mean)) - value * w
    )
    if kind == "error":
        return mean, effects + spread @ errors @ spread.T
    return spread @ mean, spread @ (effects + errors) @ spread.T


def setting(regions, recipe, model):
    w = np.kron(np.eye(T), ww.weights(regions, recipe).sparse.toarray())
    y, x = arrays(regions)
    x = np.hstack([x, w @ x[:, 1:]]) if "durbin" in model else x
    return y, x, w, "error" if "error" in model else "lag"


MODELS = ["panel_lag", "panel_error", "panel_durbin", "panel_durbin_error"]


@pytest.mark.parametrize("effects", ["pooled", "unit", "period", "both"])
@pytest.mark.parametrize("model", MODELS)
def test_corrected_effects_equal_the_fit_of_the_transformed_data(regions, model, effects):
    fit = ww.fit(regions, FORMULA, ROWS, model=model, effects=effects)
    y, x, w, kind = setting(regions, ROWS, model)
    change = np.kron(
        helmert(T) if effects in ("unit", "both") else np.eye(T),
        helmert(N) if effects in ("period", "both") else np.eye(N),
    )
    y, x, w = change @ y, change @ x[:, effects != "pooled" :], change @ w @ change.T

    def moments(p):
        return spatial(kind, p[-2], w, x @ p[:-2], 0, p[-1] * np.eye(len(y)))

    height, _ = assert_is_maximum(fit, y, moments, [fit.sigma2], loglik=effects == "pooled")
    squares = np.linalg.lstsq(x, y)[1][0]
    without = -len(y) / 2 * (np.log(2 * np.pi * squares / len(y)) + 1)
    assert_allclose(fit.tests.statistic["lr"], 2 * (height - without))

    plain = ww.fit(
        regions, FORMULA, ROWS, model="panel_slx" if "durbin" in model else "panel", effects=effects
    )
    assert_lm(plain, kind, y, moments, [*plain.coefficients.estimate, 0, squares / len(y)], -2)


def assert_lm(fit, kind, y, moments, point, places):
    _, scores, covariance = dense_check(y, moments, point)
    places = np.atleast_1d(np.arange(len(point))[places])
    expected = scores[places] @ covariance[np.ix_(places, places)] @ scores[places]
    assert_allclose(fit.tests.statistic[f"lm_{kind}"], expected, rtol=1e-5)


@pytest.mark.parametrize("effects", ["unit", "period", "both"])
@pytest.mark.parametrize("model", MODELS[:2])
def test_uncorrected_effects_equal_dummies_under_an_unscaled_w(regions, model, effects):
    fit = ww.fit(regions, FORMULA, UNSCALED, model=model, effects=effects, corrected=False)
    dummies = {"unit": "C(id)", "period": "C(time)", "both": "C(id) + C(time)"}[effects]
    other = ww.fit(regions, f"{FORMULA} + {dummies}", UNSCALED, model=model[6:])
    assert_allclose(
        fit.coefficients, other.coefficients.loc[fit.coefficients.index], rtol=1e-6, atol=1e-8
    )
    assert_allclose([fit.loglik, fit.aic], [other.loglik, other.aic])
    assert_allclose(fit.residuals, other.residuals, atol=1e-6)
    assert_allclose(fit.impacts.total, other.impacts.total[["x", "z"]], rtol=1e-6)
    effect = fit.by_region.get("Unit effect", 0 * fit.residuals)
    if "Period effects" in fit.tables:
        effect += fit.tables["Period effects"].estimate.to_numpy().repeat(N)
    (y, x, w, _), b = setting(regions, UNSCALED, model), fit.coefficients.estimate
    assert_allclose(b.get("rho", 0) * w @ y + x[:, 1:] @ b[:2] + effect + fit.residuals, y)
    assert any("too narrow" in note for note in fit.notes)


@pytest.mark.parametrize("recipe", [ROWS, UNSCALED])
@pytest.mark.parametrize("model", MODELS)
def test_random_effects(regions, model, recipe):
    fit = ww.fit(regions, FORMULA, recipe, model=model, effects="random")
    y, x, w, kind = setting(regions, recipe, model)
    variances, alike = (
        fit.tables["Variance components"].estimate[:2],
        np.kron(np.ones((T, T)), np.eye(N)),
    )

    def moments(p):
        return spatial(kind, p[-3], w, x @ p[:-3], p[-1] * alike, p[-2] * np.eye(len(y)))

    _, errors = assert_is_maximum(fit, y, moments, variances, skip=kind == "error")
    b, filter = fit.coefficients.estimate, np.eye(N * T) - fit.coefficients.estimate.iloc[-1] * w
    covariance = spatial(
        "error", b.get("lambda", 0), w, y, variances.iloc[1] * alike, fit.sigma2 * np.eye(N * T)
    )[1]
    predicted = variances.iloc[1] * alike @ solve(covariance, fit.residuals)
    assert_allclose(fit.by_region["Unit effect"], predicted)
    left = fit.residuals - predicted
    assert_allclose(fit.innovations, filter @ left if kind == "error" else left)
    # That of λ is from the observed information, which is near the expected.
    assert_allclose(fit.coefficients.std_error.iloc[-1], errors[-3], rtol=0.3)
    plain = ww.fit(
        regions,
        FORMULA,
        recipe,
        model="panel_slx" if "durbin" in model else "panel",
        effects="random",
    )
    point = [*plain.coefficients.estimate, 0, *plain.tables["Variance components"].estimate[:2]]
    assert_lm(plain, kind, y, moments, point, -3)
    assert_allclose(fit.tests.statistic["lr"], 2 * (fit.loglik - dense_check(y, moments, point)[0]))


def test_the_lm_error_test_after_a_lag_with_random_effects(regions):
    fit = ww.fit(regions, FORMULA, ROWS, model="panel_lag", effects="random")
    y, x, w, _ = setting(regions, ROWS, "lag")
    alike = np.kron(np.ones((T, T)), np.eye(N))

    def moments(p):
        mean, covariance = spatial(
            "error", p[-1], w, x @ p[:3], p[5] * alike, p[4] * np.eye(len(y))
        )
        return spatial("lag", p[3], w, mean, 0, covariance)

    point = [*fit.coefficients.estimate, *fit.tables["Variance components"].estimate[:2], 0]
    assert_lm(fit, "error", y, moments, point, -1)


@pytest.mark.parametrize("errors", ["correlated", "independent"])
@pytest.mark.parametrize("kind", ["lag", "error"])
def test_sur(kind, errors):
    n, t = 20, 3
    regions = panel(n, t, ROWS, rho=[0.5, -0.2, 0.2], lam=0.2, link=0.5)
    fit = ww.fit(regions, FORMULA, ROWS, model=f"sur_{kind}", errors=errors)
    (y, x), w = arrays(regions), np.kron(np.eye(t), ww.weights(regions, ROWS).sparse.toarray())
    x = block_diag(*np.split(x, t))
    cells = np.triu_indices(t) if errors == "correlated" else np.diag_indices(t)

    def moments(p):
        own, sigma = p[: 4 * t].reshape(t, 4), np.zeros((t, t))
        sigma[cells] = sigma.T[cells] = p[4 * t :]
        value = np.diag(own[:, -1].repeat(n))
        return spatial(kind, value, w, x @ own[:, :3].ravel(), 0, np.kron(sigma, np.eye(n)))

    def free(found):
        return found.tables["Covariance of the errors"].to_numpy()[cells]

    assert_is_maximum(fit, y, moments, free(fit))
    assert fit.aic == pytest.approx(2 * (4 * t + len(cells[0]) - fit.loglik))
    plain = ww.fit(regions, FORMULA, ROWS, model="sur", errors=errors)
    point = np.pad(plain.coefficients.estimate.to_numpy().reshape(t, 3), [(0, 0), (0, 1)])
    assert_lm(plain, kind, y, moments, [*point.ravel(), *free(plain)], slice(3, 4 * t, 4))


@pytest.mark.parametrize(
    ("model", "options"),
    [("panel_durbin", {}), ("panel_lag", {"effects": "random"}), ("sur_lag", {})],
)
def test_impacts(regions, model, options):
    fit = ww.fit(regions, FORMULA, UNSCALED, model=model, **options)
    w, b, end = (
        ww.weights(regions, UNSCALED).sparse.toarray(),
        fit.coefficients.estimate,
        "[3]" * (model == "sur_lag"),
    )
    s = solve(np.eye(N) - b[f"rho{end}"] * w, b[f"x{end}"] * np.eye(N) + b.get("W_x", 0) * w)
    assert_allclose(fit.impacts.loc[f"x{end}", ["direct", "total"]], [s.trace() / N, s.sum() / N])


def test_three_stage_with_each_periods_own_instruments(regions):
    fit = ww.fit(regions, FORMULA, ROWS, model="sur_lag", method="3sls", sharing="own")
    y, x, w, _ = setting(regions, ROWS, "lag")
    z, q = (block_diag(*np.split(np.column_stack([x, w @ more]), T)) for more in (y, x[:, 1:]))
    fitted = q @ np.linalg.lstsq(q, z)[0]
    errors = (y - z @ np.linalg.lstsq(fitted, y)[0]).reshape(T, N)
    m = q @ solve(q.T @ np.kron(errors @ errors.T / N, np.eye(N)) @ q, q.T)
    covariance = np.linalg.inv(z.T @ m @ z)
    values = covariance @ z.T @ m @ y
    assert_allclose(fit.coefficients.estimate, values)
    assert_allclose(fit.covariance, covariance, atol=1e-10)
    assert_allclose(fit.tests.statistic["sargan"], (y - z @ values) @ m @ (y - z @ values))
