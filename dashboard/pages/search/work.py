"""The Search page's work: what can be searched from the current W, and the search itself."""

import threading
from dataclasses import dataclass
from typing import Any

from whichw.caching import LRUCache
from whichw.parallel.progress import Progress, reporter
from whichw.selection.search.objective import Objective
from whichw.selection.search.registry import CRITERIA, SEARCHABLE
from whichw.selection.search.result import Search
from whichw.selection.search.search import DRAWS, Searching, landscapes, plans_for
from whichw.selection.search.search_space import Point, SearchSpace
from whichw.weighting import Tuning
from whichw.weighting.recipe import Recipe, make_recipe, parse_recipe, part_at, paths_to

from ...server import cluster
from ...sidebar.weight_parameters import WeightParameter
from ...state.dataset import Dataset
from ...state.request import FitRequest

_MOST_NEIGHBOURS = 100


def _path_in(recipe: Recipe, family: str) -> tuple[int, ...] | None:
    """Where the recipe holds the family, if it does and that part has any effect."""
    paths = paths_to(recipe, family)
    if not paths or WeightParameter(paths[0], part_at(recipe, paths[0]).family.options[0]).why_idle(
        recipe
    ):
        return None
    return paths[0]


def is_inside(recipe: Recipe, family: str) -> bool:
    """Whether the family can be searched either within this W or alone."""
    return family != "mix" and bool(_path_in(recipe, family))


def criteria_for(model: str, family: str) -> list[str]:
    if model != "lag":
        return ["likelihood"]
    return [name for name in CRITERIA if name != "gnr" or family == "kernel"]


def _widened(plans: tuple[SearchSpace, ...], n: int) -> dict[str, object]:
    ranges: dict[str, object] = {}
    for plan, axis in [(each, axis) for each in plans for axis in each.axes]:
        key = f"{plan.family}.{axis.name}"
        if axis.option.unit == "distance":
            ranges[key] = axis.low / 4, 2 * axis.high
        elif axis.parameter.scale != "linear":
            is_whole = axis.parameter.scale == "whole"
            ranges[key] = (
                (1, min(_MOST_NEIGHBOURS, n - 2)) if is_whole else (axis.low / 2, axis.high)
            )
    return ranges


def search_arguments(
    question: FitRequest, family: str, criterion: str, is_alone: bool, is_wide: bool
) -> tuple[Recipe | None, dict[str, object]]:
    """The ``start`` and the ``ranges`` that `search` takes for the page's choices."""
    recipe, regions = parse_recipe(question.recipe), question.dataset.regions
    path = _path_in(recipe, family) if family in SEARCHABLE else None
    start = None if path is None or (is_alone and is_inside(recipe, family)) else recipe
    if criterion == "gnr":
        part = None if path is None else part_at(recipe, path)
        start = part and make_recipe("kernel", (), {"h": part["h"], "k": part["k"]})
    return start, _widened(plans_for(regions, family, start, {}), len(regions)) if is_wide else {}


@dataclass(frozen=True, slots=True)
class SearchRequest:
    """Everything that a search depends on. The sliders that it varies are not part of that."""

    dataset: Dataset
    formula: str
    model: str
    criterion: str
    plans: tuple[SearchSpace, ...]
    start: Recipe | None
    """Where the Gauss-Newton steps set out."""

    @classmethod
    def of(
        cls, question: FitRequest, family: str, criterion: str, is_alone: bool, is_wide: bool
    ) -> "SearchRequest":
        start, ranges = search_arguments(question, family, criterion, is_alone, is_wide)
        plans = plans_for(question.dataset.regions, family, start, ranges)
        start = start if criterion == "gnr" else None
        return cls(question.dataset, question.formula, question.model, criterion, plans, start)


class SearchWork:
    def __init__(self, quest: SearchRequest, question: FitRequest, memory: LRUCache[Any]) -> None:
        self.quest, self._files, self._memory = quest, question.file, memory
        self._searching: Searching | None = None

    def run(self, progress: Progress) -> None:
        q = self.quest

        def blank() -> tuple[list[Objective], threading.Lock]:
            setting = q.dataset.regions, q.formula, q.model, q.criterion, q.plans
            return landscapes(*setting, DRAWS, 0, self._files), threading.Lock()

        key = q.dataset, q.formula, q.model, CRITERIA[q.criterion].measure, q.plans
        lands, lock = self._memory.get(key, blank)
        with lock:  # a search that was just stopped may still be writing to them
            self._searching = self._searching or Searching(lands, q.criterion, q.start, True, 0)
            self._searching.run(reporter(progress), cluster.client())

    @property
    def result(self) -> Search | None:
        return self._searching.result if self._searching else None

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of the result's notes that cast doubt on it."""
        return self.result._warnings if self.result else ()

    @property
    def land(self) -> Objective | None:
        """That of the best family so far."""
        if self.result:
            return self.result._land
        return self._searching.lands[0] if self._searching else None

    def offer(self, family: str) -> tuple[str, Tuning | None]:
        """The recipe of a family's best W, and its record."""
        assert self.result is not None and self.result.weights.tuning is not None
        peak = next(peak for peak in self.result._peaks if peak.land.plan.family == family)
        tuning = Tuning(self.result.weights.tuning.outcomes, len(peak.best))
        return str(peak.land.plan.recipe(peak.best)), tuning

    def recipe_at(self, point: Point) -> str | None:
        """The W at a click on the surface, in round numbers."""
        if self.land is None:
            return None
        plan = self.land.plan
        inside = [min(max(v, a.low), a.high) for a, v in zip(plan.axes, point, strict=False)]
        values = zip(plan.axes, plan.point(plan.positions(inside), 3), strict=True)
        return str(plan.recipe([round(v) if a.option.kind is int else v for a, v in values]))
