"""Choosing how to find ρ: by eigenvalues, by the series, or by factorisations."""

from collections.abc import Callable

from .eigen import EigenOptimum
from .operator import SMALL, Operator
from .optimum import Optimum
from .preview import PreviewOptimum, series_peak
from .profile import Curve
from .refinement import RefinedOptimum


def maximise(w: Operator, fit: Curve, preview: bool, report: Callable[[float], None]) -> Optimum:
    """Maximise ``fit`` + ln|I − ρW|. A preview is given only where it saves time and is sound."""
    if w.n <= SMALL:
        return EigenOptimum(w, fit)
    if preview and (rho := series_peak(w, fit)) is not None:
        return PreviewOptimum(w, rho)
    return RefinedOptimum(w, fit, report)
