"""M = I + τBB', with B = I − λW: the covariance of regions' filtered means over time."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.logdet.eigen import EigenLogDet
from ...numerics.logdet.preview import series_of
from ...numerics.lu.factors import determinant
from ...numerics.operator import SMALL, Operator
from ..positive_definite import Sandwiches

_MOST_ITERATIONS = 150


class Parts(NamedTuple):
    """For some columns D of data."""

    log_det_b: float
    log_det_m: float
    gram: Floats
    """(BD)'M⁻¹BD."""


class ExactBetween:
    def __init__(self, w: Operator, data: Floats) -> None:
        self._w, self._data, self._lagged = w, data, w.matrix @ data
        self._sandwiches = Sandwiches(w, "Use a W with fewer links, or fixed effects")
        self._log_det_b: Callable[[float], float] = cache(
            lambda rho: (
                float(EigenLogDet(w).value(np.asarray(rho)))
                if w.n <= SMALL
                else determinant(w, rho).log_det
            )
        )

    def _factored(self, rho: float, tau: float) -> tuple[float, Floats, Floats]:
        """ln|M|, BD and M⁻¹BD."""
        m = self._sandwiches.factored(1, rho, np.full(self._w.n, tau))
        filtered = self._data - rho * self._lagged
        return m.log_det, filtered, m.solve(filtered)

    def solved(self, rho: float, tau: float) -> Floats:
        return self._factored(rho, tau)[2]

    def parts(self, rho: float, tau: float) -> Parts:
        log_det, filtered, solved = self._factored(rho, tau)
        return Parts(self._log_det_b(rho), log_det, filtered.T @ solved)


class RoughBetween:
    """For a preview on a large map. It factors nothing.

    For a symmetric W, ln|M| = 2·Re ln|I + i√τ·B|, which the series gives. Solves are made within
    the span of those that `learn` has found, and so are good near the points that it was given.
    """

    def __init__(self, w: Operator, data: Floats) -> None:
        self._w, self._data, self._lagged = w, data, w.matrix @ data
        self._span: Floats = np.empty((w.n, 0))

    def learn(self, rho: float, tau: float) -> None:
        self._series = series_of(self._w, rho)
        found = self._conjugate_gradients(rho, tau)
        self._span = np.linalg.qr(np.hstack([self._span, found]))[0]
        turned = self._w.transposed @ self._span
        mixed = self._span.T @ turned
        self._both_ways, self._squared = mixed + mixed.T, turned.T @ turned
        self._crosses = self._span.T @ self._data, self._span.T @ self._lagged

    def _conjugate_gradients(self, rho: float, tau: float) -> Floats:
        w, left = self._w, self._data - rho * self._lagged
        found, direction = np.zeros_like(left), left.copy()
        sizes = start = np.einsum("ij,ij->j", left, left)
        for _ in range(_MOST_ITERATIONS):
            turned = direction - rho * (w.transposed @ direction)
            image = direction + tau * (turned - rho * (w.matrix @ turned))
            length = sizes / np.maximum(np.einsum("ij,ij->j", direction, image), 1e-300)
            found += length * direction
            left -= length * image
            sizes, before = np.einsum("ij,ij->j", left, left), sizes
            if (sizes <= 1e-6 * start).all():
                break
            direction = left + sizes / np.maximum(before, 1e-300) * direction
        return found

    def _in_span(self, rho: float, tau: float) -> tuple[Floats, Floats]:
        m = (1 + tau) * np.eye(len(self._squared))
        m -= tau * rho * (self._both_ways - rho * self._squared)
        filtered = self._crosses[0] - rho * self._crosses[1]
        return filtered, np.linalg.solve(m, filtered)

    def solved(self, rho: float, tau: float) -> Floats:
        return self._span @ self._in_span(rho, tau)[1]

    def parts(self, rho: float, tau: float) -> Parts:
        w, root, share = self._w, np.sqrt(complex(-tau)), tau / (1 + tau)
        # Both signs of the root, so that a τ just below 0 serves for differences.
        points = rho * np.array([1, root / (1 + root), root / (root - 1)])
        of_b, *halves = self._series.value(points).real
        lopsided = share * (1 - share) * rho**2 * (w.trace_wtw - w.trace_ww)
        filtered, solved = self._in_span(rho, tau)
        return Parts(of_b, w.n * np.log1p(tau) + sum(halves) + lopsided, filtered.T @ solved)
