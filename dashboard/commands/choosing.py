"""Choosing among Ws."""

from typing import Annotated, Any

import typer

import whichw as ww
from whichw._live.catalogue import (
    CRITERIA,
    ESTIMATORS,
    MODELS,
    SEARCHABLE,
)

from ..flags import (
    LOADING,
    AsJson,
    Candidates,
    Data,
    Formula,
    Model,
    Period,
    Recipe,
    Seed,
    candidates_from,
    formula_for,
    given,
    print_result,
    progress_bar,
    ranges_from,
    regions_from,
    with_flags,
)
from .cluster import Scheduler

_BY_LIKELIHOOD = tuple(
    {o.name: o for e in ESTIMATORS if e.method == "ml" for o in e.options}.values()
)


@with_flags(*_BY_LIKELIHOOD, *LOADING)
def compare(
    data: Data,
    formula: Formula = None,
    candidates: Candidates = None,
    models: Annotated[
        list[str] | None,
        typer.Option("--models", "--model", help=f"Any of {', '.join(MODELS)}. [default: lag]"),
    ] = None,
    period: Period = None,
    seed: Seed = 0,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Fit under many Ws, and say which conclusions hold. Ctrl+C prints the finished fits."""
    regions = regions_from(data, flags, period)
    formula, recipes = formula_for(regions, formula), candidates_from(regions, candidates)
    names = [name.strip() for each in models or ["lag"] for name in each.split(",")]
    try:
        with progress_bar() as progress:
            options = given(_BY_LIKELIHOOD, flags)
            result = ww.compare(
                regions,
                formula,
                recipes,
                models=names,
                seed=seed,
                client=scheduler,
                progress=progress,
                **options,
            )
    except ww.Cancelled as stop:
        print_result(stop.partial, regions, as_json)
        raise
    print_result(result, regions, as_json)


@with_flags(*LOADING)
def diagnose(
    data: Data,
    formula: Formula = None,
    weights: Recipe = "queen",
    model: Model = "lag",
    candidates: Candidates = None,
    period: Period = None,
    seed: Seed = 0,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Say whether one W looks wrong."""
    regions = regions_from(data, flags, period)
    formula, recipes = formula_for(regions, formula), candidates_from(regions, candidates)
    with progress_bar() as progress:
        result = ww.diagnose(
            regions, formula, weights, model=model, candidates=recipes, seed=seed, progress=progress
        )
    print_result(result, regions, as_json)


@with_flags(*LOADING)
def nonnested(
    data: Data,
    first: Recipe,
    second: Recipe,
    formula: Formula = None,
    second_formula: Annotated[
        str | None, typer.Option(help="The second model's, if its regressors differ.")
    ] = None,
    instruments: Annotated[int, typer.Option(help="The highest power of W among them.")] = 1,
    draws: Annotated[int, typer.Option(help="For the bootstrap; 0 skips it.")] = 199,
    period: Period = None,
    seed: Seed = 0,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Test the lag model under one W against that under another, in both directions."""
    regions = regions_from(data, flags, period)
    with progress_bar() as progress:
        result = ww.nonnested(
            regions,
            formula_for(regions, formula),
            first,
            second,
            second_formula=second_formula,
            instruments=instruments,
            draws=draws,
            seed=seed,
            progress=progress,
        )
    print_result(result, regions, as_json)


@with_flags(*LOADING)
def search(
    data: Data,
    formula: Formula = None,
    family: Annotated[
        str, typer.Option(help=f"One of {', '.join(SEARCHABLE)}; several, with commas; or any.")
    ] = "kernel",
    criterion: Annotated[str, typer.Option(help=f"One of {', '.join(CRITERIA)}.")] = "likelihood",
    model: Model = "lag",
    start: Annotated[str | None, typer.Option(help="A recipe to search within.")] = None,
    ranges: Annotated[
        list[str] | None,
        typer.Option("--ranges", "--range", help="Such as h=10:200, or k=2 to hold k fixed."),
    ] = None,
    surface: Annotated[
        bool, typer.Option(help="Without it: the best W alone, with no intervals or bootstrap.")
    ] = True,
    bootstrap: Annotated[
        int | None, typer.Option(help="Searches with no dependence; 0 skips them. [default: 199]")
    ] = None,
    period: Period = None,
    seed: Seed = 0,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Estimate the parameters of W, or its family."""
    regions = regions_from(data, flags, period)
    with progress_bar() as progress:
        result = ww.search(
            regions,
            formula_for(regions, formula),
            [name.strip() for name in family.split(",")],
            criterion,
            model=model,
            start=start,
            ranges=ranges_from(ranges),
            surface=surface,
            bootstrap=bootstrap,
            client=scheduler,
            seed=seed,
            progress=progress,
        )
    print_result(result, regions, as_json)


COMMANDS = (
    compare,
    diagnose,
    nonnested,
    search,
)
