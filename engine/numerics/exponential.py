"""exp(x) for x ≤ 0, in a form that the compiler can vectorise.

The C library's, which NumPy also uses on most processors, takes one number at a time and was a
quarter of a slider's step. This one is within two units in the last place of it.
"""

import math

import numpy as np

from .arrays import Floats
from .loops import compiled_in_place

_LOWEST = -746.0  # the result is 0 from here on
_LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32  # its whole multiples are exact
_LN2_LOW = 1.9082149292705877e-10
_SERIES = tuple(1 / math.factorial(power) for power in range(13, -1, -1))
_LIFT = 200  # added to the power of two and divided out, so that a subnormal result is right
_ROUNDER = 1.5 * 2**52 + 1023 + _LIFT  # a sum with it is whole, and ends in an exponent's bits


@compiled_in_place
def exponentiate(values: Floats) -> None:
    """In place, as 2^m · exp(r), where |r| ≤ ln(2)/2."""
    for place in range(len(values)):
        x = _LOWEST if values[place] < _LOWEST else values[place]
        rounded = x * (1 / math.log(2)) + _ROUNDER
        m = rounded - _ROUNDER
        r, total = x - m * _LN2_HIGH - m * _LN2_LOW, 0.0
        for coefficient in _SERIES:
            total = total * r + coefficient
        lifted = np.int64(np.float64(rounded).view(np.int64) << 52).view(np.float64)
        values[place] = total * lifted * 2.0**-_LIFT
