"""Which part of a simulation's results is on show."""

import json
from contextlib import suppress
from typing import Any, NamedTuple

from ...state.store import State
from .work import Overview


class Shown(NamedTuple):
    quantity: str
    measure: str
    estimator: str
    place: tuple[int, ...]
    """Along each axis."""

    @classmethod
    def of(cls, state: State, overview: Overview) -> "Shown":
        """What the user chose, as far as these results have it."""
        chosen = _chosen(state)

        def among(name: str, offered: list[Any], default: Any = None) -> Any:
            return next((v for v in offered if v == chosen.get(name)), default or offered[0])

        quantity = among("quantity", overview.quantities, overview.leading_quantity)
        place = tuple(
            among(f"at {axis}", list(range(len(values))), (len(values) - 1) * (axis == "eta"))
            for axis, values in overview.axes.items()
        )
        measures, estimators = overview.measures_of(quantity), overview.estimators_of(quantity)
        return cls(quantity, among("measure", measures), among("estimator", estimators), place)


def _chosen(state: State) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        if isinstance(chosen := json.loads(state.settings.simulation_view), dict):
            return chosen
    return {}


def show(state: State, **changes: Any) -> None:
    state.change(simulation_view=json.dumps(_chosen(state) | changes))
