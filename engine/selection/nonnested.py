"""`nonnested`: does either of two Ws reject the other?"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .. import limits
from ..errors import InputError
from ..fitting.model_options import INSTRUMENTS
from ..fitting.posing import problem_for
from ..fitting.reports import Reporting, plain
from ..models import lag
from ..models.estimate import Problem
from ..models.inference import two_sided_p
from ..models.simulate import resampled_errors, simulator
from ..numerics.arrays import Floats
from ..options import SEED, Option, whole_number
from ..parallel.progress import Progress, Reporter, reporter, stage
from ..regions.design import evaluate
from ..regions.formulas import parse_formula
from ..regions.regions import Regions, require_regions
from ..weighting.builder import WeightsLike
from .nonnested_statistics import (
    ML_TESTS,
    by_instruments,
    by_likelihood,
    common_instruments,
    hubert_golledge,
    with_outcome,
)

LABELS = {
    "iv_j": "J, by IV",
    "g": "G",
    "t6": "T6",
    "t_x": "T_X",
    "t4": "T4",
    "ml_j": "J, by ML",
    "ml_ja": "JA, by ML",
}
BOOTSTRAPPED = ("t4", *ML_TESTS)
"""The tests that, against the normal distribution, reject a true W about a third of the time."""

_DRAWS = Option(name="draws", kind=int, default=199, high=100_000, label="Draws", help="")
_PERMUTATIONS = 999
_AT_ONCE = 5_000_000  # numbers among the permuted residuals
_WITHHELD = (
    "T4 and the ML forms reject a true W far too often against the normal distribution, so they "
    "have no p-value without the bootstrap."
)
_EMPTY = (
    "An empty test could not be worked out. The IV tests need a regressor, and all need the two "
    "models to differ."
)


class NonNested(Reporting):
    """Two lag models, each tested against the other. Make one with `nonnested`.

    Attributes
    ----------
    weights : tuple of str
        The two recipes.
    hubert_golledge : (float, float)
        The statistic, above 0 if the first W is the more like the products of the OLS residuals,
        and its p-value by permutation.
    labels : dict
        The name of each test in `table`, as it is printed.

    Examples
    --------
    >>> tests = ww.nonnested(ww.example("columbus"), "CRIME ~ INC", "queen", "knn(k=4)", draws=0)
    >>> tests.table.loc["first"].index.tolist()
    ['iv_j', 'g', 't6', 't_x', 't4', 'ml_j', 'ml_ja']
    """

    labels = LABELS

    def __init__(
        self,
        weights: tuple[str, str],
        table: pd.DataFrame,
        hubert_golledge: tuple[float, float],
        notes: Sequence[str],
    ) -> None:
        self.weights, self.hubert_golledge = weights, hubert_golledge
        self._table, self._notes = table, tuple(notes)

    @property
    def table(self) -> pd.DataFrame:
        """By the null, "first" or "second", and the test: the statistic, and p with its basis."""
        return self._table.copy()

    @property
    def notes(self) -> tuple[str, ...]:
        """What was dropped, and what makes a test doubtful."""
        return self._notes

    @property
    def sentence(self) -> str:
        """The verdict of the IV J test at the 5% level."""
        first, second = self._table.p_value.xs("iv_j", level="test")
        names = self.weights if len(set(self.weights)) > 1 else ("the first model", "the second")
        if np.isnan([first, second]).any():
            return "The J test cannot set these two against each other."
        if (first < 0.05) != (second < 0.05):
            kept, rejected = names if second < 0.05 else reversed(names)
            return f"By the J test, {kept} rejects {rejected}, and is not rejected by it."
        if first < 0.05:
            return "By the J test, each rejects the other, so neither is the whole story."
        return "By the J test, neither rejects the other: the data cannot tell them apart."

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain values, ready for JSON."""
        return {
            "weights": list(self.weights),
            "sentence": self.sentence,
            "table": plain(self._table.reset_index(), "records"),
            "hubert_golledge": plain(self._hubert_golledge_table, "records")[0],
            "notes": list(self.notes),
        }

    @property
    def _hubert_golledge_table(self) -> pd.DataFrame:
        return pd.DataFrame([self.hubert_golledge], ["first less second"], ["statistic", "p_value"])

    def _heading(self) -> str:
        return f"First: {self.weights[0]}\nSecond: {self.weights[1]}\n{self.sentence}"

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Tests": self._table.rename(LABELS), "Hubert-Golledge": self._hubert_golledge_table}


def _two_tailed_p(found: float, draws: Floats) -> float:
    draws = draws[np.isfinite(draws)]
    if np.isnan(found) or not len(draws):
        return np.nan
    beyond = min((draws >= found).sum(), (draws <= found).sum())
    return min(2 * (int(beyond) + 1) / (len(draws) + 1), 1.0)


def _against(
    null: Problem, rival: Problem, basis: Floats, draws: int, report: Reporter
) -> dict[str, tuple[float, float, str]]:
    own, rng = lag.maximum_likelihood(null), np.random.default_rng(null.seed)
    found = by_instruments(null, rival, basis) | by_likelihood(null, rival, own)
    drawn = np.empty((draws, len(BOOTSTRAPPED)))
    # On a large map a draw's ρ comes from the series, which is close enough for a p-value.
    pair = [replace(each, preview=True) for each in (null, rival)]
    outcomes_of = simulator(null, own) if draws else np.asarray
    for draw in range(draws):
        report(draw / draws)
        y = outcomes_of(resampled_errors(own.innovations, 1, rng))[:, 0]
        one, other = (with_outcome(each, y) for each in pair)
        again = by_instruments(one, other, basis) | by_likelihood(one, other)
        drawn[draw] = [again[name] for name in BOOTSTRAPPED]
    rows = {n: (found[n], float(two_sided_p(np.asarray(found[n]), None)), "normal") for n in LABELS}
    for name, column in zip(BOOTSTRAPPED, drawn.T, strict=True):
        rows[name] = found[name], _two_tailed_p(found[name], column), "bootstrap" if draws else ""
    return rows


def _hubert_golledge_test(one: Problem, other: Problem) -> tuple[float, float]:
    e, rng = one.design.solver.residuals(one.design.y), np.random.default_rng(one.seed)
    batch = int(np.clip(_AT_ONCE // len(e), 1, 37))
    sizes = np.diff([*range(0, _PERMUTATIONS, batch), _PERMUTATIONS])
    batches = (rng.permuted(np.tile(e, (size, 1)), axis=1).T for size in sizes)
    drawn = np.concatenate([hubert_golledge(each, one.w, other.w) for each in batches])
    found = float(hubert_golledge(e[:, None], one.w, other.w)[0])
    return found, _two_tailed_p(found, drawn)


def nonnested(
    regions: Regions,
    formula: str,
    first: WeightsLike,
    second: WeightsLike,
    *,
    second_formula: str | None = None,
    instruments: int = 1,
    draws: int = 199,
    seed: int = 0,
    progress: Progress | None = None,
) -> NonNested:
    """Test a spatial lag model under one W against that under another, in both directions.

    Parameters
    ----------
    regions : Regions
    formula : str
    first, second : Weights, recipe text, or (matrix, ids)
    second_formula : str, optional
        The second model's, if its regressors differ. The outcome must be the same.
    instruments : int
        Both models' regressors are lagged under both Ws, up to this power.
    draws : int
        For the bootstrap of T4 and the ML forms. With 0 they get no p-value.
    seed : int
    progress : callable, optional
        Called with the share done. If it returns ``False``, `Cancelled` is raised.

    Returns
    -------
    NonNested

    Notes
    -----
    The statistics are those of Anselin (1988), *Spatial Econometrics: Methods and Models*,
    sections 13.4 and 14.4.

    Examples
    --------
    >>> regions = ww.example("columbus")
    >>> ww.nonnested(regions, "CRIME ~ INC + HOVAL", "queen", "rook", draws=0).weights
    ('queen', 'rook')
    """
    require_regions(regions)
    regions.require_cross_section()
    settings = (SEED, seed), (_DRAWS, draws), (INSTRUMENTS, instruments)
    seed, draws, highest = (whole_number(*each, "nonnested") for each in settings)
    formulas, report = (formula, second_formula or formula), reporter(progress)
    limits.REFITTED.check(
        2 * draws * len(regions),
        "The bootstrap would refit",
        "Set draws to 0, which keeps the J test by IV and its verdict",
    )
    report(0)
    ws, problems = zip(
        *(
            problem_for(regions, *each, "lag")
            for each in zip(formulas, (first, second), strict=True)
        ),
        strict=True,
    )
    if not np.array_equal(ws[0].rows, ws[1].rows):
        raise InputError(
            "The two models drop different regions, so they cannot be set against each other. "
            "Keep the islands of both Ws, and remove the regions that lack a value."
        )
    one, other = (replace(problem, seed=seed) for problem in problems)
    if not np.array_equal(one.design.y, other.design.y):
        raise InputError("The two formulas must have the same outcome.")
    basis = common_instruments(one, other, highest)
    rows: dict[tuple[str, str], tuple[float, float, str]] = {}
    for place, (name, null, rival) in enumerate([("first", one, other), ("second", other, one)]):
        found = _against(null, rival, basis, draws, stage(report, place / 2, (place + 1) / 2))
        rows |= {(name, test): row for test, row in found.items()}
    index = pd.MultiIndex.from_tuples(list(rows), names=["null", "test"])
    table = pd.DataFrame(list(rows.values()), index, ["statistic", "p_value", "basis"])
    notes = [*evaluate(regions, parse_formula(formula).factors).notes]
    notes += dict.fromkeys(w.tuning.note for w in ws if w.tuning)
    if not draws:
        notes.append(_WITHHELD)
    if table.statistic.isna().any():
        notes.append(_EMPTY)
    report(1)
    return NonNested((ws[0].recipe, ws[1].recipe), table, _hubert_golledge_test(one, other), notes)
