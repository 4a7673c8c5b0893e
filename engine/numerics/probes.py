"""Probe vectors for traces: the mean of z'Az over random ±1 vectors z estimates tr A."""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from .arrays import Floats
from .loops import LANES

EXACT_UP_TO = 2000
"""Traces are exact up to this many regions. Beyond it, the same work goes to random probes."""


@lru_cache(maxsize=256)
def _bits(n: int, index: int) -> bytes:
    return np.random.default_rng([n, index]).bytes(n * LANES // 8)


def signs(n: int, index: int) -> Floats:
    """Return block ``index`` of the ±1 probes: always the same, so that a fit can be repeated."""
    bits = np.unpackbits(np.frombuffer(_bits(n, index), np.uint8)).reshape(n, LANES)
    return bits.astype(np.float32) * 2 - 1


def unit_vectors(n: int, index: int) -> Floats:
    """Return block ``index`` of the identity's columns, padded with zeros."""
    return np.eye(n, LANES, k=-index * LANES, dtype=np.float32)


def blocks(n: int, preview: bool, report: Callable[[float], None]) -> Iterator[Floats]:
    """Yield blocks whose columns z make the sum of z'Az equal to tr A, or an estimate of it."""
    is_exact = n <= EXACT_UP_TO and not preview
    count = math.ceil(n / LANES) if is_exact else max(EXACT_UP_TO**2 // (n * LANES), 2)
    count = 1 if preview else count
    for index in range(count):
        report(1.0 if preview else 0.5 + index / count / 2)
        if is_exact:
            yield unit_vectors(n, index).astype(float)
        else:
            yield signs(n, index) / np.sqrt(count * LANES)
