"""The Compare page's work: the fits, then the J tests, then the diagnosis."""

import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from whichw.caching import LRUCache
from whichw.diagnostics.local_moran import CLUSTERS
from whichw.errors import Cancelled
from whichw.fitting.registry import require_plain, why_not_compared
from whichw.numerics.arrays import Floats
from whichw.parallel.progress import Progress, reporter, stage
from whichw.regions.by_id import ById
from whichw.selection.candidates import candidates, distinct
from whichw.selection.compare import FAILURES, Comparing, Entries
from whichw.selection.comparison import Comparison
from whichw.selection.diagnose import diagnosis_of
from whichw.selection.diagnosis import Diagnosis
from whichw.selection.ranking import RULE

from ...server import cluster
from ...state.request import FitRequest

__all__ = ["CLUSTERS", "RULE", "CompareWork", "Findings", "Overview"]

_PUBLISH_EVERY = 0.7  # seconds


@dataclass(frozen=True, eq=False)
class Overview:
    """A comparison's tables, worked out away from the page."""

    table: pd.DataFrame
    estimates: pd.DataFrame
    impacts: pd.DataFrame
    ranges: pd.DataFrame
    similarity: pd.DataFrame
    sentences: dict[str, str]
    """By regressor, and under "" for a model that has none."""
    votes: pd.DataFrame | None = None
    j_test: pd.DataFrame | str = ""
    """Or why there is none. These two and the notes come last."""
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, found: Comparison) -> "Overview":
        sentences = {term: found.sentence_for(term) for term in found._terms} or {
            "": found.sentence
        }
        tables = found.estimates, found.impacts, found.ranges, found.similarity
        return cls(found._quick_table, *tables, sentences, notes=found._data_notes)

    def completed(self, found: Comparison) -> "Overview":
        j_test = found.j_test() if found._j_tables else found._why_no_j_table(found.models[0])
        return replace(self, table=found.table, votes=found.votes, j_test=j_test, notes=found.notes)

    @property
    def best(self) -> list[str]:
        """The ranked Ws, the best first."""
        ranked = self.table.dropna(subset="aic_gap").sort_values("aic_gap", kind="stable")
        return list(dict.fromkeys(ranked.weights))


@dataclass(frozen=True, eq=False)
class Findings:
    """A diagnosis, without its W."""

    code: str
    title: str
    grounds: str
    better: str | None
    correlogram: pd.DataFrame
    clusters: Floats
    """In map order: places in ``CLUSTERS``, or NaN for a region that was dropped."""

    @classmethod
    def of(cls, found: Diagnosis) -> "Findings":
        verdict, w = found._verdict, found.fit.weights
        clusters = ById(w.space, w.rows).on_map(found._local.clusters)
        return cls(
            verdict.code,
            verdict.title,
            verdict.grounds,
            verdict.better,
            found.correlogram,
            clusters,
        )


class CompareWork:
    def __init__(
        self,
        question: FitRequest,
        added: Sequence[FitRequest],
        removed: Collection[str],
        models: Sequence[str],
        memory: LRUCache[Any],
    ) -> None:
        """The ``question`` gives the current W, which is always compared, and the first model."""
        self.question, self._added, self._removed = question, added, removed
        alike = [model for model in models if not why_not_compared(model, question.model)]
        self.models = tuple(dict.fromkeys([question.model, *alike]))
        self._known: Entries = memory.get(
            ("fits", question.regions, question.formula, question.options), dict
        )
        self.overview: Overview | None = None
        self.findings: Findings | str | None = None
        """Or why the current W cannot be diagnosed."""
        self.activity = "Fitting"

    def _comparing(self, models: Sequence[str]) -> Comparing:
        question, regions = self.question, self.question.dataset.regions
        defaults = [replace(question, recipe=recipe) for recipe in candidates(regions)]
        others = [each for each in (*self._added, *defaults) if each.recipe not in self._removed]
        found = distinct(each.candidate for each in (question, *others))
        return Comparing(
            question.regions,
            question.formula,
            found,
            models,
            known=self._known,
            options=dict(question.options),
            build=question.other_weights,
        )

    def run(self, progress: Progress) -> None:
        report, work, shown = reporter(progress), self._comparing(self.models), time.monotonic()

        def fitting(share: float) -> None:
            nonlocal shown
            self.activity = f"Fit {len(work.entries) + 1} of {work.size}"
            report(0.7 * share)
            if time.monotonic() - shown > _PUBLISH_EVERY and work.entries:
                self.overview, shown = Overview.of(work.result()), time.monotonic()

        try:
            work.run(fitting, cluster.client())
        except Cancelled:
            self.overview = Overview.of(work.result()) if work.entries else None
            raise
        if self.overview is None or self.overview.votes is None:
            found = work.result()
            self.overview, self.activity = Overview.of(found), "J tests"
            report(0.7)
            self.overview = self.overview.completed(found)
        self.activity, rivals = "Diagnosing", self._comparing(self.models[:1])
        try:
            require_plain(self.question.model, "The diagnosis of W")
            current = self.question.candidate
            self.findings = Findings.of(
                diagnosis_of(current, rivals, self._known, stage(report, 0.75, 1))
            )
        except FAILURES as error:
            self.findings = str(error)
