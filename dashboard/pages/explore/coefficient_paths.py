"""The coefficients of a fit that has an equation for each period, or for each region."""

from dataclasses import dataclass
from typing import NamedTuple

from whichw.fitting.result import Fit
from whichw.models.space_time.equations import SystemEstimate
from whichw.numerics.arrays import Floats


class CoefficientPath(NamedTuple):
    """One coefficient, in each equation."""

    estimates: Floats
    lower: Floats
    upper: Floats
    """NaN where the coefficient was held fixed."""
    p_equal: float | None
    """For the test that it is the same in all."""


@dataclass(frozen=True, eq=False)
class CoefficientPaths:
    axis: str
    labels: tuple[str, ...]
    by_term: dict[str, CoefficientPath]
    """ρ or λ first, and the intercept last."""
    rows: dict[str, list[float]]
    """Every coefficient's estimate, standard error and p."""


def courses_of(fit: Fit) -> CoefficientPaths | None:
    estimate = fit.estimate
    if not isinstance(estimate, SystemEstimate):
        return None
    table, p_values = fit._coefficients, {test.name: test.p_value for test in fit._tests}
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
    rows = dict(zip(estimate.names, table[:, :3].tolist(), strict=True))
    return CoefficientPaths(estimate.layout.axis, estimate.layout.labels, by_term, rows)
