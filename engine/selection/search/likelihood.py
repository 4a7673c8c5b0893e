"""The likelihood of many outcomes under one W, along ρ or λ, as the model's own fit counts it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...models.estimate import Problem, gaussian_loglik
from ...models.refits import Refits
from ...models.space_time.effects import Effects
from ...models.space_time.fixed_effects import constants_part, refuse_absorbed_w
from ...models.space_time.unbalanced import with_unit_effects
from ...models.within import absorbing
from ...numerics.arrays import Floats
from ...numerics.least_squares import column_basis
from .lag_draws import LagSquares

_WORTH_SINGLE = 20  # links a row


class Likelihood:
    """``settings`` are the model's options. The log-determinants to give are those of ``w``."""

    def __init__(
        self, problem: Problem, parameter: str | None, settings: Mapping[str, Any]
    ) -> None:
        self.w, self._parameter, self.size = problem.w, parameter, problem.w.n
        self._copies, self._part = 1.0, None
        effects = None
        if problem.has_gaps:
            problem = with_unit_effects(problem, settings["effects"])
            self.size -= problem.design.solver.absorbed if settings["corrected"] else 0
            self._copies = self.size / problem.w.n
        elif "effects" in settings:
            effects = Effects.of(problem, settings["effects"], settings["corrected"])
            self.w, self.size, self._copies = problem.within, effects.size, effects.copies
            problem = absorbing(problem, effects)
            if parameter:
                refuse_absorbed_w(self.w, effects)
                self._part = constants_part(self.w, effects, parameter)[0]
        self.problem, solver = problem, problem.design.solver
        self._basis, self._swept = solver.basis, solver.swept
        if effects and effects.periods and parameter == "lambda":
            # The filter changes the periods' dummies, so they must be columns.
            units, periods = replace(effects, periods=False), replace(effects, units=False)
            dummies = column_basis(units.swept(periods.dummies.toarray()))
            self._basis, self._swept = np.hstack([solver.basis, dummies]), units.swept
        weights = problem.case_weights
        self._constant = float(np.log(weights.roots).sum()) if weights else 0.0

    def refits(self, outcomes: Floats | None = None) -> Refits:
        """Prepare the fits of some columns, by default of y."""
        problem = self.problem
        is_lag_known = outcomes is None and self._parameter == "rho"
        lag = (lambda _: problem.wy[:, None].copy()) if is_lag_known else None
        outcomes = problem.design.y[:, None] if outcomes is None else outcomes
        return Refits(self._basis, problem.w, self._parameter, outcomes, self._swept, lag)

    def rough_refits(self, draws: Floats) -> Refits:
        """Prepare the fits of outcomes that differ only by their errors, to about six digits."""
        w = self.problem.w
        if w.matrix.nnz < _WORTH_SINGLE * w.n:
            return self.refits(draws)

        def lag(columns: Floats) -> Floats:
            # What the columns share may dwarf their differences, so it keeps double precision.
            shared = columns[:, :1]
            lags = w.single.times_columns(columns - shared)
            lags *= w.radius
            lags += w.matrix @ shared
            return lags

        return Refits(self._basis, w, self._parameter, draws, self._swept, lag)

    def of_squares(self, squares: Floats) -> Floats:
        """Give the log-likelihood of residual sums of squares, with no log-determinant."""
        return self._constant + gaussian_loglik(1, self.size) - self.size / 2 * np.log(squares)

    def values(self, refits: Refits | LagSquares, rhos: Floats, log_dets: Floats) -> Floats:
        """Give the log-likelihoods, by ρ and then by outcome."""
        log_dets = log_dets - self._part(rhos) if self._part else log_dets
        return self.of_squares(refits.squares(rhos)) + self._copies * log_dets[:, None]
