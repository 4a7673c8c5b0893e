"""Choosing W from a list, as `compare` and `neighbourhoods` do."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ...errors import InputError
from ...fitting.registry import estimator_for
from ...fitting.result import Fit
from ...local.bandwidths import default_window
from ...local.candidates import ChoiceProblem, LocalScoring
from ...numerics.arrays import Floats, Mask
from ...selection import marginal_likelihood, symbolic_entropy
from ...selection.j_test import JTests, j_test_model
from ...weighting.weights import Weights
from ..batch import Batch, BatchEstimates, record_of
from ..geography import truths_of
from .classical import fitted

_LEVEL = 0.05


def candidates_in(batch: Batch) -> list[Weights]:
    """Build the design's candidates: by default the wrong W, some usual ones and the true ones."""
    design, geography = batch.design, batch.geography
    usual = (f"knn(k={k})" for k in (2, 6, 10) if 2 * k < len(geography.rows))
    texts = design.candidates or (design.wrong, *usual, *truths_of(design), design.weights_east)
    found = {w.recipe: w for w in map(geography.weights, filter(None, texts))}
    if len(found) < 2 or not geography.slopes:
        raise InputError("A choice of W needs a regressor, and at least two candidates.")
    return list(found.values())


class _CandidateFits:
    """One replication, fitted and scored under each candidate W."""

    def __init__(self, batch: Batch, column: int) -> None:
        self._batch, self._column, self.candidates = batch, column, candidates_in(batch)
        self.is_true: Mask = np.array(
            [w.recipe == batch.truth.weights.recipe for w in self.candidates]
        )
        self._geography = batch.geography
        self._fits: dict[int, Fit] = {}

    def fit(self, place: int) -> Fit:
        if place not in self._fits:
            w, model = self.candidates[place], self._batch.design.model
            problem = self._batch.problem(self._column, w.operator)
            estimate = fitted(problem, model, "ml")
            self._fits[place] = Fit(estimator_for(model, "ml"), "", w, problem, estimate, (), 0)
        return self._fits[place]

    @property
    def fits(self) -> list[Fit]:
        return [self.fit(place) for place in range(len(self.candidates))]

    @cached_property
    def choice_problem(self) -> ChoiceProblem:
        regions, rows = self._geography.regions, self._geography.rows
        plain = self._batch.problem(self._column, self._batch.truth.w, "ols")
        lags = tuple(w.operator.matrix @ plain.regressors for w in self.candidates)
        return ChoiceProblem(regions, "", plain.design, rows, tuple(self.candidates), lags)

    @cached_property
    def _entropies(self) -> list[symbolic_entropy.Entropies]:
        neighbours = symbolic_entropy.symbol_neighbours(self._geography.space, self._geography.rows)
        return [
            symbolic_entropy.entropies(self.choice_problem.design, lag, neighbours)
            for lag in self.choice_problem.lags
        ]

    def losses(self, criterion: str) -> Floats:
        if criterion in symbolic_entropy.Entropies._fields:
            return np.array([getattr(each, criterion) for each in self._entropies])
        if criterion == "marginal":
            return np.array([-marginal_likelihood.marginals(fit).flat for fit in self.fits])
        if criterion == "cv":
            return np.array([-marginal_likelihood.cross_validation(fit)[1] for fit in self.fits])
        return np.array([fit.aic for fit in self.fits])

    @cached_property
    def local(self) -> LocalScoring:
        n, least = len(self._geography.rows), len(self._geography.names) + 6
        window = self._batch.design.window or max(default_window(n), least)
        if not least <= window < n:
            raise InputError(f"The window must hold between {least} and {n - 1} regions.")
        return LocalScoring(self.choice_problem, window)


def _choice(batch: Batch, column: int) -> _CandidateFits:
    """Share one replication's fits among the criteria. A copy of the batch avoids a cycle."""
    key = "choice", column
    return batch.shared(key, lambda: _CandidateFits(replace(batch, _shared={}), column))


def pick(batch: Batch, _recipe: str, criterion: str) -> BatchEstimates:
    """Pick a W by a criterion, and fit by ML with that W taken as known."""

    def one(column: int) -> dict[str, Any]:
        choice = _choice(batch, column)
        place = int(choice.losses(criterion).round(10).argmin())
        fit = choice.fit(place)
        record = record_of(batch, fit.problem, fit.estimate, fit.weights.operator)
        return record | {"picks_truth": choice.is_true[place]}

    return BatchEstimates(batch.count).each(one)


def _kept(kept: Mask, is_true: Mask) -> dict[str, float]:
    """Score the set that a J test keeps. Masks are by candidate, then by region if local."""
    holds, is_one = (kept & is_true).any(axis=0), kept.sum(axis=0) == 1
    shares = {"picks_truth": holds & is_one, "keeps_truth": holds, "keeps_one": is_one}
    return {name: float(np.mean(each)) for name, each in shares.items()}


def j_test(batch: Batch, _recipe: str, _variant: str) -> BatchEstimates:
    """Record whether the J test keeps the true W."""

    def one(column: int) -> dict[str, float]:
        choice = _choice(batch, column)
        tests = JTests([j_test_model(fit) for fit in choice.fits])
        pairwise = np.zeros(0) if tests.can_test_jointly else tests.pairwise()
        return _kept(tests.against_all(pairwise) > _LEVEL, choice.is_true)

    return BatchEstimates(batch.count).each(one)


def pick_locally(batch: Batch, _recipe: str, criterion: str) -> BatchEstimates:
    """Choose a W for each region, and record the share of regions that get the true one."""

    def one(column: int) -> dict[str, float]:
        choice = _choice(batch, column)
        is_true = np.zeros((len(choice.candidates), len(batch.geography.rows)), bool)
        for where, recipe in batch.truth.halves:
            is_true |= np.outer([w.parsed_recipe == recipe for w in choice.candidates], where)
        if criterion == "j":
            return _kept(choice.local.local.kept, is_true)
        picks = choice.local.choice(criterion, choice.local.scores(criterion))
        return {"picks_truth": float(np.take_along_axis(is_true, picks[None], 0).mean())}

    return BatchEstimates(batch.count).each(one)
