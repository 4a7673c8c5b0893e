"""Telling when a reopened fit differs from the one that was saved, and why."""

import numpy as np

from ..fitting.result import Fit
from ..weighting.io.matching import Rematched
from .contents import FitSpec, estimates_of
from .geometry_corrections import geometry_corrections


def has_drifted(spec: FitSpec, fit: Fit) -> bool:
    now, scale = estimates_of(fit), fit.overall.coefficients.std_error.fillna(0)
    return any(
        name not in now or not np.isclose(now[name], then, rtol=1e-6, atol=1e-6 * scale[name])
        for name, then in spec.estimates.items()
    )


def drift_note(spec: FitSpec, fit: Fit) -> str:
    w = fit.weights
    reasons = [
        f"{note} Earlier versions took them for the regions' ids."
        for note in w.notes
        if isinstance(note, Rematched)
    ]
    reasons += geometry_corrections(w.regions, w.parsed_recipe)
    return (
        f"The estimates of {spec.formula} under {spec.weights} differ from those that were saved. "
        + (" ".join(reasons) or "Another version of whichw may have written the study.")
    )
