"""Drawing regimes on the map, by boxes and clicks."""

import json
from contextlib import suppress

import numpy as np
from markupsafe import Markup
from numpy.typing import NDArray

from whichw import plotting

from ...components.html import action, key, tag
from ...plots.layers import Layer
from ...plots.shapes import NO_VALUE
from ...sidebar.model_options import set_option
from ...state.dataset import Dataset
from ...state.settings import OF_MODEL, Settings
from ...state.store import State

_LETTERS = "ABCDEF"


def drawn_regimes(settings: Settings) -> list[list[str]]:
    """List the ids of each regime that was drawn before. A column or a condition gives none."""
    with suppress(ValueError, RecursionError):
        if isinstance(found := json.loads(str(dict(settings.options).get("regimes"))), dict):
            return [list(map(str, ids)) for ids in found.values() if isinstance(ids, list)]
    return []


class RegimeEditor:
    """The regimes drawn so far. Code 0 is the rest of the map, and 1 the first regime."""

    def __init__(self, dataset: Dataset, settings: Settings) -> None:
        drawn = drawn_regimes(settings)[: len(_LETTERS)]
        self._dataset, self._current, self._count = dataset, 1, max(len(drawn), 1)
        self._codes = np.zeros(len(dataset.ids))
        for code, ids in enumerate(drawn, 1):
            self._codes[[dataset.place_of[id] for id in ids if id in dataset.place_of]] = code

    def paint(self, places: NDArray[np.intp], is_click: bool) -> None:
        """Put regions into the current regime. A click on one that is in it takes it out."""
        is_undone = is_click and (self._codes[places] == self._current).all()
        self._codes[places] = 0 if is_undone else self._current

    @property
    def layer(self) -> Layer:
        """The regimes, as the map draws them."""
        palette = [NO_VALUE, *plotting.GLASBEY[: self._count]]
        levels = ["rest", *_LETTERS[: self._count]]
        return Layer("Regimes", self._codes.copy(), palette, (-0.5, len(levels) - 0.5), levels)

    def bar(self) -> list[Markup]:
        """Make the prompt, the keys and the buttons that replace the map's legend."""
        layer = self.layer
        counts = np.bincount(self._codes.astype(int), minlength=self._count + 1)
        parts = zip(layer.levels, counts, layer.palette, strict=True)
        keys = [key("", f"{level} ({count:,})", colour) for level, count, colour in parts]
        for code in range(1, self._count + 1) if self._count > 1 else ():
            pressed = str(code == self._current).lower()
            keys[code] = tag(
                "button", keys[code], data_action=f"regime {code}", aria_pressed=pressed
            )
        buttons = []
        if counts[1:].any():
            buttons.append(action("Fit", "fit", "Fit the model with these regimes"))
        if counts[-1] and self._count < len(_LETTERS):
            buttons.append(action("Another", "next", "Go on to draw another regime"))
        buttons.append(action("Cancel", "cancel"))
        prompt = tag(
            "b", f"Drag boxes, click or use Find, for regime {layer.levels[self._current]}."
        )
        return [prompt, *keys, tag("span", Markup(" ").join(buttons))]

    def act(self, state: State, name: str) -> None:
        """Do what a button of the bar says: go on to another regime, fit, or cancel."""
        if name == "next":
            self._current = self._count = min(self._count + 1, len(_LETTERS))
        elif name.startswith("regime"):
            self._current = next((c for c in range(1, self._count + 1) if name == f"regime {c}"), 1)
        elif name == "fit":
            regimes = {
                letter: [self._dataset.ids[place] for place in np.flatnonzero(self._codes == code)]
                for code, letter in enumerate(_LETTERS[: self._count], 1)
                if (self._codes == code).any()
            }
            set_option(state, "regimes", json.dumps(regimes), layer=OF_MODEL)
        else:
            state.change(layer=OF_MODEL)
