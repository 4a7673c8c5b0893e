"""The work behind the Entropy page. Arrays are in map order."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from whichw.entropy import ratio_tests
from whichw.entropy.adjustment import Adjustment, row_distances
from whichw.entropy.estimators import adjust, spill
from whichw.entropy.problem import Supports
from whichw.entropy.spillover_result import Spillovers
from whichw.errors import InputError
from whichw.formatting import p_statement
from whichw.numerics.arrays import Floats, Sparse, row_on_map
from whichw.parallel.progress import Progress, Reporter, reporter, stage
from whichw.regions.design import evaluate
from whichw.regions.formulas import parse_formula
from whichw.weighting.builder import build
from whichw.weighting.recipe import Recipe, parse_recipe, part_at, paths_to, with_option

from ...state.request import FitRequest
from ..local.neighbourhoods_work import TRUTH

__all__ = ["AdjustWork", "EntropyPicture", "EntropyQuestion", "SpillWork", "Supports"]

_PERMUTATIONS = 99
_MOST_IN_HEAT_MAP = 100


@dataclass(frozen=True, slots=True)
class EntropyQuestion:
    question: FitRequest
    """A panel is taken whole, whatever its period."""
    supports: Supports
    form: str = ""
    is_masked: bool = True


class EntropyPicture:
    """Its ``leaders`` are the links that changed most, or the top senders and receivers."""

    def __init__(self, asked: EntropyQuestion, result: Adjustment | Spillovers) -> None:
        self.asked, self.result, self.dataset = asked, result, asked.question.dataset
        self.warnings, on_map = result._warnings, result.by_id.on_map
        self._rows = result._setting.rows
        if isinstance(result, Adjustment):
            self._matrices = [result._before, result._after]
            self.layers: list[Floats] = [on_map(result._moved)]
            self.estimates, self.leaders = result.estimates, [result.links(5)]
        else:
            self._matrices = [result._matrix]
            self.layers = [on_map(result._sends), on_map(result._receives)]
            self.estimates = result.coefficients
            self.leaders = [result.by_region[verb].nlargest(10) for verb in ("sends", "receives")]
        self.sentence, self.notes = result.sentence, result.notes
        self.standout = int(np.nanargmax(np.abs(self.layers[-1])))
        """The region to show until another is clicked."""

    def rows_at(self, place: int) -> list[Floats]:
        """One region's row in each matrix; NaN where there is no link."""
        n = len(self.dataset.ids)
        return [row_on_map(matrix, self._rows, place, n) for matrix in self._matrices]

    @property
    def heat(self) -> pd.DataFrame | None:
        """On a small map: the change in W, or S. NaN where there is no link."""
        if len(self._rows) > _MOST_IN_HEAT_MAP:
            return None
        *before, after = (matrix.toarray() for matrix in self._matrices)
        names = [self.dataset.names[row] for row in self._rows]
        return pd.DataFrame(np.where(after != 0, after - sum(before), np.nan), names, names)

    @property
    def from_truth(self) -> tuple[str, list[float]] | None:
        """If the data name one true W: its recipe, and each matrix's mean distance from it."""
        table = self.dataset.regions.table
        if TRUTH not in table or table[TRUTH].nunique() != 1:
            return None
        question = replace(self.asked.question, recipe=str(table[TRUTH].dropna().iloc[0]))
        complete = evaluate(self.dataset.whole, parse_formula(question.formula).factors).complete
        try:
            truth: Sparse = question.weights().restricted_to(complete).operator.matrix
        except InputError:
            return None
        if truth.shape != self._matrices[0].shape:
            return None
        return question.recipe, [float(row_distances(m, truth).mean()) for m in self._matrices]


class _Work:
    def __init__(self, asked: EntropyQuestion) -> None:
        self.asked, self.activity = asked, "Solving"
        self.picture: EntropyPicture | None = None
        self.outcomes: dict[str, ratio_tests.Outcome] = {}

    def _test(self, result: Adjustment | Spillovers, report: Reporter) -> None:
        self.activity, tests = "Permuting", result._tests(_PERMUTATIONS, 0)
        for done, (name, test) in enumerate(tests.items()):
            if name not in self.outcomes:
                part = stage(report, done / len(tests), (done + 1) / len(tests))
                self.outcomes = self.outcomes | {name: test(part)}


class AdjustWork(_Work):
    def __init__(self, asked: EntropyQuestion) -> None:
        super().__init__(asked)
        self.along: dict[float, pd.DataFrame] = {}
        """The estimates by η, if W is a mix."""
        self.from_truth: tuple[str, list[float]] | None = None
        self._recipe = parse_recipe(asked.question.recipe)
        self._mix = next(iter(paths_to(self._recipe, "mix")), None)

    @property
    def eta(self) -> float | None:
        return None if self._mix is None else float(str(part_at(self._recipe, self._mix)["eta"]))

    def _adjust(self, recipe: Recipe, report: Reporter, warm: object = None) -> Adjustment:
        q, near = self.asked.question, warm if isinstance(warm, Adjustment) else None
        prior = build(q.dataset.whole, recipe, q.file)
        return adjust(q.dataset.whole, q.formula, prior, self.asked.supports, report, near)

    def preview(self, last: EntropyPicture | None) -> EntropyPicture:
        return EntropyPicture(
            self.asked, self._adjust(self._recipe, reporter(None), last and last.result)
        )

    def run(self, progress: Progress) -> None:
        report = reporter(progress)
        if self.picture is None:
            picture = EntropyPicture(self.asked, self._adjust(self._recipe, stage(report, 0, 0.05)))
            self.from_truth, self.picture = picture.from_truth, picture
        self.activity, last = "Along η", self.picture.result
        for step in range(11):
            if self._mix is not None and step / 10 not in self.along:
                recipe = with_option(self._recipe, self._mix, "eta", step / 10)
                try:
                    last = self._adjust(recipe, lambda _: report(0.1), last)
                except InputError:  # it leaves a gap in the curve
                    continue
                self.along = self.along | {step / 10: last.estimates}
        self._test(self.picture.result, stage(report, 0.15, 1))

    @property
    def finding(self) -> str:
        """W's movement against that on permuted data."""
        if (outcome := self.outcomes.get("movement")) is None:
            return ""
        chance = f"{np.median(outcome.draws):.1%}, {p_statement(outcome.p_value)}"
        if outcome.p_value > 0.05:
            return f"Permuted data move it as far ({chance}), so keep the prior."
        return f"Permuted data move it less ({chance})."


class SpillWork(_Work):
    def _picture(self, report: Reporter) -> EntropyPicture:
        asked, q = self.asked, self.asked.question
        mask = build(q.dataset.whole, parse_recipe(q.recipe), q.file) if asked.is_masked else None
        found = spill(q.dataset.whole, q.formula, mask, asked.form, asked.supports, report)
        return EntropyPicture(asked, found)

    def preview(self, last: EntropyPicture | None) -> EntropyPicture:
        return self._picture(reporter(None))

    def run(self, progress: Progress) -> None:
        report = reporter(progress)
        self.picture = self.picture or self._picture(stage(report, 0, 0.05))
        self._test(self.picture.result, stage(report, 0.05, 1))
