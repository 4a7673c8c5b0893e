"""Fitting one model under many Ws, and estimating the parameters of a recipe with it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError
from ...fitting.estimation import checked_settings, outcome_marks, run
from ...fitting.registry import (
    PANEL_OF,
    common_model,
    estimator_for,
    refuse_unsupported,
    require_common,
    taken_by,
)
from ...fitting.result import Fit
from ...models.estimate import FAILURES
from ...numerics.arrays import Floats
from ...parallel.progress import Reporter
from ...regions.regions import Regions
from ...weighting.builder import build
from ...weighting.links import islands_of
from ...weighting.parameters import WeightParameter
from ...weighting.recipe import Recipe
from ...weighting.tuning import Tuning
from ...weighting.weights import Weights
from ..entry import information_criteria
from ..search.profile import local_maximum
from ..search.search_space import Point, SearchSpace, space_around

_LINKS_IN_A_ROW, _LINKS_ANYWAY = 100, 1_000_000
_ALMOST = 0.001


@dataclass(frozen=True, eq=False)
class Specification:
    """The data and the model, by maximum likelihood, without W."""

    regions: Regions
    formula: str
    model: str
    options: Mapping[str, object]
    seed: int

    @classmethod
    def checked(
        cls, regions: Regions, formula: str, model: str, options: Mapping[str, object], seed: int
    ) -> "Specification":
        require_common(model, "The diagnosis of W")
        refuse_unsupported("The diagnosis of W", options, "case_weights")
        checked_settings(regions, estimator_for(model, "ml"), options)
        if regions.periods and options.get("absorb"):
            raise InputError("The diagnosis of W takes absorb in a cross-section only.")
        return cls(regions, formula, model, dict(options), seed)

    def with_files_of(self, w: Weights) -> "Specification":
        """Take on the files that a W in hand was built from, so that its recipe builds again."""
        if w.regions.files is None:
            return self
        files = {**w.regions.files, **(self.regions.files or {})}
        return replace(self, regions=self.regions.with_files(files))

    def with_model(self, model: str) -> "Specification":
        """Take the spatial terms of another model, and keep a panel's effects."""
        model = common_model(model) if self.model in PANEL_OF else PANEL_OF[common_model(model)]
        options = taken_by(self.options, model, "ml")
        return replace(self, model=model, options=options)

    def fit(self, w: Weights, report: Reporter, preview: bool = False) -> Fit:
        how = estimator_for(self.model, "ml"), self.options
        return run(
            self.regions, self.formula, w, *how, seed=self.seed, preview=preview, progress=report
        )

    def tuned(self, recipe: Recipe, parameters: int | None) -> Weights:
        """Build a W with the record that so many of its parameters were fitted to this outcome."""
        tuning = Tuning(outcome_marks(self.regions, self.formula), parameters)
        return build(self.regions, recipe, tuning=tuning)


def loglik_of(fit: Fit) -> float:
    """Give the log-likelihood by which Ws compare: in a panel, of what the effects leave."""
    return information_criteria(fit)["loglik"]


def gain_of(fit: Fit, over: Fit, weight_parameters: int) -> float:
    """Compute how far AIC falls, when W has so many more estimated parameters."""
    more = len(fit.estimate.values) - len(over.estimate.values) + weight_parameters
    return 2 * (loglik_of(fit) - loglik_of(over) - more)


class ProfileLikelihood:
    """The log-likelihood along some parameters of a recipe, on the regions of an earlier fit."""

    def __init__(
        self,
        specification: Specification,
        earlier: Fit,
        recipe: Recipe,
        free: Iterable[WeightParameter],
        report: Reporter,
    ) -> None:
        self._specification, self._report = specification, report
        self._rows, regions = earlier.weights.rows, specification.regions
        self._budget = max(
            _LINKS_ANYWAY, _LINKS_IN_A_ROW * len(regions), 3 * earlier.weights.operator.matrix.nnz
        )
        self._values: dict[Point, float] = {}
        space = space_around(regions, recipe, free)
        start = [axis.value_in(recipe) for axis in space.axes]
        self.space = self._short_of_islands(space, start)
        self.start: Floats = np.clip(self.space.positions(start), 0, 1)

    def _short_of_islands(self, space: SearchSpace, start: list[float]) -> SearchSpace:
        """Keep a share off an end at which it leaves islands, as the likelihood jumps there."""

        def islands(place: int, value: float) -> int:
            recipe = space.recipe([*start[:place], value, *start[place + 1 :]])
            links = build(self._specification.regions, recipe).links
            return int(islands_of(links).sum())

        axes = list(space.axes)
        for place, axis in enumerate(axes):
            if (axis.low, axis.high) == (0, 1):
                low, usual, high = (islands(place, value) for value in (0, 0.5, 1))
                ends = _ALMOST if low > usual else 0, 1 - _ALMOST if high > usual else 1
                axes[place] = replace(axis, low=ends[0], high=ends[1])
        return replace(space, axes=tuple(axes))

    def fit_at(self, point: Point) -> Fit:
        """Fit at a point. On a large map it is a preview, whose error barely moves with W."""
        regions = self._specification.regions
        if len(regions) ** 2 > self._budget < self.space.links(regions.space, point):
            raise InputError("This W has too many links to try.")
        w = build(regions, self.space.recipe(point))
        fit = self._specification.fit(w, lambda _: self._report(0), preview=True)
        if not np.array_equal(fit.weights.rows, self._rows):
            raise InputError("This W covers other regions.")
        return fit

    def value(self, positions: Floats) -> float:
        """Give the log-likelihood at some positions along the axes, or −∞ if there is no fit."""
        point = self.space.point(positions)
        if point not in self._values:
            try:
                self._values[point] = loglik_of(self.fit_at(point))
            except FAILURES:
                self._values[point] = -np.inf
        return self._values[point]

    def maximum(self, radii: tuple[float, float], least_gain: float) -> Floats:
        """Find the positions of the nearest top."""
        if self.value(self.start) == -np.inf:
            self.fit_at(self.space.point(self.start))  # raises the reason
        found = local_maximum(self.value, self.start, radii, least_gain)
        return np.where(found < 1e-4, 0, np.where(found > 1 - 1e-4, 1, found))
