"""A likelihood fit, taken as linear in its coefficients: robust variances, and regions left out."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ..numerics.arrays import Floats, with_values
from ..numerics.groups import Absorbed
from .estimate import Estimate, Problem
from .inference import TAILS, critical_value

_MOST_LEVERAGE = 0.99


class LeftOut(NamedTuple):
    """What changes when each region in turn is left out, to the first order."""

    deviance: Floats
    """In −2·loglik, up to an amount that all Ws share."""
    coefficients: Floats | None = None


def _effects_of(estimate: Estimate) -> Absorbed | None:
    return estimate.equations.effects if estimate.equations else None


def error_variance(estimate: Estimate) -> float:
    """Compute the innovations' mean square, over the observations that any effects leave."""
    errors = estimate.innovations
    count = effects.count if (effects := _effects_of(estimate)) else 0
    return float(errors @ errors) / max(len(errors) - count, 1)


def deviance_changes(estimate: Estimate, changes: Floats) -> Floats:
    """Turn changes in the sum of squared innovations into changes in −2·loglik."""
    squares = float(estimate.innovations @ estimate.innovations)
    return squares / error_variance(estimate) * np.log1p(np.maximum(changes / squares, -0.99))


class Linearised:
    """A fit of a common model, or of its form with fixed effects, with "rho", "lambda" or neither.

    Arrays run over observations and coefficients.
    """

    def __init__(self, problem: Problem, estimate: Estimate, parameter: str | None) -> None:
        self._problem, self._estimate, self._parameter = problem, estimate, parameter
        design, self._n = problem.design, problem.within.n
        self._kept = [design.names.index(n) for n in estimate.names[: -1 if parameter else None]]
        x, matrix = design.x[:, self._kept], problem.w.matrix
        if parameter == "rho":
            x = np.column_stack([x, problem.wy])
        elif parameter:
            x = np.column_stack(
                [x - estimate.values[-1] * (matrix @ x), matrix @ self._estimate.residuals]
            )
        self.slopes = self._within(x)
        """How the innovations fall as each coefficient rises."""
        self._to_coefficients = estimate.classic_covariance / estimate.sigma2

    def _within(self, values: Floats) -> Floats:
        effects = _effects_of(self._estimate)
        return effects.swept(values) if effects else values

    def _by_region(self, values: Floats) -> Floats:
        return values.reshape(-1, self._n, *values.shape[1:]).sum(axis=0)

    @cached_property
    def _pulls(self) -> Floats:
        """How the coefficients move with each observation's error."""
        return self.slopes @ self._to_coefficients

    @cached_property
    def _unexplained(self) -> Floats:
        """One less each observation's leverage."""
        scaled = self.slopes / np.linalg.norm(self.slopes, axis=0).clip(1e-300)
        return 1 - np.square(np.linalg.qr(scaled)[0]).sum(axis=1).clip(0, _MOST_LEVERAGE)

    def widening(self, gradients: Floats) -> Floats:
        """Find how many times larger robust standard errors and 95% intervals are: once or more.

        ``gradients`` are those of some functions of the coefficients, along a last axis. The
        sandwich is HC3, and in a panel is clustered by region. It has Satterthwaite's degrees of
        freedom, which are few where a few regions carry an estimate.
        """
        estimate, found = self._estimate, np.ones((*gradients.shape[:-1], 2))
        errors = estimate.innovations / self._unexplained
        for place in np.ndindex(found.shape[:-1]):
            pulls = self._pulls @ gradients[place]
            classic = gradients[place] @ estimate.classic_covariance @ gradients[place]
            if classic > 0 and pulls.any():
                shares = self._by_region(pulls**2) / (pulls @ pulls)
                robust = np.square(self._by_region(pulls * errors)).sum()
                ratio = 1 + (robust - estimate.sigma2 * (pulls @ pulls)) / classic
                critical = special.stdtrit(1 / (shares @ shares), TAILS[1])
                factors = np.array([1, critical / critical_value(estimate.degrees_of_freedom)])
                found[place] = np.maximum(np.sqrt(max(ratio, 0)) * factors, 1)
        return found

    def _carried(self) -> tuple[Floats, Floats]:
        """Give the columns whose spatial lags are in the innovations, and in `slopes`."""
        problem, values = self._problem, self._estimate.values
        x = problem.design.x
        if self._parameter == "lambda":
            sent = np.column_stack([-values[-1] * x[:, self._kept], self._estimate.residuals])
            return self._within(-values[-1] * sent[:, -1:]), self._within(sent)
        sent = np.zeros_like(self.slopes)
        for own, lagged in problem.terms.values():
            if lagged in self._kept and not problem.durbin_w:
                sent[:, self._kept.index(lagged)] = x[:, own]
        if self._parameter:
            sent[:, -1] = problem.design.y
        sent = self._within(sent)
        return -sent @ values[:, None], sent

    def left_out(self, is_rescaled: bool, with_coefficients: bool = False) -> LeftOut:
        """Leave out each region's own errors, and its part in its neighbours' lags.

        ``is_rescaled`` says that the rows of W sum to 1 again afterwards.
        """
        w, errors = self._problem.w.matrix, self._estimate.innovations[:, None]
        shares = w.data
        if is_rescaled:  # what becomes of a region that loses its only neighbour is not known
            shares = np.where(shares < 1 - 1e-9, shares / np.maximum(1 - shares, 1e-9), 0)
        once, twice = with_values(w, shares).T, with_values(w, shares**2).T

        def ends(values: Floats) -> tuple[Floats, Floats]:
            # Without j, the lag at i moves by its share times the first at i less the second at j.
            values = values - values.mean(axis=0) if is_rescaled else values
            return (w @ values if is_rescaled else np.zeros_like(values)), values

        def times(moved: tuple[Floats, Floats], others: Floats) -> Floats:
            return once @ (moved[0] * others) - moved[1] * (once @ others)

        def times_errors_move(moved: tuple[Floats, Floats]) -> Floats:
            (a, b), (c, d) = moved, in_errors
            crossed = b * (twice @ c) + d * (twice @ a)
            return twice @ (a * c) - crossed + b * d * twice.sum(axis=1)[:, None]

        carried = self._carried()
        in_errors = ends(carried[0])
        own = errors / self._unexplained[:, None]
        squares = 2 * times(in_errors, errors) + times_errors_move(in_errors) - own * errors
        deviance = deviance_changes(self._estimate, self._by_region(squares[:, 0]))
        if not with_coefficients:
            return LeftOut(deviance)
        in_slopes = ends(carried[1])
        scores = times(in_slopes, errors) + times(in_errors, self.slopes) - self.slopes * errors
        scores += times_errors_move(in_slopes)
        # The score of ρ balances a trace times σ², and σ² changes too.
        scores -= squares * (errors.T @ self.slopes) / np.square(errors).sum()
        shifts = self._by_region(scores / self._unexplained[:, None]) @ self._to_coefficients
        return LeftOut(deviance, shifts)
