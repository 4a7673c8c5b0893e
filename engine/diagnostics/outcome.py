"""The result of one test."""

from typing import NamedTuple

from scipy import special


class Test(NamedTuple):
    name: str
    statistic: float
    p_value: float
    label: str
    null: str
    residuals: str
    """Which residuals the statistic is computed from."""


class Invalid(NamedTuple):
    """A test that does not apply to this case, with the reason as a sentence."""

    reason: str


def chi_square(
    name: str, statistic: float, freedom: int, label: str, null: str, residuals: str
) -> Test:
    statistic = max(float(statistic), 0.0)
    return Test(name, statistic, float(special.chdtrc(freedom, statistic)), label, null, residuals)
