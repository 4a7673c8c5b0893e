"""Choosing how to find ρ: by eigenvalues, by the series, or by factorisations."""

from collections.abc import Callable

from ..lu.factors import can_factor
from ..operator import SMALL, Operator
from .eigen import EigenOptimum
from .equal_links import refuse_equal_links
from .preview import PreviewOptimum, series_peak
from .profile import Optimum, RhoFunction
from .refinement import RefinedOptimum
from .sampled import SampledOptimum


def maximise(
    w: Operator, fit: RhoFunction, preview: bool, report: Callable[[float], None]
) -> Optimum:
    """Maximise ``fit`` + ln|I − ρW|. A preview is given only where it saves time and is sound."""
    if w.n <= SMALL:
        return EigenOptimum(w, fit)
    refuse_equal_links(w, fit)
    start = series_peak(w, fit)
    if start is not None and preview:
        return PreviewOptimum(w, start)
    if start is not None and not can_factor(w):
        return SampledOptimum(w, fit, start, report)
    return RefinedOptimum(w, fit, start, report)
