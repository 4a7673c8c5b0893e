"""The two traces of G = W(I − ρW)⁻¹ that the log-determinant's derivatives do not give.

With K = G − G' and K₀ = W − W':  tr G'G = tr GG + ½‖K‖²  and  tr W'G = tr WG + ½⟨K, K₀⟩.
Both corrections are small and move with ‖K₀z‖², whose mean is known, so few probes are needed.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from . import loops, probes
from .arrays import Floats
from .lu.factors import Solver
from .operator import Operator

TOLERANCE = 4e-4
"""Target standard deviation, relative to the information on ρ; a standard error has half."""

_WORTH_DEFLATING = 8 * loops.LANES
_MAX_DEFLATED = 3 * loops.LANES


class Asymmetry(NamedTuple):
    """What the asymmetry of W adds to two traces."""

    of_g: float
    """tr G'G − tr GG."""
    with_w: float
    """tr W'G − tr WG."""
    relative_error: float = 0.0


def asymmetry(
    w: Operator, factors: Solver, information: float, report: Callable[[], None], most: int = 4096
) -> Asymmetry:
    """Estimate the corrections, closely beside the ``information`` on ρ, by ``most`` probes."""
    known = w.trace_wtw - w.trace_ww
    if known <= 1e-12 * w.trace_wtw:
        return Asymmetry(0.0, 0.0)

    def apply(block: Floats) -> tuple[Floats, Floats]:
        """Return K times the block, and each column's share of ½‖K‖², ½⟨K, K₀⟩ and ½‖K₀‖²."""
        report()
        block = np.ascontiguousarray(block, dtype=np.float64)
        wz, wtz = (loops.multiply(m, block) for m in (w.matrix, w.transposed))
        k = factors.solve_block(wz)
        k -= factors.solve_block(wtz, transposed=True)
        k0 = np.subtract(wz, wtz, out=wz)
        shares = [loops.column_products(a, b) for a, b in ((k, k), (k, k0), (k0, k0))]
        return k, np.stack(shares) / 2

    basis, exact, samples = np.empty((w.n, 0)), np.zeros(3), np.empty((3, 0))
    for index in itertools.count():
        block = probes.signs(w.n, index)
        image, shares = apply(block - basis @ (basis.T @ block) if basis.size else block)
        samples = np.hstack([samples, shares])
        (of_g, with_w), deviation = _controlled_means(samples + exact[:, None], known)
        count = samples.shape[1]
        error = deviation / math.sqrt(count) / (information + of_g)
        still_needed = count * ((error / TOLERANCE) ** 2 - 1)
        if still_needed <= 0 or count >= most:
            return Asymmetry(float(of_g), float(with_w), float(error))
        if min(still_needed, most) > _WORTH_DEFLATING and basis.shape[1] < _MAX_DEFLATED:
            # Near the bound, a few smooth patterns carry most of K. They are summed exactly,
            # and the probes see only the rest.
            basis = np.linalg.qr(np.hstack([basis, image]))[0]
            exact += apply(basis[:, -loops.LANES :])[1].sum(axis=1)
            samples = samples[:, :0]
        elif w.n <= min(still_needed, most):
            break  # the exact sum over unit vectors is now the shorter way
    blocks = range(math.ceil(w.n / loops.LANES))
    totals = np.sum([apply(probes.unit_vectors(w.n, index))[1] for index in blocks], axis=(0, 2))
    return Asymmetry(float(totals[0]), float(totals[1]))


def _controlled_means(samples: Floats, known: float) -> tuple[Floats, float]:
    """Average two rows with the third as control variate; also return the first's deviation."""
    means = samples.mean(axis=1)
    centred = samples - means[:, None]
    slopes = centred[:2] @ centred[2] / max(centred[2] @ centred[2], 1e-300)
    deviation = (centred[0] - slopes[0] * centred[2]).std(ddof=2)
    return means[:2] - slopes * (means[2] - known), float(deviation)
