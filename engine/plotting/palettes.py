"""The palettes that come from colorcet, which is slow to import. A first page needs none."""

import colorcet
import numpy as np

from ..numerics.arrays import Floats
from .colours import BLUE, GREEN, ORANGE, PINK

GLASBEY: list[str] = colorcet.b_glasbey_category10
CATEGORIES: list[str] = [BLUE, ORANGE, GREEN, PINK, *GLASBEY[4:]]
DIVERGING: list[str] = colorcet.b_diverging_bwr_40_95_c42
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


def evidence_scale(fault: str) -> tuple[tuple[float, float], list[str]]:
    """Give the limits, in standard errors, and the colours of the map of a fault's evidence."""
    if fault == "model":  # its map shows residuals, which have two signs
        return (-4, 4), DIVERGING
    return (0, 4), [f"#a052c8{alpha:02x}" for alpha in range(0, 150, 5)]
