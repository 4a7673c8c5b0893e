"""The coefficients of a fit that vary: from equation to equation, or across the map."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..models.inference import critical_value
from ..models.space_time.equations import SystemEstimate
from ..numerics.arrays import Floats, Mask
from .result import Fit


class CoefficientPath(NamedTuple):
    """One coefficient in each equation, with 95% intervals that are NaN if it was held fixed."""

    estimates: Floats
    lower: Floats
    upper: Floats
    p_equal: float | None
    """The p-value of the test that it is the same in all equations."""


@dataclass(frozen=True, eq=False)
class CoefficientPaths:
    """The coefficients of a fit that has an equation for each period, or for each region."""

    axis: str
    labels: tuple[str, ...]
    by_term: dict[str, CoefficientPath]
    """ρ or λ first, and the intercept last."""


def coefficient_paths(fit: Fit) -> CoefficientPaths | None:
    """Arrange a fit's coefficients by term and equation. A fit of one equation gives None."""
    estimate = fit.estimate
    if not isinstance(estimate, SystemEstimate):
        return None
    table, p_values = fit.coefficient_array, {test.name: test.p_value for test in fit.valid_tests}
    slopes = [term for term in estimate.shared if term not in ("rho", "lambda", "Intercept")]
    if len(slopes) == 1 and "equal_slopes" in p_values:
        p_values[f"equal[{slopes[0]}]"] = p_values["equal_slopes"]
    by_term = {}
    for term in ("rho", "lambda", *slopes, "Intercept"):
        if (places := estimate.shared.get(term)) is not None:
            p_value = p_values.get(f"equal[{term}]" if term in slopes else f"equal_{term}")
            by_term[term] = CoefficientPath(
                table[places, 0], table[places, 3], table[places, 4], p_value
            )
    return CoefficientPaths(estimate.layout.axis, estimate.layout.labels, by_term)


def local_slopes(fit: Fit) -> dict[str, tuple[Floats, Mask]]:
    """Give each slope that varies across the map, and where its 95% interval holds 0."""
    estimate, on_map, found = fit.estimate, fit.weights.by_id.on_map, {}
    for term in fit.problem.terms:
        if (slopes := estimate.by_region.get(f"Slope of {term}")) is not None:
            errors = estimate.by_region.get(f"Std. error of {term}", np.zeros(len(slopes)))
            margins = critical_value(estimate.degrees_of_freedom) * on_map(errors)
            found[term] = on_map(slopes), np.abs(on_map(slopes)) < margins
    return found
