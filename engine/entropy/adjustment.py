"""The result of adjusting a W by generalised cross entropy."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..errors import InputError
from ..fitting.estimation import derived_weights, fit
from ..fitting.reports import plain
from ..formatting import listing, number
from ..numerics.arrays import Floats, Sparse, reduce_rows, row_of_entries, with_values
from ..numerics.operator import Operator
from ..options import Option, whole_number
from ..parallel.progress import Reporter, reporter
from ..regions.by_id import ById
from ..weighting.structure import entropies
from ..weighting.weights import Weights
from . import ratio_tests
from .dual import Program
from .gce import Gce, GceSolution
from .gme import Gme
from .problem import EntropyProblem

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


class Adjustment(ratio_tests.Tested):
    """β, ρ and an adjusted W, estimated together. Make one with `update_weights`.

    Attributes
    ----------
    prior : Weights
    movement : float
        The share of a row's weight that moved, on average.
    objective : float
        The total divergence from the priors, which the estimates minimise.
    supports : str
        Those in use, in words.
    """

    def __init__(
        self, setting: EntropyProblem, prior: Weights, minima: Sequence[GceSolution]
    ) -> None:
        self._setting, self.prior, self._minima, self._best = setting, prior, minima, minima[0]
        self._before, self._after = prior.operator.matrix, minima[0].weights
        self.by_id = ById(setting.regions.space, setting.rows)
        self._moved = self._moves(self._best)
        self.movement, self.objective = float(self._moved.mean()), self._best.objective
        self.supports = setting.supports_in_words

    def _moves(self, solution: GceSolution) -> Floats:
        change = np.abs(solution.weights.data - self._before.data)
        return reduce_rows(np.add, with_values(self._before, change)) / 2

    def _values(self, beta: Floats, rho: float) -> Floats:
        return np.append(self._setting.in_units(beta, 0 if self.prior.islands else rho), rho)

    @property
    def coefficients(self) -> pd.DataFrame:
        """A column `estimate`. These estimators have no standard errors; see `tests`."""
        values = self._values(self._best.state.beta.mean, self._best.rho)
        return pd.DataFrame({"estimate": values}, [*self._setting.design.names, "rho"])

    @cached_property
    def _others(self) -> tuple[dict[str, Floats], list[str]]:
        setting, columns, notes = self._setting, {}, []
        try:
            columns["ml"] = fit(setting.regions, setting.formula, self.prior).estimate.values
        except InputError as error:
            notes.append(f"There is no ML fit under the prior. {error}")
        frozen = Gme(setting.program, self._before, "rho")
        if frozen.state is None:
            notes.append("With W frozen at the prior, no values within the supports fit the data.")
        else:
            columns["frozen"] = self._values(frozen.state.beta.mean, frozen.parameters[0])
        return columns, notes

    @property
    def estimates(self) -> pd.DataFrame:
        """Side by side: ML under the prior, entropy with W frozen at it, and GCE."""
        own = self.coefficients.estimate
        return pd.DataFrame(self._others[0], own.index).assign(gce=own)

    @cached_property
    def weights(self) -> Weights:
        """The adjusted W. Regions that were dropped have no links in it."""
        rows, n = self._setting.rows, len(self._setting.regions)
        links = self._after.tocoo()
        matrix = sparse.csr_array((links.data, (rows[links.row], rows[links.col])), shape=(n, n))
        return derived_weights(self._setting.regions, self._setting.formula, matrix)

    @property
    def minima(self) -> pd.DataFrame:
        """Every local minimum over ρ that the scan found. The first is the estimate."""
        return pd.DataFrame([each[:2] for each in self._minima], columns=["rho", "objective"])

    @property
    def entropy(self) -> float:
        """Of the adjusted W, normalised: 1 if each row's links are equal, 0 if one takes all."""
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
        """The links that gained most, and those that lost most."""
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

    @property
    def _solver(self) -> Callable[[Program], GceSolution | None]:
        """A draw needs the scan only where there may be rival minima."""
        prior = self._before  # not self, which will hold the solver in its ratios
        is_safe = self._setting.supports.are_default and len(self._minima) == 1

        def solve(program: Program) -> GceSolution | None:
            gce = Gce(program, prior, reporter(None), precision=1e-4)
            return gce.nearest_minimum(None) if is_safe else next(iter(gce.minima()), None)

        return solve

    @cached_property
    def _ratios(self) -> ratio_tests.Ratios:
        solve = self._solver

        def objective(program: Program) -> float:
            found = solve(program)
            return found.objective if found else np.inf

        w = self.prior.operator if "ml" in self._others[0] else None
        return ratio_tests.Ratios(self._setting, objective, 1, w)

    def _movement(self, count: int, seed: int, report: Reporter) -> ratio_tests.Outcome:
        def movement(program: Program) -> float:
            found = self._solver(program)
            return float(self._moves(found).mean()) if found else np.inf

        programs = ratio_tests.shuffled_programs(
            self._setting, self._ratios.w, None, count, [seed, 8]
        )
        return ratio_tests.Outcome(
            self.movement, ratio_tests.drawn(movement, programs, count, report)
        )

    def _tests(self, count: int, seed: int) -> dict[str, ratio_tests.Test]:
        return {"movement": partial(self._movement, count, seed)} | super()._tests(count, seed)

    @property
    def sentence(self) -> str:
        """How far W moved, or that the data hold too little to move it."""
        periods, rho = self._setting.periods, f"ρ = {number(self._best.rho)}"
        moved = f"{self.movement:.1%} of a row's weight, on average"
        if periods == 1:
            return (
                f"A single period holds too little to adjust W: it moves {moved}. GCE gives {rho}."
            )
        if self.movement < LITTLE:
            return f"The data hold too little to adjust W: they move {moved}. GCE gives {rho}."
        return f"The {periods} periods move {moved}, and give {rho}."

    @cached_property
    def _warnings(self) -> tuple[str, ...]:
        notes, points = [], self._setting.program.rho.points
        if rivals := self._minima[1:]:
            others = listing(
                f"ρ = {number(r.rho)} (worse by {number(r.objective - self.objective, 2)})"
                for r in rivals
            )
            notes.append(f"The objective has a rival minimum at {others}.")
        if not 0.01 < (self._best.rho - points.min()) / np.ptp(points) < 0.99:
            notes.append(
                "ρ is at the edge of its support, so the supports and not the data set it."
            )
        if 1 < self._setting.periods < _FEW_PERIODS:
            notes.append(f"With fewer than {_FEW_PERIODS} periods, W hardly nears the truth.")
        if self._setting.supports.preset != "default":
            notes.append(
                "With these supports the estimates depend on the data's units."
                if self._setting.is_raw
                else "Tight errors move W further, but mostly to fit noise."
            )
        return tuple(notes)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        return (
            *self._setting.notes,
            *self.prior.notes,
            *self._warnings,
            *self._others[1],
            *self._setting.deviations_note(not self.prior.islands),
            "The adjusted W is not the true one. It cannot gain a link that the prior lacks, and "
            "while a long panel repairs part of a bad prior, it also damages a good one.",
            "GCE shrinks ρ and β toward the middle of their supports, and shares the bias of least "
            "squares in a lag model. Read them beside ML.",
        )

    def to_dict(self) -> dict[str, Any]:
        """The result as plain values, ready for JSON."""
        names = ("sentence", "supports", "movement", "entropy", "objective")
        return {
            "formula": self._setting.formula,
            "prior": self.prior.recipe,
            **{name: getattr(self, name) for name in names},
            **{name: plain(getattr(self, name)) for name in ("estimates", "by_region")},
            "minima": plain(self.minima, "records"),
            "links": plain(self.links(), "records"),
            "notes": list(self.notes),
        }

    def _heading(self) -> str:
        lines = (
            f"GCE: {self._setting.formula}",
            f"Prior: {self.prior.recipe}",
            f"Supports: {self.supports}",
        )
        return "\n".join([*lines, f"Normalised entropy of W: {self.entropy:.3f}", self.sentence])

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Estimates": self.estimates, "The links that gained and lost most": self.links(5)}
