"""ln|I − ρW| for a likelihood that is searched over several parameters at once."""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

import numpy as np

from .. import probes
from ..arrays import Floats
from ..asymmetry import asymmetry
from ..lu.factors import determinant, factor
from ..newton import NotConverged
from ..operator import SMALL, Operator
from .eigen import EigenLogDet
from .preview import PreviewOptimum, series_of, traces_from_derivatives
from .profile import MARGIN, RhoFunction, Traces, refuse_bound
from .refinement import CorrectedLogDet
from .series import REACH

T = TypeVar("T")

_MAX_ROUNDS = 40
_KEPT_PROBES = 16


class _TwiceDifferentiable(RhoFunction, Protocol):
    def curvature(self, rho: float) -> float: ...


class Jacobian:
    """ln|I − ρW| as a ``curve`` valid from ``low`` to ``high``; on a large map, first a series."""

    def __init__(self, w: Operator, preview: bool) -> None:
        self.w, self.is_preview = w, preview and w.n > SMALL
        self.curve: _TwiceDifferentiable
        if w.n <= SMALL:
            self.curve = EigenLogDet(w)
            self.low, self.high = w.lower * (1 - MARGIN), w.upper * (1 - MARGIN)
        else:
            self.curve = series_of(w, 0)
            self.low, self.high = -REACH * w.upper, w.upper * (1 - 1e3 * MARGIN)

    def holds_at(self, rho: float) -> bool:
        """Say whether the curve is accurate at ρ. If it is not, rebuild it around ρ."""
        w, curve = self.w, self.curve
        refuse_bound(w, rho)
        if w.n <= SMALL:
            return True
        series = series_of(w, rho) if rho > -REACH * w.upper else None
        self.is_preview = self.is_preview and series is not None and rho < self.high
        if self.is_preview and series:
            self.curve = series
            return series is curve
        room = w.distance_to_bound(rho, symmetric=series is not None)
        if isinstance(curve, CorrectedLogDet) and curve.is_accurate_at(rho, room, w.trace_wtw):
            return True
        points = [determinant(w, rho + offset * room) for offset in (-1e-3, 1e-3, 0)]
        self.curve = CorrectedLogDet(series, points)
        self.low, self.high = rho - 0.9 * room, rho + 0.9 * room
        return False

    def traces(self, rho: float) -> Traces:
        slope, curvature = self.curve.slope(rho), self.curve.curvature(rho)
        return traces_from_derivatives(self.w, rho, slope, curvature)


def until_accurate(
    jacobians: Sequence[Jacobian],
    search: Callable[[T], T],
    start: T,
    rhos: Callable[[T], Floats],
) -> T:
    """Search again from the last result, until each curve is accurate at that result's ρ."""
    for _ in range(_MAX_ROUNDS):
        start = search(start)
        checks = [each.holds_at(rho) for each, rho in zip(jacobians, rhos(start), strict=True)]
        if all(checks):
            return start
    raise NotConverged(rhos(start))


class JointOptimum:
    """The maximum over several ρ on one W. ``maximise`` finds them, given a `Jacobian` each."""

    def __init__(
        self,
        w: Operator,
        count: int,
        maximise: Callable[[Sequence[Jacobian]], Floats],
        preview: bool,
        report: Callable[[], None],
    ) -> None:
        self.w, self._report = w, report
        rhos: Floats = np.zeros(count)
        # Factors are costly, so the series comes near the maximum first.
        jacobians = [Jacobian(w, True) for _ in rhos]
        rhos = until_accurate(jacobians, lambda _: maximise(jacobians), rhos, np.asarray)
        if not preview and w.n > SMALL:
            for jacobian, rho in zip(jacobians, rhos, strict=True):
                report()
                jacobian.is_preview = False
                jacobian.holds_at(rho)
            rhos = until_accurate(jacobians, lambda _: maximise(jacobians), rhos, np.asarray)
        self.rhos, self.is_preview = rhos, any(each.is_preview for each in jacobians)
        self.traces = [each.traces(rho) for each, rho in zip(jacobians, rhos, strict=True)]
        pairs = zip(jacobians, rhos, strict=True)
        self.log_dets = [float(each.curve.value(np.asarray(rho))) for each, rho in pairs]
        self._is_approximate = [each.is_preview for each in jacobians]

    def apply_g(self, vectors: Floats) -> tuple[Floats, Floats]:
        """Return Gₜ = W(I − ρₜW)⁻¹ times row t of ``vectors``, and every tr Gₜ'Gₛ."""
        w = self.w
        if w.n <= SMALL:
            g = np.linalg.solve(np.eye(w.n) - self.rhos[:, None, None] * w.dense, w.dense[None])
            flat = g.reshape(len(g), -1)
            return (g @ vectors[..., None])[..., 0], flat @ flat.T
        solve = self._by_series if all(self._is_approximate) else self._by_factors
        found = [solve(place, vector) for place, vector in enumerate(vectors)]
        solved, sizes, images = map(np.array, zip(*found, strict=True))
        # With K = G − G', tr Gₜ'Gₛ = tr GₜGₛ + ½⟨Kₜ, Kₛ⟩. The lengths of the K are found closely,
        # and the small angles between them from a few probes.
        images /= np.maximum(np.linalg.norm(images, axis=1, keepdims=True), 1e-30)
        lengths = np.sqrt(np.maximum(sizes, 0))
        asymmetric = np.outer(lengths, lengths) * (images @ images.T)
        return (w.matrix @ solved.T).T, self.products() + asymmetric

    def products(self) -> Floats:
        """Compute every tr GₜGₛ, from Gₜ − Gₛ = (ρₜ − ρₛ)GₜGₛ."""
        g, gg, _ = np.transpose(self.traces)
        gaps, room = np.subtract.outer(self.rhos, self.rhos), self.w.upper - np.abs(self.rhos)
        differ = np.abs(gaps) > 0.01 * np.abs(room[:, None] + room)
        if_near = np.sqrt(np.abs(np.outer(gg, gg))) * np.sign(gg[:, None] + gg)
        return np.divide(np.subtract.outer(g, g), gaps, out=if_near, where=differ)

    def _by_series(self, place: int, vector: Floats) -> tuple[Floats, float, Floats]:
        optimum = PreviewOptimum(self.w, self.rhos[place])
        return optimum.solve(vector), optimum.asymmetry(0).of_g, np.ones(1)

    def _by_factors(self, place: int, vector: Floats) -> tuple[Floats, float, Floats]:
        w, factors, traces = self.w, factor(self.w, self.rhos[place]), self.traces[place]
        size = asymmetry(w, factors, 2 * traces.gg - 2 * traces.g**2 / w.n, self._report).of_g
        block = probes.signs(w.n, 0).astype(float)
        image = factors.solve_block(w.matrix @ block)
        image -= factors.solve_block(w.transposed @ block, transposed=True)
        return factors.solve(vector), size, image[:, :_KEPT_PROBES].ravel()
