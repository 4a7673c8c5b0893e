"""Simulated panels, and a dense normal likelihood to hold the space-time estimators against."""

from functools import cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from support import point_frame

import whichw as ww

FORMULA, KNN = "y ~ x + z", "knn(k=4)"


@cache
def _map(n, recipe):
    points = point_frame(n, 1)
    return points, ww.weights(ww.load(points, id="id"), recipe).sparse


def panel_frame(n, t, recipe="knn(k=4)", *, rho=0.0, lam=0.0, unit=0.0, link=0.0, seed=0):
    """y = ρWy + 1 + x − z/2 + μ + u. ``link`` is the errors' correlation between periods."""
    (points, w), eye, rng = _map(n, recipe), sparse.eye_array(n), np.random.default_rng(seed)
    x, z, noise = rng.normal(size=(3, t, n))
    x += rng.normal(size=n)
    errors = np.sqrt(1 - link) * noise + np.sqrt(link) * rng.normal(size=n)
    y = 1 + x - z / 2 + unit * rng.normal(size=n)
    for values, shares in ((errors, np.resize(lam, t)), (y, np.resize(rho, t))):
        for share in np.unique(shares):
            values[shares == share] = spsolve(
                (eye - share * w).tocsr(), values[shares == share].T
            ).T
        if values is errors:
            y += errors
    columns = {"y": y.ravel(), "x": x.ravel(), "z": z.ravel(), "time": np.arange(t).repeat(n) + 1}
    return points.iloc[np.tile(np.arange(n), t)].reset_index(drop=True).assign(**columns)


def instrumented_frame():
    """30 regions in 8 periods, with a lag, a spatial error, and an instrument q for x."""
    frame = panel_frame(30, 8, KNN, rho=0.3, lam=0.3, unit=1.0, link=0.2, seed=5)
    return frame.assign(q=frame.x + np.random.default_rng(5).normal(size=len(frame)))


def frame_with_gaps():
    """The same, less an eighth of its rows."""
    frame = instrumented_frame()
    return frame[np.random.default_rng(6).random(len(frame)) > 1 / 8]


def cut_to_each_period(gaps):
    """The dense W of all the rows of `frame_with_gaps`, with its rows scaled again."""
    whole = ww.weights(loaded(instrumented_frame()), KNN)
    places, times = gaps.id.astype(str).map(whole.ids.index).to_numpy(), gaps.time.to_numpy()
    w = whole.sparse.toarray()[np.ix_(places, places)] * (times[:, None] == times)
    return w / w.sum(axis=1, keepdims=True)


def loaded(frame):
    return ww.load(frame, id="id", time="time")


def panel(*sizes, **process):
    return loaded(panel_frame(*sizes, **process))


def arrays(regions, columns=("x", "z"), outcome="y"):
    """y, and X with a constant, period after period."""
    frame = regions.frame
    return frame[outcome].to_numpy(), np.column_stack([np.ones(len(frame)), frame[list(columns)]])


def dense_check(y, moments, point):
    """For a normal y with ``moments(point)``: the log-likelihood, the scores, and the inverse of
    the expected information. It knows nothing of any model, and differentiates numerically."""
    point = np.asarray(point, float)
    mean, covariance = moments(point)
    precision, errors = np.linalg.inv(covariance), y - mean
    loglik = -(np.linalg.slogdet(2 * np.pi * covariance)[1] + errors @ precision @ errors) / 2
    shifts, changes = [], []
    for step in 1e-6 * np.eye(len(point)):
        up, down = moments(point + step), moments(point - step)
        shifts.append((up[0] - down[0]) / 2e-6)
        changes.append(precision @ (up[1] - down[1]) / 2e-6)
    shifts, changes, weighted = np.array(shifts), np.array(changes), precision @ errors
    scores = shifts @ weighted + (changes @ weighted @ errors - np.einsum("aii->a", changes)) / 2
    flat = changes.reshape(len(point), -1)
    information = shifts @ precision @ shifts.T + flat @ changes.mT.reshape(flat.shape).T / 2
    return loglik, scores, np.linalg.inv(information)


def assert_is_maximum(fit, y, moments, others, *, loglik=True, skip=0):
    """``others`` follow the fit's coefficients in a point. The last ``skip`` errors may differ."""
    table = fit.coefficients
    height, scores, covariance = dense_check(y, moments, [*table.estimate, *others])
    errors = np.sqrt(np.diag(covariance))
    assert np.abs(covariance @ scores / errors).max() < 1e-4
    kept = len(table) - skip
    np.testing.assert_allclose(table.std_error[:kept], errors[:kept], rtol=1e-5)
    if loglik:
        np.testing.assert_allclose(fit.loglik, height, rtol=1e-9)
    return height, errors
