"""The result of diagnosing one W."""

from typing import Any

import numpy as np
import pandas as pd

from ..diagnostics.correlogram import Correlogram
from ..diagnostics.local_moran import CLUSTERS, LocalMoran
from ..fitting.reports import Reporting, plain
from ..fitting.result import Fit
from .verdict import Verdict


class Diagnosis(Reporting):
    """Whether a W looks wrong. Make one with `diagnose`.

    Attributes
    ----------
    verdict : {"too_far", "not_far_enough", "suspect_model", "no_sign", "too_little_dependence"}
    sentence : str
        The verdict in words: its ``title``, and then its ``grounds``.
    better : str or None
        The recipe of a W that the data prefer, if there is one.
    p_value : float
        Of the correlogram as a whole, against draws from the fitted model.
    fit : Fit

    Examples
    --------
    >>> found = ww.diagnose(ww.example("columbus"), "CRIME ~ INC", candidates=["knn(k=4)"])
    >>> found.clusters.columns.tolist()
    ['moran', 'p_value', 'cluster']
    """

    def __init__(
        self, fit: Fit, verdict: Verdict, correlogram: Correlogram, local: LocalMoran
    ) -> None:
        self.fit, self._verdict, self._correlogram, self._local = fit, verdict, correlogram, local
        self.verdict, self.better, self.p_value = verdict.code, verdict.better, correlogram.p_value
        self.title, self.grounds = verdict.title, verdict.grounds
        self.sentence = f"{verdict.title}. {verdict.grounds}"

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
        statistics, p_values, codes = self._local
        columns = {"moran": statistics, "p_value": p_values, "cluster": np.array(CLUSTERS)[codes]}
        return pd.concat([self.fit.by_id(values, name) for name, values in columns.items()], axis=1)

    @property
    def notes(self) -> tuple[str, ...]:
        """What the fit dropped, and what makes it doubtful."""
        return self.fit.notes

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain values for JSON, listing only the regions in clusters."""
        names = ("verdict", "sentence", "better", "p_value")
        return {
            "weights": self.fit.weights.recipe,
            "model": self.fit.model,
            **{name: getattr(self, name) for name in names},
            "correlogram": plain(self.correlogram, "records"),
            "clusters": plain(self.clusters.query("cluster != 'none'")),
            "notes": list(self.notes),
        }

    def _heading(self) -> str:
        return f"W = {self.fit.weights.recipe}\n{self.sentence}"

    def _tables(self) -> dict[str, pd.DataFrame]:
        counts = self.clusters.cluster.value_counts().rename_axis(None).to_frame("regions")
        return {"Correlogram of the residuals": self.correlogram, "Local clusters": counts}
