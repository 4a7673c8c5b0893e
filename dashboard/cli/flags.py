"""The flags that commands share, and those that are built from the registries."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import whichw as ww
from whichw.fitting import ESTIMATORS, MODELS
from whichw.options import Option
from whichw.regions import LOAD_OPTIONS

Command = Callable[..., None]


def writable(path: str | None) -> str | None:
    """Check an output's path at once, so that a slip does not come to light after the work."""
    if path is not None:
        target = Path(path).expanduser()
        if target.is_dir():
            raise ww.InputError(f"Cannot write {path}: it is a folder. Name a file.")
        if not target.parent.is_dir():
            raise ww.InputError(f"Cannot write {path}: there is no folder {target.parent}.")
    return path


def file_flag(help: str) -> Any:
    """Make the flag of a file that the command writes."""
    return typer.Option(metavar="FILE", help=help, callback=writable)


def recipe_flag(help: str) -> Any:
    return typer.Option(metavar="RECIPE", help=help)


def candidates_flag(more_help: str = "") -> Any:
    help = f"A recipe or a file; repeat the flag for each.{more_help}"
    return typer.Option("--candidates", "--candidate", metavar="RECIPE", help=help)


Data = Annotated[
    str, typer.Argument(metavar="DATA", help="A file, a study, an example, or a built-in map.")
]
Recipe = Annotated[str, recipe_flag('A recipe such as "knn(k=6)", or a file of weights.')]
Period = Annotated[str | None, typer.Option(help="The period to use, in a panel.")]
Without = Annotated[
    list[str] | None,
    typer.Option(metavar="IDS", help="Regions to leave out, with commas between their ids."),
]
Formula = Annotated[
    str | None, typer.Option(help='Such as "y ~ x1 + log(x2)". An example has a default.')
]
Model = Annotated[str, typer.Option(help=f"One of {', '.join(MODELS)}.")]
_METHODS = ", ".join(dict.fromkeys(estimator.method for estimator in ESTIMATORS))
Method = Annotated[
    str | None, typer.Option(help=f"One of {_METHODS}. By default the model's first, mostly ml.")
]
Candidates = Annotated[list[str] | None, candidates_flag(' "default" stands for the usual set.')]
Output = Annotated[
    str | None, file_flag("A .csv, .xlsx, .tex, .docx, .html or .gpkg file, by region.")
]
Seed = Annotated[int, typer.Option(help="For the random draws.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, not tables.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler, to do the slow work.")
]


def merged(options: Iterable[Option]) -> tuple[Option, ...]:
    """Keep one option of each name, with the choices of all, and a default if they share it."""
    by_name: dict[str, Option] = {}
    for option in options:
        earlier = by_name.get(option.name, option)
        choices = tuple(dict.fromkeys(earlier.choices + option.choices))
        default = option.default if option.default == earlier.default else None
        by_name[option.name] = replace(option, choices=choices, default=default)
    return tuple(by_name.values())


_TABLE = Option(name="table", kind=str, label="Table", help="A file of data to join to the map.")
_COUNTRY = Option(name="country", kind=str, label="Country", help="With provinces as DATA: whose.")
_GEOMETRY = Option(
    name="geometry", kind=bool, default=True, label="Map",
    help="With --no-geometry the data have no map, and W comes from a file or the columns.",
)  # fmt: skip
LOADING = (_TABLE, *LOAD_OPTIONS, _COUNTRY, _GEOMETRY)
ESTIMATING = merged(option for estimator in ESTIMATORS for option in estimator.options)


def keyword(name: str, annotation: object, default: object) -> inspect.Parameter:
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, kind, default=default, annotation=annotation)


def flag_for(option: Option) -> inspect.Parameter:
    """Make an option's flag. It is None unless given, so that the engine fills in the default."""
    name = option.name.replace("_", "-")
    spelling = f"--{name}/--no-{name}" if option.default is True else f"--{name}"
    has_default = option.kind is not bool and option.default not in (None, "")
    help = f"{option.help}  [default: {option.default}]" if has_default else option.help
    metavar = "|".join(option.choices) or ("RECIPE" if option.recipe else None)
    flag = typer.Option(None, spelling, help=help, metavar=metavar)
    return keyword(option.name, option.kind, flag)


def with_flags(*options: Option) -> Callable[[Command], Command]:
    """Give a command one flag for each option, in place of its ``**flags``."""

    def decorate(command: Command) -> Command:
        own = list(inspect.signature(command).parameters.values())[:-1]
        command.__signature__ = inspect.Signature([*own, *map(flag_for, options)])  # type: ignore[attr-defined]
        return command

    return decorate


def given(options: tuple[Option, ...], flags: dict[str, Any]) -> dict[str, Any]:
    return {o.name: flags[o.name] for o in options if flags[o.name] is not None}
