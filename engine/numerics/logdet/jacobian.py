"""ln|I − ρW| for a likelihood that is searched over several parameters at once."""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

import numpy as np

from .. import probes
from ..arrays import Floats
from ..asymmetry import asymmetry
from ..lu.factors import determinant, factor
from ..newton import Unsettled
from ..operator import SMALL, Operator
from .eigen import EigenLogDet
from .preview import PreviewOptimum, series_of, traces_from_derivatives
from .profile import MARGIN, Traces, refuse_bound
from .refinement import CorrectedLogDet
from .series import REACH

T = TypeVar("T")

_MOST_ROUNDS = 40
_KEPT_PROBES = 16


class _Bending(Protocol):
    def value(self, rho: Floats) -> Floats: ...

    def slope(self, rho: float) -> float: ...

    def curvature(self, rho: float) -> float: ...


class Jacobian:
    """A ``curve`` that holds from ``low`` to ``high``. On a large map it starts as the series."""

    def __init__(self, w: Operator, preview: bool) -> None:
        self.w, self.is_preview = w, preview and w.n > SMALL
        self.curve: _Bending
        if w.n <= SMALL:
            self.curve = EigenLogDet(w)
            self.low, self.high = w.lower * (1 - MARGIN), w.upper * (1 - MARGIN)
        else:
            self.curve = series_of(w, 0)
            self.low, self.high = -REACH * w.upper, w.upper * (1 - 1e3 * MARGIN)

    def holds_at(self, rho: float) -> bool:
        """Whether the curve is accurate at ρ. If not, it is rebuilt around ρ."""
        w, curve = self.w, self.curve
        refuse_bound(w, rho)
        if w.n <= SMALL:
            return True
        series = series_of(w, rho) if rho > -REACH * w.upper else None
        self.is_preview = self.is_preview and series is not None and rho < self.high
        if self.is_preview and series:
            self.curve = series
            return series is curve
        room = w.upper - abs(rho) if series else min(w.upper - rho, rho - w.lower)
        if isinstance(curve, CorrectedLogDet) and curve.is_accurate_at(rho, room, w.trace_wtw):
            return True
        points = [determinant(w, rho + offset * room) for offset in (-1e-3, 1e-3, 0)]
        self.curve = CorrectedLogDet(series, points)
        self.low, self.high = rho - 0.9 * room, rho + 0.9 * room
        return False

    def traces(self, rho: float) -> Traces:
        slope, curvature = self.curve.slope(rho), self.curve.curvature(rho)
        return traces_from_derivatives(self.w, rho, slope, curvature)


def settled(
    jacobians: Sequence[Jacobian],
    search: Callable[[T], T],
    start: T,
    rhos: Callable[[T], Floats],
) -> T:
    """Search again from the last result, until each curve is accurate at that result's ρ."""
    for _ in range(_MOST_ROUNDS):
        start = search(start)
        checks = [each.holds_at(rho) for each, rho in zip(jacobians, rhos(start), strict=True)]
        if all(checks):
            return start
    raise Unsettled(rhos(start))


class JointOptimum:
    """``climb`` maximises the likelihood, given a log-determinant for each ρ, and returns the ρ."""

    def __init__(
        self,
        w: Operator,
        count: int,
        climb: Callable[[Sequence[Jacobian]], Floats],
        preview: bool,
        report: Callable[[], None],
    ) -> None:
        self.w, self._report = w, report
        rhos: Floats = np.zeros(count)
        # Factors are dear, so the series finds the neighbourhood first.
        jacobians = [Jacobian(w, True) for _ in rhos]
        rhos = settled(jacobians, lambda _: climb(jacobians), rhos, np.asarray)
        if not preview and w.n > SMALL:
            for jacobian, rho in zip(jacobians, rhos, strict=True):
                report()
                jacobian.is_preview = False
                jacobian.holds_at(rho)
            rhos = settled(jacobians, lambda _: climb(jacobians), rhos, np.asarray)
        self.rhos, self.is_preview = rhos, any(each.is_preview for each in jacobians)
        self.traces = [each.traces(rho) for each, rho in zip(jacobians, rhos, strict=True)]
        self._is_rough = [each.is_preview for each in jacobians]

    def spread(self, vectors: Floats) -> tuple[Floats, Floats]:
        """With Gₜ = W(I − ρₜW)⁻¹: Gₜ times each row of ``vectors``, and every tr Gₜ'Gₛ."""
        w = self.w
        if w.n <= SMALL:
            g = np.linalg.solve(np.eye(w.n) - self.rhos[:, None, None] * w.dense, w.dense[None])
            flat = g.reshape(len(g), -1)
            return (g @ vectors[..., None])[..., 0], flat @ flat.T
        solve = self._roughly if all(self._is_rough) else self._exactly
        found = [solve(place, vector) for place, vector in enumerate(vectors)]
        solved, sizes, images = map(np.array, zip(*found, strict=True))
        # With K = G − G', tr Gₜ'Gₛ = tr GₜGₛ + ½⟨Kₜ, Kₛ⟩. The lengths of the K are found closely,
        # and the small angles between them from a few probes.
        images /= np.maximum(np.linalg.norm(images, axis=1, keepdims=True), 1e-30)
        lengths = np.sqrt(np.maximum(sizes, 0))
        lopsided = np.outer(lengths, lengths) * (images @ images.T)
        return (w.matrix @ solved.T).T, self._products() + lopsided

    def _products(self) -> Floats:
        """tr GₜGₛ, from Gₜ − Gₛ = (ρₜ − ρₛ)GₜGₛ."""
        g, gg, _ = np.transpose(self.traces)
        apart, room = np.subtract.outer(self.rhos, self.rhos), self.w.upper - np.abs(self.rhos)
        is_apart = np.abs(apart) > 0.01 * np.abs(room[:, None] + room)
        if_near = np.sqrt(np.abs(np.outer(gg, gg))) * np.sign(gg[:, None] + gg)
        return np.divide(np.subtract.outer(g, g), apart, out=if_near, where=is_apart)

    def _roughly(self, place: int, vector: Floats) -> tuple[Floats, float, Floats]:
        optimum = PreviewOptimum(self.w, self.rhos[place])
        return optimum.solve(vector), optimum.asymmetry(0).of_g, np.ones(1)

    def _exactly(self, place: int, vector: Floats) -> tuple[Floats, float, Floats]:
        w, factors, traces = self.w, factor(self.w, self.rhos[place]), self.traces[place]
        size = asymmetry(w, factors, 2 * traces.gg - 2 * traces.g**2 / w.n, self._report).of_g
        block = probes.signs(w.n, 0).astype(float)
        image = factors.solve_block(w.matrix @ block)
        image -= factors.solve_block(w.transposed @ block, transposed=True)
        return factors.solve(vector), size, image[:, :_KEPT_PROBES].ravel()
