"""The record that a W was fitted to an outcome, which flatters any fit of that outcome."""

import hashlib
from dataclasses import dataclass

import numpy as np

from ..formatting import counted
from ..numerics.arrays import Floats


def fingerprint(outcome: Floats) -> str:
    """Hash an outcome's ranks, so that it is recognised in other units and in logs."""
    return hashlib.sha256(np.argsort(outcome, kind="stable").tobytes()).hexdigest()[:12]


@dataclass(frozen=True, slots=True)
class Tuning:
    outcomes: frozenset[str]
    """Its `fingerprint` in each period."""
    parameters: int | None
    """How many were estimated; None where they cannot be counted, which rules out an AIC."""

    @property
    def note(self) -> str:
        cost = "It has no AIC, since its parameters cannot be counted."
        if self.parameters is not None:
            cost = f"AIC counts its {counted(self.parameters, 'estimated parameter')}."
        return (
            "This W was fitted to this outcome, which flatters the fit: the intervals and tests "
            f"ignore that choice. {cost}"
        )
