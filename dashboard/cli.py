"""The command line. It imports no numerical library until a command runs."""

import inspect
import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

import whichw as ww
from whichw._live.catalogue import ESTIMATORS, FILE_FORMATS, LOAD_OPTIONS, METHODS, MODELS, Option

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    help="See what the choice of spatial weights does to your regression.\n\n"
    "With no command, whichw [DATA] [--port N] [--no-browser] opens the dashboard.",
)

Data = Annotated[str, typer.Argument(help="A map, a table of points, or an example's name.")]
Recipe = Annotated[str, typer.Option(help='A recipe such as "knn(k=6)", or a file of weights.')]
Period = Annotated[str | None, typer.Option(help="The period to use, in a panel.")]
Command = Callable[..., None]

_TABLE = Option(name="table", kind=str, label="Table", help="A file of data to join to the map.")
_LOADING = (_TABLE, *LOAD_OPTIONS)
_ESTIMATING = tuple({o.name: o for estimator in ESTIMATORS for o in estimator.options}.values())


def _with_flags(*options: Option) -> Callable[[Command], Command]:
    """Give a command one flag for each option, in place of its ``**flags``."""

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command)
        parameters = list(signature.parameters.values())[:-1]
        for option in options:
            flag = typer.Option(None, f"--{option.name.replace('_', '-')}", help=option.help)
            kind = inspect.Parameter.KEYWORD_ONLY
            parameters.append(
                inspect.Parameter(option.name, kind, default=flag, annotation=option.kind)
            )
        command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        return command

    return decorate


def _given(options: tuple[Option, ...], flags: dict[str, Any]) -> dict[str, Any]:
    return {o.name: flags[o.name] for o in options if flags[o.name] is not None}


def _regions(data: str, flags: dict[str, Any], period: str | None = None) -> "ww.Regions":
    options = _given(_LOADING, flags)
    if Path(data).is_file() or (data not in ww.examples() and Path(data).suffix):
        regions = ww.load(data, **options)
    elif data in ww.examples():
        regions = ww.load(ww.example(data).frame, **options) if options else ww.example(data)
    else:
        raise ww.InputError(
            f"{data} is neither a file nor an example. The examples are {', '.join(ww.examples())}."
        )
    return regions if period is None else regions.at(period)


def _print_report(report: str, regions: "ww.Regions") -> None:
    print(report, *(f"Note: {note}" for note in regions.notes), sep="\n")


@app.command()
@_with_flags(*_LOADING)
def serve(
    data: Data = "columbus",
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to serve on.")] = 5006,
    browser: Annotated[bool, typer.Option(help="Open the dashboard in a browser.")] = True,
    **flags: Any,
) -> None:
    """Serve the dashboard to this machine alone. This is the default command."""
    regions = _regions(data, flags)
    from .server import run_server

    run_server(regions, port, browser)


@app.command()
@_with_flags(*_ESTIMATING, *_LOADING)
def fit(
    data: Data,
    formula: Annotated[
        str | None, typer.Option(help='Such as "y ~ x1 + log(x2)". An example has a default.')
    ] = None,
    weights: Recipe = "queen",
    model: Annotated[str, typer.Option(help=f"One of {', '.join(MODELS)}.")] = "lag",
    method: Annotated[str, typer.Option(help=f"One of {', '.join(METHODS)}.")] = "ml",
    period: Period = None,
    seed: Annotated[int, typer.Option(help="For the draws behind the impacts' intervals.")] = 0,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not tables.")] = False,
    **flags: Any,
) -> None:
    """Fit one model under one W, and print its tables."""
    regions = _regions(data, flags, period)
    formula = formula or regions.formula
    if not formula:
        raise ww.InputError('Name the model to fit, as in --formula "y ~ x1 + x2".')
    options = _given(_ESTIMATING, flags)
    result = ww.fit(regions, formula, weights, model=model, method=method, seed=seed, **options)
    if as_json:
        document = result.to_dict() | {"notes": [*regions.notes, *result.notes]}
        print(json.dumps(document, indent=2, allow_nan=False))
    else:
        _print_report(result.report(), regions)


@app.command()
@_with_flags(*_LOADING)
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
    regions = _regions(data, flags, period)
    w = ww.weights(regions, weights)
    if output is not None:
        w.save(output, format, short_header=short_header)
    _print_report(w.report(), regions)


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
