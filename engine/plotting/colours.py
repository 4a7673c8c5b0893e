"""The colours of every figure, and the range of a colour scale. It imports no HoloViews."""

import colorcet
import numpy as np

from ..numerics.arrays import Floats

# Each is legible on white and on black, and they stay apart under colour blindness.
BLUE, ORANGE, GREY, GREEN, PINK = "#2b86c5", "#e0730b", "#8a929b", "#009e73", "#e5399b"
CATEGORIES: list[str] = [BLUE, ORANGE, GREEN, PINK, *colorcet.b_glasbey_category10[4:]]
SEQUENTIAL = "viridis"
DIVERGING: list[str] = colorcet.b_diverging_bwr_40_95_c42


def colour_range(values: Floats, around_zero: bool = False) -> tuple[float, float]:
    """Span the 2nd to the 98th percentile, so that a few extremes do not wash out the rest."""
    known = values[np.isfinite(values)]
    if not len(known):
        return 0.0, 1.0
    low, high = np.percentile(known, [2, 98])
    if low == high:
        low, high = known.min(), known.max()
    if around_zero:
        high = max(-low, high) or 1.0
        return float(-high), float(high)
    return float(low), float(high if high > low else low + 1)


def evidence_scale(fault: str) -> tuple[tuple[float, float], list[str]]:
    """Give the limits, in standard errors, and the colours of the map of a fault's evidence."""
    if fault == "model":  # its map shows residuals, which have two signs
        return (-4, 4), DIVERGING
    return (0, 4), [f"#a052c8{alpha:02x}" for alpha in range(0, 150, 5)]
