"""The colours of every figure, and the range of a colour scale. It imports no HoloViews."""

import colorcet
import numpy as np

from ..numerics.arrays import Floats

# Each is legible on white and on black, and they stay apart under colour blindness.
BLUE, ORANGE, GREY, GREEN, PINK = "#2b86c5", "#e0730b", "#8a929b", "#009e73", "#e5399b"
CATEGORIES: list[str] = [BLUE, ORANGE, GREEN, PINK, *colorcet.b_glasbey_category10[4:]]
SEQUENTIAL = "viridis"
DIVERGING: list[str] = colorcet.b_diverging_bwr_40_95_c42
CLUSTER_COLOURS = ["#ca3b2e", "#2166ac", "#f4a582", "#92c5de"]
SCHEMES = {
    "quantiles": "Quantiles",
    "natural_breaks": "Natural breaks",
    "equal_intervals": "Equal intervals",
}
"""The ways to put a map's values in classes, with their labels."""
_VIRIDIS = ["#440154", "#3b528b", "#21918c", "#5ec962", "#fde725"]


def class_colours(edges: Floats, around_zero: bool) -> list[str]:
    """Colour the classes between some edges. Around zero, blue is below it and red above."""
    middles = (edges[:-1] + edges[1:]) / 2
    if not around_zero:
        return [_VIRIDIS[round(place)] for place in np.linspace(0, 4, len(middles))]
    signs = np.where((edges[:-1] < 0) & (edges[1:] > 0), 0, np.sign(middles))
    steps = np.cumsum(signs > 0) - np.cumsum(signs[::-1] < 0)[::-1]
    shares = steps / np.abs(steps).max(initial=1)
    return [DIVERGING[round((len(DIVERGING) - 1) * (share + 1) / 2)] for share in shares]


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
