"""The page's theme, and the files under `assets/`."""

from importlib import resources
from typing import Any
from urllib.parse import quote

from whichw.saving import asset as asset


def _theme(primary: str) -> dict[str, Any]:
    bar = {"styleOverrides": {"root": {"backgroundColor": "#17405e", "color": "#fff"}}}
    return {
        "palette": {"primary": {"main": primary}},
        "typography": {"fontSize": 12.5, "button": {"textTransform": "none"}},
        "components": {
            "MuiAppBar": bar | {"defaultProps": {"elevation": 0}},
            # An animation would compete with the refit that the click has started.
            "MuiButtonBase": {"defaultProps": {"disableRipple": True}},
            "MuiMenu": {"defaultProps": {"transitionDuration": 0}},
        },
    }


THEME = {"light": _theme("#1a6ba5"), "dark": _theme("#6db6ea")}


def stylesheet() -> str:
    """Join all the stylesheets, with the base rules first."""
    names = {file.name for file in (resources.files("whichw.assets") / "styles").iterdir()}
    return "".join(asset(f"styles/{name}") for name in ["base.css", *sorted(names - {"base.css"})])


def icon_url() -> str:
    """Give the browser tab's icon. Given its path, Panel would take 0.2 s to tell its type."""
    return f"data:image/svg+xml,{quote(asset('icon.svg'))}"
