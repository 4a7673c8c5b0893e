"""Entropy ratio tests. Their statistic is far from χ², so its distribution is drawn.

A draw comes from the lag model under the null, fitted by maximum likelihood, with its residuals
shuffled among the regions. A region's whole series moves together.
"""

import functools
from abc import abstractmethod
from collections.abc import Callable, Iterator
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
from ..options import SEED, Option, require_one_of, whole_number
from ..parallel.progress import Progress, Reporter, reporter, stage
from ..regions.by_id import ById
from ..regions.design import INTERCEPT, DesignMatrices
from .dual import Program
from .gme import without_spatial_terms
from .problem import EntropyProblem
from .supports import Support

_PERMUTATIONS = Option(
    name="permutations", kind=int, default=99, low=19, high=9999, label="", help=""
)
_AT_ONCE = 5_000_000  # numbers among the drawn outcomes
Statistic = Callable[[Program], float]


class PermutationTest(NamedTuple):
    """A statistic, and its values on permuted data."""

    statistic: float
    draws: Floats

    @property
    def p_value(self) -> float:
        """The p-value. A draw that nothing fits counts against rejecting."""
        return float((1 + (~(self.draws < self.statistic)).sum()) / (1 + len(self.draws)))


Tests = dict[str, Callable[[Reporter], PermutationTest]]
"""The function that draws each test, by name."""


def shuffled_programs(
    problem: EntropyProblem, w: Operator | None, left_out: int | None, count: int, seed: list[int]
) -> Iterator[Program]:
    """Draw data from a model with this W or with none, and perhaps with one regressor left out."""
    design, rng = problem.design, np.random.default_rng(seed)
    if left_out is not None:
        x, names = np.delete(design.x, left_out, axis=1), np.delete(design.names, left_out)
        design = DesignMatrices(design.outcome, design.y, tuple(names), x, LeastSquares(x))
    operator = w or Operator(Sparse((len(problem.rows),) * 2), 1.0)
    null = Problem(design, operator.repeated(problem.periods), {}, False, reporter(None))
    try:
        estimate = lag.maximum_likelihood(null) if w else least_squares(null)
    except InputError:  # ρ has no estimate without this regressor, so the draws go without it
        estimate = least_squares(null)
    errors = (estimate.residuals - estimate.residuals.mean()).reshape(problem.periods, -1)
    batch, outcomes_of = max(_AT_ONCE // errors.size, 1), simulator(null, estimate)
    for done in range(0, count, batch):
        columns = [rng.permutation(errors, axis=1).ravel() for _ in range(min(batch, count - done))]
        yield from map(problem.program_for, outcomes_of(np.transpose(columns)).T)


def drawn(
    statistic: Statistic, programs: Iterator[Program], count: int, report: Reporter
) -> Floats:
    values: list[float] = []
    for program in programs:
        report(len(values) / count)
        values.append(statistic(program))
    return np.array(values)


class EntropyRatios:
    """2 × (the objective with a parameter at 0, less the free one). Infinite if 0 cannot fit."""

    def __init__(
        self, problem: EntropyProblem, objective: Statistic, spatial: int, w: Operator | None
    ) -> None:
        """Set up tests of a model with ``spatial`` spatial parameters. Draws spread by ``w``."""
        self._problem, self._objective, self._spatial, self.w = problem, objective, spatial, w
        names = problem.design.names
        # Once the data are centred, an intercept of 0 is no hypothesis about them.
        tested = [name for name in names if problem.is_raw or name != INTERCEPT]
        self.names = ["rho", *tested] if len(names) > 1 else ["rho"]

    def ratio(self, name: str, program: Program) -> float:
        if name == "rho":
            held = without_spatial_terms(program, self._spatial)
        else:
            j = self._problem.design.names.index(name)
            held = self._objective(program.without(j)) + Support(program.beta.points[:, j]).cost(0)
        free = self._objective(program)
        return max(2 * (held - free), 0.0) if np.isfinite(free) else np.inf

    def test(self, name: str, count: int, seed: int, report: Reporter) -> PermutationTest:
        problem, place = self._problem, self.names.index(name)
        null = (None, None) if name == "rho" else (self.w, problem.design.names.index(name))
        programs = shuffled_programs(problem, null[0], null[1], count, [seed, 7, place])
        draws = drawn(lambda program: self.ratio(name, program), programs, count, report)
        return PermutationTest(self.ratio(name, problem.program), draws)


class EntropyResult(Reporting):
    """The permutation tests that the results of GCE and GME share. Each is drawn only once."""

    def __init__(self, problem: EntropyProblem) -> None:
        self._problem, self.by_id = problem, ById(problem.regions.space, problem.rows)
        self.supports = problem.supports_in_words
        self._drawn: dict[tuple[str, int, int], PermutationTest] = {}

    @property
    @abstractmethod
    def _ratios(self) -> EntropyRatios: ...

    def _tests(self, count: int, seed: int) -> Tests:
        ratios = self._ratios
        return {name: functools.partial(ratios.test, name, count, seed) for name in ratios.names}

    def _run(
        self, permutations: int, seed: int, report: Reporter, only: str | None = None
    ) -> Iterator[tuple[str, PermutationTest]]:
        count = whole_number(_PERMUTATIONS, permutations, "tests")
        seed = whole_number(SEED, seed, "tests")
        tests = self._tests(count, seed)
        if only is not None:
            require_one_of("test", only, tests)
            tests = {only: tests[only]}
        limits.REFITTED.check(
            count * len(tests) * len(self._problem.design.y),
            "The permutation tests would refit",
            "Use fewer permutations, or the tests of a lag model by maximum likelihood",
        )
        for done, (name, draw) in enumerate(tests.items()):
            if (key := (name, count, seed)) not in self._drawn:
                self._drawn[key] = draw(stage(report, done / len(tests), (done + 1) / len(tests)))
            yield name, self._drawn[key]

    def tests(
        self,
        permutations: int = 99,
        *,
        seed: int = 0,
        progress: Progress | None = None,
        partial: Callable[[pd.DataFrame], None] | None = None,
    ) -> pd.DataFrame:
        """Run the permutation tests: a ``statistic``, its median ``by_chance``, and a ``p_value``.

        The row ``rho`` is the entropy ratio against no spatial terms, and each coefficient's is
        against its being 0. After GCE, ``movement`` tests whether W moved more than if the prior
        were right. After each test, ``partial`` gets the rows so far.
        """
        rows = {}
        for name, found in self._run(permutations, seed, reporter(progress)):
            rows[name] = found.statistic, np.median(found.draws), found.p_value
            table = pd.DataFrame(rows, ["statistic", "by_chance", "p_value"]).T
            if partial:
                partial(table)
        return table

    def draws(self, test: str, permutations: int = 99, *, seed: int = 0) -> pd.Series:
        """Return the statistic of one row of `tests` on each permutation of the data."""
        _, found = next(self._run(permutations, seed, reporter(None), test))
        return pd.Series(found.draws, name=test).rename_axis("permutation")
