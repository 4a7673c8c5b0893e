"""Entropy ratio tests. Their statistic is far from χ², so its distribution is drawn.

A draw comes from the lag model under the null, fitted by maximum likelihood, with its residuals
shuffled among the regions. A region's whole series moves together.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from .. import limits
from ..errors import InputError
from ..fitting.reports import Reporting
from ..models import lag
from ..models.estimate import Problem
from ..models.linear import least_squares
from ..models.simulate import simulator
from ..numerics.arrays import Floats, Sparse
from ..numerics.least_squares import LeastSquares
from ..numerics.operator import Operator
from ..options import SEED, Option, whole_number
from ..parallel.progress import Progress, Reporter, reporter, stage
from ..regions.design import INTERCEPT, DesignMatrices
from .dual import Program
from .gme import without_spatial_terms
from .problem import EntropyProblem
from .supports import Support

_PERMUTATIONS = Option(
    name="permutations", kind=int, default=99, low=19, high=9999, label="", help=""
)
_AT_ONCE = 5_000_000  # numbers among the drawn outcomes
Objective = Callable[[Program], float]


class Outcome(NamedTuple):
    statistic: float
    draws: Floats

    @property
    def p_value(self) -> float:
        """A draw that nothing fits counts against rejecting."""
        return float((1 + (~(self.draws < self.statistic)).sum()) / (1 + len(self.draws)))


Test = Callable[[Reporter], Outcome]


def shuffled_programs(
    setting: EntropyProblem, w: Operator | None, left_out: int | None, count: int, seed: list[int]
) -> Iterator[Program]:
    """Under a model with this W, or with none, and with one regressor perhaps left out."""
    design, rng = setting.design, np.random.default_rng(seed)
    if left_out is not None:
        x, names = np.delete(design.x, left_out, axis=1), np.delete(design.names, left_out)
        design = DesignMatrices(design.outcome, design.y, tuple(names), x, LeastSquares(x))
    operator = w or Operator(Sparse((len(setting.rows),) * 2), 1.0)
    problem = Problem(design, operator.repeated(setting.periods), {}, False, reporter(None))
    try:
        estimate = lag.maximum_likelihood(problem) if w else least_squares(problem)
    except InputError:  # ρ has no estimate without this regressor, so the draws go without it
        estimate = least_squares(problem)
    errors = (estimate.residuals - estimate.residuals.mean()).reshape(setting.periods, -1)
    batch, outcomes_of = max(_AT_ONCE // errors.size, 1), simulator(problem, estimate)
    for done in range(0, count, batch):
        columns = [rng.permutation(errors, axis=1).ravel() for _ in range(min(batch, count - done))]
        yield from map(setting.program_for, outcomes_of(np.transpose(columns)).T)


def drawn(
    statistic: Callable[[Program], float], programs: Iterator[Program], count: int, report: Reporter
) -> Floats:
    values: list[float] = []
    for program in programs:
        report(len(values) / count)
        values.append(statistic(program))
    return np.array(values)


class Ratios:
    """2 × (the objective with a parameter at 0, less the free one). Infinite if 0 cannot fit."""

    def __init__(
        self, setting: EntropyProblem, objective: Objective, spatial: int, w: Operator | None
    ) -> None:
        """``spatial`` counts the spatial parameters. ``w`` carries the dependence in a draw."""
        self._setting, self._objective, self._spatial, self.w = setting, objective, spatial, w
        names, self.rows = setting.design.names, len(setting.design.y)
        # Once the data are centred, an intercept of 0 is no hypothesis about them.
        tested = [name for name in names if setting.is_raw or name != INTERCEPT]
        self.names = ["rho", *tested[: len(tested) * (len(names) > 1)]]

    def ratio(self, name: str, program: Program) -> float:
        if name == "rho":
            held = without_spatial_terms(program, self._spatial)
        else:
            j = self._setting.design.names.index(name)
            held = self._objective(program.without(j)) + Support(program.beta.points[:, j]).cost(0)
        free = self._objective(program)
        return max(2 * (held - free), 0.0) if np.isfinite(free) else np.inf

    def test(self, name: str, count: int, seed: int, report: Reporter) -> Outcome:
        setting, place = self._setting, self.names.index(name)
        null = (None, None) if name == "rho" else (self.w, setting.design.names.index(name))
        programs = shuffled_programs(setting, null[0], null[1], count, [seed, 7, place])
        draws = drawn(lambda program: self.ratio(name, program), programs, count, report)
        return Outcome(self.ratio(name, setting.program), draws)


class Tested(Reporting):
    @property
    @abstractmethod
    def _ratios(self) -> Ratios: ...

    def _tests(self, count: int, seed: int) -> dict[str, Test]:
        return {name: partial(self._ratios.test, name, count, seed) for name in self._ratios.names}

    def tests(
        self, permutations: int = 99, *, seed: int = 0, progress: Progress | None = None
    ) -> pd.DataFrame:
        """Permutation tests, with the median of the draws as `by_chance`.

        `rho` is the entropy ratio against no spatial terms, and each coefficient's is against its
        being 0. After GCE, `movement` tests whether W moved more than if the prior were right.
        """
        count, report = whole_number(_PERMUTATIONS, permutations, "tests"), reporter(progress)
        tests, rows = self._tests(count, whole_number(SEED, seed, "tests")), []
        limits.REFITTED.check(
            count * len(tests) * self._ratios.rows,
            "The permutation tests would refit",
            "Use fewer permutations, or the tests of a lag model by maximum likelihood",
        )
        for done, test in enumerate(tests.values()):
            found = test(stage(report, done / len(tests), (done + 1) / len(tests)))
            rows.append((found.statistic, np.median(found.draws), found.p_value))
        return pd.DataFrame(rows, list(tests), ["statistic", "by_chance", "p_value"])
