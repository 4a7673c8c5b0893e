"""Fits along the whole range of one slider."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from whichw.errors import InputError
from whichw.options import Value
from whichw.parallel.progress import Progress, reporter
from whichw.weighting.recipe import parse_recipe

from ...sidebar.weight_parameters import WeightParameter
from ...state.request import Figures, FitRequest, figures_of

_MOST_POINTS, _ON_A_VAST_MAP = 25, 9


class Sweep:
    """Fills in from coarse to fine, so its shape shows early. It can stop and go on later."""

    def __init__(self, question: FitRequest, knob: WeightParameter, ticks: Sequence[Value]) -> None:
        self.question, self.knob = question, knob
        numbers = [tick for tick in ticks if isinstance(tick, int | float)]
        most = _ON_A_VAST_MAP if question.dataset.is_large else _MOST_POINTS
        picks = np.linspace(0, len(numbers) - 1, min(len(numbers), most)).round()
        self.values = [numbers[int(pick)] for pick in picks]
        self.points: dict[float, Figures | None] = {}
        """None where the model cannot be fitted. Replaced, not changed, so others can read it."""

    @property
    def share_done(self) -> float:
        return len(self.points) / len(self.values) if self.values else 1.0

    def run(self, progress: Progress) -> None:
        report, recipe = reporter(progress), parse_recipe(self.question.recipe)
        # Steps of 8, then 4, 2 and 1. The first value is often the widest W, so it comes late.
        for place in sorted(range(len(self.values)), key=lambda i: -min(i & -i or 4, 8)):
            value = self.values[place]
            if value in self.points:
                continue
            question = replace(self.question, recipe=str(self.knob.turned(recipe, value)))
            try:
                figures = figures_of(question.fit(True, lambda _: report(self.share_done)))
            except InputError:
                figures = None
            self.points = self.points | {value: figures}
