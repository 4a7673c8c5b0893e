"""Tests of outside instruments: are they strong, and do they agree?"""

import numpy as np
from scipy import special

from ..models.endogenous import InstrumentedEstimate
from ..models.estimate import Estimate, Problem
from .result import Invalid, Outcomes, Test, chi_square

_SINGULAR = "A test of the instruments is not valid here: there are too few clusters for so many."


def tests(problem: Problem, estimate: Estimate) -> Outcomes:
    if not isinstance(estimate, InstrumentedEstimate):
        return
    (count, left), source = estimate.first_stage_freedom, "first stage"
    left = min(left, problem.dependence.count - 1) if problem.dependence else left
    robust = ", robust" if problem.dependence else ""
    for name, ratio in estimate.first_stages.items():
        words = f"First-stage F{robust}, {name}", "the instruments say nothing", source
        test = Test(f"first_stage[{name}]", ratio, float(special.fdtrc(count, left, ratio)), *words)
        yield Invalid(_SINGULAR) if np.isnan(ratio) else test
    if count == 1:
        yield Invalid("No instrument is to spare, so the data cannot test whether they are valid.")
    elif np.isnan(estimate.overidentification):
        yield Invalid(_SINGULAR)
    else:
        words = f"Over-identification{robust}", "the instruments are valid", "2SLS"
        yield chi_square("sargan", estimate.overidentification, count - 1, *words)
