"""Colours, assets and the way numbers are written."""

import math
from importlib import resources
from pathlib import Path
from typing import Any

# Each is legible on both themes, and they stay apart under colour blindness.
BLUE, ORANGE, GREY = "#2b86c5", "#e0730b", "#8a929b"
GREEN, PINK = "#009e73", "#e5399b"


def _theme(primary: str) -> dict[str, Any]:
    bar = {"styleOverrides": {"root": {"backgroundColor": "#17405e", "color": "#fff"}}}
    return {
        "palette": {"primary": {"main": primary}},
        "typography": {"fontSize": 12.5, "button": {"textTransform": "none"}},
        "components": {"MuiAppBar": bar | {"defaultProps": {"elevation": 0}}},
    }


THEME = {"light": _theme("#1a6ba5"), "dark": _theme("#6db6ea")}


def asset(name: str) -> str:
    return (resources.files("whichw.assets") / name).read_text(encoding="utf-8")


def icon_file() -> Path:
    return Path(str(resources.files("whichw.assets") / "icon.svg"))


def fixed(value: float, decimals: int) -> str:
    return f"{value:z,.{decimals}f}".replace("-", "−")


def number(value: float, digits: int = 3) -> str:
    """To so many significant digits, with trailing zeros kept so that a drag does not jiggle it."""
    if value == 0:
        return "0"
    magnitude = math.floor(math.log10(abs(value)))
    if not -5 < magnitude < 9:
        return f"{value:.{digits - 1}e}".replace("-", "−")
    return fixed(value, max(digits - 1 - magnitude, 0))


def p_value(value: float) -> str:
    return "< 0.001" if value < 0.001 else f"{value:.3f}"


def p_statement(value: float) -> str:
    return f"p {p_value(value)}" if value < 0.001 else f"p = {p_value(value)}"
