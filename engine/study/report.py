"""`report`: how robust a result is to W, as one HTML file that needs no other."""

import html
import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from importlib import resources
from importlib.metadata import version
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup

from .. import formatting
from ..errors import InputError
from ..fitting.estimation import fit as fit_model
from ..fitting.registry import MODELS, equation_of, given, title_of
from ..fitting.result import Fit
from ..models.estimate import FAILURES
from ..parallel.progress import Progress, reporter, stage
from ..plotting.files import figure_bytes
from ..regions.regions import Regions
from ..saving import FilePath, write_atomically
from ..selection.candidates import Candidate, candidates_of, distinct
from ..selection.compare import ComparisonRun
from ..selection.comparison import Comparison
from ..selection.diagnose import diagnosis_of
from ..selection.diagnosis import Diagnosis
from ..selection.faults.likelihood import Specification
from ..selection.faults.registry import FAULTS
from ..selection.ranking import PLAUSIBLE_GAP
from ..weighting.builder import WeightsLike
from ..weighting.recipe import Recipe
from .contents import compared_options
from .tables import rows_of, shown

_MOST_TERMS_DRAWN = 6
_TABLES = ("Coefficients", "Impacts", "Long-run impacts", "Average marginal impacts", "Tests")
_HEADINGS = {
    "finding": "Across the plausible fits",
    "std_error": "Std. error",
    "p_value": "p",
    "p_adjusted": "p, adjusted",
    "could_miss": "The test could have missed",
    "lower": "95% from",
    "upper": "to",
    "rho": "ρ",
    "lambda": "λ",
    "loglik": "Log-lik.",
    "within_loglik": "Within log-lik.",
    "aic": "AIC",
    "aic_gap": "ΔAIC",
    "akaike_weight": "Akaike weight",
    "j_p": "J test p",
    "weights": "W",
}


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


def _readable(found: Comparison) -> list[str]:
    """List the terms whose impacts can be read alone."""
    return [term for term in found.terms if found.row_for(term) == term]


def _sentences(found: Comparison) -> list[str]:
    """Give the findings for every term, with what they share said once."""
    parts = [each for term in _readable(found) for each in found.sentences_for(term)]
    parts = parts or found.sentences_for(None)
    opening = parts[0].partition(". ")[0]
    own = [parts[0], *(each.removeprefix(f"{opening}. ") for each in parts[1:])]
    return list(dict.fromkeys([*(each for each in own if each not in found.doubts), *found.doubts]))


def _faults_table(found: Diagnosis) -> pd.DataFrame:
    return found.faults.drop(columns="fires").rename(index=lambda fault: FAULTS[fault].label)


def _families(recipe: Recipe) -> dict[str, str]:
    inner = {name: help for part in recipe.parts for name, help in _families(part).items()}
    return {recipe.family.name: recipe.family.help} | inner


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

    def _curves(self, found: Comparison) -> Iterator[tuple[str, str, Any]]:
        """Draw each specification curve that is not all zero, with its term and its kind."""
        estimates, recipe = found.estimates, self.fit.weights.recipe
        terms = _readable(found)[:_MOST_TERMS_DRAWN]
        keys = [(term, kind) for term in terms for kind in ("direct", "indirect")]
        for term, kind in [*keys, ("rho", "coefficient"), ("lambda", "coefficient")]:
            fits = estimates[(estimates.term == term) & (estimates.kind == kind)]
            if fits.estimate.fillna(0).any():
                curve = found.plot("specification", term=term, measure=kind, current=recipe)
                yield term, kind, curve

    def _comparison_values(self, found: Comparison) -> dict[str, Any]:
        table = found.table.sort_values("aic_gap", kind="stable")
        names = ["weights", "model"] if len(found.models) > 1 else ["weights"]
        names += ["rho", "lambda"]
        names += [
            f"{term}_{kind}" for term in _readable(found)[:2] for kind in ("direct", "indirect")
        ]
        names += ["loglik", "aic_gap", "akaike_weight", "j_p"]
        fits = table[[name for name in names if name in table]].dropna(axis=1, how="all")
        fits = fits.rename(columns={"loglik": "within_loglik"} if found.is_within else {})
        is_chosen = table.weights == self.fit.weights.recipe
        roles = table.plausible.map({True: "plausible ", False: ""}) + is_chosen.map(
            {True: "chosen", False: ""}
        )
        ranges, votes = found.ranges, None
        if is_ranked := bool(table.aic_gap.notna().any()):
            votes = found.votes.set_index("criterion")[["weights", "remark"]]
        averages = found.averages.rename(columns={"estimate": "average"}).rename_axis([None, None])
        averages = averages.assign(finding=ranges.finding.to_numpy())
        is_readable = averages.index.get_level_values(0).isin(_readable(found))
        return {
            "curves": list(self._curves(found)),
            "are_terms_left_out": len(_readable(found)) > _MOST_TERMS_DRAWN,
            "sentences": _sentences(found),
            "fits": fits,
            "roles": roles.tolist(),
            "averages": averages[is_readable],
            "votes": votes,
            "is_ranked": is_ranked,
            "count": table.weights.nunique(),
            "own": table[is_chosen & (table.model == self.fit.model)].iloc[0],
        }

    @cached_property
    def html(self) -> str:
        """The whole document. It holds no script, and refers to no other file or host."""
        fit, w, diagnosis = self.fit, self.fit.weights, self.diagnosis
        notes = dict.fromkeys([*self._regions.notes, *fit.data_notes, *w.notes])
        values = {
            "regions": self._regions,
            "size": self._regions.size_in_words,
            "data_notes": list(notes),
            "dropped": sorted(set(self._regions.ids) - set(w.ids)),
            "fit": fit,
            "fit_tables": {
                t: f for t, f in fit.report_tables().items() if t in (*_TABLES, *fit.tables)
            },
            "options": given(fit.model, fit.method, fit.options),
            "fit_notes": [note for note in fit.notes if note not in notes],
            "model": MODELS[fit.model],
            "equation": equation_of(fit.model, fit.options),
            "method": title_of(fit.estimator).words,
            "scale": w.parsed_recipe["scale"],
            "families": _families(w.parsed_recipe),
            "comparison": self.comparison,
            "diagnosis": diagnosis,
            "faults": _faults_table(diagnosis) if diagnosis else None,
            "fault_names": FAULTS,
            "why_not": self._why_not,
            "gap": PLAUSIBLE_GAP,
            "seed": fit.seed,
            "version": version("whichw"),
        }
        if self.comparison:
            values |= self._comparison_values(self.comparison)
        return _template().render(values)

    def save(self, path: FilePath) -> None:
        """Write the document as an HTML file, whole or not at all."""
        write_atomically(path, self.html.encode())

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


def _heading(name: str) -> str:
    words = name.replace("_", " ")
    return _HEADINGS.get(name, words.capitalize() if name.islower() and "_" not in name else words)


def _cell(value: Any, column: str) -> str:
    if isinstance(value, float) and column in ("p_value", "p_adjusted", "j_p", "akaike_weight"):
        return formatting.p_value(value)
    if isinstance(value, float) and column in ("loglik", "within_loglik", "aic", "aic_gap"):
        return formatting.fixed(value, 2)
    return shown(value)


def _svg(figure: Any) -> Markup:
    """Draw a figure as an SVG element, without the title that its caption gives."""
    text = figure_bytes(figure.opts(title="", backend="bokeh"), "svg").decode()
    return Markup(re.sub(r"<metadata>.*?</metadata>", "", text[text.index("<svg") :], flags=re.S))


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.globals |= {
        "rows_of": rows_of,
        "heading": _heading,
        "cell": _cell,
        "svg": _svg,
        "say": formatting,
    }
    text = (resources.files("whichw.assets") / "templates" / "report.html").read_text("utf-8")
    return environment.from_string(text)
