"""Pooled and fixed-effects panels by maximum likelihood (Elhorst 2003; Lee and Yu 2010).

The effects are regressors that demeaning removes. Counting them as the likelihood does makes σ²
too small by (T − 1)/T with unit effects, and biases ρ and λ downwards with period effects, however
many periods there are. The corrected fit counts only the observations that the effects leave.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ...errors import InputError
from ...numerics.arrays import Floats
from ...numerics.least_squares import LeastSquares, triangle_of
from ...numerics.logdet.maximise import maximise
from ...numerics.logdet.profile import Optimum, RhoFunction, Traces
from ...numerics.operator import SMALL, Operator
from ..error import ErrorProfile
from ..estimate import Channel, NormalEquations, Problem, gaussian_loglik
from ..lag import LagProfile, lag_covariance
from ..likelihood import Precision, precision
from ..within import within
from .effects import Effects, PanelEstimate, effect_fields, times_g
from .layout import by_period, lag


class AdjustedProfile(NamedTuple):
    """A profile over all the periods, scaled by ``factor`` to match one log-determinant.

    With period effects, the constant vector's ``part`` of ln|I − ρW| is taken off: ln(1 − ρ) when
    every row sums to 1, and for any W the integral of the mean that those effects give the score.
    """

    curve: RhoFunction
    factor: float
    part: Callable[[Floats], Floats]
    part_slope: Callable[[float], float]

    def value(self, rho: Floats) -> Floats:
        return self.factor * self.curve.value(rho) - self.part(rho)

    def slope(self, rho: float) -> float:
        return self.factor * self.curve.slope(rho) - self.part_slope(rho)


_ConstantsPart = tuple[Callable[[Floats], Floats], Callable[[float], float]]


def _for_lag(w: Operator) -> _ConstantsPart:
    """Integrate a lag's mean score, 1'G1/N = a/(1 − ρb); exact if all rows have one sum."""
    a = w.row_sums.mean()
    b = float(np.clip((w.matrix @ w.row_sums).mean() / a, 1e-9 * w.radius, w.radius))
    return lambda r: a / b * np.log1p(-r * b), lambda r: float(-a / (1 - r * b))


def _for_error(w: Operator) -> _ConstantsPart:
    """Return an error model's part, the log length of the filtered constant, and its slope."""
    a, v = w.row_sums.mean(), w.row_sums.var()
    return (
        lambda r: np.log((1 - r * a) ** 2 + r**2 * v) / 2,
        lambda r: float((r * v - a * (1 - r * a)) / ((1 - r * a) ** 2 + r**2 * v)),
    )


def constants_part(w: Operator, effects: Effects, parameter: str) -> _ConstantsPart:
    """Give the part of ln|I − ρW| that period effects take off, and its slope."""
    if not effects.loses_region:
        return np.zeros_like, lambda _: 0.0
    return _for_lag(w) if parameter == "rho" else _for_error(w)


def refuse_absorbed_w(w: Operator, effects: Effects) -> None:
    if not effects.score_variance(w):
        raise InputError(
            "This W links everyone equally, so the period effects absorb it. Choose a W with "
            "fewer neighbours, or other effects."
        )


def uncorrected_notes(effects: Effects) -> tuple[str, ...]:
    if effects.corrected or not effects.count:
        return ()
    bias = " and its spatial parameter too low" if effects.periods else ""
    return (
        f"This fit is not corrected for its {effects.words}, so its intervals are too "
        f"narrow{bias}.",
    )


class _FilteredDummies:
    """The error model's profile with period effects, whose dummies the filter turns to 1 − λW1.

    They stay in the plane of 1 and W1. What lies off that plane is shrunk once, and in it each
    period keeps the one direction that is at right angles to its dummy.
    """

    def __init__(self, w: Operator, data: Floats) -> None:
        self._n, self._step = data.shape[0] * w.n, 1e-5 * w.upper
        self._mean, self._spread = w.row_sums.mean(), w.row_sums.std()
        plane = np.array([np.ones(w.n), (w.row_sums - self._mean) / self._spread]) / np.sqrt(w.n)
        both = np.concatenate([data, lag(w, data)], axis=2)
        self._in_plane = plane @ both
        off = (both - plane.T @ self._in_plane).reshape(self._n, -1)
        self._off_plane = triangle_of(off)

    def _at(self, rho: float) -> float:
        across = np.array([rho * self._spread, 1 - rho * self._mean])
        rows = np.vstack([self._off_plane, across / np.hypot(*across) @ self._in_plane])
        data, lagged = np.hsplit(rows, 2)
        triangle = triangle_of(data - rho * lagged)
        return float(-self._n * np.log(abs(triangle[-1, -1])))

    def value(self, rho: Floats) -> Floats:
        return np.vectorize(self._at)(rho)

    def slope(self, rho: float) -> float:
        return (self._at(rho + self._step) - self._at(rho - self._step)) / (2 * self._step)


def _lost_information(optimum: Optimum, dummy: Floats) -> float:
    """Compute how the information on ρ changes when a unit vector is projected out of G."""
    w = optimum.w
    rows = columns = w.matrix @ optimum.solve(dummy)  # on a large map they barely differ
    if w.n <= SMALL:
        columns = w.transposed @ np.linalg.solve(np.eye(w.n) - optimum.rho * w.dense.T, dummy)
    mean, g = dummy @ rows, optimum.traces.g
    squares = 2 * mean**2 - np.square(rows + columns).sum()
    return float(squares + 2 * g**2 / w.n - 2 * (g - mean) ** 2 / (w.n - 1))


class FixedEffects:
    def __init__(self, problem: Problem, effects: Effects) -> None:
        self._problem, self._effects, self._w = problem, effects, problem.within
        self._within = within(problem, effects)
        self._design = self._within.design

    def _maximise(self, profile: RhoFunction, parameter: str) -> tuple[Optimum, float]:
        """Return the optimum, and one cross-section's log-determinant as the fit counts it."""
        problem, effects = self._problem, self._effects
        refuse_absorbed_w(self._w, effects)
        part = constants_part(self._w, effects, parameter)
        adjusted = AdjustedProfile(profile, effects.size / effects.copies / problem.w.n, *part)
        optimum = maximise(self._w, adjusted, problem.preview, problem.report)
        return optimum, optimum.log_det - float(adjusted.part(np.asarray(optimum.rho)))

    def _fields(
        self, beta: Floats, residuals: Floats, objective: float, rho: float = 0.0
    ) -> dict[str, Any]:
        """Return the estimate's fields on its effects."""
        problem, effects = self._problem, self._effects
        explained = rho * problem.wy + problem.design.x[:, self._within.kept] @ beta
        return {
            "effects": effects,
            "objective": objective,
            "within_loglik": effects.within_loglik(objective),
            "remarks": self._within.remarks,
            **effect_fields(problem, effects, problem.design.y - explained - residuals),
        }

    def _channels(self, rho: int | None = None, traces: Traces | None = None) -> tuple[Channel]:
        return (Channel(self._within.terms, self._w, rho, traces, self._problem.durbin_within),)

    def plain(self) -> PanelEstimate:
        design, effects = self._design, self._effects
        beta, errors = design.solver.coefficients(design.y), design.solver.residuals(design.y)
        freedom = len(errors) - effects.count - len(design.names)
        sigma2 = float(errors @ errors) / freedom
        return PanelEstimate(
            names=design.names,
            values=beta,
            covariance=sigma2 * design.solver.inverse_gram,
            sigma2=sigma2,
            residuals=errors,
            innovations=errors,
            loglik=gaussian_loglik(sigma2 * freedom, len(errors)),
            degrees_of_freedom=freedom,
            parameters=len(design.names) + effects.count + 1,
            channels=self._channels(),
            equations=NormalEquations(design.solver, errors, effects=effects),
            **self._fields(beta, errors, gaussian_loglik(sigma2 * freedom, effects.size)),
            solver=design.solver,
        )

    def lag(self) -> PanelEstimate:
        problem, design, effects = self._problem, self._design, self._effects
        solver, wy = design.solver, self._effects.swept(problem.wy)
        of_y, of_wy = solver.residuals(design.y), solver.residuals(wy)
        if np.linalg.norm(of_wy) <= 1e-10 * np.linalg.norm(problem.wy):
            raise InputError(
                f"Under this W the spatial lag of {design.outcome} is collinear with the "
                "regressors and the effects, so ρ cannot be estimated. Choose another W."
            )
        optimum, log_det = self._maximise(LagProfile(of_y, of_wy), "rho")
        errors = of_y - optimum.rho * of_wy
        sigma2 = float(errors @ errors) / effects.size
        expected_wy = wy - effects.removed(times_g(optimum, by_period(problem, errors))).ravel()
        constant = np.full(effects.n, effects.n**-0.5)
        lost = _lost_information(optimum, constant) if effects.loses_region else 0
        covariance, found = lag_covariance(
            optimum, solver, expected_wy, sigma2, effects.copies, lost
        )
        beta = solver.coefficients(design.y - optimum.rho * wy)
        equations = NormalEquations(solver, errors, expected_wy, effects)
        return self._spatial("rho", optimum, log_det, beta, covariance, equations, errors, found)

    def error(self) -> PanelEstimate:
        problem, design, effects, w = self._problem, self._design, self._effects, self._w
        data = np.column_stack([design.solver.basis, design.solver.residuals(design.y)])
        profile: RhoFunction
        if effects.periods and w.row_sums.std() > 1e-9 * w.radius:
            profile = _FilteredDummies(w, by_period(problem, data))
        else:
            profile = ErrorProfile(data, self._effects.swept(problem.w.matrix @ data))
        optimum, log_det = self._maximise(profile, "lambda")

        whole, dummy = np.column_stack([design.x, design.y]), 1 - optimum.rho * w.row_sums
        filtered = by_period(problem, whole - optimum.rho * (problem.w.matrix @ whole))
        if effects.periods:  # the plain means are gone; these are what is left of the effects
            levels = (dummy @ filtered)[:, None] / (dummy @ dummy)
            filtered = filtered - dummy[:, None] * levels
            whole = (by_period(problem, whole) - levels).reshape(whole.shape)
        filtered = filtered.reshape(whole.shape)
        solver = LeastSquares(filtered[:, :-1])
        beta, errors = solver.coefficients(filtered[:, -1]), solver.residuals(filtered[:, -1])
        dummy /= np.linalg.norm(dummy)
        lost = _lost_information(optimum, dummy) if effects.loses_region else 0
        found = precision(optimum, "λ", lost)
        sigma2 = float(errors @ errors) / effects.size
        covariance = block_diag(sigma2 * solver.inverse_gram, found.variance / effects.copies)
        residuals = whole @ np.append(-beta, 1)
        equations = NormalEquations(solver, errors, effects=effects)
        return self._spatial(
            "lambda", optimum, log_det, beta, covariance, equations, residuals, found
        )

    def _spatial(
        self,
        name: str,
        optimum: Optimum,
        log_det: float,
        beta: Floats,
        covariance: Floats,
        equations: NormalEquations,
        residuals: Floats,
        found: Precision,
    ) -> PanelEstimate:
        effects, (solver, errors, *_) = self._effects, equations
        squares = float(errors @ errors)
        objective = gaussian_loglik(squares, effects.size) + effects.copies * log_det
        place = len(beta) if name == "rho" else None
        return PanelEstimate(
            names=(*self._design.names, name),
            values=np.append(beta, optimum.rho),
            covariance=covariance,
            sigma2=squares / effects.size,
            residuals=residuals,
            innovations=errors,
            loglik=gaussian_loglik(squares, len(errors)) + effects.t * optimum.log_det,
            traces=optimum.traces,
            trace_wtg=found.trace_wtg,
            is_preview=optimum.is_preview,
            notes=found.notes + uncorrected_notes(effects),
            **self._fields(beta, residuals, objective, optimum.rho if name == "rho" else 0),
            parameters=len(beta) + effects.count + 2,
            channels=self._channels(place, optimum.traces),
            equations=equations,
            solver=solver,
        )
