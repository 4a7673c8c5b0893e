"""Models that change across the map."""

from typing import Annotated, Any

import typer

import whichw as ww
from whichw._live.catalogue import (
    CHOICE_CRITERIA,
    KERNELS,
    LOCAL_MODELS,
)

from ..flags import (
    LOADING,
    AsJson,
    Data,
    Formula,
    Output,
    Period,
    Permutations,
    Recipe,
    Seed,
    formula_for,
    number_or_word,
    print_result,
    progress_bar,
    regions_from,
    save_table,
    with_flags,
)


@with_flags(*LOADING)
def gwr(
    data: Data,
    formula: Formula = None,
    bandwidth: Annotated[
        str | None, typer.Option(help="A number, local or multiscale. By default, the best.")
    ] = None,
    kernel: Annotated[str, typer.Option(help=f"One of {', '.join(KERNELS)}.")] = "bisquare",
    adaptive: Annotated[
        bool, typer.Option("--adaptive/--fixed", " /--no-adaptive", help="A count, or a distance.")
    ] = True,
    k: Annotated[float | None, typer.Option(help="The sharpness of the kernel power.")] = None,
    criterion: Annotated[str | None, typer.Option(help="aicc or cv, for the search.")] = None,
    model: Annotated[str, typer.Option(help=f"One of {', '.join(LOCAL_MODELS)}.")] = "ols",
    weights: Recipe = "queen",
    permutations: Permutations = 199,
    output: Output = None,
    period: Period = None,
    seed: Seed = 0,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Fit a regression around each region."""
    regions, more = regions_from(data, flags, period), {}
    with progress_bar() as progress:
        result = ww.gwr(
            regions,
            formula_for(regions, formula),
            number_or_word(bandwidth),
            kernel,
            adaptive,
            k=k,
            criterion=criterion,
            model=model,
            weights=weights,
            progress=progress,
        )
        if permutations:
            more["variation"] = result.variation(permutations, seed=seed, progress=progress)
    if output is not None:
        save_table(result.table, output, regions)
    print_result(result, regions, as_json, **more)


@with_flags(*LOADING)
def neighbourhoods(
    data: Data,
    formula: Formula = None,
    candidates: Annotated[
        list[str] | None,
        typer.Option("--candidates", "--candidate", help="A recipe or a file; repeat the flag."),
    ] = None,
    criterion: Annotated[
        str, typer.Option(help=f"One of {', '.join(CHOICE_CRITERIA)}.")
    ] = "entropy",
    window: Annotated[int | None, typer.Option(help="How many regions inform each choice.")] = None,
    output: Output = None,
    output_weights: Annotated[str | None, typer.Option(help="A file for the assembled W.")] = None,
    period: Period = None,
    seed: Seed = 0,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Choose a W for each region."""
    regions = regions_from(data, flags, period)
    formula = formula_for(regions, formula)
    with progress_bar() as progress:
        result = ww.neighbourhoods(
            regions, formula, candidates, criterion, window, seed=seed, progress=progress
        )
    if output is not None:
        save_table(result.table, output, regions)
    if output_weights is not None:
        result.weights.save(output_weights)
    print_result(result, regions, as_json)


COMMANDS = (
    gwr,
    neighbourhoods,
)
