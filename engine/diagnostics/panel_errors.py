"""Tests of whether a panel's errors are correlated over time, or across all its regions."""

import numpy as np
from scipy import special

from ..models.estimate import Estimate, Problem
from ..models.inference import two_sided_p
from .result import Outcomes, Test


def serial_correlation(
    problem: Problem, estimate: Estimate, has_units: bool, source: str
) -> Outcomes:
    """Run Wooldridge's test. Unit effects alone give the slope −1/(T − 1)."""
    errors = problem.source.by_period(estimate.innovations)
    present = problem.source.by_period(np.ones(problem.w.n)) > 0
    counts = present.sum(axis=0)
    periods, regions = np.nonzero(present[1:] & present[:-1] & (counts > 1 + has_units))
    if len(np.unique(regions)) < 3:
        return
    before, after = errors[periods, regions], errors[periods + 1, regions]
    after = after + before / (counts[regions] - 1) if has_units else after
    before, after = before - before.mean(), after - after.mean()
    slope = before @ after / (before @ before)
    scores = np.bincount(regions, before * (after - slope * before))
    ratio = float((before @ after) ** 2 / (scores @ scores))
    p_value = float(special.fdtrc(1, len(np.unique(regions)) - 1, ratio))
    yield Test(
        "serial", ratio, p_value, "Serial correlation, F", "errors unrelated over time", source
    )


def common_shocks(problem: Problem, estimate: Estimate, source: str) -> Outcomes:
    """Run Pesaran's (2004) CD test, on the mean correlation between all pairs of regions."""
    errors = problem.source.by_period(estimate.innovations)
    errors = errors - errors.mean(axis=0)
    lengths = np.linalg.norm(errors, axis=0)
    errors = errors[:, lengths > 0] / lengths[lengths > 0]
    if (t := len(errors)) < 5 or (n := errors.shape[1]) < 2:
        return
    z = float((np.square(errors.sum(axis=1)).sum() - n) * np.sqrt(t / (2 * n * (n - 1))))
    p_value = float(two_sided_p(np.asarray(z), None))
    yield Test("pesaran_cd", z, p_value, "Pesaran's CD", "no shocks common to regions", source)
