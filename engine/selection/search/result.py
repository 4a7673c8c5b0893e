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
from ..compare import plain_design
from ..ranking import PLAUSIBLE_GAP
from .confidence_set import ConfidenceSet, rho_interval
from .criteria import RHOS, as_score, as_squares
from .objective import Objective
from .registry import CRITERIA, SEARCHABLE
from .search_space import Point

if TYPE_CHECKING:
    import xarray as xr

SYMBOLS = {"eta": "η", "rho": "ρ", "lambda": "λ"}
_LEVEL = 0.05
_MANY_ISLANDS = 0.1


@dataclass(frozen=True, eq=False)
class Peak:
    """The best of one family."""

    land: Objective
    best: Point
    path: tuple[Point, ...] = ()
    region: ConfidenceSet | None = None

    @property
    def height(self) -> float:
        score = self.land.scores[self.best]
        return score.value + (score.error or 0)

    @property
    def charge(self) -> int:
        """A likelihood pays for the family's parameters, as in AIC. SSR_iv does not."""
        return len(self.best) * (self.land.setting.measure == "likelihood")

    @property
    def merit(self) -> float:
        return self.height - self.charge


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
    """

    def __init__(self, criterion: str, peaks: Sequence[Peak], fit: Fit, is_whole: bool) -> None:
        self._peaks = sorted(peaks, key=lambda peak: -peak.merit)
        self._peak, self._is_whole = self._peaks[0], is_whole
        self._land = self._peak.land
        plan = self._plan = self._land.plan
        self.family, self.criterion, self.fit, self.weights = (
            plan.family,
            criterion,
            fit,
            fit.weights,
        )
        part = part_at(plan.recipe(self._peak.best), plan.path)
        self.parameters: dict[str, Any] = {
            parameter.name: part[parameter.name] for parameter in SEARCHABLE[plan.family].parameters
        }
        ends = zip(plan.axes, plan.positions(self._peak.best), strict=True)
        self.on_bound = tuple(axis.name for axis, at in ends if not 1e-3 < at < 1 - 1e-3)
        self._is_likelihood = CRITERIA[criterion].measure == "likelihood"

    def _shown(self, scores: Floats) -> Floats:
        return scores if self._is_likelihood else as_squares(scores, self.fit.n)

    @property
    def _measure(self) -> str:
        return {"likelihood": "loglik", "gnr": "ssr_iv"}.get(self.criterion, self.criterion)

    def _scores(self) -> Floats:
        """On the grid, with previews shifted to agree with the exact fit at the top."""
        values, land = self._land.known(self._land.grids), self._land
        if (
            self._is_likelihood
            and self.fit.loglik is not None
            and land.scores[self._peak.best].error != 0
        ):
            values += self.fit.loglik - land.value(self._peak.best)
        return values

    @property
    def surface(self) -> "xr.DataArray | None":
        """The criterion on a grid of the parameters; NaN where a W has no fit."""
        import xarray as xr

        if not self._is_whole:
            return None
        coordinates = [(axis.name, axis.grid) for axis in self._plan.axes]
        attributes = {"criterion": self.criterion, "unit": self._land.setting.regions.unit}
        return xr.DataArray(
            self._shown(self._scores()), coordinates, name=self._measure, attrs=attributes
        )

    @property
    def path(self) -> pd.DataFrame:
        """The steps of the Gauss-Newton regression. Empty after another criterion."""
        steps = self._peak.path
        table = pd.DataFrame(list(steps), columns=[axis.name for axis in self._plan.axes])
        scores = np.array([self._land.value(point) for point in steps])
        return table.assign(ssr_iv=as_squares(scores, self.fit.n)).rename_axis("step")

    @property
    def families(self) -> pd.DataFrame:
        """The best of each family, the winner first."""
        rows = {
            peak.land.plan.family: {
                "weights": str(peak.land.plan.recipe(peak.best)),
                self._measure: float(self._shown(np.asarray(peak.height))),
                **({"aic_gap": 2 * (self._peak.merit - peak.merit)} if self._is_likelihood else {}),
            }
            for peak in self._peaks
        }
        return pd.DataFrame.from_dict(rows, orient="index")

    @cached_property
    def _intervals(self) -> dict[str, tuple[float, float, float]]:
        region, rows = self._peak.region, {}
        if region is None:
            return {}
        points = np.vstack([region.points(region.own_drop), self._peak.best])
        for axis, value, inside in zip(self._plan.axes, self._peak.best, points.T, strict=True):
            rows[axis.name] = value, float(inside.min()), float(inside.max())
        regions = [peak.region for peak in self._peaks if peak.region]
        curves = [each.along_rho for each in regions if each.along_rho is not None]
        if name := MODELS[self.fit.model].parameter:
            low, high = rho_interval(np.vstack(curves), region.top)
            rho = float(self.fit.estimate.values[-1])
            shift = rho - self._land.scores[self._peak.best].rho if low > RHOS[0] else 0
            rows[name] = rho, min(low + shift, rho), min(high + shift, 1.0)
        return rows

    @property
    def intervals(self) -> pd.DataFrame:
        """95% intervals that allow for the search. Only the likelihood has them."""
        columns = ["estimate", "lower", "upper"]
        return pd.DataFrame(list(self._intervals.values()), list(self._intervals), columns)

    @cached_property
    def _ratios(self) -> Floats | None:
        """Twice the gain of the best W over no W: for y, and then for each draw."""
        s = self._land.setting
        if s.draws is None or not self._is_whole:
            return None
        tops = [
            score.of_draws - peak.charge + self._peak.charge
            for peak in self._peaks
            for point in peak.land.points()
            if (score := peak.land.scores.get(point)) and score.of_draws is not None
        ]
        residuals = plain_design(s.regions, s.formula).solver.residuals(s.draws)
        return 2 * (np.max(tops, axis=0) - as_score(np.square(residuals).sum(axis=0), self.fit.n))

    @property
    def p_value(self) -> float | None:
        """How often the same search gains as much on data with no dependence. None if not run."""
        return None if self._ratios is None else float((self._ratios >= self._ratios[0]).mean())

    @property
    def is_identified(self) -> bool | None:
        """Whether the bootstrap rejects no dependence, at 5%. None if it was not run."""
        return None if self.p_value is None else self.p_value <= _LEVEL

    @property
    def _close(self) -> list[str]:
        """The other families that the likelihood finds plausible."""
        rivals = self._peaks[1:] if self._is_likelihood else []
        return [
            p.land.plan.family for p in rivals if self._peak.merit - p.merit <= PLAUSIBLE_GAP / 2
        ]

    def _stated(self, name: str, value: float) -> str:
        axis = next((axis for axis in self._plan.axes if axis.name == name), None)
        is_distance = axis is not None and axis.option.unit == "distance"
        write = "{:g}".format if axis and axis.option.kind is int else number
        text = f"{SYMBOLS.get(name, name)} = {write(value)}"
        text += f" {self._land.setting.regions.unit}" * is_distance
        if name in self._intervals:
            ends = self._intervals[name][1:]
            is_open = bool(axis and np.ptp(axis.position(np.array(ends))) > 0.999)
            text += f" ({'anywhere from ' * is_open}{write(ends[0])} to {write(ends[1])})"
        return text

    @property
    def sentence(self) -> str:
        """The finding, in words."""
        if self.p_value is not None and not self.is_identified:
            return (
                "W is not identified: the same search does as well on data with no dependence "
                f"({p_statement(self.p_value)}), so its best W may be noise."
            )
        pairs = zip(self._plan.axes, self._peak.best, strict=True)
        found = listing(self._stated(axis.name, value) for axis, value in pairs)
        if len(self._peaks) > 1:
            found = (
                f"the family {self.family}{', but not clearly' * bool(self._close)}, with {found}"
            )
        text = f"The steps end at {found}" if self._peak.path else f"The data prefer {found}"
        if name := MODELS[self.fit.model].parameter:
            allowing = "; allowing for the search," if self._intervals else ", which gives"
            text += f"{allowing} {self._stated(name, float(self.fit.estimate.values[-1]))}"
        if self.on_bound:
            names = listing(SYMBOLS.get(name, name) for name in self.on_bound)
            text += f". The search stopped at an end of the range of {names}"
        return f"{text}."

    @cached_property
    def _warnings(self) -> tuple[str, ...]:
        notes = []
        for axis in (axis for axis in self._plan.axes if axis.name in self.on_bound):
            beyond = "" if axis.name == "eta" else ", so the best value may lie beyond it"
            notes.append(
                f"{SYMBOLS.get(axis.name, axis.name)} is on a bound of its range, {axis.low:g} to "
                f"{axis.high:g}{beyond}." + " Intervals are rough there." * self._is_likelihood
            )
        if self._is_likelihood and not RHOS[1] < self._land.scores[self._peak.best].rho < RHOS[-2]:
            notes.append(f"The spatial parameter is on a bound of the search, {RHOS[0]:g} to 1.")
        if self.p_value is not None and not self.is_identified:
            notes.append(
                "With no dependence to go by, the intervals are too narrow. Do not use them."
            )
        if self._close:
            notes.append(
                f"The data cannot tell the family {self.family} from {listing(self._close)}: "
                f"their AICs are within {PLAUSIBLE_GAP:g}."
            )
        highest = np.nanmax(self._land.known(self._land.grids), initial=-np.inf)
        shortfall = highest - self._land.value(self._peak.best)
        if self._peak.path and self._is_whole and shortfall > 0.05:
            gap = fixed(100 * (1 - np.exp(-2 * shortfall / self.fit.n)), 1)
            notes.append(f"The steps ended at a local minimum: elsewhere SSR_iv is {gap}% lower.")
        if (islands := len(self.weights.islands)) > _MANY_ISLANDS * self.fit.n:
            notes.append(
                f"This W leaves {islands:,} of {self.fit.n:,} regions with no neighbour. It may "
                "fit well only because remote regions differ from the rest in their mean."
            )
        return (*notes, *self.fit._doubts)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """Estimates on a bound, weak instruments, and whatever else makes a figure doubtful."""
        notes = list(self._warnings)
        for axis in self._plan.axes if self._intervals else ():
            lower, upper = axis.position(np.array(self._intervals[axis.name][1:]))
            if (lower < 1e-3 or upper > 1 - 1e-3) and axis.name not in (*self.on_bound, "eta"):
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
        elif self._peak.region and not self._plan.is_smooth:
            notes.append(
                f"The likelihood moves in steps with {self._plan.axes[0].name}, so its interval is "
                f"the span of the values whose AIC is within {PLAUSIBLE_GAP:g} of the best."
            )
        for peak in self._peaks:
            for reason in dict.fromkeys(failures := list(peak.land.failures.values())):
                if not reason.startswith("W is empty"):
                    notes.append(f"Left out {counted(failures.count(reason), 'W')}. {reason}")
        return tuple(dict.fromkeys([*notes, *self.fit.notes]))

    def to_dict(self) -> dict[str, Any]:
        """The result as plain values, ready for JSON. It leaves out the surface."""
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
            "The best of each family": self.families[: len(self._peaks) * (len(self._peaks) > 1)],
            "Gauss-Newton steps": self.path,
            "Coefficients, with W taken as known": self.fit.coefficients,
        }
        return {title: table for title, table in tables.items() if len(table)}
