"""What a user has chosen on the Simulate page: a starting design, and the fields changed in it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import whichw as ww
from whichw.caching import LRUCache
from whichw.experiments import EFFECTS, MAPS, PRESETS, SEED, fields_in
from whichw.fitting import MODELS
from whichw.formatting import number
from whichw.options import whole_number

from ...components.widgets import numbers_in
from ...state.request import FitRequest

MY_FIT, MY_TEXT = "fit", "text"
TRUTH = (
    "map",
    "n",
    "periods",
    "effects",
    "formula",
    "weights",
    "model",
    "rho",
    "beta",
    "theta",
    "sigma",
)


@dataclass(frozen=True, slots=True)
class DesignChoices:
    """The setting ``simulation``, whose text is the JSON list of these three fields."""

    start: str = MY_FIT
    """The current fit, a preset, or a design that was typed in whole."""
    changes: str = "{}"
    """The fields that differ from the start, as JSON."""
    seed: int = 1

    @classmethod
    def of(cls, text: str) -> "DesignChoices":
        """Read the setting. Text that is not ours, as from a damaged link, gives the defaults."""
        try:
            start, changes, seed = json.loads(text)
            if start in (MY_FIT, MY_TEXT, *PRESETS):
                found = json.dumps(fields_in(json.dumps(changes)))
                return cls(start, found, whole_number(SEED, seed, "a link"))
        except (ValueError, TypeError, RecursionError):
            pass
        return cls()

    @classmethod
    def typed(cls, text: str, seed: int) -> "DesignChoices":
        """Take a whole design, as `Design.to_text` writes it."""
        ww.Design.from_text(text)
        return cls(MY_TEXT, json.dumps(fields_in(text)), seed)

    def __str__(self) -> str:
        is_default = self == DesignChoices()
        return "" if is_default else json.dumps([self.start, json.loads(self.changes), self.seed])

    @property
    def has_own_truth(self) -> bool:
        return self.start != MY_FIT or not set(json.loads(self.changes)).isdisjoint(TRUTH)

    def with_fields(self, **changes: Any) -> "DesignChoices":
        return replace(self, changes=json.dumps(json.loads(self.changes) | changes))

    def with_seed(self, text: str) -> "DesignChoices":
        (value,) = numbers_in(text)[:1] or [-1]
        return replace(self, seed=whole_number(SEED, value, "this field"))

    def invitation(self, design: ww.Design | None) -> str:
        """Say what a run would show."""
        if design is None:
            return "Fitting your model, to take it as the truth…"
        if self.start in PRESETS:
            return "Press Run to repeat this published experiment. It has its own map, W and data."
        if "eta" not in design.axes or self.has_own_truth:
            return "Press Run to draw samples from this truth, and see how each estimator does."
        return (
            f"Suppose that your fit is the truth, but you had used {design.wrong} for W, in part "
            "or in whole. How far off would your results be?"
        )

    def with_my_fit(self) -> "DesignChoices":
        """Take the fit as the truth again, and keep the other changes that suit its map."""
        kept = json.loads(self.changes) if self.start == MY_FIT else {}
        dropped = {*TRUTH, "estimators", "wrong", "sweep" if "n" in kept.get("sweep", ()) else ""}
        changes = {name: value for name, value in kept.items() if name not in dropped}
        return DesignChoices(MY_FIT, json.dumps(changes), self.seed)

    def design(
        self, request: FitRequest, files: Mapping[str, bytes], fits: LRUCache[ww.Design]
    ) -> ww.Design:
        """Make the design, whose recipes read only ``files``. It may need a fit, which is slow."""
        if self.start == MY_FIT:
            start = fits.get(request, lambda: ww.Design.from_fit(request.fit()))
        else:
            start = ww.Design.preset(self.start) if self.start in PRESETS else ww.Design()
        regions = regions_for(request).with_files(files)
        return start.changed(**json.loads(self.changes), regions=regions)


def regions_for(request: FitRequest) -> ww.Regions:
    """Give the data whose X a simulation takes: the period on show, or a panel model's all."""
    return request.dataset.whole if request.regions.periods else request.dataset.regions


def on_map(design: ww.Design, kind: str) -> dict[str, Any]:
    """Give the changes that move a design to a made map, where its X and Ws mean nothing."""
    n = 47 if kind == "capitals" else 400
    theta = [0.5] if MODELS[design.model].lags_regressors else []
    fresh = {"formula": "", "weights": "knn(k=4)", "wrong": "knn(k=20)", "beta": [1, 1], "sigma": 1}
    return {"map": kind, "n": n} | ({} if design.map in MAPS else fresh | {"theta": theta})


def with_axis(
    design: ww.Design, place: int, axis: str, values: list[float] | None
) -> dict[str, Any]:
    """Give the sweep with one axis replaced, or removed if there are no ``values``."""
    axes = list(fields_in(design.to_text()).get("sweep", design.axes).items())
    axes[place : place + 1] = [] if values is None else [(axis, values)]
    return dict(axes)


def truth_in_words(design: ww.Design | None, choices: DesignChoices) -> str:
    """Say which process the samples are drawn from."""
    if design is None or choices.start in PRESETS:
        return ""
    model, whose = MODELS[design.model], "" if choices.has_own_truth else " is your fit"
    symbol = {"rho": "ρ", "lambda": "λ"}.get(str(model.parameter))
    strength = f", {symbol} = {number(design.rho)}" if symbol and "rho" not in design.axes else ""
    place = f"{MAPS[design.map].lower()}" if design.map in MAPS else "your map, with your X"
    effects = (
        "" if design.effects == "pooled" else f" {EFFECTS[design.effects]} effects are fitted."
    )
    return f"The truth{whose}: {model.label.lower()}{strength}, on {place}.{effects}"
