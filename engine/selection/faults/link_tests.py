"""Testing a W along all its features at once, with the family-wise error held."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
from scipy import special

from ...fitting.registry import MODELS
from ...numerics.arrays import Floats
from ...parallel.progress import Reporter
from .features import Directions, Feature
from .registry import LEVEL
from .scores import DRAWS, Scores

_MOST_LAGS = 20  # regressors in the test of WX, since their covariance comes from the draws
_OVERWHELMING = 16  # a nominal p-value of 1e-7, which no adjustment for 100 tests undoes


@dataclass(frozen=True, eq=False)
class LinkTest:
    """The evidence along one feature."""

    feature: Feature
    statistic: float
    """The squared distance of the data's score from the draws', which is roughly χ²."""
    evidence: Floats
    """For the data and then each draw: −ln of the nominal p-value."""
    deviations: Floats
    """Each part of the data's score, in standard deviations of the draws."""
    slopes: Floats
    """The γ that one step of scoring would choose, for each part."""
    std_error: float
    """That of γ. It is infinite if W has no effect on the fit."""
    leading_scores: Floats
    """The data's and the flips' scores, of the part that stands out most."""
    p_adjusted: float = np.nan

    @property
    def p_value(self) -> float:
        return float((self.evidence >= self.evidence[0]).mean())

    @property
    def fires(self) -> bool:
        return self.p_adjusted < LEVEL


def deviations_of(scores: Floats) -> Floats:
    """Standardise the data's score and each sign flip's, along the last axis, by the flips."""
    flips = scores[..., 1 : 1 + DRAWS]
    spreads = flips.std(axis=-1, keepdims=True)
    centred = scores[..., : 1 + DRAWS] - flips.mean(axis=-1, keepdims=True)
    return np.divide(centred, spreads, out=np.zeros_like(centred), where=spreads > 0)


def link_test(feature: Feature, scores: Floats, strength: float) -> LinkTest | None:
    """Turn a feature's scores, one row for each part, into a test. None if they never vary."""
    flips, normal = scores[:, : 1 + DRAWS], scores[:, 1 + DRAWS :]
    # The data count among the draws here, so that under the null all are exchangeable.
    centred = flips - flips.mean(axis=1, keepdims=True)
    _, sizes, axes = np.linalg.svd(centred, full_matrices=False)
    axes = axes[sizes > 1e-6 * sizes[0]]
    if not len(axes):
        return None
    shares = np.minimum(np.square(axes).sum(axis=0) * (1 + DRAWS) / DRAWS, 1 - 1e-12)
    # For normal scores each share has this beta distribution, as in Hotelling's test.
    nominal = special.betaincc(len(axes) / 2, (DRAWS - len(axes)) / 2, shares)
    deviations = deviations_of(scores)[:, 0]
    information = strength * normal.var(axis=1, ddof=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        slopes = np.nan_to_num(centred[:, 0] / information, posinf=0, neginf=0)
        error = np.sqrt(flips[:, 1:].var(axis=1).mean()) / information.mean()
    return LinkTest(
        feature,
        float((DRAWS - 1) * shares[0] / (1 - shares[0])),
        -np.log(np.maximum(nominal, 1e-300)),
        deviations,
        slopes,
        float(error),
        flips[np.abs(deviations).argmax()],
    )


def _of_the_model(scores: Scores) -> Iterator[tuple[Feature, Floats]]:
    """Score the spatial terms that the model lacks."""
    problem, model = scores.fit.problem, MODELS[scores.fit.model]
    if model.parameter != "lambda":
        yield Feature("model", "We"), scores.of_error_lag()[None]
    if model.parameter != "rho":
        yield Feature("model", "Wy"), scores.of_outcome_lag()[None]
    if not model.lags_regressors and problem.terms:
        lagged = [scores.of_lagged(x) for x in problem.regressors.T[:_MOST_LAGS]]
        yield Feature("model", "WX"), np.array(lagged)


def _stepped_down(tests: list[LinkTest]) -> list[LinkTest]:
    """Rank the tests, and adjust their p-values as Westfall and Young (1993) do.

    Each kind of fault has an equal share of the level, however many columns it is tried along.
    """
    if not tests:
        return []
    counts = Counter(test.feature.fault for test in tests)
    evidence = np.array([test.evidence - np.log(counts[test.feature.fault]) for test in tests])
    order = np.argsort(-evidence[:, 0], kind="stable")
    strongest_left = np.maximum.accumulate(evidence[order][::-1])[::-1]
    shares = np.maximum.accumulate((strongest_left >= evidence[order, :1]).mean(axis=1))
    return [replace(tests[i], p_adjusted=float(p)) for i, p in zip(order, shares, strict=True)]


def _unadjusted(
    scores: Scores, directions: Directions, features: Iterable[Feature], report: Reporter
) -> Iterator[LinkTest]:
    def of_links() -> Iterator[tuple[Feature, Floats]]:
        listed = list(features)
        for place, feature in enumerate(listed):
            report(place / len(listed))
            if changes := directions.changes(feature):
                yield feature, np.array([scores.along(change) for change in changes])

    found = chain(_of_the_model(scores), of_links())
    return filter(None, (link_test(feature, values, scores.strength) for feature, values in found))


def link_tests(
    scores: Scores, directions: Directions, features: Iterable[Feature], report: Reporter
) -> list[LinkTest]:
    """Test along each feature that could change W, and the model. The strongest comes first."""
    return _stepped_down(list(_unadjusted(scores, directions, features, report)))


def any_fault(
    scores: Scores, directions: Directions, features: Iterable[Feature], report: Reporter
) -> str | None:
    """Name a fault whose test fires. It stops at one so strong that the rest cannot matter."""
    tests = []
    for test in _unadjusted(scores, directions, features, report):
        if test.evidence[0] > _OVERWHELMING:
            return test.feature.fault
        tests.append(test)
    return next((test.feature.fault for test in _stepped_down(tests) if test.fires), None)


def strongest_by_fault(tests: Iterable[LinkTest]) -> dict[str, LinkTest]:
    """Keep the first test of each kind of fault."""
    found: dict[str, LinkTest] = {}
    for test in tests:
        found.setdefault(test.feature.fault, test)
    return found
