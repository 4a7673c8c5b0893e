"""Finding a region by its name, which stands in for a click on the map."""

from collections.abc import Callable

import whichw as ww

from ..state.store import State
from .widgets import Typed


def finder(
    state: State, label: str = "Find a region", on_found: Callable[[str], None] | None = None
) -> Typed:
    """Make the field. Without ``on_found``, the region's id becomes the setting ``place``."""

    def find(text: str) -> None:
        found = state.dataset.find(text.strip()) if text.strip() else ""
        if found is None:
            raise ww.InputError("No such name or id.")
        if on_found:
            on_found(found)
        else:
            state.change(place=found)

    return Typed(label, "Type a region's name or id, and press Enter; or click it on a map.", find)
