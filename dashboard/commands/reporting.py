"""Writing a robustness report."""

from typing import Annotated, Any

import typer

import whichw as ww

from ..flags import (
    ESTIMATING,
    LOADING,
    Candidates,
    Data,
    Formula,
    Period,
    Seed,
    candidates_from,
    formula_for,
    given,
    progress_bar,
    regions_from,
    study_from,
    with_flags,
)


@with_flags(*ESTIMATING, *LOADING)
def report(
    data: Data,
    output: Annotated[str, typer.Option(help="The HTML file to write.")] = "report.html",
    formula: Formula = None,
    weights: Annotated[str | None, typer.Option(help="The chosen W. By default queen.")] = None,
    model: Annotated[str | None, typer.Option(help="As for fit. By default lag.")] = None,
    method: Annotated[str | None, typer.Option(help="As for fit.")] = None,
    candidates: Candidates = None,
    period: Period = None,
    seed: Seed = 0,
    **flags: Any,
) -> None:
    """Write how robust a result is to W, as one HTML file. A study brings its own model and Ws."""
    options, study = given(ESTIMATING, flags), study_from(data, flags)
    if study and any([formula, weights, model, method, candidates, period, seed, options]):
        raise ww.InputError("A study brings its own model and Ws. Give only --output with it.")
    regions = study.regions if study else regions_from(data, flags, period)
    with progress_bar() as progress:
        if study:
            found = study.report(progress)
        else:
            found = ww.report(
                regions,
                formula_for(regions, formula),
                weights or "queen",
                model=model or "lag",
                method=method,
                candidates=candidates_from(regions, candidates),
                seed=seed,
                progress=progress,
                **options,
            )
    found.save(output)
    print(f"{found!r}\nWrote {output}.")


COMMANDS = (report,)
