"""The tilted rows of W in a cross-section, with no exponential for each link.

Row n's weights are the prior's times exp(a·y), for one number a. Their sum is the moment generating
function of the neighbours' y, so where a is small, a power series in it stands for all the links.
"""

import numpy as np

from ..numerics.arrays import Floats, Ints, Sparse, rows_of
from ..numerics.jit import compiled
from ..numerics.loops import row_adder

_TERMS = 16
_SMALL = 0.4  # the most of |a·(y − its mean)| at which so many terms are exact to rounding
_HUGE = 1e200
_add_row = row_adder(_TERMS)


@compiled(fastmath=True)
def _series(starts: Ints, columns: Ints, priors: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest y among each row's neighbours; and their moments over p!."""
    powers, extents = np.ones((len(y), _TERMS)), np.zeros((len(y), 2))
    series = np.zeros((len(y), _TERMS))
    for row in range(len(y)):
        for term in range(1, _TERMS):
            powers[row, term] = powers[row, term - 1] * (y[row] * (1 / term))
    for row in range(len(y)):
        low, high = _HUGE, -_HUGE
        for entry in range(starts[row], starts[row + 1]):
            _add_row(series, row, priors[entry], powers, columns[entry])
            low, high = min(low, y[columns[entry]]), max(high, y[columns[entry]])
        extents[row, 0], extents[row, 1] = low, high
    return extents, series


@compiled(fastmath=True)
def _tilted(
    starts: Ints,
    columns: Ints,
    priors: Floats,
    y: Floats,
    extents: Floats,
    series: Floats,
    tilts: Floats,
) -> tuple[float, float, Floats, Floats]:
    lags, variances, log_sum, largest = np.zeros(len(y)), np.zeros(len(y)), 0.0, 0.0
    product = 1.0  # of the rows' sums, which spares most of the logarithms
    for row, tilt in enumerate(tilts):
        if starts[row] == starts[row + 1]:
            continue
        low, high = extents[row, 0], extents[row, 1]
        heaviest = high if tilt > 0 else low
        total = first = second = origin = 0.0
        if abs(tilt) * max(high, -low) <= _SMALL:
            for term in range(_TERMS - 1, -1, -1):  # Horner's rule, with two derivatives
                second = second * tilt + first
                first = first * tilt + total
                total = total * tilt + series[row, term]
            second *= 2
            product *= total
        else:  # about the end where the weights gather, so that no digits cancel
            origin = heaviest
            for entry in range(starts[row], starts[row + 1]):
                gap = y[columns[entry]] - origin
                weight = priors[entry] * np.exp(tilt * gap)
                total += weight
                first += weight * gap
                second += weight * gap**2
            log_sum += tilt * origin + np.log(total)
        if not 1 / _HUGE < product < _HUGE:
            log_sum, product = log_sum + np.log(product), 1.0
        shift = first / total
        lags[row], variances[row] = origin + shift, max(second / total - shift**2, 0)
        largest += tilt * heaviest
    return log_sum + np.log(product), largest, lags, variances


class TiltedRows:
    """The y of each region's neighbours under a row-standardised ``prior``. y is one column."""

    def __init__(self, prior: Sparse, y: Floats) -> None:
        self.prior, self.y = prior, y
        centre = float(y.mean())
        self._centres = np.where(np.diff(prior.indptr) > 0, centre, 0)
        self._links = *rows_of(prior), y.ravel() - centre
        self._series = _series(*self._links)

    def tilted(self, tilts: Floats) -> tuple[float, float, Floats, Floats]:
        """Σ ln Σ prior·exp(a·y) and Σ max a·y, and each row's tilted mean and variance of y."""
        log_sum, largest, lags, variances = _tilted(*self._links, *self._series, tilts.ravel())
        level = float(tilts.ravel() @ self._centres)
        return log_sum + level, largest + level, (lags + self._centres)[:, None], variances[:, None]
