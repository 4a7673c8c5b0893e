"""Against spreg, where it is a valid reference."""

import numpy as np
import pytest
import spreg
from numpy.testing import assert_allclose
from panel_support import FORMULA, arrays, panel
from support import as_pysal, quietly

import whichw as ww

N, T, RECIPE = 25, 6, "knn(k=4)"


@pytest.fixture(scope="module")
def regions():
    return panel(N, T, RECIPE, rho=0.3, lam=0.2, unit=1, link=0.2)


def agree(fit, values, errors=None, order=slice(None)):
    # spreg's searches stop at about 1e-6, or for these two models at 1e-4.
    table = fit.coefficients.iloc[order]
    assert_allclose(
        table.estimate,
        np.ravel(values)[: len(table)],
        atol=5e-4 if fit.model in ("sur_error", "error_components_spatial") else 1e-5,
    )
    if errors is not None:
        assert_allclose(table.std_error, np.ravel(errors)[: len(table)], rtol=1e-3)


@pytest.mark.parametrize(
    ("peer", "model", "options"),
    [
        ("ML_LagFE", "panel_lag", {"corrected": False}),
        ("ML_LagFE", "panel_durbin", {"corrected": False}),
        ("ML_ErrorFE", "panel_error", {"corrected": False}),
        ("ML_ErrorFE", "panel_durbin_error", {"corrected": False}),
        ("ML_ErrorPooled", "panel_error", {"effects": "pooled"}),
        ("ML_LagRE", "panel_lag", {"effects": "random"}),
        ("ML_ErrorRE", "error_components_spatial", {}),
    ],
)
def test_panels(regions, peer, model, options):
    # ML_ErrorRE takes W's eigenvectors for orthogonal: W must be symmetric, with distinct roots.
    recipe = 'kernel(h=1, tol=0, scale="spectral")' if peer == "ML_ErrorRE" else RECIPE
    fit, (y, x) = ww.fit(regions, FORMULA, recipe, model=model, **options), arrays(regions)
    with quietly():
        w = as_pysal(ww.weights(regions, recipe))
        theirs = getattr(spreg, peer)(y[:, None], x[:, 1:], w, slx_lags=int("durbin" in model))
    # Its information matrices for a lag with effects are not the likelihood's: see test_dense.
    agree(fit, theirs.betas, theirs.std_err if peer in ("ML_ErrorFE", "ML_ErrorPooled") else None)
    assert -1e-8 < fit.loglik - np.ravel(theirs.logll)[0] < 1e-5


def test_lm_tests_of_a_pooled_fit(regions):
    tests = ww.fit(regions, FORMULA, RECIPE, model="panel", effects="pooled").tests.statistic
    (y, x), w = arrays(regions), as_pysal(ww.weights(regions, RECIPE))
    with quietly():
        pooled = spreg.PooledOLS(y[:, None], x[:, 1:], w)
        for_effects, for_error = spreg.diagnostics_panel.BSK_tests(
            pooled, w, ["LM1", "LM2"]
        ).Statistic
    assert_allclose(tests[["lm_effects", "lm_error"]], [for_effects, for_error**2])


def by_equation(values, count):
    return dict(enumerate(np.split(values.reshape(len(values), -1), count)))


def stacked(parts):
    return np.concatenate([np.ravel(part) for part in parts.values()])


def std_errors(inference):
    return stacked({key: part[:, 0] for key, part in inference.items()})


def test_sur():
    regions = panel(40, 3, RECIPE, rho=[0.4, 0.1, 0.2], link=0.4)
    y, x = (by_equation(each, 3) for each in arrays(regions))
    w = as_pysal(ww.weights(regions, RECIPE))

    def fit(model, method=None, **options):
        return ww.fit(regions, FORMULA, RECIPE, model=model, method=method, **options)

    with quietly():
        two_step = spreg.SUR(y, x, w=w, spat_diag=True)
        iterated = spreg.SUR(y, x, iter=True, maxiter=500, epsilon=1e-13)
        error = spreg.SURerrorML(y, x, w, vm=True)
        lag = spreg.SURlagIV(y, dict(x), w=w)
    agree(ours := fit("sur", "two_step"), stacked(two_step.bSUR), std_errors(two_step.sur_inf))
    expected = [
        two_step.lmEtest[0],
        two_step.lmtest[0],
        *(each[0] for each in two_step.surchow[1:]),
    ]
    assert_allclose(
        ours.tests.statistic[["lm_error", "lm_diagonal", "equal[x]", "equal[z]"]],
        np.ravel(expected),
    )
    agree(ours := fit("sur"), stacked(iterated.bSUR), std_errors(iterated.sur_inf))
    assert_allclose(
        [ours.loglik, ours.tests.statistic["lr_diagonal"]], [iterated.llik, iterated.lrtest[0]]
    )
    betas, lambdas = np.arange(12) % 4 < 3, np.arange(12) % 4 == 3
    agree(ours := fit("sur_error"), stacked(error.bSUR), std_errors(error.sur_inf), betas)
    agree(ours, error.lamsur, error.lamsetp[0], lambdas)
    assert_allclose(ours.loglik, error.surerrllik, atol=1e-5)
    agree(fit("sur_lag", "3sls", sharing="own_gls"), stacked(lag.b3SLS), std_errors(lag.tsls_inf))


def test_a_simultaneous_system():
    n, t = 5, 60
    regions = panel(n, t, "knn(k=2)", rho=0.4)
    y, x = (each.reshape(t, n, -1) for each in arrays(regions))
    w = ww.weights(regions, "knn(k=2)").sparse.toarray()
    own, outcomes = ({i: each[:, i] for i in range(n)} for each in (x, y))
    linked = {i: y[:, w[i] > 0, 0] for i in range(n)}
    others = {i: np.delete(x[..., 1:], i, axis=1).reshape(t, -1) for i in range(n)}
    with quietly():
        joint = spreg.ThreeSLS(outcomes, own, linked, others)
        alone = [spreg.TSLS(outcomes[i], own[i][:, 1:], linked[i], others[i]) for i in range(n)]
    fit = ww.fit(regions, FORMULA, "knn(k=2)", model="system", method="3sls")
    agree(fit, stacked(joint.b3SLS), std_errors(joint.tsls_inf))
    assert fit.coefficients.index[3] == f"y[p0 ← p{np.flatnonzero(w[0])[0]}]"
    fit = ww.fit(regions, FORMULA, "knn(k=2)", model="system", method="iv")
    agree(fit, [each.betas for each in alone], [each.std_err for each in alone])

    def impacts(values):
        delta, parts = np.zeros((n, n)), values.reshape(n, 5)
        delta[w > 0] = parts[:, 3:].ravel()
        s = np.linalg.solve(np.eye(n) - delta, np.diag(parts[:, 1]))
        return np.array([s.trace(), s.sum() - s.trace(), s.sum()]) / n

    values, table = (
        fit.coefficients.estimate.to_numpy(),
        fit.tables["Impacts through the estimated links"],
    )
    slopes = np.array(
        [(impacts(values + h) - impacts(values - h)) / 2e-6 for h in 1e-6 * np.eye(25)]
    )
    expected = [impacts(values), np.sqrt(np.diag(slopes.T @ fit.covariance.to_numpy() @ slopes))]
    assert_allclose(table.iloc[:3, :2].T, expected, rtol=1e-6)
