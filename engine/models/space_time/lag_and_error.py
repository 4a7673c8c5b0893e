"""A spatial lag and a spatial error together, in a pooled or fixed-effects panel, under one W."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import minimize_scalar

from ...errors import InputError
from ...numerics.arrays import Floats
from ...numerics.least_squares import LeastSquares, triangle_of
from ...numerics.logdet.jacobian import Jacobian, JointOptimum
from ...numerics.logdet.profile import highest_peak, peak_between
from ...numerics.multipliers import solved, symmetric_g_times
from ..estimate import Channel, NormalEquations, Problem, gaussian_loglik
from ..lag import LagProfile
from ..likelihood import near_bound
from ..within import within
from .effects import Effects, PanelEstimate, effect_fields
from .fixed_effects import AdjustedProfile, constants_part, refuse_absorbed_w, uncorrected_notes
from .layout import by_period, inverted, must_converge, open_progress

_GRID = 25


class _Likelihood:
    """The likelihood, with the effects, β, σ² and then ρ concentrated out."""

    def __init__(self, problem: Problem, effects: Effects, x: Floats) -> None:
        self._problem, self._effects, self._w = problem, effects, problem.within
        self.data = effects.swept(np.column_stack([x, problem.wy, problem.design.y]))
        self._lagged = problem.w.matrix @ self.data
        self._parts = [constants_part(self._w, effects, name) for name in ("rho", "lambda")]

    def filtered(self, lam: float, columns: Floats | None = None) -> Floats:
        """Filter columns that are free of the effects, and remove the filtered period effects."""
        if columns is None:
            found = self.data - lam * self._lagged
        else:
            found = columns - lam * (self._problem.w.matrix @ columns)
        if not self._effects.periods:
            return found
        dummy, stacked = 1 - lam * self._w.row_sums, by_period(self._problem, found)
        levels = (dummy @ stacked)[:, None] / (dummy @ dummy)
        return (stacked - dummy[:, None] * levels).reshape(found.shape)

    def value(self, squares: float, rhos: Sequence[float], log_dets: Sequence[float]) -> float:
        pairs = zip(self._parts, rhos, strict=True)
        lost = sum(float(part[0](np.asarray(rho))) for part, rho in pairs)
        effects = self._effects
        return gaussian_loglik(squares, effects.size) + effects.copies * (sum(log_dets) - lost)

    def maximise(self, jacobians: Sequence[Jacobian]) -> Floats:
        (of_rho, of_lambda), effects = jacobians, self._effects

        @cache
        def at(lam: float) -> tuple[float, float]:
            of_wy, of_y = triangle_of(self.filtered(lam))[-2:, -2:].T
            factor = effects.size / effects.copies / len(of_y)
            profile = AdjustedProfile(LagProfile(of_y, of_wy), factor, *self._parts[0])
            peak = highest_peak if of_rho.low < 0 < of_rho.high else peak_between
            rho = peak(profile, of_rho.curve, of_rho.low, of_rho.high)
            pairs = (of_rho, rho), (of_lambda, lam)
            log_dets = [float(each.curve.value(np.asarray(value))) for each, value in pairs]
            return self.value(np.square(of_y - rho * of_wy).sum(), (rho, lam), log_dets), rho

        # The likelihood can have two peaks, with ρ and λ changing places.
        grid = np.linspace(of_lambda.low, of_lambda.high, _GRID)
        heights = np.array([-np.inf, *(at(lam)[0] for lam in grid), -np.inf])
        tops = np.flatnonzero(
            (heights[1:-1] >= heights[:-2]) & (heights[1:-1] >= heights[2:])
        ).tolist()
        ends = ((grid[max(top - 1, 0)], grid[min(top + 1, _GRID - 1)]) for top in tops)
        options = {"xatol": 1e-9 * self._w.upper}
        peaks = [minimize_scalar(lambda v: -at(v)[0], bounds=e, options=options).x for e in ends]
        lam = max([*peaks, *grid[tops]], key=lambda value: at(value)[0])
        return np.array([at(lam)[1], lam])


def _trace_information(optimum: JointOptimum, effects: Effects, asymmetric: Floats) -> Floats:
    """Compute the information on ρ and λ that the traces hold, with σ² partialled out."""
    w, traces = optimum.w, np.array([each.g for each in optimum.traces])
    products = optimum.products() + asymmetric
    if effects.loses_region:
        constant = np.full(w.n, w.n**-0.5)
        images = np.array([symmetric_g_times(w, rho, constant) for rho in optimum.rhos])
        means = images @ constant
        products += 2 * np.outer(means, means) - 4 * images @ images.T
        traces -= means
    return effects.copies * (products - 2 * np.outer(traces, traces) / (w.n - effects.loses_region))


def lag_and_error(problem: Problem, effects: Effects) -> PanelEstimate:
    w, (design, kept, terms, remarks) = problem.within, within(problem, effects)
    refuse_absorbed_w(w, effects)
    if not design.slopes:
        raise InputError(
            "With no regressor left, a spatial lag and a spatial error are the same thing. "
            "Add a regressor that varies beside the effects."
        )
    likelihood = _Likelihood(problem, effects, design.x)
    with must_converge("Try a lag or an error alone."):
        optimum = JointOptimum(w, 2, likelihood.maximise, problem.preview, open_progress(problem))
    (rho, lam), k = optimum.rhos, len(design.names)
    filtered = likelihood.filtered(lam)
    solver, target = LeastSquares(filtered[:, :k]), filtered[:, -1] - rho * filtered[:, k]
    beta, errors = solver.coefficients(target), solver.residuals(target)
    sigma2 = (squares := float(errors @ errors)) / effects.size
    residuals = likelihood.data @ np.append(-beta, [-rho, 1])
    expected: Floats = likelihood.data[:, k] - effects.swept(
        problem.w.matrix @ solved(w, rho, residuals)
    )
    expected = likelihood.filtered(lam, expected[:, None])[:, 0]
    information = _trace_information(optimum, effects, optimum.apply_g(np.zeros((2, w.n)))[1])
    information[0, 0] += np.square(solver.residuals(expected)).sum() / sigma2
    change = np.eye(k + 2)
    change[:k, k] = -solver.coefficients(expected)
    covariance = change @ block_diag(sigma2 * solver.inverse_gram, inverted(information)) @ change.T
    levels = problem.design.y - rho * problem.wy - problem.design.x[:, kept] @ beta - residuals
    objective = likelihood.value(squares, (rho, lam), optimum.log_dets)
    notes = *near_bound("ρ", rho, w), *near_bound("λ", lam, w), *uncorrected_notes(effects)
    return PanelEstimate(
        names=(*design.names, "rho", "lambda"),
        values=np.append(beta, optimum.rhos),
        covariance=covariance,
        sigma2=sigma2,
        residuals=residuals,
        innovations=errors,
        loglik=gaussian_loglik(squares, len(errors)) + effects.t * sum(optimum.log_dets),
        traces=optimum.traces[0],
        is_preview=optimum.is_preview,
        notes=notes,
        remarks=remarks,
        parameters=k + effects.count + 3,
        channels=(Channel(terms, w, k, optimum.traces[0], problem.durbin_within),),
        equations=NormalEquations(solver, errors, expected, effects),
        solver=solver,
        effects=effects,
        objective=objective,
        within_loglik=effects.within_loglik(objective),
        **effect_fields(problem, effects, levels),
    )
