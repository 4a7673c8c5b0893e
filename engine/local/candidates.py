"""The Ws that each region chooses among, and their scores in its window."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..numerics.arrays import Floats, Ints
from ..regions.design import DesignMatrices
from ..regions.regions import Regions
from ..selection import symbolic_entropy
from ..weighting.weights import Weights
from . import grams
from .local_criteria import LocalCriteria
from .windows import Windows

_CLASSES = 4


@dataclass(frozen=True, eq=False)
class Contest:
    """The data and the candidates, in map order."""

    regions: Regions
    formula: str
    design: DesignMatrices
    rows: Ints
    candidates: tuple[Weights, ...]
    lags: tuple[Floats, ...]
    """WX under each."""

    @cached_property
    def indices(self) -> list[Floats]:
        return [symbolic_entropy.lag_index(self.design, lag) for lag in self.lags]


class LocalScoring:
    def __init__(self, contest: Contest, window: int) -> None:
        self._contest, design = contest, contest.design
        own = [np.ones(len(design.y)), design.x[:, design.slopes]]
        columns, _, scales = grams.standardised(
            np.column_stack([*own, *contest.indices, design.y]), True
        )
        windows = Windows.of(contest.regions.space, contest.rows)
        self.local = LocalCriteria(windows, window, columns, len(design.slopes) + 1)
        self.y_scale = scales[-1]

    def scores(self, criterion: str, classes: int = _CLASSES) -> Floats:
        """By candidate and region."""
        contest, local = self._contest, self.local
        if criterion == "fit":
            return local.variances(local.columns[:, -1:])[..., 0] * self.y_scale**2
        if criterion == "entropy":
            of_y = symbolic_entropy.level_symbols(
                symbolic_entropy.outcome_scores(contest.design), classes
            )
            of_lags = [symbolic_entropy.level_symbols(index, classes) for index in contest.indices]
        else:
            neighbours = symbolic_entropy.symbol_neighbours(contest.regions.space, contest.rows)
            of_y = symbolic_entropy.agreement_symbols(contest.design.y, neighbours)
            of_lags = [
                symbolic_entropy.agreement_symbols(index, neighbours) for index in contest.indices
            ]
        own, lags, joint = np.stack([local.entropies(of_y, each) for each in of_lags], axis=1)
        # Mutual information ranks as h(y | lag) does. h(lag | y) would favour a uniform lag.
        return own + lags - joint if criterion == "entropy" else joint - own

    def choice(self, criterion: str, scores: Floats) -> Ints:
        """A tie goes to the first candidate."""
        unit = {"entropy": -1, "fit": self.y_scale**2}.get(criterion, 1)
        return (scores / unit).round(10).argmin(axis=0)
