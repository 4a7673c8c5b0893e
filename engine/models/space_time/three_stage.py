"""Two- and three-stage least squares for equations with endogenous regressors (Anselin 10.1.3)."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from ...errors import InputError
from ...formatting import listing
from ...numerics.arrays import Floats
from ...numerics.least_squares import LeastSquares
from .equations import EquationLayout, with_sigma
from .layout import inverted

_CURE = "Use two-stage least squares, which needs no Σ."


class SystemFit(NamedTuple):
    layout: EquationLayout
    values: Floats
    covariance: Floats
    errors: Floats
    sigma: Floats
    overidentification: tuple[float, int] | None = None

    def fields(self) -> dict[str, Any]:
        """Return the fields of a `SystemEstimate` that this solution determines."""
        errors = self.layout.joined(self.errors)
        return self._asdict() | {
            "sigma2": float(self.sigma.trace()) / len(self.sigma),
            "residuals": errors,
            "innovations": errors,
            "tables": with_sigma(self.layout, self.sigma),
        }


class InstrumentedSystem:
    """Each equation's regressors, projected on an orthonormal basis of its instruments."""

    def __init__(
        self,
        layout: EquationLayout,
        y: Floats,
        regressors: Sequence[Floats],
        bases: Sequence[Floats],
        cure: str,
    ) -> None:
        """Project the regressors. ``cure`` is the advice if an equation is not identified."""
        self._layout, self._y, self._bases = layout, y, bases
        pairs = list(zip(bases, regressors, strict=True))
        reason = "fewer instruments than coefficients (the order condition)"
        self._refuse([q.shape[1] < z.shape[1] for q, z in pairs], reason, cure)
        # Padded to one size with the identity, so that all the equations are factored at once.
        widths = np.array([z.shape[1] for z in regressors])
        self._regressors, self._firsts = np.concatenate(regressors, 1), widths.cumsum() - widths
        self._is_used = np.arange(widths.max()) < widths[:, None]
        count, width = self._is_used.shape
        height = max(q.shape[1] for q in bases)
        projections = np.zeros((count, height + width, width))
        projections[:, height:] = np.eye(width) * ~self._is_used[:, None]
        for block, (q, z) in zip(projections, pairs, strict=True):
            block[: q.shape[1], : z.shape[1]] = q.T @ z
        lengths = np.maximum(np.sqrt(np.square(projections).sum(axis=1, keepdims=True)), 1e-300)
        axes, triangles = np.linalg.qr(projections / lengths)
        new = np.abs(np.diagonal(triangles, axis1=1, axis2=2)).min(axis=1)
        reason = "instruments that cannot tell the coefficients apart (the rank condition)"
        self._refuse(list(new < 1e-10), reason, cure)
        self._axes = [a[: q.shape[1], : z.shape[1]] for a, (q, z) in zip(axes, pairs, strict=True)]
        self._fitted = np.concatenate([q @ a for q, a in zip(bases, self._axes, strict=True)], 1)
        self._to_values = np.linalg.inv(triangles) / lengths.mT
        self._owner = np.nonzero(self._is_used)[0]

    def _refuse(self, fails: list[bool], reason: str, cure: str) -> None:
        if labels := [label for label, bad in zip(self._layout.labels, fails, strict=True) if bad]:
            subject = "equation of {} has" if len(labels) == 1 else "equations of {} have"
            raise InputError(
                f"The system is not identified: the {subject.format(listing(labels))} {reason}. "
                + cure,
                labels if self._layout.axis == "region" else (),
            )

    def _changed(self, rows: Floats) -> Floats:
        """Turn coordinates on the fitted regressors into coefficients."""
        padded = np.zeros((*self._is_used.shape, rows[0].size))
        padded[self._is_used] = rows.reshape(len(rows), -1)
        return (self._to_values @ padded)[self._is_used].reshape(rows.shape)

    def _errors(self, values: Floats) -> Floats:
        return self._y - np.add.reduceat(self._regressors * values, self._firsts, axis=1).T

    def _solution(self, coordinates: Floats, covariance: Floats, sigma: Floats) -> SystemFit:
        values = self._changed(coordinates)
        covariance = self._changed(self._changed(covariance).T)
        return SystemFit(self._layout, values, covariance, self._errors(values), sigma)

    def _weighted(self, weights: Floats) -> Floats:
        return (self._fitted.T @ self._fitted) * weights[self._owner][:, self._owner]

    def _own_coordinates(self) -> Floats:
        return np.einsum("ip,pi->p", self._fitted, self._y[self._owner])

    def sigma(self) -> Floats:
        """Estimate Σ from the errors of 2SLS, with the regressors as they were observed."""
        errors = self._errors(self._changed(self._own_coordinates()))
        return errors @ errors.T / errors.shape[1]

    def two_stage(self) -> SystemFit:
        sigma = self.sigma()
        return self._solution(self._own_coordinates(), self._weighted(sigma), sigma)

    def _inverse(self, sigma: Floats) -> Floats:
        self._layout.require_rows(self._y.shape[1], _CURE)
        return self._layout.inverse(sigma, _CURE)

    def three_stage(self, sigma: Floats) -> SystemFit:
        """Fit by 3SLS, which is GLS on the fitted regressors."""
        inverse = self._inverse(sigma)
        covariance = inverted(self._weighted(inverse))
        scores = np.einsum("ip,pi->p", self._fitted, (inverse @ self._y)[self._owner])
        found = self._solution(covariance @ scores, covariance, sigma)
        if any(basis is not self._bases[0] for basis in self._bases):
            return found
        moments = found.errors @ self._bases[0]
        statistic = float((inverse * (moments @ moments.T)).sum())
        return found._replace(overidentification=(statistic, moments.size - len(scores)))

    def by_moments(self, sigma: Floats) -> SystemFit:
        """Fit by 3SLS where an equation's instruments need not be valid in the others."""
        self._inverse(sigma)
        instruments = np.hstack(self._bases)
        owner = np.arange(len(self._y)).repeat([basis.shape[1] for basis in self._bases])
        root = np.linalg.cholesky(instruments.T @ instruments * sigma[owner][:, owner])
        moments = np.einsum("ip,pi->p", instruments, self._y[owner])
        data = np.column_stack([linalg.block_diag(*self._axes), moments])
        data = linalg.solve_triangular(root, data, lower=True)
        solver = LeastSquares(data[:, :-1])
        found = self._solution(solver.coefficients(data[:, -1]), solver.inverse_gram, sigma)
        statistic = float(np.square(solver.residuals(data[:, -1])).sum())
        return found._replace(overidentification=(statistic, len(owner) - len(self._owner)))
