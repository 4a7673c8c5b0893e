"""All that a lag or error fit needs of I − ρW, as smooth functions of ρ.

They are interpolated from 15 factorisations on each stretch of ρ that some replication
reaches. The stretches are fixed, so no result depends on which replications are run together.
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
"""Shares of ρ's upper bound between which this serves."""

_NODES = np.cos(np.pi * (np.arange(15) + 0.5) / 15)
_FEW = slice(1, None, 3)  # these are the nodes of a quartic
_START, _WIDTH = -0.1, 1.6  # in t, so that one stretch covers ρ from −0.1 to 0.9
_SLACK = 10  # a standard error may be off by 0.2%, and not by 0.02% as in a single fit


class Stretch(NamedTuple):
    """Chebyshev coefficients, along the first axis."""

    log_det: Floats
    """With its first two derivatives in t, as three columns."""
    lopsided: Floats
    """tr G'G − tr GG, over tr W'W·cosh²t, which takes out most of its growth."""
    reach: Floats
    """The mean row sum of G."""
    spread_x: Floats
    """(I − ρW)⁻¹X, by coefficient, regressor and region."""


class AlongRho:
    def __init__(self, w: Operator, x: Floats) -> None:
        self.w, self._x = w, x
        self._stretches: dict[int, Stretch] = {}

    def _lopsided(self, factors: Factors, information: float) -> float:
        w = self.w
        if w.n > SMALL:
            return asymmetry(w, factors, _SLACK * information, lambda: None).of_g
        g = np.linalg.solve(np.eye(w.n) - factors.rho * w.dense, w.dense)
        return float(np.square(g - g.T).sum() / 2)

    def _built(self, number: int) -> Stretch:
        w, columns = self.w, np.column_stack([self.w.row_sums, self._x])
        t = _START + _WIDTH * (number + (_NODES + 1) / 2)
        log_dets, lopsided, reach, spread = [], [], [], []
        for place, rho in enumerate(w.upper * np.tanh(t)):
            factors = factor(w, float(rho))
            log_dets.append(factors.log_det)
            solved = factors.solve_block(columns).T
            reach.append(solved[0].mean())
            spread.append(solved[1:])
            if place % 3 == 1:
                lopsided.append(self._lopsided(factors, float(self._growth(t)[place]) + w.trace_ww))
        inverse = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
        curve = inverse @ log_dets
        derivatives = [np.pad(chebyshev.chebder(curve, m, 2 / _WIDTH), (0, m)) for m in (1, 2)]
        return Stretch(
            np.column_stack([curve, *derivatives]),
            chebyshev.chebfit(_NODES[_FEW], lopsided / self._growth(t[_FEW]), 4),
            inverse @ reach,
            np.tensordot(inverse, np.array(spread), 1),
        )

    def _growth(self, t: Floats) -> Floats:
        return self.w.trace_wtw * np.cosh(t) ** 2

    def _pieces(self, rhos: Floats) -> Iterator[tuple[Ints, Stretch, Floats]]:
        """The places of the ρs in each stretch, and the polynomials' values there."""
        numbers, within = np.divmod((np.arctanh(rhos / self.w.upper) - _START) / _WIDTH, 1)
        for number in np.unique(numbers).astype(int).tolist():
            if number not in self._stretches:
                self._stretches[number] = self._built(number)
            places = np.flatnonzero(numbers == number)
            values = chebyshev.chebvander(2 * within[places] - 1, len(_NODES) - 1)
            yield places, self._stretches[number], values

    def traces(self, rhos: Floats) -> tuple[Floats, Floats]:
        """tr G and tr GG: the first two derivatives of ln|I − ρW|, with their signs turned."""
        in_t = np.empty((len(rhos), 3))
        for places, stretch, values in self._pieces(rhos):
            in_t[places] = values @ stretch.log_det
        share = rhos / self.w.upper
        rate = 1 / (self.w.upper * (1 - share**2))
        return -in_t[:, 1] * rate, -(in_t[:, 2] + 2 * share * in_t[:, 1]) * rate**2

    def information(self, rhos: Floats) -> Floats:
        """On ρ or λ, with σ² partialled out, and before what the regressors add."""
        (g, gg), lopsided = self.traces(rhos), np.empty(len(rhos))
        for places, stretch, values in self._pieces(rhos):
            lopsided[places] = values[:, :5] @ stretch.lopsided
        lopsided *= self._growth(np.arctanh(rhos / self.w.upper))
        return 2 * gg - 2 * g**2 / self.w.n + lopsided

    def multipliers(self, rhos: Floats) -> tuple[Floats, Floats]:
        """The mean diagonal and the mean row sum of G, for an array of any shape."""
        flat, reach = rhos.ravel(), np.empty(rhos.size)
        for places, stretch, values in self._pieces(flat):
            reach[places] = values @ stretch.reach
        return self.traces(flat)[0].reshape(rhos.shape) / self.w.n, reach.reshape(rhos.shape)

    def forecasts(self, rhos: Floats, betas: Floats) -> Floats:
        """(I − ρW)⁻¹Xβ, for each ρ with its own column of ``betas``."""
        found = np.empty((len(rhos), self.w.n))
        for places, stretch, values in self._pieces(rhos):
            mixes = values[:, :, None] * betas.T[places, None, :]
            found[places] = mixes.reshape(len(places), -1) @ stretch.spread_x.reshape(-1, self.w.n)
        return np.ascontiguousarray(found.T)
