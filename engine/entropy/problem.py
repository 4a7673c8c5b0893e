"""From regions and a formula to an entropy program, and from its solution back to their units."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import limits
from ..errors import InputError
from ..formatting import rounded
from ..numerics.arrays import Floats, Ints, Sparse
from ..options import require_one_of
from ..regions.design import INTERCEPT, DesignMatrices, evaluate
from ..regions.formulas import parse_formula
from ..regions.regions import Regions
from .dual import Program
from .registry import SUPPORTS
from .supports import Support

Points = float | tuple[float, ...] | tuple[tuple[float, ...], ...] | None


@dataclass(frozen=True, slots=True)
class Supports:
    """A preset, and any of its three supports that are given instead, in its units."""

    preset: str = "default"
    beta: Points = None
    rho: Points = None
    errors: Points = None

    @property
    def are_default(self) -> bool:
        return self.preset == "default" and self.beta is self.rho is self.errors is None


class Infeasible(InputError):
    """No values within the supports fit the data."""

    wide_enough: float
    """A half-width of the errors' support at which some are sure to."""


@dataclass(frozen=True, eq=False)
class EntropyProblem:
    """The data and the supports of an entropy estimator. ``rows`` are the places that it covers."""

    regions: Regions
    formula: str
    rows: Ints
    design: DesignMatrices
    supports: Supports
    usual_beta: tuple[float, ...]
    """The support of β in the paper whose estimator this is."""
    rho_reach: float = 1.0

    def __post_init__(self) -> None:
        require_one_of("preset of supports", self.supports.preset, SUPPORTS)

    @property
    def periods(self) -> int:
        return len(self.design.y) // len(self.rows)

    @property
    def is_raw(self) -> bool:
        return self.supports.preset == "papers"

    @property
    def notes(self) -> tuple[str, ...]:
        return evaluate(self.regions, parse_formula(self.formula).factors).notes

    def check_size(self, links: Sparse) -> None:
        """Refuse a W that has too many links over all the periods."""
        cure = "Use a W with fewer links, fewer periods, or the lag model by maximum likelihood"
        limits.ENTROPY_LINKS.check(links.nnz * self.periods, "The entropy program has", cure)

    def _units(self, columns: Floats) -> tuple[Floats, Floats]:
        """Centres and scales. Nothing is centred in a model with no intercept."""
        is_kept = self.is_raw | (np.ptp(columns, axis=0) == 0)
        centres = np.where(is_kept, 0, columns.mean(axis=0) * (INTERCEPT in self.design.names))
        spread = np.sqrt(np.square(columns - centres).sum(axis=0) / (len(columns) - 1))
        return centres, np.where(is_kept, 1, spread)

    def _by_region(self, values: Floats) -> Floats:
        return np.ascontiguousarray(
            values.reshape(self.periods, len(self.rows), *values.shape[1:]).swapaxes(0, 1)
        )

    def program_for(self, outcome: Floats) -> Program:
        """Set up the program for one outcome, with the supports that follow from it."""
        given, both = self.supports, np.column_stack([self.design.x, outcome])
        centres, scales = self._units(both)
        x, y = np.hsplit((both - centres) / scales, [-1])
        y = y[:, 0]
        beta: object = self.usual_beta
        rho, errors = 1.0, 3 * y.std(ddof=1)
        if not self.is_raw:
            slopes = np.linalg.lstsq(x, y)[0]
            beta, rho = max(5, 2 * np.abs(slopes).max()), self.rho_reach
            left = y - x @ slopes if given.preset == "tight" else y
            errors = max(3 * left.std(ddof=1), 1.1 * np.abs(left).max())
        return Program(
            self._by_region(y),
            self._by_region(x),
            Support.of(beta if given.beta is None else given.beta, "β", x.shape[1]),
            Support.of(rho if given.rho is None else given.rho, "ρ"),
            Support.of(errors if given.errors is None else given.errors, "the errors"),
        )

    @cached_property
    def program(self) -> Program:
        return self.program_for(self.design.y)

    def in_units(self, beta: Floats, rho: float = 0.0) -> Floats:
        """Convert β to the data's units. ``rho`` is the sum that all rows of W share, if any."""
        centres, scales = self._units(np.column_stack([self.design.x, self.design.y]))
        values = beta * scales[-1] / scales[:-1]
        values[0] += centres[-1] * (1 - rho) - values @ centres[:-1]
        return values

    def deviations_note(self, has_one_row_sum: bool) -> tuple[str, ...]:
        if self.is_raw or has_one_row_sum or INTERCEPT not in self.design.names:
            return ()
        return (
            "The spatial terms act on deviations from the mean of y, as rows differ in their sums.",
        )

    @property
    def supports_in_words(self) -> str:
        program, units = self.program, "the data's units" if self.is_raw else "standard deviations"
        return f"β {program.beta}, ρ {program.rho}, errors {program.errors}, in {units}"

    def infeasible(self, lags: Floats) -> Infeasible:
        """Make the error for supports that cannot fit. ``lags`` is W times the program's y."""
        program = self.program
        middle = program.x @ program.beta.points.mean(axis=0) + program.rho.points.mean() * lags
        width = rounded(1.1 * float(np.abs(program.y - middle).max()))
        error = Infeasible(
            f"No values within the supports fit the data: {self.supports_in_words}. Widen them. "
            f"Errors within ±{width:g} are sure to be enough."
        )
        error.wide_enough = width
        return error
