"""How well one fit explains y: its marginal likelihood, and its cross-validation score."""

from typing import NamedTuple

import numpy as np
from scipy import special

from ..fitting.registry import MODELS
from ..fitting.result import Fit
from ..models.refits import Refits, likely_range
from ..numerics.arrays import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(120)


class Marginals(NamedTuple):
    """Log marginal likelihoods, up to a constant that all fits of the same y and X share."""

    flat: float
    """Under a flat prior on β, which compares only fits with the same regressors."""
    g_prior: float
    """Under Zellner's prior on the slopes, at g = n."""


def marginals(fit: Fit) -> Marginals:
    """Integrate the likelihood, with flat priors on ln σ and on ρ or λ within ± its bound."""
    design, w, parameter = fit.problem.design, fit.problem.w, MODELS[fit.model].parameter
    n, k, slopes = w.n, len(design.names), len(design.slopes)
    rhos: Floats = np.zeros(1)
    log_terms: Floats = np.zeros(1)
    if stretch := likely_range(w, fit.estimate):
        low = max(stretch.low, -w.upper * (1 - 1e-9))
        high = stretch.high if stretch.high > low else low + stretch.high - stretch.low
        rhos = low + (high - low) * (_NODES + 1) / 2
        log_terms = stretch.log_det(rhos) + np.log(_WEIGHTS * (high - low) / (4 * w.upper))
    y = design.y[:, None]
    full = Refits(design.solver.basis, w, parameter, y)
    constant = Refits(np.full((n, k - slopes), n**-0.5), w, parameter, y)
    squares, total = full.squares(rhos)[:, 0], constant.squares(rhos)[:, 0]
    flat = -full.log_volume(rhos) - (n - k) / 2 * np.log(squares)
    shrunk = -constant.log_volume(rhos) - (n - k + slopes) / 2 * np.log(total + n * squares)
    shrunk -= slopes / 2 * np.log(1 + n)
    # The parameters of a W that was fitted to y are charged as BIC charges them.
    charge = (fit.weight_parameters or 0) / 2 * np.log(n)
    return Marginals(*(float(special.logsumexp(log_terms + f) - charge) for f in (flat, shrunk)))


def cross_validation(fit: Fit) -> tuple[float, float]:
    """Compute the RMSE and the mean log density of predicting each y from all the others.

    With precision Q and mean μ, that error is (Q(y − μ))ᵢ/Qᵢᵢ and its variance 1/Qᵢᵢ. Here
    σ²Q = A'A with A = I − ρW, and A(y − μ) is the innovations. The estimates are held fixed.
    """
    w, errors = fit.problem.w, fit.estimate.innovations
    rho = fit.estimate.values[-1] if MODELS[fit.model].parameter else 0.0
    diagonal: Floats = 1 + rho**2 * np.bincount(w.matrix.indices, w.matrix.data**2, w.n)
    misses = (errors - rho * (w.transposed @ errors)) / diagonal
    variances = np.mean(errors**2) / diagonal
    scores = -(np.log(2 * np.pi * variances) + misses**2 / variances) / 2
    return float(np.sqrt(np.mean(misses**2))), float(scores.mean())
