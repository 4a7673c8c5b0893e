"""All that a lag or error fit needs of I − ρW, as smooth functions of ρ.

They are interpolated from 15 factorisations on each piece of ρ that some replication
reaches. The pieces are fixed, so no result depends on which replications are run together.
In t = artanh(ρ/bound) the functions have no singularity nearer than π/4 to the real line.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ...numerics.arrays import Floats, Ints
from ...numerics.asymmetry import asymmetry
from ...numerics.lu.factors import Factors, factor
from ...numerics.operator import SMALL, Operator

LOWEST, HIGHEST = -0.98, 0.9995
"""The shares of ρ's upper bound between which the interpolation holds."""

_NODES = np.cos(np.pi * (np.arange(15) + 0.5) / 15)
_FEW = slice(1, None, 3)  # these are the nodes of a quartic
_START, _WIDTH = -0.1, 1.6  # in t, so that one piece covers ρ from −0.1 to 0.9
_SLACK = 10  # a standard error may be off by 0.2%, and not by 0.02% as in a single fit


class ChebyshevPiece(NamedTuple):
    """The interpolants on one interval of ρ, with their coefficients along the first axis."""

    log_det: Floats
    """ln|I − ρW| and its first two derivatives in t, as three columns."""
    excess: Floats
    """tr G'G − tr GG, over tr W'W·cosh²t, which takes out most of its growth."""
    row_sums: Floats
    """The mean row sum of G."""
    reduced_x: Floats
    """(I − ρW)⁻¹X, by coefficient, regressor and region."""


class RhoInterpolant:
    """Gives traces, multipliers and forecasts at any ρ, for one W and X."""

    def __init__(self, w: Operator, x: Floats) -> None:
        self.w, self._x = w, x
        self._built_pieces: dict[int, ChebyshevPiece] = {}

    def _excess(self, factors: Factors, information: float) -> float:
        w = self.w
        if w.n > SMALL:
            return asymmetry(w, factors, _SLACK * information, lambda: None).of_g
        g = np.linalg.solve(np.eye(w.n) - factors.rho * w.dense, w.dense)
        return float(np.square(g - g.T).sum() / 2)

    def _built(self, number: int) -> ChebyshevPiece:
        w, columns = self.w, np.column_stack([self.w.row_sums, self._x])
        t = _START + _WIDTH * (number + (_NODES + 1) / 2)
        log_dets, excess, row_sums, filtered = [], [], [], []
        for place, rho in enumerate(w.upper * np.tanh(t)):
            factors = factor(w, float(rho))
            log_dets.append(factors.log_det)
            solutions = factors.solve_block(columns).T
            row_sums.append(solutions[0].mean())
            filtered.append(solutions[1:])
            if place % 3 == 1:
                excess.append(self._excess(factors, float(self._growth(t)[place]) + w.trace_ww))
        inverse = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
        curve = inverse @ log_dets
        derivatives = [np.pad(chebyshev.chebder(curve, m, 2 / _WIDTH), (0, m)) for m in (1, 2)]
        return ChebyshevPiece(
            np.column_stack([curve, *derivatives]),
            chebyshev.chebfit(_NODES[_FEW], excess / self._growth(t[_FEW]), 4),
            inverse @ row_sums,
            np.tensordot(inverse, np.array(filtered), 1),
        )

    def _growth(self, t: Floats) -> Floats:
        return self.w.trace_wtw * np.cosh(t) ** 2

    def _pieces(self, rhos: Floats) -> Iterator[tuple[Ints, ChebyshevPiece, Floats]]:
        """Yield the places of the ρs in each piece, and the polynomials' values there."""
        numbers, within = np.divmod((np.arctanh(rhos / self.w.upper) - _START) / _WIDTH, 1)
        for number in np.unique(numbers).astype(int).tolist():
            if number not in self._built_pieces:
                self._built_pieces[number] = self._built(number)
            places = np.flatnonzero(numbers == number)
            values = chebyshev.chebvander(2 * within[places] - 1, len(_NODES) - 1)
            yield places, self._built_pieces[number], values

    def traces(self, rhos: Floats) -> tuple[Floats, Floats]:
        """Give tr G and tr GG: the first two derivatives of ln|I − ρW|, negated."""
        in_t = np.empty((len(rhos), 3))
        for places, piece, values in self._pieces(rhos):
            in_t[places] = values @ piece.log_det
        share = rhos / self.w.upper
        rate = 1 / (self.w.upper * (1 - share**2))
        return -in_t[:, 1] * rate, -(in_t[:, 2] + 2 * share * in_t[:, 1]) * rate**2

    def information(self, rhos: Floats) -> Floats:
        """Give the information on ρ or λ, with σ² partialled out and without the regressors."""
        (g, gg), excess = self.traces(rhos), np.empty(len(rhos))
        for places, piece, values in self._pieces(rhos):
            excess[places] = values[:, :5] @ piece.excess
        excess *= self._growth(np.arctanh(rhos / self.w.upper))
        return 2 * gg - 2 * g**2 / self.w.n + excess

    def multipliers(self, rhos: Floats) -> tuple[Floats, Floats]:
        """Give the mean diagonal and the mean row sum of G, for an array of any shape."""
        flat, row_sums = rhos.ravel(), np.empty(rhos.size)
        for places, piece, values in self._pieces(flat):
            row_sums[places] = values @ piece.row_sums
        return self.traces(flat)[0].reshape(rhos.shape) / self.w.n, row_sums.reshape(rhos.shape)

    def forecasts(self, rhos: Floats, betas: Floats) -> Floats:
        """Compute (I − ρW)⁻¹Xβ, for each ρ with its own column of ``betas``."""
        found = np.empty((len(rhos), self.w.n))
        for places, piece, values in self._pieces(rhos):
            mixes = values[:, :, None] * betas.T[places, None, :]
            found[places] = mixes.reshape(len(places), -1) @ piece.reduced_x.reshape(-1, self.w.n)
        return np.ascontiguousarray(found.T)
