"""Adjusting a W by generalised cross entropy, and its result."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .. import limits
from ..errors import InputError
from ..fitting.estimation import derived_weights, fit
from ..fitting.posing import problem_for
from ..fitting.reports import plain
from ..formatting import listing, number
from ..numerics.arrays import Floats, Sparse, reduce_rows, row_of_entries, with_values
from ..numerics.operator import Operator
from ..options import Option, whole_number
from ..parallel.progress import Progress, Reporter, reporter, stage
from ..regions.regions import Regions
from ..weighting import builder
from ..weighting.recipe import part_at, paths_to, with_option
from ..weighting.structure import entropies
from ..weighting.weights import Weights
from .dual import Program
from .gce import Gce, GceSolution
from .gme import Gme
from .problem import EntropyProblem, Supports
from .ratio_tests import (
    EntropyRatios,
    EntropyResult,
    PermutationTest,
    Tests,
    drawn,
    shuffled_programs,
)

LITTLE = 0.02
"""A movement below this is no adjustment worth the name."""
_FEW_PERIODS = 10
_COUNT = Option(name="count", kind=int, default=10, label="", help="")


def row_distances(one: Sparse, other: Sparse) -> Floats:
    """The share of each row's weight that lies elsewhere in the other: ½Σ|a − b|."""
    return reduce_rows(np.add, abs(one - other)) / 2


def _entropies(matrix: Sparse) -> tuple[Floats, Floats]:
    """Each row's entropy, and the most that its links allow."""
    return entropies(Operator(matrix)), np.log(np.maximum(np.diff(matrix.indptr), 1))


class Adjustment(EntropyResult):
    """β, ρ and an adjusted W, estimated together. Make one with `update_weights`.

    Attributes
    ----------
    prior : Weights
    movement : float
        The share of a row's weight that moved, on average.
    objective : float
        The total divergence from the priors, which the estimates minimise.
    supports : str
        The supports in use, in words.

    Examples
    --------
    >>> adjusted = ww.update_weights(ww.example("columbus"), "CRIME ~ INC", "knn(k=4)")
    >>> adjusted.at("1").prior.tolist()
    [0.25, 0.25, 0.25, 0.25]
    """

    def __init__(
        self, problem: EntropyProblem, prior: Weights, minima: Sequence[GceSolution]
    ) -> None:
        super().__init__(problem)
        self.prior, self._minima, self.solution = prior, minima, minima[0]
        self._before, self._after = prior.operator.matrix, minima[0].weights
        self._moved = self._moves(self.solution)
        self.movement, self.objective = float(self._moved.mean()), self.solution.objective
        self._along_eta: pd.DataFrame | None = None
        self._setting, self._best = problem, self.solution

    def _moves(self, solution: GceSolution) -> Floats:
        change = np.abs(solution.weights.data - self._before.data)
        return reduce_rows(np.add, with_values(self._before, change)) / 2

    def _values(self, beta: Floats, rho: float) -> Floats:
        return np.append(self._problem.in_units(beta, 0 if self.prior.islands else rho), rho)

    @property
    def coefficients(self) -> pd.DataFrame:
        """β and ρ, in a column ``estimate``. They have no standard errors; see `tests`."""
        values = self._values(self.solution.state.beta.mean, self.solution.rho)
        return pd.DataFrame({"estimate": values}, [*self._problem.design.names, "rho"])

    @cached_property
    def _others(self) -> tuple[dict[str, Floats], list[str]]:
        problem, columns, notes = self._problem, {}, []
        try:
            columns["ml"] = fit(problem.regions, problem.formula, self.prior).estimate.values
        except InputError as error:
            notes.append(f"There is no ML fit under the prior. {error}")
        frozen = Gme(problem.program, self._before, "rho")
        if frozen.state is None:
            notes.append("With W frozen at the prior, no values within the supports fit the data.")
        else:
            columns["frozen"] = self._values(frozen.state.beta.mean, frozen.parameters[0])
        return columns, notes

    @property
    def estimates(self) -> pd.DataFrame:
        """The estimates by ML under the prior, by entropy with W frozen at it, and by GCE."""
        own = self.coefficients.estimate
        return pd.DataFrame(self._others[0], own.index).assign(gce=own)

    @cached_property
    def weights(self) -> Weights:
        """The adjusted W. Regions that were dropped have no links in it."""
        rows, n = self._problem.rows, len(self._problem.regions)
        links = self._after.tocoo()
        matrix = sparse.csr_array((links.data, (rows[links.row], rows[links.col])), shape=(n, n))
        return derived_weights(
            self._problem.regions, self._problem.formula, matrix, "entropy-adjusted"
        )

    @property
    def minima(self) -> pd.DataFrame:
        """Every local minimum over ρ that the scan found. The first is the estimate."""
        return pd.DataFrame([each[:2] for each in self._minima], columns=["rho", "objective"])

    @property
    def entropy(self) -> float:
        """The adjusted W's normalised entropy: 1 if a row's links are equal, 0 if one takes all."""
        own, most = _entropies(self._after)
        return float(own.sum() / most.sum()) if most.any() else 1.0

    @property
    def by_region(self) -> pd.DataFrame:
        """How far each row moved, and its normalised entropy, which is 1 with one link or none."""
        shares = [
            np.divide(own, most, out=np.ones_like(own), where=most > 0)
            for own, most in map(_entropies, (self._before, self._after))
        ]
        return self.by_id.frame([self._moved, *shares], ["movement", "prior_entropy", "entropy"])

    def links(self, count: int = 10) -> pd.DataFrame:
        """Return the links that gained most, and those that lost most."""
        count = whole_number(_COUNT, count, "links")
        change, ids = self._after.data - self._before.data, self.by_id.index
        order = np.lexsort((self._before.indices, row_of_entries(self._before), -change.round(12)))
        picks = (
            order if 2 * count >= len(order) else np.r_[order[:count], order[len(order) - count :]]
        )
        ends = {
            "region": ids[row_of_entries(self._before)[picks]],
            "neighbour": ids[self._before.indices[picks]],
        }
        weights = {"prior": self._before.data, "adjusted": self._after.data, "change": change}
        return pd.DataFrame(ends | {name: values[picks] for name, values in weights.items()})

    def at(self, id: object) -> pd.DataFrame:
        """Return one region's ``prior`` and ``adjusted`` weights, by the id of each neighbour."""
        before, after = (each[[self.by_id.place_of(id)]] for each in (self._before, self._after))
        columns = {"prior": before.data, "adjusted": after.data}
        return pd.DataFrame(columns, self.by_id.index[before.indices])

    def distance_from(self, weights: builder.WeightsLike) -> pd.Series:
        """Measure the ``prior`` and the ``adjusted`` W against another: ½Σ|a − b| in a mean row."""
        w, _ = problem_for(self._problem.regions, self._problem.formula, weights, "ols")
        if not np.array_equal(w.rows, self._problem.rows):
            raise InputError(f"{w.recipe} does not cover the same regions as the prior.")
        found = [row_distances(m, w.operator.matrix).mean() for m in (self._before, self._after)]
        return pd.Series(found, ["prior", "adjusted"], name="distance")

    @property
    def eta(self) -> float | None:
        """The η of the prior's outermost ``mix``, or None if it has none."""
        paths = paths_to(recipe := self.prior.parsed_recipe, "mix")
        return float(str(part_at(recipe, paths[0])["eta"])) if paths else None

    def along_eta(self, *, progress: Progress | None = None) -> pd.DataFrame:
        """Estimate ρ in the three ways of `estimates`, at η = 0, 0.1, …, 1 in the prior's mix."""
        problem, recipe, report = self._problem, self.prior.parsed_recipe, reporter(progress)
        if self.eta is None:
            raise InputError("The prior is no mix, so it has no η.")
        if self._along_eta is None:
            last, rows, path = self, {}, paths_to(recipe, "mix")[0]
            for step in range(11):
                with suppress(InputError):  # it leaves a gap in the curve
                    prior = str(with_option(recipe, path, "eta", step / 10))
                    given = problem.regions, problem.formula, prior, problem.supports
                    last = adjust(*given, stage(report, step / 11, (step + 1) / 11), last)
                    rows[step / 10] = last.estimates.loc["rho"]
            self._along_eta = pd.DataFrame(rows, ["ml", "frozen", "gce"]).T.rename_axis("eta")
        return self._along_eta.copy()

    @property
    def _solver(self) -> Callable[[Program], GceSolution | None]:
        """The solver for permuted data, which scans ρ only where there may be rival minima."""
        prior = self._before  # not self, which will hold the solver in its ratios
        is_safe = self._problem.supports.are_default and len(self._minima) == 1

        def solve(program: Program) -> GceSolution | None:
            gce = Gce(program, prior, reporter(None), precision=1e-4)
            return gce.nearest_minimum(None) if is_safe else next(iter(gce.minima()), None)

        return solve

    @cached_property
    def _ratios(self) -> EntropyRatios:
        solve = self._solver

        def objective(program: Program) -> float:
            found = solve(program)
            return found.objective if found else np.inf

        w = self.prior.operator if "ml" in self._others[0] else None
        return EntropyRatios(self._problem, objective, 1, w)

    def _tests(self, count: int, seed: int) -> Tests:
        return {"movement": partial(self._movement, count, seed)} | super()._tests(count, seed)

    def _movement(self, count: int, seed: int, report: Reporter) -> PermutationTest:
        def movement(program: Program) -> float:
            found = self._solver(program)
            return float(self._moves(found).mean()) if found else np.inf

        programs = shuffled_programs(self._problem, self._ratios.w, None, count, [seed, 8])
        return PermutationTest(self.movement, drawn(movement, programs, count, report))

    @property
    def sentence(self) -> str:
        """How far W moved, or that the data hold too little to move it."""
        periods, rho = self._problem.periods, f"ρ = {number(self.solution.rho)}"
        moved = f"{self.movement:.1%} of a row's weight, on average"
        if periods == 1:
            return (
                f"A single period holds too little to adjust W: it moves {moved}. GCE gives {rho}."
            )
        if self.movement < LITTLE:
            return f"The data hold too little to adjust W: they move {moved}. GCE gives {rho}."
        return f"The {periods} periods move {moved}, and give {rho}."

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """The notes that cast doubt on the estimates."""
        notes, points = [], self._problem.program.rho.points
        if rivals := self._minima[1:]:
            others = listing(
                f"ρ = {number(r.rho)} (worse by {number(r.objective - self.objective, 2)})"
                for r in rivals
            )
            notes.append(f"The objective has a rival minimum at {others}.")
        if not 0.01 < (self.solution.rho - points.min()) / np.ptp(points) < 0.99:
            notes.append(
                "ρ is at the edge of its support, so the supports and not the data set it."
            )
        if 1 < self._problem.periods < _FEW_PERIODS:
            notes.append(f"With fewer than {_FEW_PERIODS} periods, W hardly nears the truth.")
        if self._problem.supports.preset != "default":
            notes.append(
                "With these supports the estimates depend on the data's units."
                if self._problem.is_raw
                else "Tight errors move W further, but mostly to fit noise."
            )
        return tuple(notes)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What was dropped, and how far to trust the adjusted W."""
        return (
            *self._problem.notes,
            *self.prior.notes,
            *self.warnings,
            *self._others[1],
            *self._problem.deviations_note(not self.prior.islands),
            "The adjusted W is not the true one. It cannot gain a link that the prior lacks, and "
            "while a long panel repairs part of a bad prior, it also damages a good one.",
            "GCE shrinks ρ and β toward the middle of their supports, and shares the bias of least "
            "squares in a lag model. Read them beside ML.",
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain values, ready for JSON."""
        names = ("sentence", "supports", "movement", "entropy", "objective")
        return {
            "formula": self._problem.formula,
            "prior": self.prior.recipe,
            **{name: getattr(self, name) for name in names},
            **{name: plain(getattr(self, name)) for name in ("estimates", "by_region")},
            "minima": plain(self.minima, "records"),
            "links": plain(self.links(), "records"),
            "notes": list(self.notes),
        }

    def _heading(self) -> str:
        return (
            f"GCE: {self._problem.formula}\nPrior: {self.prior.recipe}\nSupports: {self.supports}\n"
            f"Normalised entropy of W: {self.entropy:.3f}\n{self.sentence}"
        )

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Estimates": self.estimates, "The links that gained and lost most": self.links(5)}


def adjust(
    regions: Regions,
    formula: str,
    prior: builder.WeightsLike,
    supports: Supports,
    report: Reporter,
    start: Adjustment | None = None,
) -> Adjustment:
    """Solve the GCE program by a scan of ρ, or by following the minimum of ``start``."""
    w = builder.weights(regions, prior)
    w = w if w.parsed_recipe["scale"] == "row" else builder.weights(regions, w, scale="row")
    w, data = problem_for(regions, formula, w, "ols")
    problem = EntropyProblem(regions, formula, w.rows, data.design, supports, (-1.0, 0.0, 1.0))
    cells = len(w.rows) * problem.periods**2
    limits.CELLS.check(cells, "The covariances of the periods need", "Use fewer periods")
    problem.check_size(w.operator.matrix)
    gce = Gce(problem.program, w.operator.matrix, report)
    if start is None:
        minima = gce.minima()
    else:
        near = start.solution if start.solution.drift.shape == problem.program.y.shape else None
        minima = list(filter(None, [gce.nearest_minimum(near)]))
    if not minima:
        raise problem.infeasible(w.operator.matrix @ problem.program.y)
    report(1)
    return Adjustment(problem, w, minima)
