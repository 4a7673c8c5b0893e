"""Fitting one model."""

import re
from typing import Annotated, Any

import typer

import whichw as ww

from . import flags
from .analysis import (
    Run,
    analysis,
    number_or_word,
)
from .output import save, write_table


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
    method: flags.Method = None,
    predict: Annotated[
        bool, typer.Option("--predict", help="Print y's predictions too, also where it is missing.")
    ] = False,
    change: Annotated[
        list[str] | None,
        typer.Option(help='Predict with a new value, as in "INC[7]=20". Repeat it for more.'),
    ] = None,
    output: Annotated[
        str | None,
        flags.file_flag("A .csv, .xlsx, .tex, .docx, .html or .gpkg file of the predictions."),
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
