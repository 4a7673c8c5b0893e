"""The result of a search."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...fitting.registry import MODELS
from ...fitting.reports import Reporting, plain
from ...fitting.result import Fit
from ...formatting import counted, fixed, listing, number, p_statement
from ...numerics.arrays import Floats
from ...weighting.recipe import part_at
from ...weighting.tuning import Tuning
from ..entry import information_criteria
from ..ranking import PLAUSIBLE_GAP
from .bootstrap import likelihood_ratios
from .confidence_set import ConfidenceSet, rho_interval
from .criteria import RHOS, as_squares
from .objective import Objective
from .registry import CRITERIA, FREE, SEARCHABLE, SYMBOLS
from .search_space import Point
from .surface import FAR_OFF

if TYPE_CHECKING:
    import xarray as xr

_LEVEL = 0.05
_MANY_ISLANDS = 0.1
_NOTABLE = 1.5


@dataclass(frozen=True, eq=False)
class FamilyBest:
    """The best W of one family, with the steps to it and the confidence set around it."""

    objective: Objective
    point: Point
    path: tuple[Point, ...] = ()
    confidence_set: ConfidenceSet | None = None

    @property
    def score(self) -> float:
        found = self.objective.scores[self.point]
        return found.value + (found.error or 0)

    @property
    def penalised(self) -> float:
        return self.score - self.objective.penalty


class Search(Reporting):
    """The W that the data prefer, and how sure they are. Make one with `search`.

    Attributes
    ----------
    family, criterion : str
    parameters : dict
        Those of the best W, by their names in a recipe.
    weights : Weights
        It records that it was fitted to this outcome, so its fits count its parameters in AIC.
    fit : Fit
        By maximum likelihood, or by 2SLS after the other criteria.
    on_bound : tuple of str
        The parameters that ended at an end of their range.
    is_partial : bool
        Whether the search was still under way, so that the surface has gaps.

    Examples
    --------
    >>> found = ww.search(ww.example("columbus"), "CRIME ~ INC + HOVAL", "knn", bootstrap=0)
    >>> found.intervals.loc["k"].tolist()
    [4.0, 1.0, 7.0]
    """

    def __init__(
        self,
        criterion: str,
        bests: Sequence[FamilyBest],
        fit: Fit,
        is_whole: bool,
        is_partial: bool = False,
    ) -> None:
        self._bests = sorted(bests, key=lambda best: -best.penalised)
        self.best, self._is_whole, self.is_partial = self._bests[0], is_whole, is_partial
        self._objective = self.best.objective
        space = self.space = self._objective.space
        self.family, self.criterion = space.family, criterion
        self.fit, self.weights = fit, fit.weights
        recipe = space.recipe(self.best.point)
        self.parameters: dict[str, Any] = {
            axis.name: part_at(recipe, axis.path)[axis.option.name] for axis in space.axes
        }
        if space.family != FREE:  # with those that were held
            names = (parameter.name for parameter in SEARCHABLE[space.family].parameters)
            self.parameters = {name: part_at(recipe, space.path)[name] for name in names}
        ends = zip(space.axes, space.positions(self.best.point), strict=True)
        self.on_bound = tuple(axis.name for axis, at in ends if not 1e-3 < at < 1 - 1e-3)
        self._is_likelihood = CRITERIA[criterion].measure == "likelihood"

    def _shown(self, scores: Floats) -> Floats:
        return scores if self._is_likelihood else as_squares(scores, self.fit.n)

    @property
    def _measure(self) -> str:
        return {"likelihood": "loglik", "gnr": "ssr_iv"}.get(self.criterion, self.criterion)

    def _scores(self) -> Floats:
        """Give the grid's scores, with previews shifted to agree with the best W's exact fit."""
        values, objective = self._objective.known(self._objective.grids), self._objective
        if (
            self._is_likelihood
            and self.fit.loglik is not None
            and objective.scores[self.best.point].error != 0
        ):
            values += information_criteria(self.fit)["loglik"] - objective.value(self.best.point)
        return values

    @property
    def _interpolated(self) -> int:
        return len(self._objective.interpolated.keys() - self._objective.scores.keys())

    @property
    def surface(self) -> "xr.DataArray | None":
        """The criterion on a grid of the parameters; NaN where a W has no fit.

        On a large map, wide Ws that lie far below the top may be interpolated. The attribute
        ``interpolated`` counts them.
        """
        import xarray as xr

        if not (self._is_whole or self.is_partial):
            return None
        coordinates = [(axis.name, axis.grid) for axis in self.space.axes]
        attributes = {
            "criterion": self.criterion,
            "unit": self._objective.search_problem.regions.unit,
            "interpolated": self._interpolated,
        }
        return xr.DataArray(
            self._shown(self._scores()), coordinates, name=self._measure, attrs=attributes
        )

    @property
    def path(self) -> pd.DataFrame:
        """The steps of the Gauss-Newton regression. Empty after another criterion."""
        steps = self.best.path
        table = pd.DataFrame(list(steps), columns=[axis.name for axis in self.space.axes])
        scores = np.array([self._objective.value(point) for point in steps])
        return table.assign(ssr_iv=as_squares(scores, self.fit.n)).rename_axis("step")

    @property
    def families(self) -> pd.DataFrame:
        """The best of each family, the winner first."""
        rows = {
            best.objective.space.family: {
                "weights": str(best.objective.space.recipe(best.point)),
                self._measure: float(self._shown(np.asarray(best.score))),
                **(
                    {"aic_gap": 2 * (self.best.penalised - best.penalised)}
                    if self._is_likelihood
                    else {}
                ),
            }
            for best in self._bests
        }
        return pd.DataFrame.from_dict(rows, orient="index")

    def tuning_of(self, family: str) -> Tuning:
        """Give the record that the best W of one of the `families` was fitted to this outcome."""
        assert self.weights.tuning is not None
        count = {best.objective.space.family: len(best.point) for best in self._bests}[family]
        return Tuning(self.weights.tuning.outcomes, count)

    @cached_property
    def _intervals(self) -> dict[str, tuple[float, float, float]]:
        region, rows = self.best.confidence_set, {}
        if region is None:
            return {}
        points = np.vstack([region.points(region.own_drop), self.best.point])
        for place, (axis, value) in enumerate(zip(self.space.axes, self.best.point, strict=True)):
            inside = [*points[:, place], *(region.crossings(place) if self.space.is_smooth else ())]
            turn = self.parameters[axis.name] - value  # an angle is given from 0 up
            rows[axis.name] = value + turn, float(min(inside) + turn), float(max(inside) + turn)
        regions = [best.confidence_set for best in self._bests if best.confidence_set]
        curves = [each.along_rho for each in regions if each.along_rho is not None]
        if name := MODELS[self.fit.model].parameter:
            low, high = rho_interval(np.vstack(curves), region)
            rho = float(self.fit.estimate.values[-1])
            shift = rho - self._objective.scores[self.best.point].rho if low > RHOS[0] else 0
            rows[name] = rho, min(low + shift, rho), min(high + shift, 1.0)
        return rows

    @property
    def intervals(self) -> pd.DataFrame:
        """95% intervals that allow for the search. Only the likelihood has them."""
        columns = ["estimate", "lower", "upper"]
        return pd.DataFrame(list(self._intervals.values()), list(self._intervals), columns)

    @cached_property
    def likelihood_ratios(self) -> Floats | None:
        """Twice the gain of the best W over no W: for y, and then for each draw."""
        s = self._objective.search_problem
        if s.draws is None or not self._is_whole:
            return None
        return likelihood_ratios([best.objective for best in self._bests])

    @property
    def p_value(self) -> float | None:
        """How often the same search gains as much on data with no dependence. None if not run."""
        ratios = self.likelihood_ratios
        return None if ratios is None else float((ratios >= ratios[0]).mean())

    @property
    def is_identified(self) -> bool | None:
        """Whether the bootstrap rejects no dependence, at 5%. None if it was not run."""
        return None if self.p_value is None else self.p_value <= _LEVEL

    @property
    def inflation(self) -> float:
        """How many times further unequal variances let the likelihood fall in the region."""
        return self.best.confidence_set.inflation if self.best.confidence_set else 1.0

    @property
    def _plausible_gap(self) -> float:
        return PLAUSIBLE_GAP * self.inflation

    @property
    def _close_rivals(self) -> list[str]:
        """The other families that the likelihood finds plausible."""
        rivals = self._bests[1:] if self._is_likelihood else []
        return [
            p.objective.space.family
            for p in rivals
            if self.best.penalised - p.penalised <= self._plausible_gap / 2
        ]

    def _stated(self, name: str, value: float) -> str:
        axis = next((axis for axis in self.space.axes if axis.name == name), None)
        is_distance = axis is not None and axis.option.unit == "distance"
        write = "{:g}".format if axis and axis.option.kind is int else number
        text = f"{SYMBOLS.get(name, name)} = {write(value)}"
        if is_distance:
            text += f" {self._objective.search_problem.regions.unit}"
        if name in self._intervals:
            ends = self._intervals[name][1:]
            is_open = bool(axis and np.ptp(axis.position(np.array(ends))) > 0.999)
            text += f" ({'anywhere from ' if is_open else ''}{write(ends[0])} to {write(ends[1])})"
        return text

    @property
    def sentence(self) -> str:
        """The finding, in words."""
        if self.p_value is not None and not self.is_identified:
            return (
                "W is not identified: the same search does as well on data with no dependence "
                f"({p_statement(self.p_value)}), so its best W may be noise."
            )
        names = (axis.name for axis in self.space.axes)
        found = listing(self._stated(name, self.parameters[name]) for name in names)
        if len(self._bests) > 1:
            doubt = ", but not clearly" if self._close_rivals else ""
            found = f"the family {self.family}{doubt}, with {found}"
        text = f"The steps end at {found}" if self.best.path else f"The data prefer {found}"
        if name := MODELS[self.fit.model].parameter:
            allowing = "; allowing for the search," if self._intervals else ", which gives"
            text += f"{allowing} {self._stated(name, float(self.fit.estimate.values[-1]))}"
        if self.on_bound:
            ends = listing(SYMBOLS.get(name, name) for name in self.on_bound)
            text += f". The search stopped at an end of the range of {ends}"
        return f"{text}."

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """The notes that cast doubt on the best W or on its fit."""
        notes = []
        for axis in (axis for axis in self.space.axes if axis.name in self.on_bound):
            beyond = "" if axis.is_bounded else ", so the best value may lie beyond it"
            rough = " Intervals are rough there." if self._is_likelihood else ""
            notes.append(
                f"{SYMBOLS.get(axis.name, axis.name)} is on a bound of its range, {axis.low:g} to "
                f"{axis.high:g}{beyond}.{rough}"
            )
        if (
            self._is_likelihood
            and not RHOS[1] < self._objective.scores[self.best.point].rho < RHOS[-2]
        ):
            notes.append(f"The spatial parameter is on a bound of the search, {RHOS[0]:g} to 1.")
        if self.p_value is not None and not self.is_identified:
            notes.append(
                "With no dependence to go by, the intervals are too narrow. Do not use them."
            )
        if rivals := listing(self._close_rivals):
            notes.append(
                f"The data cannot tell the family {self.family} from {rivals}: "
                f"their AICs are within {self._plausible_gap:.3g}."
            )
        highest = np.nanmax(self._objective.known(self._objective.grids), initial=-np.inf)
        shortfall = highest - self._objective.value(self.best.point)
        if self.best.path and self._is_whole and shortfall > 0.05:
            gap = fixed(100 * (1 - np.exp(-2 * shortfall / self.fit.n)), 1)
            notes.append(f"The steps ended at a local minimum: elsewhere SSR_iv is {gap}% lower.")
        if (islands := len(self.weights.islands)) > _MANY_ISLANDS * (
            count := len(self.weights.rows)
        ):
            notes.append(
                f"This W leaves {islands:,} of {count:,} regions with no neighbour. It may "
                "fit well only because remote regions differ from the rest in their mean."
            )
        return (*notes, *self.fit.estimate_warnings)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """Estimates on a bound, weak instruments, and whatever else makes a figure doubtful."""
        notes = list(self.warnings)
        for axis in self.space.axes if self._intervals else ():
            lower, upper = axis.position(np.array(self._intervals[axis.name][1:]))
            is_cut = (lower < 1e-3 or upper > 1 - 1e-3) and not axis.is_bounded
            if is_cut and axis.name not in self.on_bound:
                notes.append(
                    f"The interval of {axis.name} is cut short by the range searched, "
                    f"{axis.low:g} to {axis.high:g}. The data do not rule out values beyond it."
                )
        if not self._is_likelihood:
            notes.append(
                f"The first-stage F is {self.fit.estimate.first_stage_f:,.1f}, where 10 or more "
                "is usually asked for. This criterion has no confidence region: for intervals, "
                "use the likelihood."
            )
        elif self.best.confidence_set and not self.space.is_smooth:
            notes.append(
                f"The likelihood moves in steps with {self.space.axes[0].name}, so its interval is "
                f"the span of the values whose AIC is within {self._plausible_gap:.3g} of the best."
            )
        if self.inflation > _NOTABLE:
            notes.append(
                "The errors are large where these Ws differ, so the intervals let the likelihood "
                f"fall {number(self.inflation, 2)} times as far as equal variances would."
            )
        if self._interpolated:
            notes.append(
                f"The surface is interpolated at {counted(self._interpolated, 'wide W')} whose "
                f"log-likelihood is over {FAR_OFF:g} below the best."
            )
        if self.p_value is not None and any(best.objective.interpolated for best in self._bests):
            notes.append(
                "Some of the bootstrap's gains are interpolated, but none that could change its "
                "p-value."
            )
        for best in self._bests:
            for reason in dict.fromkeys(failures := list(best.objective.failures.values())):
                if not reason.startswith("W is empty"):
                    notes.append(f"Left out {counted(failures.count(reason), 'W')}. {reason}")
        return tuple(dict.fromkeys([*notes, *self.fit.notes]))

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain values, ready for JSON, without the surface."""
        names = ("family", "criterion", "sentence", "parameters", "p_value", "is_identified")
        return {
            **{name: getattr(self, name) for name in names},
            "weights": self.weights.recipe,
            "on_bound": list(self.on_bound),
            "intervals": plain(self.intervals),
            "families": plain(self.families),
            "path": plain(self.path, "records"),
            "fit": self.fit.to_dict(),
            "notes": list(self.notes),
        }

    def _heading(self) -> str:
        lines = [
            f"{CRITERIA[self.criterion].label}: {self.fit.formula}",
            f"W = {self.weights.recipe}",
            self.sentence,
        ]
        if self.p_value is not None and self.is_identified:
            lines.append(f"Searches with no dependence do worse ({p_statement(self.p_value)}).")
        return "\n".join(lines)

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {
            "95% intervals that allow for the search": self.intervals,
            "The best of each family": self.families if len(self._bests) > 1 else pd.DataFrame(),
            "Gauss-Newton steps": self.path,
            "Coefficients, with W taken as known": self.fit.coefficients,
        }
        return {title: table for title, table in tables.items() if len(table)}
