"""`report`: how robust a result is to W, as one HTML file or as a LaTeX folder."""

import html
import os
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..fitting.estimation import fit as fit_model
from ..fitting.registry import MODELS
from ..fitting.result import Fit
from ..models.estimate import FAILURES
from ..parallel.progress import Progress, reporter, stage
from ..regions.regions import Regions
from ..saving import FilePath, file_stem, write_atomically, zipped
from ..selection.candidates import Candidate, candidates_of, distinct
from ..selection.compare import ComparisonRun
from ..selection.comparison import Comparison
from ..selection.diagnose import diagnosis_of
from ..selection.diagnosis import Diagnosis
from ..selection.faults.likelihood import Specification
from ..weighting.builder import WeightsLike
from .contents import compared_options
from .report_contents import report_values
from .report_formats import report_html, report_latex

_FORMATS = {"": "html", ".html": "html", ".htm": "html", ".tex": "tex", ".zip": "zip"}


def report(
    regions: Regions,
    formula: str,
    weights: WeightsLike = "queen",
    *,
    model: str = "lag",
    method: str | None = None,
    candidates: Iterable[WeightsLike] | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    **options: object,
) -> "Report":
    """Fit a model, set its W against others, diagnose it, and write all that up.

    Parameters
    ----------
    regions, formula, weights, model, method, seed, progress, **options
        As for `fit`.
    candidates : list of recipes or Weights, optional
        As for `compare`. The chosen W is always among them.

    Returns
    -------
    Report

    Examples
    --------
    >>> found = ww.report(ww.example("columbus"), "CRIME ~ INC", "queen", candidates=["rook"])
    >>> found.comparison.table.weights.tolist()
    ['queen', 'rook']
    """
    part = stage(reporter(progress), 0, 0.05)
    chosen = fit_model(
        regions,
        formula,
        weights,
        model=model,
        method=method,
        seed=seed,
        preview=False,
        progress=part,
        **options,
    )
    w = chosen.weights
    rivals = distinct(
        [
            Candidate(w.recipe, lambda: w, w.tuning),
            *candidates_of(regions, candidates, formula, model, options, w),
        ]
    )
    return report_on(regions, chosen, rivals, [model], progress)


def report_on(
    regions: Regions,
    fit: Fit,
    candidates: list[Candidate],
    models: Iterable[str],
    progress: Progress | None,
) -> "Report":
    """Compare and diagnose a fit's W. The first candidate and the first model are the fit's."""
    tell, known = reporter(progress), dict[Any, Any]()
    comparison: Comparison | str
    diagnosis: Diagnosis | str
    try:
        options, build = compared_options(fit.model, fit.options), fit.problem.source.build
        shared = regions, fit.formula, candidates, models, fit.seed, known
        work = ComparisonRun(*shared, options=options, build=build)
        work.run(stage(tell, 0.05, 0.75))
        comparison = work.checked_result(stage(tell, 0.75, 0.75))
    except InputError as error:
        if MODELS[fit.model].is_plain:
            raise
        comparison = str(error)
    try:
        options = compared_options(fit.model, fit.options)
        spec = Specification.checked(regions, fit.formula, fit.model, options, fit.seed)
        diagnosis = diagnosis_of(spec, candidates[0], candidates, stage(tell, 0.75, 1), known=known)
    except FAILURES as error:
        diagnosis = str(error)
    return Report(regions, fit, comparison, diagnosis)


def report_format(path: FilePath) -> str:
    """Tell what a report at this path would be: "html", "tex", "zip" or "folder"."""
    if os.fspath(path).endswith(("/", os.sep)) or Path(path).expanduser().is_dir():
        return "folder"
    if (suffix := Path(path).suffix.lower()) not in _FORMATS:
        raise InputError(
            f"A report cannot be saved as {suffix:.20}. End its name in .html; or for LaTeX, which "
            "makes a PDF, in .tex, .zip or a slash."
        )
    return _FORMATS[suffix]


class Report:
    """A robustness report. Make one with `report`.

    Attributes
    ----------
    fit : Fit
    comparison : Comparison or None
    diagnosis : Diagnosis or None
        None for a model that has none. The report then says why.

    Examples
    --------
    >>> ww.report(ww.example("columbus"), "CRIME ~ INC", candidates=["rook"]).fit.weights.recipe
    'queen'
    """

    def __init__(
        self, regions: Regions, fit: Fit, comparison: Comparison | str, diagnosis: Diagnosis | str
    ) -> None:
        self._regions, self.fit = regions, fit
        self.comparison = None if isinstance(comparison, str) else comparison
        self.diagnosis = None if isinstance(diagnosis, str) else diagnosis
        self._why_not = {"comparison": comparison, "diagnosis": diagnosis}

    @cached_property
    def _values(self) -> dict[str, Any]:
        found = report_values(self._regions, self.fit, self.comparison, self.diagnosis)
        return found | {"why_not": self._why_not}

    @cached_property
    def html(self) -> str:
        """The whole document. It holds no script, and refers to no other file or host."""
        return report_html(self._values)

    def latex_files(self, name: str = "report") -> dict[str, bytes]:
        """Write the document as LaTeX, by path: ``name``.tex, and its figures and tables."""
        return report_latex(self._values, name, f"{file_stem(name)}-parts")

    def save(self, path: FilePath) -> None:
        """Write the document.

        Parameters
        ----------
        path : path
            ``.html`` gives one page. ``.tex`` gives LaTeX, with its figures and tables in a folder
            beside it. A folder, or a ``.zip``, gets all those files.
        """
        format, target = report_format(path), Path(path).expanduser()
        if format == "html":
            return write_atomically(path, self.html.encode())
        if format == "zip":
            return write_atomically(path, zipped(self.latex_files().items()))
        folder, name = (target, "report") if format == "folder" else (target.parent, target.stem)
        for relative, content in self.latex_files(name).items():
            try:
                (folder / relative).parent.mkdir(exist_ok=True)
            except OSError as error:
                raise InputError(f"Cannot write {path}: {error.strerror}.") from None
            write_atomically(folder / relative, content)

    @property
    def sentence(self) -> str:
        """The findings of the comparison and of the diagnosis, or why there are none."""
        compared = self.comparison.sentence if self.comparison else self._why_not["comparison"]
        judged = self.diagnosis.sentence if self.diagnosis else self._why_not["diagnosis"]
        return f"{compared}\n{judged}"

    def __repr__(self) -> str:
        return f"<Report on {self.fit.formula} under {self.fit.weights.recipe}>\n{self.sentence}"

    def _repr_html_(self) -> str:
        return (
            f'<iframe sandbox width="100%" height="700" srcdoc="{html.escape(self.html)}"></iframe>'
        )
