"""Fitting one model, and building one W."""

from typing import Annotated, Any

import typer

import whichw as ww
from whichw._live.catalogue import (
    FILE_FORMATS,
    METHODS,
)

from ..flags import (
    ESTIMATING,
    LOADING,
    AsJson,
    Data,
    Formula,
    Model,
    Period,
    Recipe,
    Seed,
    formula_for,
    given,
    print_result,
    regions_from,
    with_flags,
)


@with_flags(*ESTIMATING, *LOADING)
def fit(
    data: Data,
    formula: Formula = None,
    weights: Recipe = "queen",
    model: Model = "lag",
    method: Annotated[
        str | None,
        typer.Option(help=f"One of {', '.join(METHODS)}. By default the model's first, mostly ml."),
    ] = None,
    period: Period = None,
    seed: Seed = 0,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Fit one model under one W, and print its tables."""
    regions = regions_from(data, flags, period)
    formula, options = formula_for(regions, formula), given(ESTIMATING, flags)
    result = ww.fit(regions, formula, weights, model=model, method=method, seed=seed, **options)
    print_result(result, regions, as_json)


@with_flags(*LOADING)
def weights(
    data: Data,
    weights: Recipe = "queen",
    output: Annotated[str | None, typer.Option(help="A file to save W in.")] = None,
    format: Annotated[
        str | None,
        typer.Option(help=f"One of {', '.join(FILE_FORMATS)}. By default, the file's suffix."),
    ] = None,
    short_header: Annotated[
        bool, typer.Option("--short-header", help="For GAL, GWT and KWT: one field, not four.")
    ] = False,
    period: Period = None,
    **flags: Any,
) -> None:
    """Build one W, describe it, and save it if asked to."""
    regions = regions_from(data, flags, period)
    w = ww.weights(regions, weights)
    if output is not None:
        w.save(output, format, short_header=short_header)
    print_result(w, regions)


COMMANDS = (
    fit,
    weights,
)
