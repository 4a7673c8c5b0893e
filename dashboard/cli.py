"""The command line. It imports no numerical library until a command runs."""

import inspect
import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

import whichw as ww
from whichw._live.catalogue import ESTIMATORS, METHODS, MODELS

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    help="See what the choice of spatial weights does to your regression.\n\n"
    "With no command, whichw [DATA] [--port N] [--no-browser] opens the dashboard.",
)

Data = Annotated[str, typer.Argument(help="A geographic file, or an example's name.")]
Id = Annotated[str | None, typer.Option("--id", help="The column that names each region.")]
Layer = Annotated[str | None, typer.Option(help="The map to read, in a file that holds several.")]


def _regions(data: str, id: str | None, layer: str | None) -> "ww.Regions":
    if Path(data).is_file() or (data not in ww.examples() and Path(data).suffix):
        return ww.load(data, id=id, layer=layer)
    if data not in ww.examples():
        raise ww.InputError(
            f"{data} is neither a file nor an example. The examples are {', '.join(ww.examples())}."
        )
    return ww.example(data)


@app.command()
def serve(
    data: Data = "columbus",
    id: Id = None,
    layer: Layer = None,
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to serve on.")] = 5006,
    browser: Annotated[bool, typer.Option(help="Open the dashboard in a browser.")] = True,
) -> None:
    """Serve the dashboard to this machine alone. This is the default command."""
    regions = _regions(data, id, layer)
    from .server import run_server

    run_server(regions, port, browser)


def _with_estimator_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command one flag for each option in the registry, in place of its ``**options``."""
    signature = inspect.signature(command)
    parameters = list(signature.parameters.values())[:-1]
    for option in {o.name: o for estimator in ESTIMATORS for o in estimator.options}.values():
        flag = typer.Option(None, help=option.help)
        kind = inspect.Parameter.KEYWORD_ONLY
        parameters.append(
            inspect.Parameter(option.name, kind, default=flag, annotation=option.kind)
        )
    command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return command


@app.command()
@_with_estimator_options
def fit(
    data: Data,
    formula: Annotated[
        str | None, typer.Option(help='Such as "y ~ x1 + log(x2)". An example has a default.')
    ] = None,
    weights: Annotated[str, typer.Option(help='A recipe for W, such as "knn(k=6)".')] = "queen",
    model: Annotated[str, typer.Option(help=f"One of {', '.join(MODELS)}.")] = "lag",
    method: Annotated[str, typer.Option(help=f"One of {', '.join(METHODS)}.")] = "ml",
    id: Id = None,
    layer: Layer = None,
    seed: Annotated[int, typer.Option(help="For the draws behind the impacts' intervals.")] = 0,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not tables.")] = False,
    **options: Any,
) -> None:
    """Fit one model under one W, and print its tables."""
    regions = _regions(data, id, layer)
    formula = formula or regions.formula
    if not formula:
        raise ww.InputError('Name the model to fit, as in --formula "y ~ x1 + x2".')
    given = {name: value for name, value in options.items() if value is not None}
    result = ww.fit(regions, formula, weights, model=model, method=method, seed=seed, **given)
    if as_json:
        document = result.to_dict() | {"notes": [*regions.notes, *result.notes]}
        print(json.dumps(document, indent=2, allow_nan=False))
    else:
        print(result.report(), *(f"Note: {note}" for note in regions.notes), sep="\n")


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
