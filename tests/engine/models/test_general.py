"""The likelihood models that no peer has, against dense formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from support import point_frame

import whichw as ww
from whichw.fitting.estimation import run
from whichw.fitting.registry import estimator_for
from whichw.numerics import probes

FIRST, SECOND = "knn(k=4)", 'band(d=1.3, scale="none")'  # asymmetric; and unscaled, with islands


def drawn(n, rho=0.4, lam=0.1):
    frame = point_frame(n, 1)
    w1, w2 = (ww.weights(ww.load(frame, id="id"), r).sparse.toarray() for r in (FIRST, SECOND))
    errors = np.linalg.solve(np.eye(n) - lam * w2, frame.y * np.sqrt(1 + frame.x**2))
    y = np.linalg.solve(np.eye(n) - rho * w1, 1 + 2 * frame.x - frame.z + errors)
    x = np.column_stack([np.ones(n), frame.x, frame.z])
    return ww.load(frame.assign(y=y, side=frame.z > 0), id="id"), y, x, w1, w2


class Normal:
    """y as one multivariate normal, whose mean and covariance are functions of the parameters."""

    def __init__(self, y, moments):
        self.y, self.moments = y, moments

    def loglik(self, point):
        return stats.multivariate_normal.logpdf(self.y, *self.moments(point))

    def scoring(self, point):
        """The step of Fisher's scoring, in standard errors; and the covariance."""
        mean, covariance = self.moments(point)
        precision, slopes, moves = np.linalg.inv(covariance), [], []
        for step in 1e-5 * np.eye(len(point)):
            above, below = self.moments(point + step), self.moments(point - step)
            slopes.append((above[0] - below[0]) / 2e-5)
            moves.append(precision @ (above[1] - below[1]) / 2e-5)
        slopes, moves, e = np.array(slopes), np.array(moves), self.y - mean
        score = slopes @ precision @ e + (e @ moves @ precision @ e - np.einsum("aii", moves)) / 2
        information = (
            slopes @ precision @ slopes.T + np.tensordot(moves, moves, ((1, 2), (2, 1))) / 2
        )
        inverse = np.linalg.inv(information)
        return inverse @ score / np.sqrt(np.diag(inverse)), inverse


def general(y, x, w1, w2, z):
    def moments(point):
        beta, (rho, lam), alpha = np.split(point, [x.shape[1], x.shape[1] + 2])
        a, b = np.eye(len(y)) - rho * w1, np.eye(len(y)) - lam * w2
        root = np.linalg.inv(b @ a) * np.sqrt(z @ alpha)
        return np.linalg.solve(a, x @ beta), root @ root.T

    return Normal(y, moments)


def assert_is_peak(fit, dense, point, rtol=1e-4):
    step, covariance = dense.scoring(point)
    assert np.abs(step).max() < 1e-4
    assert fit.loglik == pytest.approx(dense.loglik(point), abs=1e-6)
    assert_allclose(
        fit.coefficients.std_error, np.sqrt(np.diag(covariance))[: len(fit.coefficients)], rtol
    )
    return covariance


@pytest.mark.parametrize(("n", "rho"), [(80, 0.4), (310, 0.4), (310, -1.3)])
def test_lag_error_and_unequal_variances_with_two_ws(n, rho):
    regions, y, x, w1, w2 = drawn(n, rho)
    fit = ww.fit(
        regions, "y ~ x + z", FIRST, model="general", error_weights=SECOND, variance="I(x**2)"
    )
    (alpha,) = fit.tables.values()
    point = np.r_[fit.coefficients.estimate, alpha.estimate]
    covariance = assert_is_peak(fit, general(y, x, w1, w2, x[:, :2] ** 2), point)
    assert_allclose(alpha.std_error, np.sqrt(np.diag(covariance))[-2:], 1e-4)
    assert fit.tests.statistic["wald_joint"] == pytest.approx(
        point[3:5] @ np.linalg.solve(covariance[3:5, 3:5], point[3:5]), 1e-3
    )
    spread = np.linalg.inv(np.eye(n) - point[3] * w1) * point[1]
    assert_allclose(
        fit.impacts.loc["x", ["direct", "total"]], [spread.trace() / n, spread.sum() / n], 1e-4
    )


def test_probes_and_previews_stay_close_to_the_exact_fit(monkeypatch):
    regions = drawn(600)[0]
    exact = ww.fit(regions, "y ~ x + z", FIRST, model="sac").coefficients
    preview = run(regions, "y ~ x + z", FIRST, estimator_for("sac", "ml"), {}, preview=True)
    assert preview.is_preview
    assert ((preview.coefficients.estimate - exact.estimate).abs() < 0.1 * exact.std_error).all()
    assert_allclose(preview.coefficients.std_error, exact.std_error, 0.05)
    monkeypatch.setattr(probes, "EXACT_UP_TO", 599)
    probed = ww.fit(regions, "y ~ x + z", FIRST, model="sac").coefficients
    assert 0 < (probed.std_error / exact.std_error - 1).abs().max() < 0.01


def test_sac_takes_the_higher_of_two_peaks():
    frame = point_frame(120, 5)
    w = ww.weights(ww.load(frame, id="id"), FIRST).sparse.toarray()
    y = np.linalg.solve((np.eye(120) - 0.8 * w) @ (np.eye(120) + 0.5 * w), frame.y)
    fit = ww.fit(ww.load(frame.assign(y=y), id="id"), "y ~ x", FIRST, model="sac")
    x, roots = np.column_stack([np.ones(120), frame.x]), np.linalg.eigvals(w)

    def depth(point):
        a, b = (np.eye(120) - each * w for each in point)
        squares = np.linalg.lstsq(b @ x, b @ a @ y)[1][0]
        return (
            60 * np.log(2 * np.pi * np.e * squares / 120)
            - np.log(abs(1 - np.outer(point, roots))).sum()
        )

    peaks = [
        optimize.minimize(depth, start, bounds=[(-1, 0.99)] * 2)
        for start in ([0.8, -0.5], [-0.5, 0.8])
    ]
    assert abs(peaks[0].x - peaks[1].x).min() > 1
    assert fit.loglik == pytest.approx(-min(peak.fun for peak in peaks), abs=1e-6)
    assert "second peak" in fit.notes[0]


@pytest.mark.parametrize("n", [80, 310])
def test_random_slopes_with_a_spatial_error(n):
    regions, y, x, w, _ = drawn(n, 0.6, 0)
    fit = ww.fit(regions, "y ~ x + z", FIRST, model="random_coefficients_error", varying="x")

    def moments(point):
        root = np.linalg.inv(np.eye(n) - point[3] * w)
        return x @ point[:3], point[4] * root @ root.T + np.diag(point[5] * x[:, 1] ** 2)

    point = np.r_[fit.coefficients.estimate, fit.tables["Variances of the coefficients"].estimate]
    assert point[5] > 0
    # λ's error is from the mean of the observed and expected information, and this is the latter.
    covariance = assert_is_peak(fit, Normal(y, moments), point, rtol=0.2)
    assert_allclose(fit.covariance.iloc[:3, :3], covariance[:3, :3], 1e-5)


@pytest.mark.parametrize("model", ["regimes", "regimes_error", "regimes_lag"])
def test_regimes_with_their_own_variances(model):
    regions, y, x, w, _ = drawn(80)
    fit = ww.fit(regions, "y ~ x + z", FIRST, model=model, regimes="side", separate="variances")
    members = np.column_stack([x[:, 2] <= 0, x[:, 2] > 0])
    full = general(y, np.hstack([x * members[:, :1], x * members[:, 1:]]), w, w, members)
    absent = {"regimes": [6, 6], "regimes_error": [6], "regimes_lag": [7]}[model]
    dense = Normal(y, lambda point: full.moments(np.insert(point, absent, 0)))
    assert_is_peak(
        fit, dense, np.r_[fit.coefficients.estimate, fit.tables["Regimes"].error_variance]
    )


def test_the_lm_tests_with_two_ws_are_the_scores_of_the_general_model():
    regions, y, x, w1, w2 = drawn(80)
    dense = general(y, x, w1, w2, np.ones((80, 1)))
    for model, name in ("ols", "lm_joint"), ("lag", "lm_error"):
        fit = ww.fit(regions, "y ~ x + z", FIRST, model=model, error_weights=SECOND)
        values = fit.coefficients.estimate
        step, covariance = dense.scoring(
            np.r_[values[:3], values.get("rho", 0), 0, fit.measures.mse]
        )
        step *= np.sqrt(np.diag(covariance))
        assert fit.tests.statistic[name] == pytest.approx(
            step @ np.linalg.solve(covariance, step), 1e-6
        )


@pytest.mark.parametrize(("n", "tolerance"), [(80, 1e-5), (310, 1e-3)])
def test_the_spatial_breusch_pagan_test_after_a_lag_is_the_score_test(n, tolerance):
    regions, y, x, w, _ = drawn(n)
    fit, full = ww.fit(regions, "y ~ x + z", FIRST), general(y, x, w, w, x**2)
    dense = Normal(y, lambda point: full.moments(np.insert(point, 4, 0)))
    step, covariance = dense.scoring(np.r_[fit.coefficients.estimate, fit.sigma2, 0, 0])
    step *= np.sqrt(np.diag(covariance))
    expected = step @ np.linalg.solve(covariance, step)
    assert fit.tests.statistic["breusch_pagan"] == pytest.approx(expected, tolerance)
