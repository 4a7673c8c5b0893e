"""Robust, clustered, Conley and Driscoll-Kraay covariances, for least squares, 2SLS and ML.

An estimate's error is about P'ε for a matrix of pulls P. Under ML the scores of ρ and λ also hold
ε'Gε, with G = W(I − ρW)⁻¹, so their columns of P gain (G + G')ε/2. Summed by observation, that has
only half of its variance from each link between independent errors, and is scaled up to match.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ..errors import InputError
from ..formatting import listing
from ..numerics.arrays import Floats, Sparse
from ..numerics.least_squares import column_basis
from ..numerics.multipliers import symmetric_g_times
from .dependence import Dependence
from .estimate import Estimate, Problem, RobustCovariance

_MOST_NUMBERS = 2_000_000  # in one product, past which leverage is taken from one direction
_BIASED = (
    "Maximum likelihood takes neighbours' innovations as uncorrelated. If they are correlated, as "
    "these standard errors allow, "
)
_OF_RHO = "ρ and the impacts are biased, and no standard error mends that. 2SLS stays consistent."
_OF_LAMBDA = "λ takes that up too. The intervals of the other coefficients hold."


@dataclass(frozen=True, eq=False, kw_only=True)
class Sandwich(RobustCovariance):
    pulls: Floats
    """How each coefficient moves with each observation's error."""
    errors: Floats
    factor: float
    """The usual adjustment for the sample's size."""
    dummies: Sparse | None

    @property
    def scores(self) -> Floats:
        return self.pulls * self.errors[:, None]

    @property
    def covariance(self) -> Floats:
        return self.factor * self.dependence.covariance(self.scores)

    @cached_property
    def _basis(self) -> Floats | None:
        kernel = self.dependence.kernel
        rows = max(len(self.pulls), 0 if kernel is None else kernel.nnz)
        return column_basis(self.pulls) if rows * self.pulls.shape[1] <= _MOST_NUMBERS else None

    def student(self, gradient: Floats) -> tuple[float, float]:
        """Match the mean and the variance that the estimated variance has under equal errors.

        This is Young's correction by effective degrees of freedom, for any kernel.
        """
        pulls, dependence = self.pulls @ gradient, self.dependence
        if not (total := pulls @ pulls) > 0:
            return 1.0, float(len(pulls))
        pulls = pulls / np.sqrt(total)
        sizes, squared = dependence.summed(pulls**2), dependence.squared_kernel
        basis = pulls[:, None] if self._basis is None else self._basis
        sums = dependence.summed(basis * pulls[:, None])
        spread = dependence.spread(sums)
        fitted = sums.T @ spread
        mean = 1 - np.trace(fitted)
        variance = sizes @ (sizes if squared is None else squared @ sizes)
        variance += np.square(fitted).sum() - 2 * sizes @ np.einsum("ij,ij->i", spread, spread)
        freedom = max(mean**2 / max(variance, 1e-12), 1)
        if self.dummies is not None:
            of_effects = dependence.members @ (sparse.diags_array(pulls) @ self.dummies)
            mean -= (of_effects * dependence.spread(of_effects)).sum()
        return max(self.factor * mean, 0.01) ** -0.5, float(freedom)

    def transformed(self, jacobian: Floats) -> "Sandwich":
        return replace(self, pulls=self.pulls @ jacobian.T)


def _pulls(problem: Problem, estimate: Estimate, dependence: Dependence) -> Floats:
    assert estimate.equations is not None
    (solver, errors, expected_wy, _), error_w = estimate.equations, estimate.error_w
    columns = np.zeros((len(errors), len(estimate.values)))
    known = np.column_stack([solver.columns, *([] if expected_wy is None else [expected_wy])])
    columns[:, : known.shape[1]] = known
    for place in () if estimate.loglik is None else estimate.spatial:
        w = error_w if error_w and estimate.names[place] == "lambda" else problem.w
        lagged = symmetric_g_times(w, estimate.values[place], errors)
        lagged -= errors * (errors @ lagged) / (errors @ errors)
        columns[:, place] += np.sqrt(2 / (1 + dependence.share_of(w.matrix))) * lagged
    return columns @ (estimate.covariance / estimate.sigma2)


def _factor(problem: Problem, estimate: Estimate, dependence: Dependence) -> float:
    """Give the factor of plm's "sss" for clusters. Otherwise only fixed effects call for one."""
    assert estimate.equations is not None
    n, effects, count = problem.w.n, estimate.equations.effects, dependence.count
    if dependence.kind == "robust":
        return n / (n - effects.count) if effects else 1.0
    if dependence.kind != "cluster":
        return 1.0
    k = len(estimate.values)
    if effects and not problem.periods:  # a group that lies within one cluster costs nothing
        k += int((np.diff(Sparse(effects.dummies.T @ dependence.members.T).indptr) > 1).sum())
    return count / (count - 1) * (n - 1) / max(n - k, 1)


def _definite(sandwich: Sandwich, names: tuple[str, ...]) -> tuple[Floats, tuple[str, ...]]:
    """Give the covariance with any negative eigenvalue at 0, or say why there is none."""
    covariance, scales = sandwich.covariance, np.sqrt(np.diag(sandwich.classic))
    cause = "The errors cancel within so few clusters. Choose smaller ones."
    if sandwich.dependence.kind == "conley":
        cause = (
            'That comes of a long cut-off, or of a uniform kernel. Shorten it, or use "bartlett".'
        )
    scaled = covariance / np.outer(scales, scales)
    if bad := [name for name, v in zip(names, np.diag(scaled), strict=True) if not v > 1e-14]:
        raise InputError(
            f"The covariance is not positive definite: it gives {listing(bad)} no variance above "
            f"0. {cause}"
        )
    roots, axes = np.linalg.eigh(scaled)
    if roots[0] > -1e-8 * roots[-1]:
        return covariance, ()
    note = f"The covariance is not positive definite, so its negative part is cut. {cause}"
    return (axes * roots.clip(0)) @ axes.T * np.outer(scales, scales), (note,)


def likelihood_warnings(
    problem: Problem, estimate: Estimate, dependence: Dependence
) -> tuple[str, ...]:
    """Warn that ML's ρ or λ needs more independence than the standard errors assume."""
    if estimate.loglik is None or not estimate.spatial or not dependence.share_of(problem.w.matrix):
        return ()
    return (_BIASED + (_OF_LAMBDA if estimate.rho is None else _OF_RHO),)


def with_sandwich(problem: Problem, estimate: Estimate, dependence: Dependence) -> Estimate:
    equations = estimate.equations
    assert equations is not None
    effects = equations.effects
    sandwich = Sandwich(
        dependence=dependence,
        classic=estimate.covariance,
        pulls=_pulls(problem, estimate, dependence),
        errors=equations.errors,
        factor=_factor(problem, estimate, dependence),
        dummies=effects.dummies if effects and effects.count else None,
    )
    covariance, notes = _definite(sandwich, estimate.names)
    return replace(estimate, covariance=covariance, robust=sandwich, notes=estimate.notes + notes)
