"""Random unit effects, alone (Anselin 1988, 10.2.1) or with a spatial lag (Elhorst 2003).

With ω the effects' variance over the errors', a region's mean over time has the weight
φ = 1/(1 + Tω) beside its deviations from that mean.
"""

from functools import partial

import numpy as np
import pandas as pd
from scipy import linalg
from scipy.optimize import brentq

from ...errors import InputError
from ...numerics.arrays import Floats
from ...numerics.least_squares import LeastSquares, triangle_of
from ...numerics.logdet.maximise import maximise
from ..estimate import Channel, NormalEquations, Problem, gaussian_loglik
from ..lag import lag_covariance
from ..linear import refuse_collinear_lag
from ..measures import buse_r2
from .effects import Effects, PanelEstimate, times_g
from .layout import by_period

_LOG_WEIGHTS = -(np.linspace(0, 6.3, 48) ** 2)  # from 1 to 1e-17, closest where most fits lie


class RandomEffectsProfile:
    """The likelihood of y − ρWy at its best β, σ² and φ, for one period's log-determinant."""

    def __init__(self, problem: Problem, omega: float | None) -> None:
        solver, self._t, self._n = problem.design.solver, len(problem.periods), problem.within.n
        targets = solver.residuals(np.column_stack([problem.design.y, problem.wy]))
        data = by_period(problem, np.hstack([solver.basis, targets]))
        means = data.mean(axis=0)
        parts = (data - means).reshape(problem.w.n, -1), np.sqrt(self._t) * means
        shrunk = [triangle_of(part) for part in parts]
        # In these coordinates the regressors are orthogonal both within and between regions.
        axes = linalg.svd(shrunk[0][:, :-2])[2].T
        self._parts = [(part[:, :-2] @ axes, part[:, -2:]) for part in shrunk]
        self._sizes = [np.square(x).sum(axis=0)[:, None] for x, _ in self._parts]
        self._crosses = [x.T @ y for x, y in self._parts]
        left = np.linalg.norm(self._residuals(1e-20)[0][:, 0])
        if omega is None and left < 1e-7 * np.linalg.norm(targets[:, 0]):
            raise InputError(
                "Within each region the regressors give the outcome exactly, so the errors have no "
                "variance beside the random effects. Use one period, or pooled effects."
            )
        self._logs = _LOG_WEIGHTS if omega is None else -np.log1p([self._t * omega])
        weights = np.exp(self._logs)[:, None, None]
        inside, between = self._residuals(weights)
        self._grams = inside.mT @ inside + weights * (between.mT @ between)

    def _residuals(self, weight: Floats | float) -> list[Floats]:
        """Return the residuals of y and Wy, within regions and between them."""
        sizes, crosses = self._sizes, self._crosses
        beta = (crosses[0] + weight * crosses[1]) / (sizes[0] + weight * sizes[1])
        return [y - x @ beta for x, y in self._parts]

    def _logliks(self, rho: Floats) -> Floats:
        grams, rho = self._grams, np.asarray(rho)[..., None]
        squares = grams[:, 0, 0] - rho * (2 * grams[:, 0, 1] - rho * grams[:, 1, 1])
        return self._n / 2 * (self._logs / self._t - np.log(np.maximum(squares, 1e-300)))

    def weight(self, rho: float) -> float:
        """Find the best φ at this ρ. A grid comes first, as there can be two peaks."""

        def rise(log: float) -> float:
            inside, between = (np.square(e @ (1, -rho)).sum() for e in self._residuals(np.exp(log)))
            return float(np.log(max(inside, 1e-300) / max((self._t - 1) * between, 1e-300)) - log)

        logs, best = self._logs, int(np.argmax(self._logliks(np.asarray(rho))))
        low, high = logs[min(best + 1, len(logs) - 1)], logs[max(best - 1, 0)]
        if rise(high) >= 0:
            return float(np.exp(high))
        return float(np.exp(low if rise(low) <= 0 else brentq(rise, low, high, xtol=1e-12)))

    def value(self, rho: Floats) -> Floats:
        return self._logliks(rho).max(axis=-1)

    def slope(self, rho: float) -> float:
        weight = self.weight(rho)
        inside, between = self._residuals(weight)
        rows = np.vstack([inside, np.sqrt(weight) * between])
        errors = rows @ (1, -rho)
        return float(self._n * (errors @ rows[:, 1]) / (errors @ errors))


def quasi_demeaned(problem: Problem, values: Floats, kept: float) -> Floats:
    """Take each region's mean over time from its values, all but the share ``kept``."""
    stacked = by_period(problem, values)
    return (stacked - (1 - kept) * stacked.mean(axis=0)).reshape(values.shape)


def components(
    sigma2: float, omega: float, is_fixed: bool
) -> tuple[dict[str, pd.DataFrame], tuple[str, ...]]:
    """Return the table of variance components, and a remark if one is at its bound."""
    rows = ["errors", "unit effects", "omega"]
    table = pd.DataFrame({"estimate": [sigma2, omega * sigma2, omega]}, rows)
    remark = (
        "The variance of the random effects is estimated at its bound of 0: a region's errors "
        "are no more alike over time than chance allows, so this is the pooled fit."
    )
    return {"Variance components": table}, (remark,) if omega == 0 and not is_fixed else ()


def random_effects(problem: Problem, has_lag: bool, omega: float | None = None) -> PanelEstimate:
    design, w, t, is_fixed = problem.design, problem.within, len(problem.periods), omega is not None
    if has_lag:
        refuse_collinear_lag(problem)
    profile = RandomEffectsProfile(problem, omega)
    optimum = maximise(w, profile, problem.preview, problem.report) if has_lag else None
    rho = optimum.rho if optimum else 0.0
    weight = profile.weight(rho)
    omega, kept = (1 / weight - 1) / t if omega is None else omega, np.sqrt(weight)
    whiten = partial(quasi_demeaned, problem, kept=kept)
    solver = LeastSquares(whiten(design.x))
    values = solver.coefficients(whiten(design.y - rho * problem.wy))
    residuals = design.y - rho * problem.wy - design.x @ values
    whitened = whiten(residuals)
    sigma2 = float(whitened @ whitened) / len(whitened)
    tables, remarks = components(sigma2, omega, is_fixed)
    loglik = gaussian_loglik(sigma2 * len(whitened), len(whitened)) + w.n / 2 * np.log(weight)
    covariance, found, expected_wy = sigma2 * solver.inverse_gram, None, None
    if optimum:
        expected_wy = whiten(problem.wy)
        expected_wy -= times_g(optimum, by_period(problem, whitened)).ravel()
        covariance, found = lag_covariance(optimum, solver, expected_wy, sigma2, t)
        values, loglik = np.append(values, rho), loglik + t * optimum.log_det
    errors = quasi_demeaned(problem, residuals, weight)  # less each effect's best prediction
    traces, place = (optimum.traces, len(design.names)) if optimum else (None, None)
    return PanelEstimate(
        names=(*design.names, "rho") if has_lag else design.names,
        values=values,
        covariance=covariance,
        sigma2=sigma2,
        residuals=residuals,
        innovations=errors,
        loglik=float(loglik),
        traces=traces,
        trace_wtg=found.trace_wtg if found else None,
        is_preview=bool(optimum and optimum.is_preview),
        notes=found.notes if found else (),
        remarks=remarks,
        parameters=len(values) + 2 - is_fixed,
        channels=(Channel(problem.terms, w, place, traces, problem.durbin_within),),
        equations=NormalEquations(solver, whitened, expected_wy),
        tables=tables,
        measures={"buse_r2": buse_r2(design.y, residuals, whiten)},
        by_region={"Unit effect": residuals - errors},
        effects=Effects.of(problem, "random", True),
        solver=solver,
        objective=float(loglik),
        omega=omega,
        is_omega_fixed=is_fixed,
    )
