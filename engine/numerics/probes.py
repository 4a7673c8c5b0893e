"""Fixed ±1 vectors for estimating traces: the mean of z'Az over them estimates tr A."""

from functools import lru_cache

import numpy as np

from .arrays import Floats
from .loops import LANES


@lru_cache(maxsize=256)
def _bits(n: int, index: int) -> bytes:
    return np.random.default_rng([n, index]).bytes(n * LANES // 8)


def signs(n: int, index: int) -> Floats:
    """Block number ``index``: the same on every call, so that a fit can be repeated."""
    bits = np.unpackbits(np.frombuffer(_bits(n, index), np.uint8)).reshape(n, LANES)
    return bits.astype(np.float32) * 2 - 1


def unit_vectors(n: int, index: int) -> Floats:
    """Block number ``index`` of the identity's columns, padded with zeros."""
    return np.eye(n, LANES, k=-index * LANES, dtype=np.float32)
