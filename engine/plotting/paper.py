"""What changes when a figure goes on paper: its size, and colours that stay apart in grey."""

from numbers import Real
from typing import Any, NamedTuple

import colorcet

from ..errors import InputError
from ..local.registry import CHOICE_COLOURS
from .colours import BLUE, CLUSTER_COLOURS, GREEN, ORANGE, PINK
from .palettes import DIVERGING

WIDTHS = {"two_columns": 7.0, "one_column": 3.35}
"""In inches: 178 and 85 mm."""
_NARROW = 5.0
# On the screen these are equally light, to suit both themes. In print, lightness tells them apart.
_INKS = {BLUE: "#174f80", ORANGE: "#f09a28", GREEN: "#008a64", PINK: "#d62f8f"}
_INKS |= zip(CLUSTER_COLOURS, ("#67000d", "#2b7bba", "#fb9272", "#c6e2f2"), strict=True)
_INKS |= zip(CHOICE_COLOURS[:4], ("#08253d", "#008a64", "#f0a020", "#fdeef6"), strict=True)
# From blue through grey to yellow, ever lighter. Blue and red would be the same grey.
_INKS |= zip(DIVERGING, colorcet.b_diverging_linear_bjy_30_90_c45, strict=True)


class Paper(NamedTuple):
    """The size of a saved figure."""

    width: float
    """In inches."""

    @classmethod
    def of(cls, width: object) -> "Paper":
        """Check a width that a user gave, by name or in inches."""
        if isinstance(width, str) and width in WIDTHS:
            return cls(WIDTHS[width])
        if not (isinstance(width, Real) and 2.5 <= float(width) <= 20):
            raise InputError(
                'A figure\'s width must be "one_column", "two_columns", or from 2.5 to 20 inches.'
            )
        return cls(float(width))

    @property
    def is_narrow(self) -> bool:
        return self.width < _NARROW

    @property
    def font_size(self) -> float:
        return 7 if self.is_narrow else 8.5


def in_ink(colours: Any) -> Any:
    """Give the printed form of a colour, which may end in its opacity, or of a list of them."""
    if isinstance(colours, str):
        return _INKS.get(colours[:7], colours[:7]) + colours[7:]
    return list(map(in_ink, colours)) if isinstance(colours, list) else colours
