"""The ρ that maximises a spatial likelihood, with the traces that its standard error needs."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from ...errors import InputError
from ..arrays import Floats
from ..asymmetry import Asymmetry
from ..operator import Operator
from .profile import MARGIN


class Traces(NamedTuple):
    """Traces of products of W and G = W(I − ρW)⁻¹."""

    g: float
    gg: float
    wg: float


class Uncertainty(NamedTuple):
    """The likely errors of an estimated log-determinant."""

    value: float
    slope: float


class Optimum(ABC):
    """What an estimator needs to know about I − ρW at the estimate of ρ."""

    is_preview = False
    uncertainty: Uncertainty | None = None

    def __init__(self, w: Operator, rho: float, log_det: float, traces: Traces) -> None:
        self.w, self.rho, self.log_det, self.traces = w, rho, log_det, traces

    @abstractmethod
    def solve(self, vector: Floats) -> Floats:
        """(I − ρW)⁻¹ times a vector."""

    @abstractmethod
    def asymmetry(self, information: float) -> Asymmetry:
        """The traces with a transpose in them, exact enough beside this much ``information``."""


def refuse_bound(w: Operator, rho: float) -> None:
    """A likelihood that rises all the way to a bound has no maximum, and no standard errors."""
    near = 1 - 10 * MARGIN
    if rho >= w.upper * near:
        side, bound = "upper", w.upper
    elif rho <= -w.upper * near and rho <= w.lower * near:
        side, bound = "lower", w.lower
    else:
        return
    raise InputError(
        f"The spatial parameter ran to its {side} bound, {bound:.4g}, so this W gives no estimate. "
        "That happens when W links almost everyone equally, or when the outcome is a smooth "
        "trend. Try a W with fewer neighbours, or add the trend to the model."
    )
