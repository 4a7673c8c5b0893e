"""Models that change across the map."""

from typing import Annotated

import typer

import whichw as ww
from whichw.local import CHOICE_CRITERIA, KERNELS, LOCAL_MODELS

from . import flags
from .analysis import Run, analysis, number_or_word
from .output import save, write_table


@analysis()
def gwr(
    run: Run,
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
    weights: flags.Recipe = "queen",
    permutations: Annotated[int, typer.Option(help="For the test of variation; 0 skips it.")] = 199,
    output: flags.Output = None,
) -> "ww.GWR":
    """Fit a regression around each region."""
    result = ww.gwr(
        run.regions,
        run.formula,
        number_or_word(bandwidth),
        kernel,
        adaptive,
        k=k,
        criterion=criterion,
        model=model,
        weights=weights,
        progress=run.progress,
    )
    save(output, lambda path: write_table(path, result.table, run.regions))
    if permutations:
        run.tables["variation"] = result.variation(permutations, **run.control)
    return result


@analysis()
def neighbourhoods(
    run: Run,
    candidates: Annotated[list[str] | None, flags.candidates_flag()] = None,
    criterion: Annotated[
        str, typer.Option(help=f"One of {', '.join(CHOICE_CRITERIA)}.")
    ] = "entropy",
    window: Annotated[int | None, typer.Option(help="How many regions inform each choice.")] = None,
    output: flags.Output = None,
    output_weights: Annotated[str | None, flags.file_flag("A file for the assembled W.")] = None,
) -> "ww.Neighbourhoods":
    """Choose a W for each region."""
    result = ww.neighbourhoods(
        run.regions, run.formula, candidates, criterion, window, **run.control
    )
    save(output, lambda path: write_table(path, result.table, run.regions))
    save(output_weights, lambda path: result.weights.save(path))
    return result
