"""What the map is coloured by, and its legend."""

import numpy as np

from ...plots.layers import DIVERGING as DIVERGING
from ...plots.layers import SEQUENTIAL as _SEQUENTIAL
from ...plots.layers import WEIGHTS, Layer, scale
from ...plots.layers import categories as _categories
from ...sidebar.formula_form import FormulaForm, label_of
from ...state.settings import DRAWING, LAYERS, OF_MODEL
from ...state.store import State


def mapped_variable(state: State) -> str:
    """The variable's code: the user's choice, or else the outcome of the result on show."""
    formula = state.snapshot.question.formula if state.snapshot else state.settings.formula
    terms = FormulaForm.of(formula)
    return state.settings.variable or terms.written(terms.outcome)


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
