"""Bayes, the bootstrap, IV with an error, the pre-test and the filter, against plain formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, sparse, stats
from scipy.sparse.linalg import spsolve
from support import dense_ml, example_arrays, point_frame, with_lag_process

import whichw as ww
from whichw.models import simulate

COLUMBUS = ww.example("columbus_1988")
QUEEN = ww.weights(COLUMBUS, "queen")
W, EYE = QUEEN.sparse.toarray(), np.eye(49)
Y, SLOPES = example_arrays(COLUMBUS)
Y, X = Y[:, 0], np.column_stack([np.ones(49), SLOPES])


def fit(**options):
    return ww.fit(COLUMBUS, COLUMBUS.formula, QUEEN, **options)


def dense_posterior(y, x, w, is_lag, rhos):
    """On a grid: each point's probability, and the t distributions of the coefficients there."""
    (n, k), roots, rows = x.shape, np.linalg.eigvals(w), []
    for rho in rhos:
        filtered = x - (not is_lag) * rho * (w @ x)
        beta, (squares,), *_ = np.linalg.lstsq(filtered, y - rho * (w @ y))
        gram = filtered.T @ filtered
        height = np.log(abs(1 - rho * roots)).sum() - np.linalg.slogdet(gram)[1] / 2
        scales = np.sqrt(squares / (n - k) * np.diag(np.linalg.inv(gram)))
        rows.append([height - (n - k) / 2 * np.log(squares), *beta, *scales])
    heights, centres, scales = np.split(np.array(rows), [1, 1 + k], axis=1)
    shares = np.exp(heights[:, 0] - heights.max())
    return shares / shares.sum(), stats.t(n - k, centres, scales)


@pytest.mark.parametrize("model", ["lag", "error"])
def test_the_posterior(model):
    rhos = np.arange(-0.999, 1, 0.002)
    shares, given = dense_posterior(Y, X, W, model == "lag", rhos)
    result = fit(model=model, method="bayes")
    table, mean = result.coefficients, shares @ given.mean()
    assert_allclose(table.estimate[1:], [*mean[1:], shares @ rhos], 1e-5)
    median = optimize.brentq(lambda at: shares @ given.cdf(at)[:, 0] - 0.5, 0, 100)
    assert table.estimate["Intercept"] == pytest.approx(mean[0] if model == "lag" else median, 1e-5)
    spread = np.sqrt(shares @ (given.var() + (given.mean() - mean) ** 2))
    assert_allclose(table.std_error[1:3], spread[1:], 1e-5)
    assert np.isnan(table.std_error["Intercept"]) == (model == "error")
    for end, share in ("lower", 0.025), ("upper", 0.975):
        assert_allclose(shares @ given.cdf(table[end][:3]), share, atol=1e-4)
        assert np.interp(table[end].iloc[3], rhos + 0.001, shares.cumsum()) == pytest.approx(
            share, abs=1e-4
        )
    density = result.densities["INC"]
    assert density.iloc[60] == pytest.approx(shares @ given.pdf(density.index[60])[:, 1], 1e-4)
    # The total impact is β/(1 − ρ), so it is below t exactly when β is below t(1 − ρ).
    for end, share in ("total_lower", 0.025), ("total_upper", 0.975):
        bounds = result.impacts[end]["INC"] * (1 - rhos[:, None] * (model == "lag"))
        assert shares @ given.cdf(bounds)[:, 1] == pytest.approx(share, abs=0.008)


def test_the_posterior_on_a_large_map():
    regions = with_lag_process(point_frame(320), "knn(k=5)", 0.6)
    result, (y, x) = (
        ww.fit(regions, "y ~ x", "knn(k=5)", method="bayes"),
        example_arrays(regions, "y ~ x"),
    )
    rhos, x = np.arange(0.2, 0.95, 0.005), np.column_stack([np.ones(320), x])
    shares = dense_posterior(y[:, 0], x, result.weights.sparse.toarray(), True, rhos)[0]
    mean = shares @ rhos
    expected = mean, np.sqrt(shares @ (rhos - mean) ** 2)
    assert_allclose(result.coefficients.loc["rho", ["estimate", "std_error"]], expected, 1e-3)


def two_stage(y, z, q, omega=EYE):
    weights = z.T @ q @ np.linalg.inv(q.T @ omega @ q) @ q.T
    return np.linalg.solve(weights @ z, weights @ y), np.linalg.inv(weights @ z)


INSTRUMENTS = np.hstack([X, W @ SLOPES, W @ W @ SLOPES])


@pytest.mark.parametrize("kind", ["lag", "error", "iv"])
def test_the_bootstrap_refits_each_draw_in_full(kind):
    options = {"model": "error"} if kind == "error" else {"refit": "iv"} if kind == "iv" else {}
    result = fit(method="bootstrap", draws=20, seed=3, **options)
    order, values = QUEEN.by_id.order, result.coefficients.estimate.to_numpy()
    errors = simulate.resampled_errors(result.estimate.innovations, 20, np.random.default_rng(3))[
        order
    ]
    spread, mean, found = np.linalg.inv(EYE - values[3] * W), X @ values[:3], []
    for column in errors.T:
        y = mean + spread @ column if kind == "error" else spread @ (mean + column)
        by_iv = two_stage(y, np.column_stack([X, W @ y]), INSTRUMENTS)
        found.append((by_iv if kind == "iv" else dense_ml(y, X, W, kind == "error"))[0])
    assert_allclose(result.coefficients.std_error, np.std(found, axis=0, ddof=1), 1e-3)
    (table,) = result.tables.values()
    assert_allclose(table.bias + values, np.mean(found, axis=0), 1e-3)


def test_inflating_the_residuals_widens_the_bootstrap():
    plain, wide = (
        fit(model="error", method="bootstrap", draws=50, inflate=i) for i in (False, True)
    )
    assert_allclose(
        (wide.coefficients.std_error / plain.coefficients.std_error)[:3], (49 / 45) ** 0.5
    )


def test_iv_with_an_error_covariance():
    result, z = fit(model="sac", method="iv", fixed_lambda=0.4), np.column_stack([X, W @ Y])
    b = EYE - 0.4 * W
    values, covariance = two_stage(Y, z, INSTRUMENTS, np.linalg.inv(b.T @ b))
    assert_allclose(result.coefficients.estimate, [*values, 0.4])
    assert_allclose(
        result.covariance.iloc[:4, :4], np.mean((b @ (Y - z @ values)) ** 2) * covariance
    )
    assert result.to_dict()["coefficients"]["lambda"]["std_error"] is None


def test_nonlinear_iv_minimises_its_criterion():
    result, basis = fit(model="sac", method="nonlinear_iv"), np.linalg.qr(INSTRUMENTS)[0]

    def moments(point):
        return basis.T @ (EYE - point[4] * W) @ (Y - X @ point[:3] - point[3] * W @ Y)

    found = result.coefficients.estimate.to_numpy()
    bounds = [-np.inf] * 4 + [-0.99], [np.inf] * 4 + [0.99]
    for start in (found * 0.9, [40, -1, 0, 0.4, 0]):
        assert (
            moments(found) @ moments(found) / 2
            <= optimize.least_squares(moments, start, bounds=bounds).cost + 1e-8
        )
    assert "does not estimate it consistently" in result.notes[0]


@pytest.mark.parametrize("model", ["lag", "error"])
def test_the_pretest_follows_its_test(model):
    p_value = fit(model="ols").tests.p_value[f"lm_{model}"]
    kept, rejected = (fit(model=model, method="pretest", level=p_value * f) for f in (0.99, 1.01))
    assert_allclose(kept.coefficients.estimate, [*np.linalg.lstsq(X, Y)[0], 0])
    assert_allclose(
        kept.impacts[["direct", "indirect"]].T,
        [kept.coefficients.estimate[1:3], [0, 0]],
        atol=1e-12,
    )
    assert rejected.coefficients.equals(fit(model=model).coefficients)


def test_the_adaptive_filter_stops_at_its_best_round():
    def mape(local):
        return 100 * np.mean(abs(1 - (X * local).sum(1) / Y))

    def adapted(local):
        rows = []
        for i in range(49):
            theirs = local[W[i] > 0]
            guesses = (theirs @ X[i])[:, None]
            rows.append(
                np.mean(theirs + abs(theirs) * 0.2 * (Y[i] - guesses) / abs(guesses), axis=0)
            )
        return np.array(rows)

    local, rounds = np.tile(np.linalg.lstsq(X, Y)[0], (49, 1)), 0
    while mape(trial := adapted(local)) < mape(local):
        local, rounds = trial, rounds + 1
    result = fit(model="adaptive_filter", damping=0.2)
    assert result.tables["Rounds"].rounds["Filtered"] == rounds > 1
    assert_allclose(result.by_region[["Intercept", "Slope of INC", "Slope of HOUSE"]], local)
    assert result.measures.mape == pytest.approx(mape(local))


def test_the_expansions_slopes_and_components():
    book, (east, north) = (
        fit(model="expansion", expand="X + Y"),
        COLUMBUS.frame[["X", "Y"]].T.to_numpy(),
    )
    terms, drift = ["INC", "INC:X", "INC:Y"], np.column_stack([np.ones(49), east, north])
    slopes = drift @ book.coefficients.estimate[terms]
    assert_allclose(book.by_region["Slope of INC"], slopes)
    variances = np.diag(drift @ book.covariance.loc[terms, terms] @ drift.T)
    assert_allclose(book.by_region["Std. error of INC"] ** 2, variances)
    assert book.impacts.total["INC"] == pytest.approx(slopes.mean())
    full, kept = (
        fit(model="expansion", expand="X + Y", degree=2, components=c) for c in (None, 0.9)
    )
    assert_allclose(
        fit(model="expansion", expand="X + Y", degree=2, components=1).residuals, full.residuals
    )
    powers = stats.zscore(np.column_stack([east, north, east**2, east * north, north**2]))
    scores = powers @ np.linalg.eigh(powers.T @ powers)[1][:, -2:]
    columns = np.hstack([X, SLOPES * scores[:, :1], SLOPES * scores[:, 1:]])
    assert_allclose(kept.residuals, Y - columns @ np.linalg.lstsq(columns, Y)[0])


def test_small_sample_p_values_and_the_permutation_test():
    tests = fit(model="ols", small_sample=True, all_tests=True).tests
    assert tests.p_value["lm_joint"] == pytest.approx(
        stats.f.sf(tests.statistic["lm_joint"] / 2, 2, 46)
    )
    e = Y - X @ np.linalg.lstsq(X, Y)[0]
    draws = np.random.default_rng(1).permuted(np.tile(e, (20_000, 1)), axis=1)
    expected = 2 * np.mean(((draws @ W) * draws).sum(1) >= e @ W @ e)
    assert tests.p_value["moran_permutation"] == pytest.approx(expected, abs=0.015)


def test_the_lm_test_for_lagged_regressors_in_an_error_model():
    result = fit(model="error")
    b, e = EYE - result.coefficients.estimate["lambda"] * W, result.innovations
    left = np.linalg.lstsq(b @ np.hstack([X, W @ SLOPES]), e)[1][0]
    assert result.tests.statistic["lm_wx"] == pytest.approx(49 * (1 - left / (e @ e)))


def test_gmm_and_iv_recover_a_model_with_two_ws():
    frame = point_frame(1500, 3)
    w1, w2 = (ww.weights(ww.load(frame, id="id"), f"knn(k={k})").sparse for k in (3, 9))
    eye = sparse.eye_array(1500)
    errors = spsolve(eye - 0.6 * w2, frame.y * np.sqrt(0.3 + frame.x**2))
    regions = ww.load(frame.assign(y=spsolve(eye - 0.3 * w1, 1 + 2 * frame.x - frame.z + errors)))
    gmm, iv = (
        ww.fit(regions, "y ~ x + z", "knn(k=3)", model="sac", method=m, error_weights="knn(k=9)")
        for m in ("gmm", "iv")
    )
    margins = 3 * gmm.coefficients.std_error
    assert margins[["rho", "lambda"]].max() < 0.15
    for result in (gmm, iv):
        assert ((result.coefficients.estimate - [1, 2, -1, 0.3, 0.6]).abs() < margins).all()
