"""The result of choosing a W for each region."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..fitting.estimation import derived_weights
from ..fitting.reports import Reporting, plain
from ..formatting import listing, p_statement
from ..models.simulate import wild_errors
from ..numerics.arrays import Floats, Ints
from ..options import SEED, whole_number
from ..parallel.progress import Progress, Reporter, reporter, stage
from ..regions.by_id import ById
from ..regions.design import evaluate
from ..regions.formulas import parse_formula
from ..weighting.links import row_standardised, without_zeros
from ..weighting.weights import Weights
from .bandwidths import choice_kernel
from .candidates import ChoiceProblem, LocalScoring
from .registry import CHOICE_CRITERIA

STATUSES = ("clear", "several", "none")
LEVEL = 0.05
_DRAWS = 99
_RELIABLE = 150


class Neighbourhoods(Reporting):
    """A W chosen for each region. Make one with `neighbourhoods`.

    Attributes
    ----------
    candidates : tuple of str
    candidate_weights : tuple of Weights
        The candidates as they were built. Passing them to another call saves building them again.
    criterion : str
    window : int
    heterogeneity_p : float
        Against the null that one W serves the whole map. Above 0.05, the choices may be noise.
        NaN if a preview left the test out.
    single : str
        The candidate that fits the whole map best.

    Examples
    --------
    >>> ww.neighbourhoods(ww.example("columbus"), "CRIME ~ INC").at("1").columns.tolist()
    ['score', 'kept', 'chosen']
    """

    def __init__(
        self,
        problem: ChoiceProblem,
        criterion: str,
        window: int,
        seed: int,
        report: Reporter,
        is_tested: bool = True,
    ) -> None:
        self._problem, self.criterion, self.window, self._seed = problem, criterion, window, seed
        self.candidates = tuple(w.recipe for w in problem.candidates)
        self.candidate_weights = problem.candidates
        self.by_id = ById(problem.regions.space, problem.rows)
        self._scoring = scoring = LocalScoring(problem, window)
        local, columns = scoring.local, scoring.local.columns
        self._local, self._y_scale = local, scoring.y_scale
        self._scores = scoring.scores(criterion)
        self._choice = scoring.choice(criterion, self._scores)
        report(0.15)
        kept = self._kept = local.kept
        is_clear = (kept.sum(axis=0) == 1) & np.take_along_axis(kept, self._choice[None], 0)[0]
        self._status: Ints = np.where(is_clear, 0, np.where(kept.any(axis=0), 1, 2))
        self._single = int(local.winners(columns[:, -1:])[0])
        self.single = self.candidates[self._single]
        self.heterogeneity_p = np.nan
        if is_tested:
            outcomes = np.hstack([columns[:, -1:], self._under_one_w(_DRAWS, [seed, 5])])
            found = local.heterogeneity(outcomes, stage(report, 0.2, 1))
            self._statistic = float(found[0])
            self.heterogeneity_p = float((found >= found[0] - 1e-12).mean())

    def _under_one_w(self, count: int, seeds: list[int]) -> Floats:
        """Draw y from the local fits, so that a varying slope is not taken for a varying W."""
        fitted, errors = self._local.fitted(self._single)
        return fitted[:, None] + wild_errors(errors, count, np.random.default_rng(seeds))

    def simulated(self, seed: int = 0, *, progress: Progress | None = None) -> "Neighbourhoods":
        """Choose again on an outcome drawn with one W everywhere, to see what chance alone maps."""
        y = self._under_one_w(1, [whole_number(SEED, seed, "simulated"), 6])[:, 0]
        design = self._problem.design
        drawn = replace(design, y=y * self._y_scale + design.y.mean())
        problem = replace(self._problem, design=drawn)
        how = self.criterion, self.window, self._seed, reporter(progress)
        return Neighbourhoods(problem, *how, is_tested=not np.isnan(self.heterogeneity_p))

    @property
    def choice(self) -> pd.Series:
        """The recipe of each region's chosen W, by id."""
        return self.by_id.series(np.array(self.candidates, object)[self._choice], "choice")

    @property
    def scores(self) -> pd.DataFrame:
        """The scores by id and candidate. High wins for ``"entropy"``, and low for the others."""
        return self.by_id.frame(self._scores, self.candidates)

    @property
    def kept(self) -> pd.DataFrame:
        """By id and candidate: whether the local J test keeps it against every rival."""
        return self.by_id.frame(self._kept, self.candidates)

    @property
    def status(self) -> pd.Series:
        """By id: "clear" if the J test keeps the choice alone, "none" if it keeps no candidate,
        and "several" if it keeps any other."""
        return self.by_id.series(np.array(STATUSES, object)[self._status], "status")

    @property
    def radii(self) -> pd.Series:
        """The radius of each region's window, in the map's unit of distance."""
        return self.by_id.series(self._local.radii, "radius")

    def at(self, id: object) -> pd.DataFrame:
        """Return each candidate's score in one region, and whether it is kept and chosen there."""
        place = self.by_id.place_of(id)
        columns = {"score": self._scores[:, place], "kept": self._kept[:, place]}
        is_chosen = np.arange(len(self.candidates)) == self._choice[place]
        return pd.DataFrame(columns, self.candidates).assign(chosen=is_chosen)

    def window_of(self, id: object) -> pd.Series:
        """Return the weights of the regions that inform one region's choice, the heaviest first."""
        weights = self._local.windows.around(self.by_id.place_of(id), *choice_kernel(self.window))
        found = self.by_id.series(weights, "weight")
        return found[found > 1e-20].sort_values(ascending=False, kind="stable")

    @cached_property
    def weights(self) -> Weights:
        """Each region's row from its chosen W. A region with no choice takes that of `single`."""
        problem = self._problem
        choice = np.nan_to_num(self.by_id.on_map(self._choice), nan=self._single)
        rows = [
            sparse.diags_array((choice == place) * 1.0) @ row_standardised(w.links.matrix)
            for place, w in enumerate(problem.candidates)
        ]
        matrix = without_zeros(sum(rows[1:], rows[0]).tocsr())
        return derived_weights(problem.regions, problem.formula, matrix, "chosen-by-region")

    @property
    def summary(self) -> pd.DataFrame:
        """For each candidate, the shares of regions that choose it, and that do so clearly."""
        is_chosen = self._choice == np.arange(len(self.candidates))[:, None]
        is_clear = is_chosen & (self._status == 0)
        shares = np.mean([is_chosen, is_clear, self._kept], axis=2).T
        return pd.DataFrame(shares, self.candidates, ["chosen", "clearly", "kept"])

    @property
    def sentence(self) -> str:
        """Whether the neighbourhoods differ across the map."""
        if np.isnan(self.heterogeneity_p):
            return "Preview. Whether one W suffices has not been tested yet."
        p = p_statement(self.heterogeneity_p)
        if self.heterogeneity_p > LEVEL:
            return f"One W suffices ({p}). {self.single} fits best; any patches may be chance."
        clear = self.summary.clearly.sort_values(ascending=False, kind="stable")
        shares = [f"{recipe} in {share:.0%}" for recipe, share in clear.items() if share >= 0.02]
        found = "But hardly any choice is clear"
        if shares:
            found = f"The clear choices are {listing(shares, most=3)} of regions"
        return f"Neighbourhoods differ across the map ({p}). {found}."

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """The notes that cast doubt on the choices."""
        notes = []
        if len(self._choice) < _RELIABLE:
            notes.append(f"With fewer than {_RELIABLE} regions, local choice is unreliable.")
        if self.criterion == "published":
            notes.append("The criterion as published is biased, and no better than chance.")
        return tuple(notes)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What was dropped, and how the local choice of W was made."""
        problem = self._problem
        index = ", with WXθ as one index" if len(problem.design.slopes) > 1 else ""
        return (
            *evaluate(problem.regions, parse_formula(problem.formula).factors).notes,
            *dict.fromkeys(note for w in problem.candidates for note in w.notes),
            *self.warnings,
            f"The choice uses the model with the neighbours' regressors, y = Xβ + WXθ + ε{index}.",
            "The J sets and the p-value assume a linear relation within each window, and take its "
            "size as given. J sets are for each region alone, not for all at once.",
            "Nothing smaller than a window can be resolved, and overlapping windows turn errors "
            "into smooth patches.",
            "A fit under the assembled W is flattered, as its rows were chosen on the same data.",
        )

    @property
    def table(self) -> pd.DataFrame:
        """By id: the choice, its status, and each candidate's score."""
        return pd.concat([self.choice, self.status, self.scores], axis=1)

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain values, ready for JSON."""
        names = ("criterion", "window", "heterogeneity_p", "single", "sentence")
        return {
            "formula": self._problem.formula,
            **{name: getattr(self, name) for name in names},
            "summary": plain(self.summary),
            "choice": self.choice.to_dict(),
            "status": self.status.to_dict(),
            "notes": list(self.notes),
        }

    def _heading(self) -> str:
        how = f"{CHOICE_CRITERIA[self.criterion]}, in windows of {self.window:,}"
        return f"{how}: {self._problem.formula}\n{self.sentence}"

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Shares of regions": self.summary}
