"""Fitting one model, and writing up how robust it is."""

import re
from typing import Annotated, Any

import typer

import whichw as ww
from whichw.fitting import ESTIMATORS

from . import flags
from .analysis import (
    Run,
    analysis,
    candidates_from,
    formula_for,
    names_in,
    number_or_word,
    regions_from,
    study_from,
)
from .output import print_text, progress_bar, save, write_table

_METHODS = ", ".join(dict.fromkeys(estimator.method for estimator in ESTIMATORS))
_Method = Annotated[
    str | None,
    typer.Option(help=f"One of {_METHODS}. By default the model's first, mostly ml."),
]


def _changes_from(texts: list[str]) -> dict[str, dict[str, float | str | None]]:
    changes: dict[str, dict[str, float | str | None]] = {}
    for text in texts:
        if not (match := re.fullmatch(r"(.+)\[(.+)\]\s*=(.+)", text)):
            raise ww.InputError(
                f'Cannot read the change {text:.40}. Write it as "COLUMN[ID]=VALUE".'
            )
        changes.setdefault(match[1].strip(), {})[match[2]] = number_or_word(match[3].strip())
    return changes


def _predictions(found: "ww.Fit", changes: list[str] | None) -> Any:
    table = found.predict().to_frame().join([found.fitted, found.residuals])
    if changes:
        table.insert(1, "changed", found.predict(_changes_from(changes)))
        table.insert(2, "difference", table.changed - table.prediction)
    return table


@analysis(*flags.ESTIMATING)
def fit(
    run: Run,
    weights: flags.Recipe = "queen",
    model: flags.Model = "lag",
    method: _Method = None,
    predict: Annotated[
        bool, typer.Option("--predict", help="Print y's predictions too, also where it is missing.")
    ] = False,
    change: Annotated[
        list[str] | None,
        typer.Option(help='Predict with a new value, as in "INC[7]=20". Repeat it for more.'),
    ] = None,
    output: Annotated[
        str | None, flags.file_flag("A .csv, .xlsx, .tex or .gpkg file of the predictions.")
    ] = None,
) -> "ww.Fit":
    """Fit one model under one W, and print its tables."""
    found = ww.fit(
        run.regions, run.formula, weights, model=model, method=method, **run.control, **run.options
    )
    if found.options.get("covariance") == "conley":
        run.tables["standard errors by cut-off"] = found.std_errors_by_cutoff
    if predict or change or output:
        table = _predictions(found, change)
        save(output, lambda path: write_table(path, table, None if found.periods else run.regions))
        if predict or not output:
            labels = map(", ".join, table.index) if found.periods else table.index
            run.tables["predictions"] = table.set_axis(list(labels))
    return found


@flags.with_flags(*flags.ESTIMATING, *flags.LOADING)
def report(
    data: flags.Data,
    output: Annotated[str, flags.file_flag("The HTML file to write.")] = "report.html",
    formula: flags.Formula = None,
    weights: Annotated[str | None, flags.recipe_flag("The chosen W.  [default: queen]")] = None,
    model: Annotated[str | None, typer.Option(help="As for fit.  [default: lag]")] = None,
    method: _Method = None,
    candidates: flags.Candidates = None,
    period: flags.Period = None,
    without: flags.Without = None,
    seed: flags.Seed = 0,
    **more: Any,
) -> None:
    """Write how robust a result is to W, as one HTML file. A study brings its own model and Ws."""
    options, study = flags.given(flags.ESTIMATING, more), study_from(data, more)
    if study and any([formula, weights, model, method, candidates, period, without, seed, options]):
        raise ww.InputError("A study brings its own model and Ws. Give only --output with it.")
    regions = study.regions if study else regions_from(data, more, period)
    regions = regions.without(names_in(without or []))
    with progress_bar() as progress:
        if study:
            found = study.report(progress)
        else:
            formula, model = formula_for(regions, formula), model or "lag"
            found = ww.report(
                regions,
                formula,
                weights or "queen",
                model=model,
                method=method,
                candidates=candidates_from(
                    regions, formula, candidates, weights, models=[model], **options
                ),
                seed=seed,
                progress=progress,
                **options,
            )
    print_text(found.sentence, {}, regions.notes)
    save(output, found.save)
