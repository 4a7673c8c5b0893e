"""The page's theme, and the files under `assets/`."""

from importlib import resources
from pathlib import Path
from typing import Any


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


def asset(name: str) -> str:
    """Read a text file under `assets/`."""
    return (resources.files("whichw.assets") / name).read_text(encoding="utf-8")


def stylesheet() -> str:
    """Join all the stylesheets, with the base rules first."""
    names = {file.name for file in (resources.files("whichw.assets") / "styles").iterdir()}
    return "".join(asset(f"styles/{name}") for name in ["base.css", *sorted(names - {"base.css"})])


def icon_file() -> Path:
    """Give the path of the browser tab's icon."""
    return Path(str(resources.files("whichw.assets") / "icon.svg"))
