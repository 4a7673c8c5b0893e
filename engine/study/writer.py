"""`save_study`: a study as one zip archive of JSON, Parquet and NetCDF."""

import io
import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from ..errors import InputError
from ..experiments.netcdf import netcdf_of, results_in
from ..fitting.result import Fit
from ..numerics.arrays import row_of_entries
from ..regions.regions import Regions, require_regions
from ..saving import FilePath, write_atomically, zipped
from ..selection.comparison import Comparison
from ..weighting.families.user_supplied import local_file, stored
from .contents import (
    FORMAT,
    VERSION,
    ComparisonSpec,
    Contents,
    DataSpec,
    FitSpec,
    MatrixSpec,
    NoteSpec,
    named_in,
    recipes_of,
)
from .drift import has_drifted
from .study import OWN_FILES, Study


def save_study(
    path: FilePath,
    regions: Regions,
    fit: Fit,
    *,
    pins: Iterable[Fit] = (),
    comparisons: Iterable[Comparison] = (),
    simulations: Iterable[xr.Dataset] = (),
) -> None:
    """Save data and results as one file, which `open_study` and the dashboard reopen.

    Parameters
    ----------
    path : path
        By custom it ends in ``.whichw``. It is written whole or not at all.
    regions : Regions
        The data that all the fits and comparisons were made from.
    fit : Fit
        Gives the study its model and its W.
    pins : list of Fit
        More fits, to keep beside it. The dashboard shows the first four.
    comparisons : list of Comparison
    simulations : list of xarray.Dataset
        As `simulate` gives them.

    Examples
    --------
    >>> import tempfile
    >>> regions = ww.example("columbus")
    >>> fit = ww.fit(regions, "CRIME ~ INC", "queen")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ww.save_study(f"{folder}/crime.whichw", regions, fit)
    """
    require_regions(regions)
    fits = [*_all_of(Fit, [fit], "fit"), *_all_of(Fit, pins, "pins")]
    specs = [FitSpec.of(each) for each in fits]
    found = _all_of(Comparison, comparisons, "comparisons")
    compared = [_spec_of(each) for each in found]
    own, files = OWN_FILES.get(regions.space, {}), {}
    for name in named_in(recipes_of(specs, compared), "file"):
        with suppress(InputError):  # a result that needs it is refused below
            files[name] = own[name] if name in own else local_file(name)
    runs = _all_of(xr.Dataset, simulations, "simulations")
    try:
        runs = [results_in(netcdf_of(run)) for run in runs]
    except (ValueError, TypeError):
        raise InputError("simulations takes whole results of whichw.simulate.") from None
    study = Study(regions.with_all(), specs[0], specs[1:], compared, runs, files)
    _require_same_results(study, found)
    write_atomically(path, study_bytes(study))


def _all_of(kind: type, given: Any, name: str) -> list[Any]:
    items = [given] if isinstance(given, kind) or not isinstance(given, Iterable) else list(given)
    for item in items:
        if not isinstance(item, kind):
            raise InputError(f"{name} takes a {kind.__name__}, not a {type(item).__name__}.")
    return items


def _spec_of(found: Comparison) -> ComparisonSpec:
    return ComparisonSpec(
        formula=found.formula,
        candidates=tuple(dict.fromkeys(entry.weights for entry in found.entries)),
        models=found.models,
        options=found.options,
        seed=found.seed,
        left_out=found.left_out,
        tunings=found.tunings,
    )


def _require_same_results(study: Study, comparisons: list[Comparison]) -> None:
    """Refuse now a study that would not give the same results on reopening."""
    cure = "Pass the regions that it was made from, and keep its files of weights unchanged."
    for spec in (study.fit_spec, *study.pin_specs):
        if has_drifted(spec, study.refit(spec)):
            raise InputError(f"These data do not give the fit under {spec.weights}. {cure}")
    for then, now in zip(comparisons, study.comparisons, strict=True):
        logliks = {(e.weights, e.model): e.cells.get("loglik", np.nan) for e in now.entries}
        for entry in then.entries:
            pair = logliks[entry.weights, entry.model], entry.cells.get("loglik", np.nan)
            if not np.isclose(*pair, rtol=1e-8, equal_nan=True):
                raise InputError(f"These data do not give the comparison of {then.formula}. {cure}")


def _notes(notes: Iterable[str]) -> tuple[NoteSpec, ...]:
    return tuple(NoteSpec(text=str(note), ids=tuple(getattr(note, "ids", ()))) for note in notes)


def _parquet(frame: pd.DataFrame) -> bytes:
    frame = frame.copy()
    for name in frame.columns[frame.dtypes == "object"]:
        if frame[name].dropna().map(type).nunique() > 1:  # Parquet gives a column one type
            frame[name] = frame[name].map(str, na_action="ignore")
    buffer = io.BytesIO()
    frame.to_parquet(buffer, compression="zstd")
    return buffer.getvalue()


def _laid_out(regions: Regions) -> pd.DataFrame:
    """Put regions with no map at their places in the network, to be drawn the same again."""
    points = shapely.points(regions.space.drawn_centres()[np.argsort(regions.space.order)])
    column = regions.data.geometry.name
    return regions.data.assign(**{column: np.resize(points, len(regions.data))})


def _members(study: Study) -> Iterator[tuple[str, bytes]]:
    regions, space = study.regions, study.regions.space
    recipes = recipes_of((study.fit_spec, *study.pin_specs), study.comparison_specs)
    designs = [run.attrs.get("design") for run in study.simulations]
    texts = str([recipes, regions.recipe, study.view, designs])
    names = (name for name in space.stored | space.published if name in texts)
    matrices = {name: stored(space, name=name) for name in names}
    contents = Contents(
        data=DataSpec(
            name=regions.name,
            id_column=regions.id_column,
            time=regions.time_column,
            notes=_notes(regions.notes),
            credit=regions.credit,
            formula=regions.formula,
            recipe=regions.recipe,
            labels=dict(regions.labels),
            boundaries=space.boundaries,
            has_map=space.has_map,
        ),
        fit=study.fit_spec,
        pins=study.pin_specs,
        comparisons=study.comparison_specs,
        matrices=tuple(
            MatrixSpec(name=name, notes=_notes(links.notes), tuning=space.tunings.get(name))
            for name, links in matrices.items()
        ),
        files=tuple(study.files),
        simulations=len(study.simulations),
        view=study.view,
    )
    leaves_out = any(each.left_out for each in (contents.fit, *contents.pins))
    leaves_out |= any(each.left_out for each in contents.comparisons)
    document = {
        "format": FORMAT,
        "version": VERSION if space.boundaries or not space.has_map else 2 if leaves_out else 1,
        "written_by": version("whichw"),
    }
    text = json.dumps(document | asdict(contents), indent=1, ensure_ascii=False, default=sorted)
    yield "study.json", text.encode()
    yield "regions.parquet", _parquet(regions.data if space.has_map else _laid_out(regions))
    for place, links in enumerate(matrices.values()):
        matrix = links.matrix
        ends = {"focal": row_of_entries(matrix), "neighbor": matrix.indices}
        table = pd.DataFrame({name: space.order[rows] for name, rows in ends.items()})
        yield f"matrices/{place}.parquet", _parquet(table.assign(weight=matrix.data))
    for place, content in enumerate(study.files.values()):
        yield f"files/{place}", content
    for place, run in enumerate(study.simulations):
        yield f"simulations/{place}.nc", netcdf_of(run)


def study_bytes(study: Study) -> bytes:
    """Write a study as the content of its file."""
    return zipped(_members(study))
