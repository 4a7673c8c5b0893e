"""The result of refining a W, and the intervals that allow for estimating it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..fitting.reports import Reporting, plain
from ..fitting.result import Fit
from ..formatting import counted, fixed, listing
from ..models.inference import critical_value
from ..parallel.progress import Reporter
from .entry import information_criteria
from .faults import wording
from .faults.likelihood import ProfileLikelihood, Specification
from .faults.link_tests import LinkTest, strongest_by_fault
from .faults.registry import FAULTS
from .faults.repairs import Repair
from .search.confidence_set import drop_for
from .search.profile import profile_ends
from .search.search_space import smooth_parameters
from .verdict import Verdict

_COLUMNS = ["estimate", "lower", "upper"]
_ALLOWED_FOR = (
    "This W was fitted to this outcome. The intervals allow for estimating its parameters, but "
    "not for choosing its terms, and the tests allow for neither."
)


class Step(NamedTuple):
    repair: Repair
    tests: Sequence[LinkTest]
    """Those of the W before this step."""
    fit: Fit
    """With all of W's parameters estimated together."""


class RefinedFit(Fit):
    """A fit whose covariance allows for the estimated parameters of its W."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """The notes that cast doubt on the estimates, or on a W that was fitted to y."""
        return (*self.estimate_warnings, _ALLOWED_FOR)


def no_parameters() -> pd.DataFrame:
    return pd.DataFrame(columns=_COLUMNS, dtype=float)


def with_intervals(spec: Specification, fit: Fit, report: Reporter) -> tuple[Fit, pd.DataFrame]:
    """Find the intervals of W's parameters, and widen those of the coefficients by them.

    The coefficients move as a parameter goes to the ends of its interval. Each such move is added
    to their covariance, which is exact for independent parameters and errs wide otherwise.
    """
    recipe = fit.weights.parsed_recipe
    if not (free := smooth_parameters(recipe)):
        return fit, no_parameters()
    profile = ProfileLikelihood(spec, fit, recipe, free.values(), report)
    space, rows, covariance = profile.space, {}, fit.estimate.covariance.copy()

    def coefficients(positions: Any) -> pd.Series:
        return profile.fit_at(space.point(positions)).coefficients.estimate

    centre, ends = (
        coefficients(profile.start),
        profile_ends(profile.value, profile.start, drop_for(1)),
    )
    for place, (axis, pair) in enumerate(zip(space.axes, ends, strict=True)):
        lower, upper = axis.value(pair[:, place])
        if axis.is_bounded and not axis.option.period:  # a share stops just short of any islands
            lower, upper = (round(v) if v in (axis.low, axis.high) else v for v in (lower, upper))
        value = float(str(free[axis.name].value(recipe)))
        turn = value - axis.value_in(recipe)
        rows[axis.name] = value, min(lower + turn, value), max(upper + turn, value)
        moves = [(coefficients(end) - centre).reindex(fit.estimate.names).fillna(0) for end in pair]
        errors = np.sqrt(np.diag(fit.estimate.covariance))
        move = max(moves, key=lambda each: np.square(each / errors).sum()) / critical_value(None)
        covariance += np.outer(move, move)
    estimate = replace(fit.estimate, covariance=covariance)
    given = fit.estimator, fit.formula, fit.weights, fit.problem, estimate, fit.data_notes
    widened = RefinedFit(*given, fit.seed, fit.tuning, fit.options)
    widened.labels = fit.labels
    return widened, pd.DataFrame(list(rows.values()), list(rows), _COLUMNS, float)


class Refinement(Reporting):
    """A W that was mended step by step. Make one with `refine`.

    Attributes
    ----------
    weights : Weights
        The refined W, or the first if nothing was mended. Its ``recipe`` builds it again.
    fit : Fit
        Under that W. Its intervals, those of the impacts too, allow for W's estimated parameters,
        and its AIC counts them.
    start : Fit
        Under the first W.
    parameters : DataFrame
        W's estimated parameters, with 95% intervals. That of an angle may run past 0 or 360.
    fault : str or None
        The kind of fault that is left, if a test still fires.

    Examples
    --------
    >>> regions = ww.example("columbus")
    >>> ww.refine(regions, regions.formula, "knn(k=4)").weights.recipe
    'knn(k=4)'
    """

    def __init__(
        self,
        start: Fit,
        steps: Sequence[Step],
        fit: Fit,
        parameters: pd.DataFrame,
        left: Verdict,
        notes: Sequence[str],
    ) -> None:
        self.start, self.fit, self.weights, self.fault = start, fit, fit.weights, left.fault
        self.parameters = parameters
        self._left, self._notes = left, tuple(notes)
        self._rows = [_row_of(step) for step in steps]

    @property
    def steps(self) -> pd.DataFrame:
        """A row for each fault that was mended, with the W and the AIC after it."""
        names = ["fault", "column", "p_adjusted", "finding", "weights", "aic"]
        index = pd.RangeIndex(1, len(self._rows) + 1, name="step")
        return pd.DataFrame(self._rows, index, names)

    @property
    def impacts(self) -> pd.DataFrame:
        """The impacts under the refined W, with 95% intervals that allow for its estimation."""
        return self.fit.impacts

    @property
    def sentence(self) -> str:
        """What was mended, and what is left, in words."""
        left = f"{self._left.title}. {self._left.grounds}"
        if not self._rows:
            return f"Refining changes nothing. {left if self.fault else self._left.grounds}".strip()
        faults = listing(dict.fromkeys(FAULTS[fault].label.lower() for fault in self.steps.fault))
        text = f"Refining took {counted(len(self._rows), 'step')}, for {faults}"
        if self.start.aic is not None and self.fit.aic is not None:
            before, after = (information_criteria(each)["aic"] for each in (self.start, self.fit))
            verb = "lowered" if after < before else "raised"
            text += f", and {verb} AIC by {fixed(abs(before - after), 1)}"
        return f"{text}. No test fires now." if self.fault is None else f"{text}. Still: {left}"

    @property
    def notes(self) -> tuple[str, ...]:
        """What was not tested, what the fit dropped, and what makes it doubtful."""
        return (*self._notes, *self.fit.notes)

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain values, ready for JSON."""
        return {
            "weights": self.weights.recipe,
            "sentence": self.sentence,
            "fault": self.fault,
            "steps": plain(self.steps, "records"),
            "parameters": plain(self.parameters),
            "fit": self.fit.to_dict(),
            "notes": list(self.notes),
        }

    def _heading(self) -> str:
        return f"W = {self.weights.recipe}\n{self.sentence}"

    def _tables(self) -> dict[str, pd.DataFrame]:
        own = {"Steps": self.steps.drop(columns="weights"), "Parameters of W": self.parameters}
        of_fit = self.fit.report_tables()
        own |= {title: of_fit[title] for title in ("Coefficients", "Impacts") if title in of_fit}
        return {title: table for title, table in own.items() if len(table)}


def _row_of(step: Step) -> tuple[object, ...]:
    feature = step.repair.feature
    test = strongest_by_fault(step.tests).get(feature.fault)
    return (
        feature.fault,
        feature.column or None,
        test.p_adjusted if test else np.nan,
        wording.with_size(step.repair) or wording.without_size(feature),
        step.fit.weights.recipe,
        information_criteria(step.fit).get("aic", np.nan),
    )
