"""What a reader of a simulation should know: failures, and what its figures cannot show."""

import json

import numpy as np
import xarray as xr

from ..formatting import counted, listing
from .design import Design
from .registry import label_of
from .summaries import reasons_of

_MOST_REASONS = 3


def failure_notes(results: xr.Dataset) -> list[str]:
    reasons, notes, total = reasons_of(results), [], int(results.done.sum())
    finished = results.failure.values.swapaxes(-1, -2)[results.done.values]
    for estimator, codes in zip(results.estimator.values.tolist(), finished.T, strict=True):
        counts = np.bincount(codes, minlength=len(reasons))[1:]
        worst = [code for code in np.argsort(-counts, kind="stable") if counts[code]]
        causes = [f"{reasons[code + 1].rstrip('.')} ({counts[code]:,})" for code in worst]
        if causes:
            rest = [counted(len(causes) - _MOST_REASONS, "other reason")] * (
                len(causes) > _MOST_REASONS
            )
            notes.append(
                f"{label_of(estimator)} failed, in whole or in part, in {counts.sum():,} of "
                f"{total:,} samples, and its figures are over the rest. "
                f"{'; '.join([*causes[:_MOST_REASONS], *rest])}."
            )
    return notes


def _explosive(results: xr.Dataset) -> list[str]:
    if "radius" not in results.quantity:
        return []
    is_explosive = (results.truth.sel(quantity="radius") >= 1).sum("rep") > results.done.sum(
        "rep"
    ) / 2
    if not is_explosive.any():
        return []
    cases = (
        results.case.values[is_explosive.values].tolist() if is_explosive.dims == ("case",) else []
    )
    where = f" in {listing(cases)}" if cases else ""
    return [
        f"The true process is explosive in most draws{where}: the spectral radius of S is above 1."
    ]


def notes_of(results: xr.Dataset, design: Design) -> list[str]:
    """All but the failures."""
    notes = json.loads(results.attrs["notes"])
    names = {text.partition(" ")[0].partition("_")[0] for text in design.estimators}
    if (done := int(results.done.sum())) < results.done.size:
        notes.append(f"Only {done:,} of the {results.done.size:,} samples are finished.")
    if design.sweep and "eta" in design._axes:
        notes.append("ρ means something else under each W, so impacts are the fairer measure.")
    if design.impacts and "rho" in results.quantity and not design.spillovers:
        notes.append("A few samples with ρ near 1 can swamp an impact's RMSE, but not its median.")
    if names & {"search", "pick"}:
        notes.append("After a search or a pick, intervals take the W that was found as known.")
    if names & {"gce", "gme"}:
        notes.append("The entropy estimators have no intervals, and so no coverage.")
    if design.redraw_every > 1:
        notes.append(
            f"Each {design.redraw_every} replications share a map and X, so the Monte Carlo errors "
            "are somewhat too small."
        )
    elif not design.redraw_every:
        notes.append(
            "The figures hold for this one map and truth. The truth is assumed, not known."
        )
    return [*_explosive(results), *notes]
