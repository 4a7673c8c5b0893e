"""How Conley's standard errors change with their cut-off, which is itself a choice of W."""

import numpy as np
import pandas as pd

from ..errors import InputError
from ..models.dependence import conley_kernel, distances_within, usual_cutoff
from ..models.estimate import Estimate, Problem
from ..models.sandwich import Sandwich
from ..regions.regions import Regions

__all__ = ["longest_cutoff", "std_errors_by_cutoff", "usual_cutoff"]

_STEPS = 20
_MOST_PAIRS = 3_000_000


def longest_cutoff(regions: Regions) -> float:
    """Find where the curve ends: well past the usual cut-off, unless the pairs are too many."""
    nearby, affordable = regions.space.nearby, _MOST_PAIRS // len(regions)
    end = min(3 * usual_cutoff(regions), nearby.span)
    if affordable < len(regions):
        end = min(end, nearby.typical_distance(affordable))
    return end


def std_errors_by_cutoff(
    problem: Problem, estimate: Estimate, chosen: float, kernel: str
) -> pd.DataFrame:
    sandwich, source = estimate.robust, problem.source
    if not (isinstance(sandwich, Sandwich) and sandwich.dependence.kind == "conley"):
        raise InputError('Only a fit with covariance="conley" has a cut-off to vary.')
    end = max(longest_cutoff(source.regions), chosen)
    distances = distances_within(source.regions.space, source.rows, end)
    sums, variances = sandwich.dependence.members @ sandwich.scores, {}
    for cutoff in np.linspace(0, end, _STEPS + 1):
        spread = conley_kernel(distances, cutoff, kernel) @ sums if cutoff else sums
        variances[float(cutoff)] = (sums * spread).sum(axis=0)
    table = pd.DataFrame(variances, list(estimate.names)).T.rename_axis("cutoff")
    return table.where(table > 0) ** 0.5
