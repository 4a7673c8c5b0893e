"""Former names, until their last readers have moved."""

from whichw.weighting.on_map import decay_curves as decay_curves

from ...plots.layers import colour_range as colour_range
