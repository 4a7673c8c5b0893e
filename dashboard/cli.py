"""The command line. It imports no numerical library until a command runs."""

import sys
from typing import Annotated, Any

import typer

import whichw as ww
from whichw._live.catalogue import (
    CHOICE_CRITERIA,
    CRITERIA,
    FILE_FORMATS,
    FORMS,
    KERNELS,
    LOCAL_MODELS,
    METHODS,
    MODELS,
    SEARCHABLE,
)

from .flags import (
    ESTIMATING,
    LOADING,
    AsJson,
    Candidates,
    Data,
    Formula,
    Model,
    Output,
    Period,
    Permutations,
    Preset,
    Recipe,
    Seed,
    Support,
    candidates_from,
    formula_for,
    given,
    number_or_word,
    print_result,
    print_tested,
    progress_bar,
    ranges_from,
    regions_from,
    save_table,
    supports_from,
    with_flags,
)

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    help="See what the choice of spatial weights does to your regression.\n\n"
    "With no command, whichw [DATA] [--port N] [--no-browser] opens the dashboard.",
)


@app.command()
@with_flags(*LOADING)
def serve(
    data: Data = "columbus",
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to serve on.")] = 5006,
    browser: Annotated[bool, typer.Option(help="Open the dashboard in a browser.")] = True,
    **flags: Any,
) -> None:
    """Serve the dashboard to this machine alone. This is the default command."""
    regions = regions_from(data, flags)
    from .server import run_server

    run_server(regions, port, browser)


@app.command()
@with_flags(*ESTIMATING, *LOADING)
def fit(
    data: Data,
    formula: Formula = None,
    weights: Recipe = "queen",
    model: Model = "lag",
    method: Annotated[str, typer.Option(help=f"One of {', '.join(METHODS)}.")] = "ml",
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


@app.command()
@with_flags(*LOADING)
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
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Fit under many Ws, and say which conclusions hold. Ctrl+C prints the finished fits."""
    regions = regions_from(data, flags, period)
    formula, recipes = formula_for(regions, formula), candidates_from(regions, candidates)
    names = [name.strip() for each in models or ["lag"] for name in each.split(",")]
    try:
        with progress_bar() as progress:
            result = ww.compare(
                regions, formula, recipes, models=names, seed=seed, progress=progress
            )
    except ww.Cancelled as stop:
        print_result(stop.partial, regions, as_json)
        raise
    print_result(result, regions, as_json)


@app.command()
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


@app.command()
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
            seed=seed,
            progress=progress,
        )
    print_result(result, regions, as_json)


@app.command()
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
        save_table(result.table, output)
    print_result(result, regions, as_json, **more)


@app.command()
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
        save_table(result.table, output)
    if output_weights is not None:
        result.weights.save(output_weights)
    print_result(result, regions, as_json)


@app.command()
@with_flags(*LOADING)
def update(
    data: Data,
    formula: Formula = None,
    prior: Recipe = "queen",
    supports: Preset = "default",
    beta_support: Support = None,
    rho_support: Support = None,
    error_support: Support = None,
    permutations: Permutations = 99,
    output: Annotated[str | None, typer.Option(help="A file for the adjusted W.")] = None,
    period: Period = None,
    seed: Seed = 0,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Let the data adjust a W, by generalised cross entropy."""
    regions = regions_from(data, flags, period)
    options = supports_from(supports, beta_support, rho_support, error_support)
    result = ww.update_weights(regions, formula_for(regions, formula), prior, **options)
    if output is not None:
        result.weights.save(output)
    print_tested(result, regions, as_json, permutations, seed)


@app.command()
@with_flags(*LOADING)
def spillovers(
    data: Data,
    formula: Formula = None,
    mask: Annotated[str, typer.Option(help="A recipe, a file of weights, or none.")] = "queen",
    form: Annotated[str, typer.Option(help=f"One of {', '.join(FORMS)}.")] = "omega",
    supports: Preset = "default",
    beta_support: Support = None,
    rho_support: Support = None,
    error_support: Support = None,
    permutations: Permutations = 99,
    output: Output = None,
    period: Period = None,
    seed: Seed = 0,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Estimate who spills over to whom, by generalised maximum entropy."""
    regions, links = regions_from(data, flags, period), None if mask.lower() == "none" else mask
    options = supports_from(supports, beta_support, rho_support, error_support)
    result = ww.spillovers(regions, formula_for(regions, formula), links, form, **options)
    if output is not None:
        save_table(result.by_region, output)
    print_tested(result, regions, as_json, permutations, seed)


@app.command()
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


def main() -> None:
    arguments = sys.argv[1:]
    commands = [
        command.callback.__name__ for command in app.registered_commands if command.callback
    ]
    if not arguments or arguments[0] not in [*commands, "-h", "--help"]:
        arguments.insert(0, "serve")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a Windows pipe cannot encode ρ
            stream.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="whichw")
    except ww.InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except ww.Cancelled:
        print("Stopped.", file=sys.stderr)
        sys.exit(130)
