"""The scores of one family of Ws. Each is worked out once, when it is first asked for."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ... import limits
from ...errors import InputError
from ...fitting.posing import problem_for
from ...fitting.registry import MODELS
from ...models.estimate import FAILURES, Problem
from ...numerics.arrays import Floats
from ...regions.regions import Regions
from ...weighting.builder import build
from ...weighting.weights import Weights
from . import criteria
from .criteria import Score
from .lag_draws import LagDraws
from .likelihood import Likelihood
from .search_space import Point, SearchSpace

_MOST_LINKS = 10_000_000
_SHAPING = ("absorb", "case_weights", "unbalanced")


@dataclass(frozen=True, eq=False)
class SearchProblem:
    """What all the families of one search share."""

    regions: Regions
    formula: str
    model: str
    measure: str
    draws: Floats | None
    """The column y, and then columns of outcomes with no dependence."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """The model's options, with their defaults."""
    any_w: str = 'knn(k=1, islands="link")'
    """One that these regions can have, for posing the model with no spatial terms."""

    @cached_property
    def without_w(self) -> Likelihood:
        """The likelihood of the same model with no spatial terms."""
        model = "ols" if MODELS[self.model].is_plain else "panel"
        shaping = {k: v for k, v in self.settings.items() if k in _SHAPING}
        problem = problem_for(self.regions, self.formula, self.any_w, model, None, shaping)[1]
        return Likelihood(problem, None, self.settings)

    @cached_property
    def lag_draws(self) -> LagDraws | None:
        """The draws of a plain lag model, whose X is the same under every W."""
        solver = self.without_w.problem.design.solver
        if self.draws is None or self.model != "lag" or solver.effects:
            return None
        return LagDraws(solver, self.draws)


@dataclass(frozen=True, eq=False)
class Objective:
    """The criterion as a function of one family's parameters."""

    search_problem: SearchProblem
    space: SearchSpace
    scores: dict[Point, Score] = field(default_factory=dict)
    failures: dict[Point, str] = field(default_factory=dict)
    cache: dict[tuple[Point, str], Any] = field(default_factory=dict)
    """What this or an equal objective has computed, apart from the order in which it was asked."""
    interpolated: dict[Point, Score] = field(default_factory=dict)
    """Stand-ins for the scores of wide Ws on the grid that lie far below the top."""

    def problem(self, point: Point, rough: bool = False) -> tuple[Weights, Problem]:
        """Pose the model under one W. A ``rough`` one is good to about six digits."""
        s = self.search_problem
        budget = min(_MOST_LINKS, limits.LINKS.value)
        if len(s.regions) ** 2 > budget and self.links(point) > budget:
            raise InputError(f"A search leaves out any W with over {budget:,} links.")
        built = build(s.regions, self.space.recipe(point), rough=rough)
        w, problem = problem_for(s.regions, s.formula, built, s.model, None, s.settings)
        if problem.w.n != s.without_w.problem.w.n:
            raise InputError(
                "The Ws of a search must cover the same regions, so none may drop its islands. "
                "Keep or link them."
            )
        return w, problem

    def likelihood(self, point: Point, rough: bool = False) -> Likelihood:
        s = self.search_problem
        return Likelihood(self.problem(point, rough)[1], MODELS[s.model].parameter, s.settings)

    def links(self, point: Point) -> float:
        """Estimate quickly how many links the searched part of W has."""
        return self.space.links(self.search_problem.regions.space, point)

    def lacks(self, point: Point, drawn: bool) -> bool:
        score = self.scores.get(point)
        wants_draws = drawn and self.search_problem.draws is not None
        return score is None or (wants_draws and score.of_draws is None)

    def snapshot(self) -> "Objective":
        """Copy the scores so far, for another thread to read."""
        return replace(
            self,
            scores=dict(self.scores),
            failures=dict(self.failures),
            interpolated=dict(self.interpolated),
        )

    def record(self, point: Point, found: Score | str) -> None:
        """Take a score with draws from another process, or the reason why there is none."""
        if isinstance(found, str):
            self.failures[point] = found
        else:
            self.scores[point] = self.cache[point, "drawn"] = found

    def score(self, point: Point, *, exact: bool = False, drawn: bool = False) -> Score | None:
        """Score a W, or give None if it has no fit. ``drawn`` scores the bootstrap's draws too."""
        score, s = self.scores.get(point), self.search_problem
        draws = s.draws if drawn else None
        is_lacking = self.lacks(point, drawn)
        if point in self.failures or not (is_lacking or (exact and score and score.error is None)):
            return score
        parameter = MODELS[s.model].parameter
        key = point, "drawn" if drawn else "alone"
        try:
            if is_lacking and (score := self.cache.get(key)) is None:
                if s.measure == "likelihood":
                    model = self.likelihood(point, rough=self.is_preview and bool(parameter))
                    score = criteria.likelihood(model, parameter, draws, s.lag_draws)
                else:
                    problem = self.likelihood(point).problem
                    score = criteria.two_stage(problem, s.measure == "structural", draws)
                self.cache[key] = score
            assert score is not None
            if exact and score.error is None:
                if (point, "error") not in self.cache:
                    model = self.likelihood(point)
                    self.cache[point, "error"] = criteria.preview_error(model, score)
                score = replace(score, error=self.cache[point, "error"])
        except FAILURES as error:
            self.failures[point] = str(error)
            return None
        self.scores[point] = score
        return score

    def value(self, point: Point) -> float:
        score = self.score(point)
        return score.value if score else -np.inf

    def known(self, grids: Sequence[Sequence[float]]) -> Floats:
        """Give the scores on a grid that have been worked out or interpolated, or else NaN."""
        points = itertools.product(*grids)
        scores = (self.scores.get(point) or self.interpolated.get(point) for point in points)
        values = [score.value if score else np.nan for score in scores]
        return np.reshape(values, [len(grid) for grid in grids])

    def scores_of_draws(self) -> dict[Point, Floats]:
        """Give the scores of the bootstrap's outcomes, at the grid's points that have them."""
        found = ((p, self.interpolated.get(p) or self.scores.get(p)) for p in self.points())
        return {point: s.of_draws for point, s in found if s and s.of_draws is not None}

    @property
    def penalty(self) -> int:
        """The price of the family's parameters: as in AIC for a likelihood, and 0 otherwise."""
        return len(self.space.axes) if self.search_problem.measure == "likelihood" else 0

    @property
    def is_preview(self) -> bool:
        """Whether the map is so large that likelihoods on the grid are approximate."""
        s = self.search_problem
        return s.measure == "likelihood" and s.without_w.w.n > criteria.EXACT_UP_TO

    @cached_property
    def grids(self) -> list[list[float]]:
        return [axis.grid for axis in self.space.axes]

    def points(self, stride: int = 1) -> Iterator[Point]:
        """List the grid's points, at every ``stride``-th value along each axis."""
        return itertools.product(*(grid[::stride] for grid in self.grids))
