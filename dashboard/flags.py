"""What the commands share: their flags, reading those, and printing a result."""

import inspect
import json
import math
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

import whichw as ww
from whichw._live.catalogue import ESTIMATORS, LOAD_OPTIONS, MODELS, SUPPORTS, Option

Data = Annotated[str, typer.Argument(help="A map, a table of points, a study or an example.")]
Recipe = Annotated[str, typer.Option(help='A recipe such as "knn(k=6)", or a file of weights.')]
Period = Annotated[str | None, typer.Option(help="The period to use, in a panel.")]
Formula = Annotated[
    str | None, typer.Option(help='Such as "y ~ x1 + log(x2)". An example has a default.')
]
Model = Annotated[str, typer.Option(help=f"One of {', '.join(MODELS)}.")]
Candidates = Annotated[
    list[str] | None,
    typer.Option(
        "--candidates",
        "--candidate",
        help='A recipe or a file; repeat the flag for each. "default" stands for the usual set.',
    ),
]
Output = Annotated[
    str | None, typer.Option(help="A .csv, .xlsx, .tex or .gpkg file, with a row for each region.")
]
Preset = Annotated[str, typer.Option(help=f"One of {', '.join(SUPPORTS)}.")]
Support = Annotated[str | None, typer.Option(help="A half-width, or points as in -1,0,2.")]
Permutations = Annotated[int, typer.Option(help="For the tests; 0 skips them.")]
Seed = Annotated[int, typer.Option(help="For the random draws.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, not tables.")]
Command = Callable[..., None]

_TABLE = Option(name="table", kind=str, label="Table", help="A file of data to join to the map.")
LOADING = (_TABLE, *LOAD_OPTIONS)
ESTIMATING = tuple({o.name: o for estimator in ESTIMATORS for o in estimator.options}.values())


def with_flags(*options: Option) -> Callable[[Command], Command]:
    """Give a command one flag for each option, in place of its ``**flags``."""

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command)
        parameters = list(signature.parameters.values())[:-1]
        for option in options:
            name = option.name.replace("_", "-")
            spelling = f"--{name}/--no-{name}" if option.default is True else f"--{name}"
            flag = typer.Option(None, spelling, help=option.help)
            kind = inspect.Parameter.KEYWORD_ONLY
            parameters.append(
                inspect.Parameter(option.name, kind, default=flag, annotation=option.kind)
            )
        command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        return command

    return decorate


def given(options: tuple[Option, ...], flags: dict[str, Any]) -> dict[str, Any]:
    return {o.name: flags[o.name] for o in options if flags[o.name] is not None}


def study_from(data: str, flags: dict[str, Any]) -> "ww.Study | None":
    if Path(data).suffix.lower() != ".whichw":
        return None
    if options := given(LOADING, flags):
        raise ww.InputError(f"A study's data are already read, so leave out --{min(options)}.")
    return ww.open_study(data)


def regions_from(data: str, flags: dict[str, Any], period: str | None = None) -> "ww.Regions":
    options = given(LOADING, flags)
    if study := study_from(data, flags):
        regions = study.regions
    elif Path(data).is_file() or (data not in ww.examples() and Path(data).suffix):
        regions = ww.load(data, **options)
    elif data in ww.examples():
        regions = ww.load(ww.example(data).frame, **options) if options else ww.example(data)
    else:
        raise ww.InputError(
            f"{data} is neither a file nor an example. The examples are {', '.join(ww.examples())}."
        )
    return regions if period is None else regions.at(period)


def formula_for(regions: "ww.Regions", formula: str | None) -> str:
    if not (formula := formula or regions.formula):
        raise ww.InputError('Name the model to fit, as in --formula "y ~ x1 + x2".')
    return formula


def candidates_from(regions: "ww.Regions", texts: list[str] | None) -> list[str]:
    sets = (
        [text] if text != "default" else ww.candidates(regions) for text in texts or ["default"]
    )
    return [recipe for each in sets for recipe in each]


def number_or_word(text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


def supports_from(preset: str, *texts: str | None) -> dict[str, Any]:
    """The texts are those of β, ρ and the errors: a half-width, or points with commas."""
    options: dict[str, Any] = {"supports": preset}
    for name, text in zip(("beta", "rho", "error"), texts, strict=True):
        points = [number_or_word(each) for each in text.split(",")] if text else [None]
        options[f"{name}_support"] = points if len(points) > 1 else points[0]
    return options


def ranges_from(texts: list[str] | None) -> dict[str, Any]:
    ranges: dict[str, Any] = {}
    for text in texts or ():
        name, _, ends = text.partition("=")
        try:
            numbers = tuple(map(float, ends.split(":")))
        except ValueError:
            raise ww.InputError(
                f"Cannot read the range {text:.40}. Write h=10:200, or k=2 to hold k fixed."
            ) from None
        ranges[name.strip()] = numbers if len(numbers) > 1 else numbers[0]
    return ranges


@contextmanager
def progress_bar() -> Iterator[Callable[[float], bool]]:
    """A progress callback that draws on a terminal, and that Ctrl+C turns to stopping."""
    from rich.console import Console
    from rich.progress import Progress

    pressed: list[int] = []

    def stop(number: int, _frame: object) -> None:
        pressed.append(number)
        signal.signal(signal.SIGINT, before)  # a second press need not wait

    before = signal.signal(signal.SIGINT, stop)
    try:
        is_piped = not sys.stderr.isatty()
        with Progress(console=Console(stderr=True), transient=True, disable=is_piped) as bar:
            task = bar.add_task("Working", total=1)

            def report(share: float) -> bool:
                bar.update(task, completed=share)
                return not pressed

            yield report
    finally:
        signal.signal(signal.SIGINT, before)


def save_table(table: Any, path: str, regions: "ww.Regions | None" = None) -> None:
    """In the format that the suffix names, and otherwise as CSV. A GeoPackage needs the regions."""
    from whichw._live.keeping import TABLE_FORMATS, table_bytes, write_whole

    format = Path(path).suffix.lower()[1:]
    if format != "gpkg":
        write_whole(path, table_bytes(table, format if format in TABLE_FORMATS else "csv"))
    elif regions is None:
        raise ww.InputError("This table has no map. Save it as .csv, .xlsx or .tex.")
    else:
        ww.save_map(path, regions, table)


def print_result(
    result: Any, regions: "ww.Regions | None", as_json: bool = False, **more: Any
) -> None:
    """``more`` holds tables that are no part of the result."""
    notes = regions.notes if regions else ()
    if as_json:
        finite = {
            name: t.astype(object).where(t.abs() < math.inf, None) for name, t in more.items()
        }
        document = result.to_dict() | {name: t.to_dict("index") for name, t in finite.items()}
        document["notes"] = [*notes, *result.notes]
        print(json.dumps(document, indent=2, allow_nan=False))
    else:
        print(result.report(), *(f"Note: {note}" for note in notes), sep="\n")
        for name, table in more.items():
            print(f"\n{name.capitalize()}\n{table.to_string()}")


def print_tested(result: Any, regions: "ww.Regions", as_json: bool, count: int, seed: int) -> None:
    with progress_bar() as progress:
        more = {"tests": result.tests(count, seed=seed, progress=progress)} if count else {}
    print_result(result, regions, as_json, **more)
