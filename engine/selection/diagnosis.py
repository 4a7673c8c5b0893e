"""The result of diagnosing one W."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..diagnostics.correlogram import Correlogram, correlogram, rings_along, rings_on
from ..diagnostics.local_moran import CLUSTERS, LocalMoran, local_moran
from ..errors import InputError
from ..fitting.reports import Reporting, plain
from ..fitting.result import Fit
from ..formatting import choices
from ..numerics.arrays import Sparse
from ..parallel.progress import Reporter, reporter
from .faults.columns import Columns
from .faults.examination import Examination
from .faults.link_tests import LinkTest, strongest_by_fault
from .faults.profiles import wanted_change
from .faults.registry import FAULTS
from .faults.scores import DRAWS, Scores
from .faults.wording import subject_of, undetectable
from .influence import Influence, most_influential
from .verdict import Verdict

_PREVIEW = "This is a preview: it holds the link tests, and tries no repair and no rival."


def residual_correlogram(scores: Scores, report: Reporter) -> Correlogram:
    """Compute the correlogram. Each draw is refitted, since ρ soaks up some of any pattern."""
    w = scores.fit.weights
    rings = rings_on(w.space, w.rows) if w.space.has_map else rings_along(w.operator.matrix)
    return correlogram(rings, scores.errors[..., : 1 + DRAWS], report)


def local_clusters(fit: Fit, report: Reporter) -> LocalMoran:
    """Compute local Moran's I of the innovations. In a panel, of those of the last period."""
    w, rng = fit.problem.within, np.random.default_rng([fit.seed, 2])
    return local_moran(w, fit.estimate.innovations[-w.n :], rng, report)


class Diagnosis(Reporting):
    """How and where a W is wrong. Make one with `diagnose`.

    Attributes
    ----------
    verdict : str
        ``"wrong_shape"``, ``"too_far"``, ``"not_far_enough"``, ``"suspect_model"``, ``"no_sign"``
        or ``"too_little_dependence"``.
    fault : str or None
        The kind of fault: ``"length"``, ``"reach"``, ``"axis"``, ``"flow"``, ``"border"``,
        ``"size"``, ``"similarity"``, ``"missing_links"`` or ``"model"``.
    sentence : str
        The verdict in words: its ``title``, its ``grounds``, and then ``decisive``.
    decisive : str or None
        If a few regions decide the ranking or an estimate, a sentence that holds their ``ids``.
    better : str or None
        The recipe of a W that the data prefer, if there is one.
    mended : Fit or None
        The fit that mends the fault: under ``better`` or, if the model is blamed, of another model.
    columns : tuple of str
        Those along which W was tested.
    fit : Fit
    is_preview : bool

    Examples
    --------
    >>> found = ww.diagnose(ww.example("columbus"), "CRIME ~ INC", candidates=["knn(k=4)"])
    >>> found.link_tests.columns.tolist()
    ['fault', 'column', 'statistic', 'p_value', 'p_adjusted']
    """

    def __init__(
        self,
        fit: Fit,
        verdict: Verdict,
        examination: Examination,
        columns: Columns,
        correlogram: Correlogram | None = None,
        local: LocalMoran | None = None,
        influence: Influence | None = None,
    ) -> None:
        self.fit, self.is_preview, self.labels = fit, correlogram is None, fit.labels
        self._given_correlogram, self._given_local = correlogram, local
        self.verdict, self.fault = verdict.code, verdict.fault
        self._influence, self.space = influence or Influence(), fit.weights.space
        self.left_out = fit.problem.source.regions.left_out
        self.decisive = next(
            iter(self._influence.findings(next(iter(fit.changes), None), fit.labels)), None
        )
        self.title, self.grounds = verdict.title, verdict.grounds
        self.sentence = " ".join(filter(None, [f"{self.title}.", self.grounds, self.decisive]))
        self.better = verdict.better.fit.weights.recipe if verdict.better else None
        offered = verdict.repair or verdict.better
        self.mended = offered.fit if offered else None
        self.columns = tuple(dict.fromkeys([*columns.groupings, *columns.numbers]))
        # The draws are let go, as they are large.
        self._tests, self._directions = examination.tests, examination.directions
        self._profiles, self._where = examination.profiles, examination.where
        self._notes = examination.notes

    @property
    def link_tests(self) -> pd.DataFrame:
        """A row for each feature, the strongest first. ``p_adjusted`` allows for all of them."""
        rows = [
            (t.feature.fault, t.feature.column or None, t.statistic, t.p_value, t.p_adjusted)
            for t in self._tests
        ]
        return pd.DataFrame(rows, columns=["fault", "column", "statistic", "p_value", "p_adjusted"])

    @cached_property
    def _strongest(self) -> dict[str, LinkTest]:
        """The strongest test of each kind of fault, with that of the verdict first."""
        found = strongest_by_fault(self._tests)
        return dict(sorted(found.items(), key=lambda item: item[0] != self.fault))

    @property
    def faults(self) -> pd.DataFrame:
        """By kind of fault, ranked: its strongest test, and what a silent one could have missed."""
        rows = {
            fault: (
                subject_of(t.feature),
                t.p_adjusted,
                t.fires,
                "" if t.fires else undetectable(t, self.fit.weights.space.has_map),
            )
            for fault, t in self._strongest.items()
        }
        names = ["along", "p_adjusted", "fires", "could_miss"]
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="fault"), names)

    @property
    def profiles(self) -> pd.DataFrame:
        """For each of `faults`, by bin of links: how much more weight the data want there.

        ``evidence`` is in standard errors. Under the true W, all of one fault's bins lie within
        ±``bound`` with probability 99%.
        """
        rows = [
            (fault, label, float(value), float(self._profiles[fault].bound))
            for fault in self._strongest
            for label, value in zip(*self._profiles[fault][:2], strict=True)
        ]
        return pd.DataFrame(rows, columns=["fault", "bin", "evidence", "bound"])

    @property
    def local_evidence(self) -> pd.DataFrame:
        """By id: the evidence of each of `faults` around that region, in standard errors.

        It shows where a fault lies, and is no test. For the model it is the smoothed innovations.
        """
        by_id = self.fit.weights.by_id
        return pd.DataFrame({f: by_id.series(self._where[f], f) for f in self._strongest})

    @property
    def influence(self) -> pd.DataFrame:
        """By id: how leaving that region out would change this fit, to the first order.

        ``aic_lead`` is the lead of the first W of `influence_pair` over the second. The other
        columns are ρ or λ, and impacts such as ``x_direct``. It is empty for a preview.
        """
        return self._influence.table.copy()

    @property
    def influence_pair(self) -> tuple[str, ...]:
        """This W and its best rival, the better first."""
        return self._influence.pair

    def link_changes(self, fault: str) -> Sparse | None:
        """Give the change of W that a fault's score points to, in map order and at any scale."""
        return wanted_change(self._strongest[self.tested_fault(fault)], self._directions)

    def tested_fault(self, fault: str | None) -> str:
        """Check the name of a fault that was tested. None stands for the first of `faults`."""
        if not self._strongest:
            raise InputError("This W has no feature to test along.")
        if fault is None:
            return next(iter(self._strongest))
        if isinstance(fault, str) and fault in self._strongest:
            return fault
        opening = "This W was not tested for" if str(fault) in FAULTS else "There is no fault"
        raise InputError(f"{opening} {fault}. {choices(fault, self._strongest)}")

    @cached_property
    def _correlogram(self) -> Correlogram:
        quiet = reporter(None)
        return self._given_correlogram or residual_correlogram(Scores(self.fit, quiet), quiet)

    @cached_property
    def _local(self) -> LocalMoran:
        return self._given_local or local_clusters(self.fit, reporter(None))

    @property
    def p_value(self) -> float:
        """That of the correlogram as a whole, against draws from the fitted model."""
        return self._correlogram.p_value

    @property
    def correlogram(self) -> pd.DataFrame:
        """Moran's I of the innovations in each ring, and an envelope for all the rings at once."""
        found = self._correlogram
        table = pd.DataFrame([ring[:3] for ring in found.rings], columns=["kind", "start", "end"])
        is_outside = (found.observed < found.lower) | (found.observed > found.upper)
        return table.assign(
            moran=found.observed, lower=found.lower, upper=found.upper, outside=is_outside
        )

    @property
    def clusters(self) -> pd.DataFrame:
        """By id: local Moran's I of the innovations, its p-value, and the kind of cluster."""
        (statistics, p_values, codes), by_id = self._local, self.fit.weights.by_id
        columns = {"moran": statistics, "p_value": p_values, "cluster": np.array(CLUSTERS)[codes]}
        return pd.concat([by_id.series(values, name) for name, values in columns.items()], axis=1)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was not tested, what the fit dropped, and what makes it doubtful."""
        own = [f"The clusters are of the last period, {last}." for last in self.fit.periods[-1:]]
        if self.is_preview:
            own.append(_PREVIEW)
        return (*self._notes, *own, *self.fit.notes)

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain values for JSON, listing only the regions in clusters."""
        names = ("verdict", "fault", "sentence", "better", "p_value")
        return {
            "weights": self.fit.weights.recipe,
            "model": self.fit.model,
            **{name: getattr(self, name) for name in names},
            "better_model": self.mended.model if self.mended else None,
            "link_tests": plain(self.link_tests, "records"),
            "correlogram": plain(self.correlogram, "records"),
            "clusters": plain(self.clusters.query("cluster != 'none'")),
            "influence": plain(most_influential(self.influence)),
            "notes": list(self.notes),
        }

    def _heading(self) -> str:
        lines = [f"W = {self.fit.weights.recipe}", self.sentence]
        return "\n".join([*lines, f"Better: {self.better}"] if self.better else lines)

    def _tables(self) -> dict[str, pd.DataFrame]:
        counts = self.clusters.cluster.value_counts().rename_axis(None).to_frame("regions")
        return {
            "The strongest test of each fault": self.faults.drop(columns="fires"),
            "Correlogram of the residuals": self.correlogram,
            "Local clusters": counts,
        }
