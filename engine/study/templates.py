"""Filling in the templates under `assets/`, which escape whatever they are given."""

from typing import Any

import jinja2

from .. import formatting
from ..saving import asset


def rendered(template: str, values: dict[str, Any]) -> str:
    """Fill in a template. It has `whichw.formatting` as ``say``."""
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string(asset(f"templates/{template}")).render(values, say=formatting)
