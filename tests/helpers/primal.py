"""The GCE program as it is written, in its probabilities, for SciPy's general solver."""

import numpy as np
from scipy import special
from scipy.optimize import minimize


def solve_primal(program, prior):
    """ρ, the objective and the weights. The solver is given every derivative."""
    y, x = program.y, program.x
    (n, periods), k, links = y.shape, x.shape[2], prior.nnz
    rows = np.repeat(np.arange(n), np.diff(prior.indptr))
    b, z, v = program.beta.points.T, program.rho.points, program.errors.points
    sizes = [b.size, len(z), y.size * len(v), links]
    start = np.concatenate(
        [np.full(s, 1 / m) for s, m in zip(sizes, (b.shape[1], len(z), len(v)), strict=False)]
        + [prior.data]
    )
    groups = np.concatenate(
        [
            np.arange(k).repeat(b.shape[1]),
            [k] * len(z),
            k + 1 + np.arange(y.size).repeat(len(v)),
            k + 1 + y.size + rows,
        ]
    )
    sums = (groups == np.arange(groups.max() + 1)[:, None]) * 1.0
    of_beta, of_errors = (x[..., None] * b).reshape(y.size, -1), np.kron(np.eye(y.size), v)
    of_links = np.zeros((n, periods, links))
    of_links[rows, :, np.arange(links)] = y[prior.indices]
    of_links = of_links.reshape(y.size, links)

    def parts(p):
        return np.split(p, np.cumsum(sizes)[:-1])

    def misfit(p):
        beta, rho, errors, w = parts(p)
        return np.r_[
            of_beta @ beta + (z @ rho) * (of_links @ w) + of_errors @ errors - y.ravel(),
            sums @ p - 1,
        ]

    def slopes(p):
        _, rho, _, w = parts(p)
        return np.vstack(
            [np.hstack([of_beta, np.outer(of_links @ w, z), of_errors, (z @ rho) * of_links]), sums]
        )

    found = minimize(
        lambda p: (special.rel_entr(p, start).sum(), np.log(p / start) + 1),
        start,
        jac=True,
        method="SLSQP",
        bounds=[(1e-12, 1)] * len(start),
        constraints={"type": "eq", "fun": misfit, "jac": slopes},
        options={"ftol": 1e-11, "maxiter": 1000},
    )
    assert found.success, found.message
    _, rho, _, w = parts(found.x)
    return z @ rho, found.fun, w
