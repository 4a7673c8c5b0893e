"""The result of one test."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from ..models.estimate import Estimate
from ..numerics.arrays import Floats
from ..numerics.newton import definite_inverse


class Test(NamedTuple):
    name: str
    statistic: float
    p_value: float
    label: str
    null: str
    residuals: str
    """Which residuals the statistic is computed from."""
    freedom: int = 0
    """The degrees of freedom of a χ² test; 0 for any other."""


class Invalid(NamedTuple):
    """A test that does not apply to this case, with the reason as a sentence."""

    reason: str


Outcomes = Iterator[Test | Invalid]


def chi_square(
    name: str, statistic: float, freedom: int, label: str, null: str, residuals: str
) -> Test:
    statistic = max(float(statistic), 0.0)
    p_value = float(special.chdtrc(freedom, statistic))
    return Test(name, statistic, p_value, label, null, residuals, freedom)


def wald(
    name: str, gaps: Floats, covariance: Floats, label: str, null: str, residuals: str
) -> Test | Invalid:
    """Run the Wald test that all the ``gaps``, which have this covariance, are 0."""
    inverse = definite_inverse(covariance)
    if inverse is None:
        return Invalid(f"The Wald test of “{null}” is not valid here: its covariance is singular.")
    return chi_square(name, float(gaps @ inverse @ gaps), len(gaps), label, null, residuals)


def wald_on(
    estimate: Estimate, name: str, gaps: Floats, slopes: Floats, *words: str
) -> Test | Invalid:
    """Run a Wald test on functions of an estimate, which move with its values by ``slopes``.

    Under a robust covariance it is referred to Hotelling's T², as one interval is to Student's t.
    """
    used = slopes.any(axis=0)  # another value may have no variance
    covariance = slopes[:, used] @ estimate.covariance[np.ix_(used, used)] @ slopes[:, used].T
    test = wald(name, gaps, covariance, *words)
    if isinstance(test, Invalid) or estimate.robust is None:
        return test
    scale, freedom = np.mean([estimate.robust.student(row) for row in slopes], axis=0)
    if (left := freedom - len(gaps) + 1) < 1:
        return Invalid(f"The Wald test of “{test.null}” is not valid here: clusters are too few.")
    ratio = test.statistic / scale**2 * left / (freedom * len(gaps))
    return test._replace(p_value=float(special.fdtrc(len(gaps), left, ratio)), freedom=0)


def wald_at(estimate: Estimate, name: str, places: list[int], *words: str) -> Test | Invalid:
    """Run the Wald test that some of an estimate's values are 0."""
    slopes = np.eye(len(estimate.values))[places]
    return wald_on(estimate, name, estimate.values[places], slopes, *words)


def for_small_samples(test: Test, left: int) -> Test:
    """Refer a χ² over its q degrees of freedom to F(q, ``left``) (Anselin 1988, 6.3.5)."""
    if not test.freedom:
        return test
    p_value = float(special.fdtrc(test.freedom, left, test.statistic / test.freedom))
    return test._replace(p_value=p_value)
