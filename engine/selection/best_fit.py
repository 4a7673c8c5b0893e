"""Checks on the best fit of a comparison, which a ranking alone cannot make."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from ..fitting.registry import MODELS
from ..fitting.result import Fit
from ..models.estimate import FAILURES
from ..parallel.progress import Reporter
from .candidates import Candidate, group_recipes
from .entry import linearised
from .faults.columns import columns_for
from .faults.examination import own_weights
from .faults.features import Directions
from .faults.link_tests import any_fault
from .faults.scores import Scores
from .influence import Influence


class Checks(NamedTuple):
    influence: Influence
    fault: str | None = None
    """A fault whose link test fires under the best W."""
    groups: tuple[str, ...] = ()
    """Recipes that link the regions of each group in the data."""


def fault_and_groups(
    fit: Fit, candidates: Sequence[Candidate], report: Reporter
) -> tuple[str | None, tuple[str, ...]]:
    """Run the link tests of `diagnose` where they apply, and find the groups in the data."""
    model, regions = MODELS[fit.model], fit.problem.source.regions
    if not (model.parameter or model.lags_regressors):
        return None, ()
    columns, fault = columns_for(fit, None), None
    if linearised(fit):
        with suppress(*FAILURES):  # as when W is too wide to draw from
            directions = Directions(fit.weights, regions)
            features = directions.features(columns, own_weights(regions, candidates))
            fault = any_fault(Scores(fit, report), directions, features, report)
    return fault, group_recipes(regions, fit.weights.rows, columns.groupings)
