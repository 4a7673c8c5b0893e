"""The colours of every figure, and the range of a colour scale. It imports no HoloViews."""

import numpy as np

from ..numerics.arrays import Floats

# Each is legible on white and on black, and they stay apart under colour blindness.
BLUE, ORANGE, GREY, GREEN, PINK = "#2b86c5", "#e0730b", "#8a929b", "#009e73", "#e5399b"
SEQUENTIAL = "viridis"
CLUSTER_COLOURS = ["#ca3b2e", "#2166ac", "#f4a582", "#92c5de"]
SCHEMES = {
    "quantiles": "Quantiles",
    "natural_breaks": "Natural breaks",
    "equal_intervals": "Equal intervals",
}
"""The ways to put a map's values in classes, with their labels."""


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
