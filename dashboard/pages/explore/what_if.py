"""The layer that shows how a change in one region's regressor spreads over the map."""

from typing import NamedTuple

import numpy as np

import whichw as ww
from whichw.fitting import changeable_columns, spread_of, usual_change
from whichw.formatting import number
from whichw.regions import quoted

from ...plots.layers import Layer, diverging
from ...state.store import State


class WhatIf(NamedTuple):
    column: str
    place: int
    amount: float


def change_of(state: State, fit: ww.Fit) -> WhatIf:
    """Read the change from the settings. By default, the first regressor rises mid-map."""
    settings, columns, rows = state.settings, changeable_columns(fit), fit.weights.rows
    column = next((c for c in columns if quoted(c) == settings.variable), columns[0])
    place = state.dataset.place_of.get(settings.focus)
    if place is None:
        space = state.dataset.space
        centres = (space.positions if space.has_map else space.drawn_centres())[rows]
        place = int(rows[np.square(centres - centres.mean(axis=0)).sum(axis=1).argmin()])
    return WhatIf(column, place, settings.amount or usual_change(fit, column))


def spread_layer(state: State, fit: ww.Fit) -> Layer:
    """Colour the change in y. The scale suits the other regions, whose changes are smaller."""
    (column, place, amount), dataset = change_of(state, fit), state.dataset
    subject = f"{column} {'+' if amount > 0 else ''}{number(amount)} in {dataset.names[place]}"
    try:
        moves = spread_of(fit, column, dataset.ids[place], amount, state.settings.period)
    except ww.InputError as error:
        return diverging(str(error), np.full(len(dataset.ids), np.nan), 1)
    if np.isnan(moves[place]):
        return diverging(f"{dataset.names[place]} is not in this fit.", moves, 1)
    others = np.delete(moves, place)
    reach = float(np.nanmax(np.abs(others), initial=0)) or abs(moves[place]) or 1
    own, elsewhere = number(moves[place]), number(float(np.nansum(others)))
    title = f"{subject} moves {fit.outcome} by {own} there, and {elsewhere} in all elsewhere"
    return diverging(title, moves, reach)
