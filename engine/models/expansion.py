"""Spatial expansion: each slope is a polynomial in the coordinates (Anselin 1988, 9.3)."""

from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import numpy as np

from .. import limits
from ..errors import InputError
from ..numerics.arrays import Floats
from ..regions.design import DesignMatrices, checked_design
from .estimate import Channel, Estimate, Problem
from .linear import least_squares

_MEAN_SLOPES = "An impact is the mean of the regions' slopes."
_STANDARD = (
    "east and north are the map's coordinates in standard deviations from its centre, so each "
    "regressor's own coefficient is its slope there."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class ExpansionEstimate(Estimate):
    design: DesignMatrices
    """The design with the expanded terms."""


def _standardised(columns: Floats) -> Floats:
    return (columns - columns.mean(axis=0)) / columns.std(axis=0)


def _variables(problem: Problem, expand: str | None) -> tuple[list[str], Floats]:
    source = problem.source
    if expand is not None:
        return source.columns(expand)
    source.regions.space.require_map("With no columns to expand by, this model")
    centres = source.regions.space.east_and_north[source.rows]
    varies = np.ptp(centres, axis=0) > 0
    names = [name for name, kept in zip(("east", "north"), varies, strict=True) if kept]
    return names, _standardised(centres[:, varies])


def _polynomial(names: list[str], columns: Floats, degree: int) -> tuple[list[str], Floats]:
    limits.COLUMNS.check(len(names) ** degree, "The expansion has about", "Lower its degree")
    products = [
        list(product)
        for power in range(1, degree + 1)
        for product in combinations_with_replacement(range(len(names)), power)
    ]
    labels = [":".join(names[j] for j in product) for product in products]
    return labels, np.column_stack([columns[:, product].prod(axis=1) for product in products])


def _components(columns: Floats, share: float) -> tuple[list[str], Floats]:
    """Return the leading principal components that hold this ``share`` of the variation."""
    if not np.ptp(columns, axis=0).all():
        raise InputError("A variable of the expansion is constant. Remove it.")
    scores, sizes, loadings = np.linalg.svd(_standardised(columns), full_matrices=False)
    count = 1 + int(np.searchsorted(np.cumsum(sizes**2) / np.sum(sizes**2), share - 1e-12))
    signs = np.where(loadings[:, 0] < 0, -1, 1)
    return [f"PC{j + 1}" for j in range(count)], _standardised(scores * signs)[:, :count]


def expansion(
    problem: Problem, *, expand: str | None, degree: int, components: float | None, covariance: str
) -> Estimate:
    design, k = problem.design, len(problem.design.names)
    if not problem.terms:
        raise InputError("The expansion lets slopes vary, and there is none. Add a regressor.")
    labels, drift = _polynomial(*_variables(problem, expand), degree)
    if components is not None:
        labels, drift = _components(drift, components)
    names = [*design.names, *(f"{term}:{label}" for label in labels for term in problem.terms)]
    products = (drift[:, :, None] * problem.regressors[:, None, :]).reshape(len(drift), -1)
    wide = checked_design(design.outcome, design.y, names, np.hstack([design.x, products]))
    estimate = least_squares(replace(problem, design=wide), covariance=covariance)
    by_region, means, local = {}, {}, np.column_stack([np.ones(len(drift)), drift])
    for place, (term, (own, _)) in enumerate(problem.terms.items()):
        places = [own, *range(k + place, len(names), len(problem.terms))]
        block = estimate.covariance[np.ix_(places, places)]
        by_region[f"Slope of {term}"] = local @ estimate.values[places]
        by_region[f"Std. error of {term}"] = np.sqrt(((local @ block) * local).sum(axis=1))
        means[term] = local.mean(axis=0) @ np.eye(len(names))[places], None
    remarks = (_MEAN_SLOPES, _STANDARD) if expand is None else (_MEAN_SLOPES,)
    channels = (Channel(means, problem.w),)
    estimate = replace(estimate, channels=channels, by_region=by_region, remarks=remarks)
    return ExpansionEstimate(**vars(estimate), design=wide)
