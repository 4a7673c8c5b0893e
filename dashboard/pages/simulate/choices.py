"""What a user has chosen on the Simulate page: a starting design, and the fields changed in it."""

import json
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from whichw.caching import LRUCache
from whichw.errors import InputError
from whichw.experiments.design import ETAS, Design, fields_in
from whichw.experiments.from_fit import usual_estimators
from whichw.experiments.geography import Geography
from whichw.experiments.monte_carlo import SEED
from whichw.experiments.registry import ANALYSTS, MAPS, PRESETS, split_estimator
from whichw.fitting.registry import MODELS
from whichw.formatting import number, rounded
from whichw.options import whole_number
from whichw.regions.formulas import parse_formula

from ...state.request import SYMBOLS, FitRequest

MY_FIT, MY_TEXT = "fit", "text"
TRUTH = ("map", "n", "periods", "formula", "weights", "model", "rho", "beta", "theta", "sigma")
_STEPS = {
    "eta": ETAS,
    "k": (0.5, 1, 2, 3, 4, 6),
    "rho": (0, 0.15, 0.3, 0.45, 0.6, 0.75, 0.9),
    "n": (50, 100, 200, 400, 800),
    "periods": (1, 2, 5, 10, 20),
}


@dataclass(frozen=True, slots=True)
class Choices:
    start: str = MY_FIT
    """The current fit, a preset, or a design that was typed in whole."""
    changes: str = "{}"
    """As JSON."""
    seed: int = 1

    @classmethod
    def of(cls, text: str) -> "Choices":
        """Text that is not ours, as from a damaged link, gives the defaults."""
        try:
            start, changes, seed = json.loads(text)
            if start in (MY_FIT, MY_TEXT, *PRESETS):
                found = json.dumps(fields_in(json.dumps(changes)))
                return cls(start, found, whole_number(SEED, seed, "a link"))
        except (ValueError, TypeError, RecursionError):
            pass
        return cls()

    @classmethod
    def typed(cls, text: str, seed: int) -> "Choices":
        Design.from_text(text)
        return cls(MY_TEXT, json.dumps(fields_in(text)), seed)

    def __str__(self) -> str:
        is_default = self == Choices()
        return "" if is_default else json.dumps([self.start, json.loads(self.changes), self.seed])

    @property
    def has_own_truth(self) -> bool:
        return self.start != MY_FIT or not set(json.loads(self.changes)).isdisjoint(TRUTH)

    def with_fields(self, **changes: Any) -> "Choices":
        return replace(self, changes=json.dumps(json.loads(self.changes) | changes))

    def with_seed(self, text: str) -> "Choices":
        (value,) = numbers_in(text)[:1] or [-1]
        return replace(self, seed=whole_number(SEED, value, "this field"))

    def invitation(self, design: Design | None) -> str:
        """What a run would show."""
        if design is None:
            return "Fitting your model, to take it as the truth…"
        if self.start in PRESETS:
            return "Press Run to repeat this published experiment. It has its own map, W and data."
        if "eta" not in design._axes or self.has_own_truth:
            return "Press Run to draw samples from this truth, and see how each estimator does."
        return (
            f"Suppose that your fit is the truth, but you had used {design.wrong} for W, in part "
            "or in whole. How far off would your results be?"
        )

    def with_my_fit(self) -> "Choices":
        """What the analyst does stays as it was, where a fit's own map allows that."""
        kept = json.loads(self.changes) if self.start == MY_FIT else {}
        dropped = {*TRUTH, "estimators", "wrong", *["sweep"] * ("n" in kept.get("sweep", ()))}
        return Choices(
            MY_FIT, json.dumps({k: v for k, v in kept.items() if k not in dropped}), self.seed
        )

    def design(self, question: FitRequest, memory: LRUCache[Any]) -> Design:
        """It may need a fit, so it is asked for away from the page."""
        changes = json.loads(self.changes)
        if self.start in PRESETS:
            return Design.preset(self.start).changed(**changes)
        if self.start == MY_TEXT:
            return Design(**changes, regions=question.dataset.regions)
        start: Design = memory.get(
            ("truth", question), lambda: Design.from_fit(question.fit(False, None))
        )
        return start.changed(**changes)


def on_map(design: Design, kind: str) -> dict[str, Any]:
    """The changes that move a design to a made map, where its X and its distances mean nothing."""
    n = 47 if kind == "capitals" else 400
    theta = [0.5] * MODELS[design.model].lags_regressors
    fresh = {"formula": "", "weights": "knn(k=4)", "wrong": "knn(k=20)", "beta": [1, 1], "sigma": 1}
    return {"map": kind, "n": n} | ({} if design.map in MAPS else fresh | {"theta": theta})


def with_model(design: Design, model: str) -> dict[str, Any]:
    """The changes that a new true model needs."""
    count = len(design.beta) - (not design.formula or parse_formula(design.formula).has_intercept)
    kept = [text for text in design.estimators if model in split_estimator(text)[0].models]
    theta = list(design.theta) or [0.0] * count
    return {"model": model, "theta": theta, "estimators": kept or usual_estimators(model, count)}


def estimators_for(design: Design) -> list[str]:
    offered = (
        name
        for name, analyst in ANALYSTS.items()
        if design.model in analyst.models and (design.periods == 1 or analyst.takes_panels)
    )
    return list(dict.fromkeys([*design.estimators, *offered]))


def usual_values(design: Design, axis: str, question: FitRequest) -> list[float]:
    if axis in _STEPS:
        return [15, 47] if (axis, design.map) == ("n", "capitals") else list(_STEPS[axis])
    site = Geography(next(design._cells()), 1, 0, question.file)
    if axis == "h":
        return [rounded(site.space.nearby.spacing * each, 2) for each in np.geomspace(0.5, 4, 7)]
    return [k for k in (1, 2, 3, 4, 6, 8, 10, 15, 20, 30) if 2 * k < len(site.rows)]


def with_axis(design: Design, place: int, axis: str, values: list[float] | None) -> dict[str, Any]:
    """The sweep with one axis replaced, or with no ``values`` removed."""
    axes = list(fields_in(design.to_text()).get("sweep", design._axes).items())
    axes[place : place + 1] = [] if values is None else [(axis, values)]
    return dict(axes)


def truth_in_words(design: Design | None, choices: Choices) -> str:
    if design is None or choices.start in PRESETS:
        return ""
    model, whose = MODELS[design.model], "" if choices.has_own_truth else " is your fit"
    symbol = SYMBOLS.get(str(model.parameter))
    strength = f", {symbol} = {number(design.rho)}" if symbol and "rho" not in design._axes else ""
    place = f"{MAPS[design.map].lower()}" if design.map in MAPS else "your map, with your X"
    return f"The truth{whose}: {model.label.lower()}{strength}, on {place}."


def numbers_in(text: str) -> list[float]:
    try:
        return [float(each) for each in text.replace("−", "-").replace(",", " ").split()]
    except ValueError:
        raise InputError("Write numbers with commas between them, as in 0, 0.5, 1.") from None
