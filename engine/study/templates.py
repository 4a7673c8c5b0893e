"""Filling in the templates under `assets/`, which escape whatever they are given."""

from importlib import resources
from typing import Any

import jinja2

from .. import formatting


def asset(name: str) -> str:
    """Read a text file under `assets/`."""
    return (resources.files("whichw.assets") / name).read_text("utf-8")


def rendered(template: str, values: dict[str, Any]) -> str:
    """Fill in a template. It has `whichw.formatting` as ``say``."""
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string(asset(f"templates/{template}")).render(values, say=formatting)
