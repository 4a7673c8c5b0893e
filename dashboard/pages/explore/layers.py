"""Choosing what colours Explore's map, from the settings and the fit on show."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import whichw as ww
from whichw.fitting import changeable_columns, predicted_on_map
from whichw.formatting import counted
from whichw.labels import Labels
from whichw.weighting import region_row, region_values, spatial_lag

from ...plots.layers import SEQUENTIAL, WEIGHTS, Layer, categories, scale
from ...sidebar.formula_form import FormulaForm, label_of
from ...state.settings import DRAWING, LAYERS, OF_MODEL, PREDICTED, WHAT_IF
from ...state.store import State
from .what_if import spread_layer


def mapped_variable(state: State) -> str:
    """Give the code of the variable: the user's choice, or else the outcome of the fit on show."""
    fit = state.fit.result
    terms = FormulaForm.of(fit.formula if fit else state.settings.formula)
    return state.settings.variable or terms.written(terms.outcome)


def in_period(state: State, fit: ww.Fit, values: Any) -> NDArray[Any]:
    """Spread a fit's values over the map. Of a panel's, take those of the period on show."""
    return fit.problem.source.on_map(values, state.settings.period)


def offered_layers(state: State) -> dict[str, str]:
    """Give the labels of the layers that the menu lists."""
    layers, fit = dict(LAYERS), state.fit.result
    if fit and fit.estimate.by_region:
        layers[OF_MODEL] = next(iter(fit.estimate.by_region))
    if fit and changeable_columns(fit):
        layers |= {PREDICTED: "Predicted from X", WHAT_IF: "What if one region changes?"}
    if state.settings.layer == DRAWING and state.settings.model.startswith("regimes"):
        layers[DRAWING] = "Drawing regimes"
    return layers


def current_layer(state: State) -> Layer:
    """Work out the layer on show. The variable stands in for one that needs a missing fit."""
    settings, fit = state.settings, state.fit.result
    if fit and (layer := _layer_of_fit(state, fit)):
        return layer
    code = mapped_variable(state)
    values, levels = state.dataset.variable(code)
    name = Labels(settings.labels)(label_of(code))
    if levels:
        remark = " (categories have no lag)" if settings.layer == "lag" else ""
        return categories(name + remark, values, levels)
    if fit and settings.layer == "lag":
        return scale(f"Spatial lag of {name}", spatial_lag(fit.weights, values))
    return scale(name, values)


def _layer_of_fit(state: State, fit: ww.Fit) -> Layer | None:
    name, focus, w = state.settings.layer, state.settings.focus, fit.weights
    if name == WHAT_IF and changeable_columns(fit):
        return spread_layer(state, fit)
    if focus:
        place = state.dataset.place_of[focus]
        weights = region_row(w, place)
        neighbours = counted(int((weights > 0).sum()), "neighbour")
        title = f"{state.dataset.names[place]} has {neighbours}. Weight:"
        return Layer(title, weights, WEIGHTS, (0.0, float(np.nanmax(weights, initial=0)) or 1))
    if name == "residuals":
        is_filtered = any(symbol[0] == "λ" for symbol in fit.symbols.values())
        title = "Filtered residuals" if is_filtered else "Residuals"
        return scale(title, in_period(state, fit, fit.estimate.innovations), around_zero=True)
    if name == OF_MODEL and fit.estimate.by_region:
        title, values = next(iter(fit.estimate.by_region.items()))
        if isinstance(values, pd.Categorical):
            return categories(title, w.by_id.on_map(values.codes), list(values.categories))
        return scale(title, in_period(state, fit, values))
    if name == PREDICTED and changeable_columns(fit):
        try:
            title = f"Predicted {Labels(state.settings.labels)(fit.outcome)}"
            return scale(title, predicted_on_map(fit, state.settings.period))
        except ww.InputError as error:
            return scale(str(error), np.full(len(state.dataset.ids), np.nan))
    if name == "count":
        counts = region_values(w, "neighbours")
        return Layer("Neighbours", counts, SEQUENTIAL, (0.0, float(np.nanmax(counts))))
    if name in ("column_sum", "centrality"):
        return scale(LAYERS[name], region_values(w, name))
    return None
