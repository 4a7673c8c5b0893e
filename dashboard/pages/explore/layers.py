"""What the map is coloured by, and its legend."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import colorcet
import numpy as np
from bokeh.palettes import Viridis256
from markupsafe import Markup
from numpy.typing import NDArray

from whichw.formatting import number

from ...components.html import join, key, ramp
from ...sidebar.formula_form import FormulaForm, label_of
from ...state.store import State
from ...theme import BLUE
from .snapshot import colour_range

LAYERS = {
    "variable": "Variable",
    "lag": "Spatial lag",
    "residuals": "Residuals",
    "count": "Neighbour count",
    "column_sum": "Column sum of W",
    "centrality": "Centrality",
}
OF_MODEL = "model"
"""The layer of what the model says of each region, if it says anything."""
DRAWING = "draw"
"""The layer on which regimes are drawn."""
_SEQUENTIAL = Viridis256[::5]
DIVERGING = colorcet.b_diverging_bwr_40_95_c42[::5]
# From faint to solid, so that on either theme the heaviest neighbours stand out most.
WEIGHTS = [f"{BLUE}{alpha:02x}" for alpha in range(45, 256, 5)]
_LEVELS_LISTED = 6


@dataclass(frozen=True, eq=False)
class Layer:
    title: str
    values: NDArray[Any]
    palette: Sequence[str]
    span: tuple[float, float]
    levels: Sequence[str] = ()

    def legend(self) -> Markup:
        if self.levels:
            keys = [
                key("", level, colour)
                for level, colour in zip(self.levels[:_LEVELS_LISTED], self.palette, strict=False)
            ]
            return join([*keys, "…" * (len(self.levels) > _LEVELS_LISTED)])
        low, high = (f"{end:,.0f}" if end % 1 == 0 else number(end) for end in self.span)
        known = self.values[~np.isnan(self.values)]
        below = "≤ " * bool((known < self.span[0]).any())
        above = "≥ " * bool((known > self.span[1]).any())
        return ramp(below + low, self.palette, above + high)


def mapped_variable(state: State) -> str:
    """The variable's code: the user's choice, or else the outcome of the result on show."""
    formula = state.snapshot.question.formula if state.snapshot else state.settings.formula
    terms = FormulaForm.of(formula)
    return state.settings.variable or terms.written(terms.outcome)


def scale(title: str, values: NDArray[Any], around_zero: bool = False) -> Layer:
    palette = DIVERGING if around_zero else _SEQUENTIAL
    return Layer(title, values, palette, colour_range(values, around_zero))


def _categories(title: str, values: NDArray[Any], levels: Sequence[str]) -> Layer:
    palette = colorcet.b_glasbey_category10[: len(levels)]
    return Layer(title, values, palette, (-0.5, len(palette) - 0.5), levels)


def offered(state: State) -> dict[str, str]:
    layers, snapshot = dict(LAYERS), state.snapshot
    if snapshot and snapshot.of_model:
        layers[OF_MODEL] = snapshot.of_model[0]
    if state.settings.layer == DRAWING and state.settings.model.startswith("regimes"):
        layers[DRAWING] = "Drawing regimes"
    return layers


def current_layer(state: State) -> Layer:
    settings, dataset, snapshot = state.settings, state.dataset, state.snapshot
    if snapshot and settings.focus:
        place = dataset.place_of[settings.focus]
        weights = snapshot.row(place)
        count = int((weights > 0).sum())
        title = f"{dataset.names[place]} has {count:,} neighbour{'s' * (count != 1)}. Weight:"
        return Layer(title, weights, WEIGHTS, (0.0, float(np.nanmax(weights, initial=0)) or 1))
    if snapshot and settings.layer == "residuals":
        is_filtered = any(symbol[0] == "λ" for symbol in snapshot.figures.symbols.values())
        return scale("Filtered residuals" if is_filtered else "Residuals", snapshot.residuals, True)
    if snapshot and settings.layer == OF_MODEL and snapshot.of_model:
        name, found, labels = snapshot.of_model
        return _categories(name, found, labels) if labels else scale(name, found)
    if snapshot and settings.layer == "count":
        counts = snapshot.neighbour_counts
        return Layer("Neighbours", counts, _SEQUENTIAL, (0.0, float(np.nanmax(counts))))
    if snapshot and settings.layer in ("column_sum", "centrality"):
        return scale(LAYERS[settings.layer], snapshot.of_weights(settings.layer))
    code = mapped_variable(state)
    values, levels = dataset.variable(code)
    if levels:
        title = label_of(code) + " (categories have no lag)" * (settings.layer == "lag")
        return _categories(title, values, levels)
    if snapshot and settings.layer == "lag":
        return scale(f"Spatial lag of {label_of(code)}", snapshot.lag(values))
    return scale(label_of(code), values)
