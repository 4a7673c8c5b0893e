"""The result of estimating spillovers by generalised maximum entropy."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import linalg

from ..fitting.reports import plain
from ..formatting import counted, number
from ..numerics.arrays import Sparse, reduce_rows, select, with_values
from ..numerics.operator import SMALL, Operator
from ..weighting.links import row_standardised
from ..weighting.weights import Weights
from .gme import Gme
from .problem import EntropyProblem
from .ratio_tests import EntropyRatios, EntropyResult
from .registry import FORMS


def _spectral_radius(matrix: Sparse) -> float:
    if matrix.shape[0] <= SMALL:
        return float(np.abs(np.linalg.eigvals(matrix.toarray())).max())
    start = np.random.default_rng(0).uniform(0.5, 1.5, matrix.shape[0])
    try:
        return float(np.abs(linalg.eigs(matrix, 1, v0=start, ncv=40, tol=1e-6, maxiter=100)[0][0]))
    except linalg.ArpackError:  # this bounds it
        return float(reduce_rows(np.add, with_values(matrix, np.abs(matrix.data))).max())


class Spillovers(EntropyResult):
    """β and a matrix S of spillovers, in y = Xβ + Sy + e. Make one with `spillovers`.

    Attributes
    ----------
    form, supports : str
    mask : Weights or None
    objective : float
        How far the estimates' entropy lies below the most that the supports allow.
    entropy : float
        The normalised entropy of the spillovers: 1 if the data say nothing about them.

    Examples
    --------
    >>> ww.spillovers(ww.example("columbus"), "CRIME ~ INC").by_region.columns.tolist()
    ['sends', 'receives']
    """

    def __init__(
        self, problem: EntropyProblem, mask: Weights | None, links: Sparse, form: str, gme: Gme
    ) -> None:
        super().__init__(problem)
        self.mask, self._links, self.form, self._gme = mask, links, form, gme
        self._matrix, self.objective, self.entropy = gme.matrix, gme.objective, gme.entropy
        self._receives = reduce_rows(np.add, self._matrix)
        self._sends = np.bincount(links.indices, self._matrix.data, links.shape[0])
        self._has_one_row_sum = bool(np.ptp(self._receives) < 1e-12)

    @property
    def ids(self) -> tuple[str, ...]:
        """The regions of the rows and columns of `matrix`."""
        return tuple(self.by_region.index)

    @property
    def matrix(self) -> Sparse:
        """S, as a SciPy CSR array. Row i holds what region i receives from each other."""
        return select(self._matrix, self.by_id.order).sorted_indices()

    @property
    def coefficients(self) -> pd.DataFrame:
        """β in a column ``estimate``, with a row ``rho`` in the form that has only one."""
        assert self._gme.state is not None
        shared = self._receives[0] if self._has_one_row_sum else 0.0
        values = self._problem.in_units(self._gme.state.beta.mean, shared)
        table = pd.DataFrame({"estimate": values}, self._problem.design.names)
        if self.form == "rho":
            table.loc["rho"] = self._gme.parameters
        return table

    @property
    def by_region(self) -> pd.DataFrame:
        """The sums of each region's column and row of S."""
        return self.by_id.frame([self._sends, self._receives], ["sends", "receives"])

    def at(self, id: object) -> pd.Series:
        """Return one region's row of S: what it receives from each other, by id."""
        row = self._matrix[[self.by_id.place_of(id)]]
        return pd.Series(row.data, self.by_id.index[row.indices], name="spillover")

    @cached_property
    def radius(self) -> float:
        """The spectral radius of S."""
        return _spectral_radius(self._matrix)

    @property
    def is_explosive(self) -> bool:
        """Whether a shock would grow without end as it spreads."""
        return self.radius >= 1

    @cached_property
    def _ratios(self) -> EntropyRatios:
        w, links, form = None, self._links, self.form  # not self, which will hold the result
        if self.mask is not None:
            w = Operator(row_standardised(links), coordinates=self.mask.operator.coordinates)
        return EntropyRatios(
            self._problem, lambda p: Gme(p, links, form).objective, self._gme.count, w
        )

    @property
    def sentence(self) -> str:
        """What was estimated, and from how much."""
        count, design = self._gme.count, self._problem.design
        text = (
            f"A rise of 1 in everyone else's {design.outcome} passes "
            f"{number(float(self._receives.mean()))} to the average region, "
            f"through {counted(count, 'estimated spillover')}"
        )
        if self.is_explosive:
            return f"{text}. It is explosive: its spectral radius is {number(self.radius)}."
        if 3 * count > len(design.y):
            text += f", which {len(design.y):,} observations cannot tell apart"
        return f"{text}."

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """The notes that cast doubt on the estimates."""
        notes = []
        if self.is_explosive:
            notes.append(
                "Under this S a shock grows without end. Narrow the support of ρ, or mask S."
            )
        if self._problem.periods == 1 and self.form != "rho":
            notes.append(
                "With one period, a spillover is about a residual times a neighbour's value: it "
                "fits these data, but is no measured link."
            )
        return tuple(notes)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What was dropped, and how far to trust the estimated spillovers."""
        return (
            *self._problem.notes,
            *(self.mask.notes if self.mask else ()),
            *self.warnings,
            *self._problem.deviations_note(self._has_one_row_sum),
            "The estimates are shrunk toward the middle of their supports, the more so the more "
            "of them there are.",
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain values, ready for JSON. It leaves out the matrix."""
        names = ("form", "sentence", "supports", "entropy", "objective", "radius", "is_explosive")
        return {
            "formula": self._problem.formula,
            "mask": self.mask.recipe if self.mask else None,
            **{name: getattr(self, name) for name in names},
            **{name: plain(getattr(self, name)) for name in ("coefficients", "by_region")},
            "notes": list(self.notes),
        }

    def _heading(self) -> str:
        mask = f"Mask: {self.mask.recipe if self.mask else 'none'}"
        title = f"GME, {FORMS[self.form].lower()}: {self._problem.formula}"
        return "\n".join([title, mask, f"Supports: {self.supports}", self.sentence])

    def _tables(self) -> dict[str, pd.DataFrame]:
        regions = self.by_region
        tables = {
            f"The regions that {v} most": regions.nlargest(5, f"{v}s") for v in ("send", "receive")
        }
        return {"Coefficients": self.coefficients, **tables}
