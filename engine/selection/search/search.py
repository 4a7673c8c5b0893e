"""`search`: estimate the parameters of W, or its family."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...errors import InputError
from ...fitting.estimation import outcome_marks, run
from ...fitting.registry import estimator_for, require_plain
from ...fitting.result import Fit
from ...formatting import choices
from ...models.simulate import wild_errors
from ...options import SEED, Option, whole_number
from ...parallel.cluster import open_client
from ...parallel.executor import on_cluster
from ...parallel.progress import Progress, Reporter, reporter, stage
from ...regions.regions import Regions, require_regions
from ...weighting.builder import build, recipe_of
from ...weighting.families.user_supplied import Files, local_file
from ...weighting.recipe import Recipe, part_at
from ...weighting.tuning import Tuning
from ...weighting.weights import Weights
from ..compare import plain_design
from . import optimize
from .confidence_set import region_of
from .criteria import INSTRUMENT_ORDER, Score
from .objective import Objective, Setting
from .registry import ANY, CRITERIA
from .result import Peak, Search
from .search_space import Point, SearchSpace, plan_for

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
    ranges: Mapping[str, float | tuple[float, float]] | None = None,
    surface: bool = True,
    bootstrap: int | None = None,
    seed: int = 0,
    client: Any = None,
    progress: Progress | None = None,
) -> Search:
    """Estimate the parameters of a family of Ws, or choose among families.

    Parameters
    ----------
    regions : Regions
    formula : str
    family : {"kernel", "mix", "band", "knn", "inverse", "any"}, or a list of families
    criterion : {"likelihood", "ssr_iv", "gnr", "ssr_structural"}
        The last three are for the lag model, and ``"gnr"`` for a plain kernel.
    model : str
        Any that `fit` takes, except ``"ols"``.
    start : recipe text or Weights, optional
        A W that holds the family, such as a mix with a kernel in it. All else in it stays as it
        is. ``"gnr"`` sets out from its h and k, and otherwise from the best of a grid.
    ranges : dict, optional
        For a parameter, the two ends to search between, or one number to hold it at. With
        several families, write the keys as ``"kernel.k"``.
    surface : bool
        ``False`` finds only the best W, with no surface, intervals or bootstrap.
    bootstrap : int, optional
        How many times the search is repeated on data with no dependence: 199, or 0 to skip that.
    seed : int
    client : dask.distributed.Client or str, optional
        A cluster, or its scheduler's address, for the surface and the bootstrap.
    progress : callable, optional
        Called with the share done. If it returns ``False``, `Cancelled` is raised.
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
    plans = plans_for(regions, family, recipe, ranges or {})
    seed = whole_number(SEED, seed, "search")
    lands = landscapes(regions, formula, model, criterion, plans, draws * is_whole, seed)
    work = Searching(lands, criterion, recipe, is_whole, seed)
    with open_client(client) as cluster:
        work.run(reporter(progress), cluster)
    assert work.result is not None
    return work.result


def plans_for(
    regions: Regions,
    family: str | Iterable[str],
    start: Recipe | None,
    ranges: Mapping[str, object],
) -> tuple[SearchSpace, ...]:
    is_one = isinstance(family, str) or not isinstance(family, Iterable)
    names = [str(family)] if is_one else list(dict.fromkeys(map(str, family)))
    if names == ["any"]:
        can_invert = regions.space.nearby.nearest.all()
        names = [name for name in ANY if can_invert or name != "inverse"]
    if not names or (start and len(names) > 1):
        raise InputError("Name one family to search within start, or several with no start.")
    if not isinstance(ranges, Mapping):
        raise InputError('ranges must be a dict, as in {"h": (10, 200), "k": 2}.')
    by_family: dict[str, dict[str, object]] = {name: {} for name in names}
    for key, value in ranges.items():
        owner, _, name = str(key).rpartition(".")
        owner = owner or (names[0] if len(names) == 1 else "")
        if owner not in by_family:
            raise InputError(
                f'Say which family the range of {name} is for, as in "{names[0]}.{name}".'
            )
        by_family[owner][name] = value
    return tuple(plan_for(regions.space, name, start, by_family[name]) for name in names)


def landscapes(
    regions: Regions,
    formula: str,
    model: str,
    criterion: str,
    plans: Sequence[SearchSpace],
    draws: int,
    seed: int,
    files: Files = local_file,
) -> list[Objective]:
    if not isinstance(criterion, str) or criterion not in CRITERIA:
        raise InputError(f"There is no criterion {criterion}. {choices(criterion, CRITERIA)}")
    require_plain(model, "The search")
    if model == "ols":
        raise InputError("A model with no spatial terms says nothing about W. Choose another.")
    if criterion != "likelihood" and model != "lag":
        raise InputError(f"{CRITERIA[criterion].label} is for the lag model. Use the likelihood.")
    design, outcomes = plain_design(regions, formula), None
    if model == "slx" and not design.slopes:
        raise InputError("With no regressor to lag, this model says nothing about W. Add one.")
    if draws:
        residuals = design.solver.residuals(design.y)
        errors = wild_errors(residuals, draws, np.random.default_rng([seed, 3]))
        outcomes = (design.y - residuals)[:, None] + np.column_stack([residuals, errors])
    setting = Setting(regions, formula, model, CRITERIA[criterion].measure, files, outcomes)
    return [Objective(setting, plan) for plan in plans]


class Searching:
    """A search under way. It can stop and go on, and another thread can read what it has found."""

    def __init__(
        self,
        lands: list[Objective],
        criterion: str,
        start: Recipe | None,
        is_whole: bool,
        seed: int,
    ) -> None:
        for plan in (land.plan for land in lands if criterion == "gnr"):
            if plan.family != "kernel" or plan.template != _plain_kernel(plan.template):
                raise InputError(
                    "The Gauss-Newton regression is for a plain, row-standardised kernel. "
                    "For another W, search by SSR_iv."
                )
        self.lands, self._criterion, self._start = lands, criterion, start
        self._is_whole, self._seed = is_whole, seed
        self.result: Search | None = None
        """The best W as soon as it is found, and then again with its surface and intervals."""

    def _peak(self, land: Objective, pause: optimize.Pause, node: Point | None = None) -> Peak:
        plan = land.plan
        if self._criterion == "gnr":
            part = self._start and part_at(self._start, plan.path)
            given = part and tuple(float(str(part[axis.name])) for axis in plan.axes)
            path = optimize.gauss_newton_path(
                land, given or node or optimize.rough_top(land, pause), pause
            )
            best = plan.point(plan.positions(path[-1]), optimize.DIGITS)
        else:
            climb = optimize.smooth_top if plan.is_smooth else optimize.stepped_top
            path, best = [], climb(land, node or optimize.rough_top(land, pause), pause)
        optimize.best_of(land, [best], pause)
        if len(self.lands) > 1:
            land.score(best, exact=True)
        return Peak(land, best, tuple(path))

    def _fit(self, peaks: list[Peak], report: Reporter) -> Fit:
        peak = max(peaks, key=lambda peak: peak.merit)
        s, plan = peak.land.setting, peak.land.plan
        tuning = Tuning(outcome_marks(s.regions, s.formula), len(plan.axes))
        w = build(s.regions, plan.recipe(peak.best), s.files, tuning)
        if self.result and self.result.weights.recipe == w.recipe:
            return self.result.fit
        method, options = ("ml", {})
        if s.measure != "likelihood":
            method, options = "iv", {"instruments": INSTRUMENT_ORDER}
        estimator = estimator_for(s.model, method)
        try:
            return run(
                s.regions, s.formula, w, estimator, options, seed=self._seed, progress=report
            )
        except InputError as error:
            raise InputError(f"The search ended at {w.recipe}. {error}") from None

    def run(self, report: Reporter, client: Any = None) -> None:
        early = 0.25 if self._is_whole else 1.0
        share = [0.0]

        def creep() -> None:
            # How many scores a climb needs is not known ahead.
            share[0] += (0.9 * early - share[0]) / (30 * len(self.lands))
            report(share[0])

        peaks = [self._peak(land, creep) for land in self.lands]
        fit = self._fit(peaks, stage(report, 0.9 * early, early))
        if self.result is None:
            self.result = Search(self._criterion, peaks, fit, False)
        if self._is_whole:
            self._fill(stage(report, early, 0.85), client)
            peaks = [self._finished(peak, partial(report, 0.9)) for peak in peaks]
            fit = self._fit(peaks, stage(report, 0.95, 1))
            self.result = Search(self._criterion, peaks, fit, True)
        report(1)

    def _fill(self, report: Reporter, client: Any) -> None:
        """From coarse to fine, so that the shape shows early."""
        order = [(land, p) for s in (8, 4, 2, 1) for land in self.lands for p in land.points(s)]
        nodes = dict.fromkeys(order)
        if client is not None:
            self._fill_from(client, list(nodes), report)
            return
        for place, (land, point) in enumerate(nodes):
            report(place / len(nodes))
            land.score(point, drawn=True)

    def _fill_from(
        self, client: Any, nodes: list[tuple[Objective, Point]], report: Reporter
    ) -> None:
        blanks = [Objective(land.setting, land.plan) for land in self.lands]
        tasks = [(self.lands.index(land), p) for land, p in nodes if land.lacks(p, drawn=True)]
        done = len(nodes) - len(tasks)

        def pause() -> None:
            report(done / len(nodes))

        for (place, point), found in on_cluster(partial(_scored, blanks), tasks, pause, client):
            self.lands[place].record(point, found)
            done += 1

    def _finished(self, peak: Peak, pause: optimize.Pause) -> Peak:
        land = peak.land
        node = optimize.best_of(land, land.points(), pause)
        is_free = self._criterion != "gnr" or self._start is None
        if is_free and land.plan.is_smooth and land.value(node) > land.value(peak.best) + 0.01:
            peak = self._peak(land, pause, node)  # the coarse grid led up a lesser hill
        if land.setting.measure != "likelihood":
            return peak
        return replace(peak, region=region_of(land, peak.best, pause))


def _scored(lands: list[Objective], task: tuple[int, Point]) -> Score | str:
    land, point = lands[task[0]], task[1]
    return land.score(point, drawn=True) or land.failures[point]


def _plain_kernel(recipe: Recipe) -> Recipe | None:
    if recipe.family.name != "kernel":
        return None
    return recipe.changed(scale=None, islands=None, metric=None)
