"""Choosing among Ws."""

from collections.abc import Collection
from typing import Annotated, Any

import typer

import whichw as ww
from whichw.fitting import ESTIMATORS, MODELS, PANEL_OF, PLAIN_MODELS
from whichw.options import Option
from whichw.selection import CRITERIA, SEARCHABLE

from . import flags
from .analysis import Run, analysis, candidates_from, names_in, ranges_from


def _options_of(*methods: str, models: Collection[str] = MODELS) -> tuple[Option, ...]:
    chosen = (each for each in ESTIMATORS if each.method in methods and each.model in models)
    return flags.merged(option for each in chosen for option in each.options)


@analysis(*flags.merged([*_options_of("ml"), *_options_of("iv", models=["lag"])]))
def compare(
    run: Run,
    candidates: flags.Candidates = None,
    models: Annotated[
        list[str] | None,
        typer.Option("--models", "--model", help=f"Any of {', '.join(MODELS)}.  [default: lag]"),
    ] = None,
    spectral: Annotated[
        bool | None,
        typer.Option(
            help="Whether the default set has Ws that are scaled by their largest eigenvalue.  "
            "[default: where the zero of y cannot matter]"
        ),
    ] = None,
    scheduler: flags.Scheduler = None,
) -> "ww.Comparison":
    """Fit under many Ws, and say which conclusions hold. Ctrl+C prints the finished fits."""
    names = names_in(models or ["lag"])
    recipes = candidates_from(
        run.regions, run.formula, candidates, models=names, spectral=spectral, **run.options
    )
    options = run.control | run.options
    return ww.compare(run.regions, run.formula, recipes, models=names, client=scheduler, **options)


_OF_COMMON = [
    option
    for option in _options_of("ml", models=[*PANEL_OF, *PANEL_OF.values()])
    if not option.for_tests and option.name not in ("dynamic", "spatial_error")
]
_CommonModel = Annotated[
    str, typer.Option(help=f"One of {', '.join(PLAIN_MODELS)}; or a panel's, such as panel_lag.")
]
_Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--columns",
        "--column",
        help="Columns to try as borders, sizes and likenesses, with commas between them. "
        "By default, all that suit.",
    ),
]


def _mending_options(
    run: Run, weights: str, model: str, candidates: list[str] | None, columns: list[str] | None
) -> dict[str, Any]:
    # A name may hold a comma itself.
    lists = ([text] if text in run.regions.table else names_in([text]) for text in columns or ())
    names = [name for each in lists for name in each] or None
    rivals = candidates_from(
        run.regions, run.formula, candidates, weights, models=[model], **run.options
    )
    return {"candidates": rivals, "columns": names} | run.control | run.options


@analysis(*_OF_COMMON)
def diagnose(
    run: Run,
    weights: flags.Recipe = "queen",
    model: _CommonModel = "lag",
    candidates: flags.Candidates = None,
    columns: _Columns = None,
) -> "ww.Diagnosis":
    """Say how and where one W is wrong, and what mends it."""
    options = _mending_options(run, weights, model, candidates, columns)
    return ww.diagnose(run.regions, run.formula, weights, model=model, **options)


@analysis(*_OF_COMMON)
def refine(
    run: Run,
    weights: flags.Recipe = "queen",
    model: _CommonModel = "lag",
    candidates: flags.Candidates = None,
    columns: _Columns = None,
) -> "ww.Refinement":
    """Mend a W, one fault after another, and estimate its parameters."""
    options = _mending_options(run, weights, model, candidates, columns)
    return ww.refine(run.regions, run.formula, weights, model=model, **options)


@analysis()
def nonnested(
    run: Run,
    first: flags.Recipe,
    second: flags.Recipe,
    second_formula: Annotated[
        str | None, typer.Option(help="The second model's, if its regressors differ.")
    ] = None,
    instruments: Annotated[int, typer.Option(help="The highest power of W among them.")] = 1,
    draws: Annotated[int, typer.Option(help="For the bootstrap; 0 skips it.")] = 199,
) -> "ww.NonNested":
    """Test two Ws against each other, in the lag model."""
    options: dict[str, Any] = {
        "second_formula": second_formula,
        "instruments": instruments,
        "draws": draws,
    }
    return ww.nonnested(run.regions, run.formula, first, second, **options | run.control)


@analysis(*_OF_COMMON)
def search(
    run: Run,
    family: Annotated[
        str, typer.Option(help=f"One of {', '.join(SEARCHABLE)}; several, with commas; or any.")
    ] = "kernel",
    criterion: Annotated[str, typer.Option(help=f"One of {', '.join(CRITERIA)}.")] = "likelihood",
    model: _CommonModel = "lag",
    start: Annotated[str | None, flags.recipe_flag("A recipe to search within.")] = None,
    free: Annotated[
        list[str] | None,
        typer.Option(help="Parameters of --start to estimate together, such as h,k,eta; or all."),
    ] = None,
    ranges: Annotated[
        list[str] | None,
        typer.Option("--ranges", "--range", help="Such as h=10:200, or k=2 to hold k fixed."),
    ] = None,
    surface: Annotated[
        bool, typer.Option(help="Without it: the best W alone, with no intervals or bootstrap.")
    ] = True,
    bootstrap: Annotated[
        int | None, typer.Option(help="Searches with no dependence; 0 skips them.  [default: 199]")
    ] = None,
    scheduler: flags.Scheduler = None,
) -> "ww.Search":
    """Estimate the parameters of W, or its family."""
    return ww.search(
        run.regions,
        run.formula,
        names_in([family]),
        criterion,
        model=model,
        start=start,
        free=names_in(free) if free else None,
        ranges=ranges_from(ranges),
        surface=surface,
        bootstrap=bootstrap,
        client=scheduler,
        **run.control | run.options,
    )
