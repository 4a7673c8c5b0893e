"""Searching for W in every replication. Each W of the grid is built once, and serves them all."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import interpolate, special

from ...errors import InputError
from ...fitting.registry import MODELS
from ...models.estimate import FAILURES, Problem
from ...models.refits import Refits, peaks
from ...numerics.arrays import Floats
from ...numerics.logdet.eigen import EigenLogDet
from ...numerics.logdet.preview import series_of
from ...numerics.operator import Operator
from ...selection.search import optimize
from ...selection.search.criteria import EXACT_UP_TO, INSTRUMENT_ORDER, RHOS, as_score
from ...selection.search.objective import Objective, SearchProblem
from ...selection.search.search_space import Point, SearchSpace, search_spaces
from ..batch import Batch, BatchEstimates, record_of
from ..geography import sample_as_regions
from .classical import fitted
from .vectorised import dots, spare_instruments

Scorer = Callable[[Floats], Floats]
"""Maps columns of outcomes to their scores under one W. Higher is better."""

_KEPT_LINKS = 40_000_000
_FINER = 4  # how many times as many radii a band is tried at, since no spline can refine it


def _by_two_stages(problem: Problem) -> Scorer:
    """Make a scorer by 2SLS, which keeps a few columns and lets go of W."""
    spare, solver = spare_instruments(problem, INSTRUMENT_ORDER), problem.design.solver
    if not spare.size:
        raise InputError("2SLS has no instruments here.")
    both = np.vstack([spare.T, (problem.w.transposed @ spare).T])

    def scores(y: Floats) -> Floats:
        of_y, of_wy = np.vsplit(both @ y, 2)
        explained = dots(of_y, of_wy) ** 2 / np.maximum(dots(of_wy, of_wy), 1e-300)
        residuals = solver.residuals(y)
        return as_score(dots(residuals, residuals) - explained, len(y))

    return scores


def _by_likelihood(problem: Problem, parameter: str | None) -> Scorer:
    w, basis = problem.w, problem.design.solver.basis
    curve = EigenLogDet(w) if w.n <= EXACT_UP_TO else series_of(w, 0)
    log_dets = curve.value(RHOS) if parameter else np.zeros(len(RHOS))
    bare = Operator(w.matrix)  # without what the series has cached
    return lambda y: peaks(Refits(basis, bare, parameter, y).logliks(RHOS, log_dets))[1]


class _SearchGrid:
    """The grid of Ws of one family, with a scorer for each."""

    def __init__(self, space: SearchSpace, measure: str) -> None:
        self.space, self._measure, self._kept_links = space, measure, 0
        self.grids = [
            axis.values(0, 1, _FINER * axis.parameter.count)
            if space.family == "band"
            else axis.grid
            for axis in space.axes
        ]
        self._points = list(itertools.product(*self.grids))
        self._scorers: dict[Point, Scorer | None] = {}

    def scorer(self, batch: Batch, point: Point) -> Scorer | None:
        """Return the scorer of one W, or None if that W gives no fit."""
        if point in self._scorers:
            return self._scorers[point]
        try:
            problem = batch.problem(0, batch.geography.build(self.space.recipe(point)).operator)
            if self._measure == "likelihood":
                self._kept_links += problem.w.matrix.nnz
                scorer = _by_likelihood(problem, MODELS[batch.design.model].parameter)
            else:
                scorer = _by_two_stages(problem)
        except FAILURES:
            return self._scorers.setdefault(point, None)
        return self._scorers.setdefault(point, scorer) if self._kept_links < _KEPT_LINKS else scorer

    def tops(self, batch: Batch) -> list[tuple[float, Point]]:
        """Find each replication's best score, and where it lies."""
        nothing = np.full(batch.count, -np.inf)
        scorers = (self.scorer(batch, point) for point in self._points)
        scores = np.array([scorer(batch.y) if scorer else nothing for scorer in scorers])
        return [self._top(column) for column in scores.T]

    def _top(self, scores: Floats) -> tuple[float, Point]:
        best, space = int(scores.round(9).argmax()), self.space
        if not (space.is_smooth and np.isfinite(scores).all()):
            return float(scores[best]), self._points[best]
        knots = [
            axis.position(np.array(grid)) for axis, grid in zip(space.axes, self.grids, strict=True)
        ]
        if len(knots) == 1:
            spline = interpolate.CubicSpline(knots[0], scores)
        else:
            spline = interpolate.RectBivariateSpline(*knots, scores.reshape(len(knots[0]), -1))
        # The top of a ridge may lie some way from the best node, so the first look is a wide one.
        here = space.positions(self._points[best])
        for width in (0.2, 0.02, 0.002):
            around = [np.clip(at + np.linspace(-width, width, 41), 0, 1) for at in here]
            values = spline(*around)
            places = np.unravel_index(values.round(9).argmax(), values.shape)
            here = np.array([each[place] for each, place in zip(around, places, strict=True)])
        return float(values.max()), space.point(here, optimize.DIGITS)


def _spaces(batch: Batch, families: Sequence[str]) -> tuple[SearchSpace, ...]:
    ranges = {
        key: ends for key, ends in batch.design.ranges if key.rpartition(".")[0] in ("", *families)
    }
    return search_spaces(batch.geography.regions, families, None, ranges)


def _at(
    batch: Batch, column: int, space: SearchSpace, point: Point, measure: str
) -> dict[str, Any]:
    """Fit under the W that was found, with that W taken as known."""
    w = batch.geography.build(space.recipe(point)).operator
    problem = batch.problem(column, w)
    if measure == "likelihood":
        estimate = fitted(problem, batch.design.model, "ml")
    else:
        estimate = fitted(problem, "lag", "iv", instruments=INSTRUMENT_ORDER)
    record = record_of(batch, problem, estimate, w)
    record |= {f"kernel_{axis.name}": v for axis, v in zip(space.axes, point, strict=True)}
    return record | {"picks_truth": space.family == batch.truth.weights.parsed_recipe.family.name}


def on_grid(batch: Batch, _recipe: str, measure: str) -> BatchEstimates:
    """Search the grid of each family, and fit under the best W of each replication."""
    design = batch.design

    def prepare() -> list[_SearchGrid]:
        return [_SearchGrid(space, measure) for space in _spaces(batch, design.families)]

    key = "surfaces", design.families, design.ranges, design.model, measure
    surfaces = prepare() if design.redraw_x else batch.geography.cached(key, prepare)
    tops = [surface.tops(batch) for surface in surfaces]
    of_truth = None
    if measure == "likelihood":
        scorer = _by_likelihood(batch.problem(0, batch.truth.w), MODELS[design.model].parameter)
        of_truth = scorer(batch.y)

    def one(column: int) -> dict[str, Any]:
        place = max(range(len(tops)), key=lambda family: round(tops[family][column][0], 9))
        (score, point), space = tops[place][column], surfaces[place].space
        if score == -np.inf:
            raise InputError("No W of the search could be fitted.")
        record = _at(batch, column, space, point, measure)
        if of_truth is not None:
            limit = special.chdtri(len(space.axes), 0.05) / 2
            record["region_holds_truth"] = score - of_truth[column] <= limit
        return record

    return BatchEstimates(batch.count).each(one)


def by_steps(batch: Batch, _recipe: str, _variant: str) -> BatchEstimates:
    """Search by Gauss-Newton steps, from the assumed kernel or else the middle of the ranges."""
    if batch.design.families != ("kernel",):
        raise InputError("The Gauss-Newton regression searches a kernel alone.")
    (space,), assumed = _spaces(batch, ["kernel"]), batch.geography.recipe(batch.assumed_text())
    start = space.point(np.full(len(space.axes), 0.5))
    if assumed.family.name == "kernel":
        start = tuple(float(str(assumed[axis.name])) for axis in space.axes)

    def one(column: int) -> dict[str, Any]:
        geography, y = batch.geography, batch.y[:, column]
        sample = sample_as_regions(geography.regions, geography.rows, y, batch.x, geography.names)
        problem = SearchProblem(*sample, "lag", "second_stage", None)
        path = optimize.gauss_newton_path(Objective(problem, space), start, lambda: None)
        point = space.point(space.positions(path[-1]), optimize.DIGITS)
        return _at(batch, column, space, point, "second_stage")

    return BatchEstimates(batch.count).each(one)
