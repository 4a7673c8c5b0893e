"""Traces of products of matrices that are known only by what they do to a block of vectors."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from . import probes
from .arrays import Floats
from .loops import LANES

EXACT_UP_TO = 2000
"""Regions. On a larger map the same work is spread over random probes."""


def blocks(n: int, preview: bool, report: Callable[[float], None]) -> Iterator[Floats]:
    """Blocks whose columns z make the sum of z'Az equal to tr A, or an estimate of it."""
    is_exact = n <= EXACT_UP_TO and not preview
    count = math.ceil(n / LANES) if is_exact else max(EXACT_UP_TO**2 // (n * LANES), 2)
    count = 1 if preview else count
    for index in range(count):
        report(1.0 if preview else 0.5 + index / count / 2)
        if is_exact:
            yield probes.unit_vectors(n, index).astype(float)
        else:
            yield probes.signs(n, index) / np.sqrt(count * LANES)
