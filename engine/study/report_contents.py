"""What a report says: its opening, its tables and the values of its template."""

from collections.abc import Iterator
from dataclasses import replace
from importlib.metadata import version
from typing import Any

import pandas as pd

from ..fitting.registry import MODELS, equation_of, given, title_of
from ..fitting.result import Fit
from ..fitting.summary import FitSummary
from ..formatting import counted, fixed, listing, number
from ..regions.regions import Regions
from ..selection.comparison import Comparison
from ..selection.diagnosis import Diagnosis
from ..selection.faults.registry import FAULTS
from ..selection.influence import most_influential
from ..selection.ranking import PLAUSIBLE_GAP
from ..tables.printed import PrintedRow, PrintedTable, main_columns, main_tests, main_votes, printed
from ..tables.regression import regression_table
from ..weighting.recipe import Recipe

_MOST_TERMS_DRAWN, _MOST_INFLUENTIAL, _MOST_NAMED = 6, 5, 3
_KINDS = {"direct": "direct impact", "indirect": "spillover"}


def _readable(found: Comparison) -> list[str]:
    """List the terms whose impacts can be read alone."""
    return [term for term in found.terms if found.row_for(term) == term]


def _impacts(found: Comparison) -> pd.DataFrame:
    """Join the averages and ranges of the direct and indirect impacts that are not always 0."""
    table = found.averages.join(found.ranges)
    rows = [key for key in table.index if key[0] in _readable(found) and key[1] in _KINDS]
    return table.loc[rows].query("low != 0 or high != 0")


def _own_row(fit: Fit, found: Comparison) -> pd.Series:
    table = found.table_without_j
    return table[(table.weights == fit.weights.recipe) & (table.model == fit.model)].iloc[0]


def _on_plausibility(fit: Fit, found: Comparison) -> str:
    own = _own_row(fit, found)
    if not found.ranked:
        return "No W could be ranked."
    if own.reason:
        return f"{found.opening}, and the chosen W could not be ranked."
    if len(found.entries) == 1 or pd.isna(own.aic_gap):
        return f"{found.opening}."
    gap = (
        "has the lowest AIC"
        if own.aic_gap == 0
        else f"is {fixed(own.aic_gap, 1)} above the lowest AIC"
    )
    verdict = "is plausible" if own.plausible else "is not plausible"
    if own.plausible and own.aic_gap > PLAUSIBLE_GAP:
        verdict += " as that gap rests on large errors"
    return f"{found.opening}; the chosen W {gap}, and {verdict}."


def _on_impacts(fit: Fit, found: Comparison) -> str:
    holds = _impacts(found).holds if found.ranked and found.terms else pd.Series([], dtype=bool)
    if holds.empty:
        return "There are no impacts to compare."
    if found.doubts:
        return (
            f"No impact counts as robust, because {found.doubts[0][0].lower()}{found.doubts[0][1:]}"
        )
    if holds.all():
        return "Each impact leads to one conclusion under all the plausible fits."
    if not holds.any():
        return "No impact can be called robust to the choice of W."
    names = [f"the {_KINDS[kind]} of {fit.labels(term)}" for term, kind in holds[~holds].index]
    verbs = "is" if holds.sum() == 1 else "are", "is" if len(names) == 1 else "are"
    return (
        f"Of {counted(len(holds), 'impact')}, {holds.sum()} {verbs[0]} robust to the choice of W, "
        f"and {listing(names, _MOST_NAMED)} {verbs[1]} not."
    )


def _opening(fit: Fit, comparison: Comparison | None, diagnosis: Diagnosis | None) -> list[str]:
    """Say whether the chosen W is plausible, which impacts hold, and what the diagnosis finds."""
    judged = f"Diagnosis: {diagnosis.title}." if diagnosis else "This model has no diagnosis of W."
    if comparison is None:
        untested = (
            "This model cannot be compared across Ws.",
            "Its estimates take the chosen W as given.",
        )
        return [*untested, judged]
    return [_on_plausibility(fit, comparison), _on_impacts(fit, comparison), judged]


def _summary_table(fit: Fit, found: Comparison) -> PrintedTable | None:
    def interval(estimate: float, lower: float, upper: float) -> list[str]:
        return [number(estimate), f"{number(lower)} to {number(upper)}"]

    rows = []
    for (term, kind), row in _impacts(found).iterrows() if found.ranked and found.terms else ():
        own = fit.intervals.get((kind, term))
        cells = [number(own.estimate) if own else "", *interval(row.estimate, row.lower, row.upper)]
        rows.append(
            PrintedRow([f"{fit.labels(term)}, {kind}", *cells, row.finding.removeprefix("is ")])
        )
    head = ["Impact", "Chosen W", "Average over W", "Its 95% interval", "Across the plausible fits"]
    return PrintedTable([head], rows, "lrrll", 1) if rows else None


def _estimates_table(
    fit: Fit, comparison: Comparison | None, diagnosis: Diagnosis | None
) -> PrintedTable:
    """Set the chosen fit beside that with the lowest AIC, and that which the diagnosis prefers."""
    fits: dict[str, Fit | FitSummary] = {"Chosen": fit}
    shown = [(fit.weights.recipe, fit.model)]
    if comparison and (gaps := comparison.table_without_j.aic_gap).notna().any():
        best = comparison.entries[gaps.idxmin()]
        if best.summary and (best.weights, best.model) not in shown:
            fits["Lowest AIC"] = best.summary
            shown.append((best.weights, best.model))
    if (
        diagnosis
        and (mended := diagnosis.mended)
        and (mended.weights.recipe, mended.model) not in shown
    ):
        fits["Mended"] = mended
    return regression_table(fits, labels=fit.labels).printed()


def _further_tables(fit: Fit) -> dict[str, PrintedTable]:
    tables = dict(fit.tables)
    if fit.overall is not fit:
        tables = {"Coefficients of each equation": fit.coefficients} | tables
    if fit.valid_tests:
        tables["Tests"] = main_tests(fit)
    return {title: printed(table, labels=fit.labels) for title, table in tables.items()}


def _curves(fit: Fit, found: Comparison) -> Iterator[tuple[str, Any]]:
    """Draw each specification curve that is not all zero, with the name of its estimate."""
    estimates, recipe = found.estimates, fit.weights.recipe
    names = {
        (term, kind): f"The {kind} impact of {fit.labels(term)}"
        for term in _readable(found)[:_MOST_TERMS_DRAWN]
        for kind in _KINDS
    }
    names |= {("rho", "coefficient"): "ρ", ("lambda", "coefficient"): "λ"}
    for (term, kind), name in names.items():
        if estimates[(estimates.term == term) & (estimates.kind == kind)].estimate.fillna(0).any():
            yield name, found.plot("specification", term=term, measure=kind, current=recipe)


def _comparison_values(fit: Fit, found: Comparison) -> dict[str, Any]:
    fits, own = main_columns(found), _own_row(fit, found).name
    table = printed(fits, labels=fit.labels)
    rows = [
        row._replace(is_bold=place == own)
        for row, place in zip(table.body, fits.index, strict=True)
    ]
    is_ranked = "aic_gap" in fits
    return {
        "summary": _summary_table(fit, found),
        "curves": list(_curves(fit, found)),
        "are_terms_left_out": len(_readable(found)) > _MOST_TERMS_DRAWN,
        "fits": replace(table, body=rows),
        "votes": printed(main_votes(found)) if is_ranked else None,
        "is_ranked": is_ranked,
        "has_j": "j_p" in found.table,
        "count": fits.weights.nunique(),
    }


def _influence_values(fit: Fit, found: Comparison | Diagnosis | None) -> dict[str, Any]:
    if found is None or found.influence.empty:
        return {"influenced": None}
    table = most_influential(found.influence, _MOST_INFLUENTIAL).iloc[:, :6].rename_axis("region")
    return {"influenced": found, "influential": printed(table, labels=fit.labels)}


def _families(recipe: Recipe) -> dict[str, str]:
    inner = {name: help for part in recipe.parts for name, help in _families(part).items()}
    return {recipe.family.name: recipe.family.help} | inner


def report_values(
    regions: Regions, fit: Fit, comparison: Comparison | None, diagnosis: Diagnosis | None
) -> dict[str, Any]:
    """Gather all that the report's template needs."""
    w = fit.weights
    notes = dict.fromkeys([*regions.notes, *fit.data_notes, *w.notes])
    faults = diagnosis.faults.drop(columns="fires") if diagnosis else pd.DataFrame()
    values = {
        "regions": regions,
        "opening": _opening(fit, comparison, diagnosis),
        "summary": None,
        "data_notes": list(notes),
        "dropped": sorted(set(regions.ids) - set(w.ids)),
        "fit": fit,
        "estimates": _estimates_table(fit, comparison, diagnosis),
        "further": _further_tables(fit),
        "options": given(fit.model, fit.method, fit.options),
        "fit_notes": [note for note in fit.notes if note not in (*notes, *fit.warnings)],
        "model": MODELS[fit.model],
        "equation": equation_of(fit.model, fit.options),
        "method": title_of(fit.estimator).words,
        "families": _families(w.parsed_recipe),
        "comparison": comparison,
        "has_j": False,
        "diagnosis": diagnosis,
        "faults": None if faults.empty else printed(faults, labels=fit.labels),
        "fault_names": FAULTS,
        "gap": PLAUSIBLE_GAP,
        "version": version("whichw"),
    }
    values |= _comparison_values(fit, comparison) if comparison else {}
    return values | _influence_values(fit, diagnosis or comparison)
