"""`search`: estimate the parameters of W, or its family."""

import functools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError
from ...fitting.estimation import checked_settings, outcome_marks, run
from ...fitting.registry import (
    MODELS,
    PANEL_OF,
    estimator_for,
    refuse_unsupported,
    require_common,
    taken_by,
)
from ...fitting.result import Fit
from ...formatting import choices, listing
from ...models.estimate import Problem
from ...models.simulate import wild_errors
from ...models.space_time.layout import require_balance
from ...options import SEED, Option, whole_number
from ...parallel.cluster import open_client
from ...parallel.executor import on_cluster
from ...parallel.progress import Progress, Reporter, reporter, stage
from ...regions.regions import Regions, require_regions
from ...weighting.builder import build, recipe_of
from ...weighting.recipe import Recipe, part_at
from ...weighting.tuning import Tuning
from ...weighting.weights import Weights
from ..compare import cache_on, checked_partial, sources_of
from . import optimize
from .bootstrap import deciding_points
from .confidence_set import confidence_set_of, inflation_at
from .criteria import INSTRUMENT_ORDER, Score
from .lookahead import Lookahead, looking_ahead
from .objective import Objective, SearchProblem
from .registry import CRITERIA
from .result import FamilyBest, Search
from .search_space import Point, free_space, search_spaces
from .surface import GridPlan

DRAWS = 199
_FEWEST_DRAWS = 19
_BOOTSTRAP = Option(name="bootstrap", kind=int, default=DRAWS, high=9999, label="", help="")
_SURFACE = Option(name="surface", kind=bool, default=True, label="", help="")


def search(
    regions: Regions,
    formula: str,
    family: str | Iterable[str] = "kernel",
    criterion: str = "likelihood",
    *,
    model: str = "lag",
    start: str | Weights | None = None,
    free: Iterable[str] | None = None,
    ranges: Mapping[str, float | tuple[float, float]] | None = None,
    surface: bool = True,
    bootstrap: int | None = None,
    seed: int = 0,
    client: Any = None,
    progress: Progress | None = None,
    partial: Callable[[Search], object] | None = None,
    cache: bool = False,
    **options: object,
) -> Search:
    """Estimate the parameters of a family of Ws, or choose among families.

    Parameters
    ----------
    regions : Regions
    formula : str
    family : {"kernel", "mix", "band", "knn", "inverse", "any"}, or a list of families
        Also a term that ``start`` has: "barrier", "directional", "gravity", "similar" or "decay".
    criterion : {"likelihood", "ssr_iv", "gnr", "ssr_structural"}
        The last three are for the lag model, and ``"gnr"`` for a plain kernel.
    model : str
        One of the common models that has a spatial term, or its panel form.
    start : recipe text or Weights, optional
        A W that holds the family, such as a mix with a kernel in it. All else in it stays as it
        is. ``"gnr"`` sets out from its h and k, and otherwise from the best of a grid.
    free : list of str, or "all", optional
        Up to six parameters of ``start`` to estimate together, in place of a family's, as in
        ``["h", "k", "eta"]``. If two share a name, write it as ``"kernel.k"`` or ``"1.k"``.
    ranges : dict, optional
        For a parameter, the two ends to search between, or one number to hold it at. Distances
        are in ``regions.unit``. With several families, write the keys as ``"kernel.k"``.
    surface : bool
        ``False`` finds only the best W, with no surface, intervals or bootstrap.
    bootstrap : int, optional
        How many times the search is repeated on data with no dependence: 199, or 0 to skip that.
    seed : int
    client : dask.distributed.Client or str, optional
        A cluster, or its scheduler's address, for the surface and the bootstrap.
    progress : callable, optional
        Called with the share done. If it returns ``False``, `Cancelled` is raised.
    partial : callable, optional
        Called with a `Search` once the best W is found, and again as its surface fills in.
    cache : bool
        Keep the scores on ``regions``, and use those that are kept, so that the same search with
        ``cache=True`` goes on where an earlier one stopped.
    **options
        As for `fit`, such as a panel's ``effects``, or ``covariance``.

    Returns
    -------
    Search

    Notes
    -----
    The 95% confidence set holds the Ws whose profile log-likelihood is within half the χ² quantile
    of the highest, or further where unequal variances make it noisier.
    SSR_iv and the Gauss-Newton regression follow Geniaux (2012).

    Examples
    --------
    >>> regions = ww.example("columbus")
    >>> ww.search(regions, "CRIME ~ INC + HOVAL", "knn", surface=False).weights.recipe
    'knn(k=4)'
    """
    require_regions(regions)
    if not isinstance(start, str | os.PathLike | Weights | None):
        raise InputError('start must be a recipe, such as "mix(queen, kernel(h=40), eta=0.3)".')
    recipe = (
        start.parsed_recipe if isinstance(start, Weights) else recipe_of(start) if start else None
    )
    is_whole = bool(_SURFACE.checked(surface, "search"))
    draws = whole_number(_BOOTSTRAP, bootstrap, "search")
    if 0 < draws < _FEWEST_DRAWS:
        raise InputError(f"To reject at 5%, the bootstrap needs at least {_FEWEST_DRAWS} draws.")
    if bootstrap and not is_whole:
        raise InputError("The bootstrap repeats the whole surface, so it needs surface=True.")
    if free is None:
        spaces = search_spaces(regions, family, recipe, ranges or {})
    else:
        spaces = (free_space(regions, recipe, free, ranges or {}),)
    seed = whole_number(SEED, seed, "search")
    draws = draws if is_whole else 0
    problem = _problem(regions, formula, model, criterion, draws, seed, options, recipe)
    objectives = []
    for space in spaces:
        settings = repr(problem.settings)
        sources = sources_of(regions, f"{space.template}{settings}") if cache else None
        key = formula, model, settings, problem.measure, space, draws, seed, sources
        scores = {} if sources is None else cache_on(regions, key)
        objective = Objective(problem, space, cache=scores)
        if any(axis.option.period for axis in space.axes):  # so that no range ends near the top
            top = optimize.coarse_maximum(objective, lambda: reporter(progress)(0))
            objective = Objective(problem, space.around(top), cache=scores)
        objectives.append(objective)
    work = _SearchRun(objectives, criterion, recipe, seed, checked_partial(partial))
    with open_client(client) as cluster, looking_ahead(len(regions)) as ahead:
        return work.run(is_whole, reporter(progress), cluster, ahead)


def _problem(
    regions: Regions,
    formula: str,
    model: str,
    criterion: str,
    draws: int,
    seed: int,
    options: Mapping[str, object],
    start: Recipe | None,
) -> SearchProblem:
    """Check the model and the criterion, and draw the bootstrap's outcomes."""
    if not isinstance(criterion, str) or criterion not in CRITERIA:
        raise InputError(f"There is no criterion {criterion}. {choices(criterion, CRITERIA)}")
    require_common(model, "The search")
    refuse_unsupported("The search", options)
    entry = MODELS[model]
    if not (entry.parameter or entry.lags_regressors):
        raise InputError("A model with no spatial terms says nothing about W. Choose another.")
    if reason := entry.why_not(len(regions.periods)):
        raise InputError(reason)
    if entry.is_plain and regions.periods:
        raise InputError(
            f"{regions.name} is a panel. Search it with the model {PANEL_OF[model]}, or choose one "
            f"of its periods, {listing(regions.periods)}, with --period, or in Python .at(period)."
        )
    settings = checked_settings(regions, estimator_for(model, "ml"), options)
    if criterion != "likelihood" and (model != "lag" or settings["absorb"]):
        raise InputError(
            f"{CRITERIA[criterion].label} is for the lag model alone. Use the likelihood."
        )
    if settings.get("durbin_weights") and not entry.parameter:
        raise InputError("With a W of its own for the regressors, this model does not use W.")
    problem = SearchProblem(regions, formula, model, CRITERIA[criterion].measure, None, settings)
    if not regions.space.has_map:
        problem = replace(problem, any_w=str(start))
    null = _without_w(problem)
    if not (entry.parameter or null.terms):
        raise InputError("With no regressor to lag, this model says nothing about W. Add one.")
    if not draws:
        return problem
    # A sign flips a region's whole series.
    residuals, rng = null.design.solver.residuals(null.design.y), np.random.default_rng([seed, 3])
    signs = wild_errors(np.ones(len(null.source.rows)), draws, rng)[null.source.region_codes]
    errors = residuals[:, None] * np.column_stack([np.ones(len(signs)), signs])
    return replace(problem, draws=(null.design.y - residuals)[:, None] + errors)


def _without_w(problem: SearchProblem) -> Problem:
    """Pose the model with no spatial terms, and refuse effects that the search cannot follow."""
    settings, null = problem.settings, problem.without_w.problem
    if "effects" in settings and not (null.has_gaps and settings["effects"] in ("unit", "pooled")):
        require_balance(null, settings["unbalanced"])
    has_groups = null.design.solver.effects and (null.has_gaps or not null.periods)
    if has_groups and MODELS[problem.model].parameter == "lambda":
        cure = "Set unbalanced to “drop”." if null.has_gaps else "Put them in the formula, as C()."
        raise InputError(f"The search cannot sweep these effects out of a spatial error. {cure}")
    return null


class _SearchRun:
    """The stages of one search: the best W of each family, the surface, and the confidence sets."""

    def __init__(
        self,
        objectives: list[Objective],
        criterion: str,
        start: Recipe | None,
        seed: int,
        partial: Callable[[Search], object] | None,
    ) -> None:
        for space in (objective.space for objective in objectives if criterion == "gnr"):
            if space.family != "kernel" or space.template != _plain_kernel(space.template):
                raise InputError(
                    "The Gauss-Newton regression is for a plain, row-standardised kernel. "
                    "For another W, search by SSR_iv."
                )
        self.objectives, self._criterion, self._start = objectives, criterion, start
        self._seed, self._partial = seed, partial

    def _best(
        self, objective: Objective, check_stop: optimize.StopCheck, node: Point | None = None
    ) -> FamilyBest:
        space = objective.space
        if self._criterion == "gnr":
            part = self._start and part_at(self._start, space.path)
            given = part and tuple(float(str(part[axis.name])) for axis in space.axes)
            path = optimize.gauss_newton_path(
                objective,
                given or node or optimize.coarse_maximum(objective, check_stop),
                check_stop,
            )
            point = space.point(space.positions(path[-1]), optimize.DIGITS)
        else:
            maximum = optimize.smooth_maximum if space.is_smooth else optimize.stepwise_maximum
            path = []
            point = maximum(
                objective, node or optimize.coarse_maximum(objective, check_stop), check_stop
            )
        optimize.best_of(objective, [point], check_stop)
        if len(self.objectives) > 1:
            objective.score(point, exact=True)
        return FamilyBest(objective, point, tuple(path))

    def _fit(self, bests: list[FamilyBest], report: Reporter, earlier: Fit | None = None) -> Fit:
        best = max(bests, key=lambda best: best.penalised)
        s, space = best.objective.search_problem, best.objective.space
        tuning = Tuning(outcome_marks(s.regions, s.formula), len(space.axes))
        w = build(s.regions, space.recipe(best.point), tuning=tuning)
        if earlier and earlier.weights.recipe == w.recipe:
            return earlier
        method, options = "ml", dict(s.settings)
        if s.measure != "likelihood":
            method, options = (
                "iv",
                taken_by(options, s.model, "iv") | {"instruments": INSTRUMENT_ORDER},
            )
        estimator = estimator_for(s.model, method)
        try:
            return run(
                s.regions, s.formula, w, estimator, options, seed=self._seed, progress=report
            )
        except InputError as error:
            raise InputError(f"The search ended at {w.recipe}. {error}") from None

    def run(self, is_whole: bool, report: Reporter, client: Any, ahead: Lookahead) -> Search:
        early, share = 0.25 if is_whole else 1.0, 0.0

        def creep() -> None:
            nonlocal share  # how many scores the optimiser needs is not known ahead
            share += (0.9 * early - share) / (30 * len(self.objectives))
            report(share)

        plans = [GridPlan(o, o.grids, o.interpolated, True) for o in self.objectives if is_whole]
        for plan in plans if client is None else ():
            plan.find_neighbours()
            ahead.begin(plan.objective, plan.first, drawn=True)
        bests = [self._best(objective, creep) for objective in self.objectives]
        fit = self._fit(bests, stage(report, 0.9 * early, early))
        if is_whole:
            self._publish(bests, fit)
            for best in bests if self._criterion == "likelihood" else ():
                inflation_at(best.objective, best.point)  # now, while the other thread has work
            for _ in _fill(plans, bests, stage(report, early, 0.85), client, ahead):
                self._publish(bests, fit)
            bests = [self._finished(best, lambda: report(0.9), ahead) for best in bests]
            fit = self._fit(bests, stage(report, 0.95, 1), fit)
        report(1)
        return Search(self._criterion, bests, fit, is_whole)

    def _publish(self, bests: list[FamilyBest], fit: Fit) -> None:
        if self._partial:
            copies = [replace(best, objective=best.objective.snapshot()) for best in bests]
            self._partial(Search(self._criterion, copies, fit, is_whole=False, is_partial=True))

    def _finished(
        self, best: FamilyBest, check_stop: optimize.StopCheck, ahead: Lookahead
    ) -> FamilyBest:
        objective = best.objective
        scored = (point for point in objective.points() if point not in objective.interpolated)
        node = optimize.best_of(objective, scored, check_stop)
        is_free = self._criterion != "gnr" or self._start is None
        if (
            is_free
            and objective.space.is_smooth
            and objective.value(node) > objective.value(best.point) + 0.01
        ):
            # The coarse grid led to a lesser maximum.
            best = self._best(objective, check_stop, node)
        if objective.search_problem.measure != "likelihood":
            return best
        region = confidence_set_of(objective, best.point, check_stop, ahead)
        return replace(best, confidence_set=region)


def _fill(
    plans: list[GridPlan],
    bests: list[FamilyBest],
    report: Reporter,
    client: Any,
    ahead: Lookahead,
) -> Iterator[None]:
    """Score the grids and their draws, yielding after each point."""
    done, count = 0, sum(len(list(plan.objective.points())) for plan in plans)

    def check_stop() -> None:
        report(done / count)

    def score(objective: Objective, points: list[Point]) -> Iterator[None]:
        nonlocal done
        check_stop()
        remote = [point for point in points if (point, "drawn") not in objective.cache]
        if client is not None and remote:
            work = functools.partial(_scored, Objective(objective.search_problem, objective.space))
            for point, found in on_cluster(work, remote, check_stop, client):
                objective.record(point, found)
                done += 1
                yield
            points = [point for point in points if point not in remote]
        for _ in ahead.score(objective, points, drawn=True):
            done += 1
            check_stop()
            yield

    for plan, best in zip(plans, bests, strict=True):
        yield from score(plan.objective, plan.first)
        for points in plan.later_rounds(plan.objective.value(best.point)):
            yield from score(plan.objective, points)
    objectives = [plan.objective for plan in plans]
    if objectives[0].search_problem.draws is not None and any(o.interpolated for o in objectives):
        deciding = deciding_points(objectives)
        for plan in plans:
            own = [point for objective, point in deciding if objective is plan.objective]
            yield from score(plan.objective, plan.take(own))


def _scored(objective: Objective, point: Point) -> Score | str:
    return objective.score(point, drawn=True) or objective.failures[point]


def _plain_kernel(recipe: Recipe) -> Recipe | None:
    if recipe.family.name != "kernel":
        return None
    return recipe.changed(scale=None, islands=None, metric=None, stretch=None)
