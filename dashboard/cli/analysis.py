"""What the commands share: turning their arguments into data, and running an analysis on them."""

import inspect
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import whichw as ww
from whichw.formatting import listing
from whichw.options import Option

from . import flags
from .output import print_result, progress_bar

if TYPE_CHECKING:
    from whichw import Regions


def study_from(data: str, values: dict[str, Any]) -> "ww.Study | None":
    if Path(data).suffix.lower() != ".whichw":
        return None
    if options := flags.given(flags.LOADING, values):
        raise ww.InputError(f"A study's data are already read, so leave out --{min(options)}.")
    return ww.open_study(data)


def _on_counties(options: dict[str, Any], formula: str) -> "ww.Regions":
    """Join a table to the example us_counties, or to the built-in map if that finds more rows."""
    example = ww.example("us_counties").frame
    try:
        on_map = ww.load(ww.boundaries("us_counties"), **options)
    except ww.InputError:
        return ww.load(example, **options)
    with suppress(ww.InputError):
        on_example = ww.load(example, **options)
        counts = on_map.frame.select_dtypes("number").count()
        is_needed = set(re.findall(r"\w+", formula)) & set(example) - set(on_map.frame)
        if is_needed or (on_example.frame.count().reindex(counts.index) >= counts).all():
            return on_example
    return on_map


def regions_from(data: str, values: dict[str, Any], period: str | None = None) -> "ww.Regions":
    options = flags.given(flags.LOADING, values)
    from whichw.regions import BOUNDARIES, SIMULATED

    country = options.pop("country", None)
    is_built_in = data in BOUNDARIES and not Path(data).is_file()
    if country and not is_built_in:
        raise ww.InputError("--country goes with provinces as DATA. Leave it out.")
    if study := study_from(data, values):
        regions = study.regions
    elif is_built_in and data not in ww.examples():
        regions = ww.load(ww.boundaries(data, country), **options)
    elif data.startswith(SIMULATED) and not options:
        regions = ww.example(data)
    elif is_built_in and "table" in options:
        regions = _on_counties(options, values.get("formula") or "")
    elif Path(data).is_file() or (data not in ww.examples() and Path(data).suffix):
        regions = ww.load(data, **options)
    elif data in ww.examples():
        regions = ww.load(ww.example(data).frame, **options) if options else ww.example(data)
    else:
        raise ww.InputError(
            f"{data} is neither a file nor an example. The examples are {', '.join(ww.examples())}."
            f" The built-in maps are {listing(BOUNDARIES)}."
        )
    return regions if period is None else regions.at(period)


def formula_for(regions: "ww.Regions", formula: str | None) -> str:
    if not (formula := formula or regions.formula):
        columns = listing(regions.frame.select_dtypes("number").columns, most=20) or "none"
        raise ww.InputError(
            f'Give a formula, as in --formula "y ~ x1 + x2". The columns of numbers are {columns}.'
        )
    return formula


def candidates_from(
    regions: "ww.Regions",
    formula: str,
    texts: list[str] | None,
    current: str | None = None,
    **options: Any,
) -> list[str]:
    """List the recipes, with those of `whichw.candidates` in place of "default".

    With no map, those are forms of the ``current`` W and of the other recipes.
    """
    if not regions.space.has_map:
        options["weights"] = [t for t in (current, *(texts or ())) if t and t != "default"]
        if not options["weights"]:
            raise ww.InputError(
                "With no map, the candidates come from a W of your own, as in "
                "--candidates trade.csv --candidates default."
            )
    sets = (
        ww.candidates(regions, formula, **options) if text == "default" else [text]
        for text in texts or ["default"]
    )
    return [recipe for each in sets for recipe in each]


def number_or_word(text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


def names_in(texts: list[str]) -> list[str]:
    """List the names in a flag that may be repeated, or hold commas."""
    return [name.strip() for text in texts for name in text.split(",")]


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


@dataclass(frozen=True)
class Run:
    regions: "Regions"  # from Python 3.15, a dataclass would look up "ww.Regions", and import it
    formula: str
    seed: int
    progress: Callable[[float], bool]
    options: dict[str, Any]
    """Those of the command's registered options that were given."""
    tables: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    """The command puts here the tables and notes to print with its result."""

    @property
    def control(self) -> dict[str, Any]:
        return {"seed": self.seed, "progress": self.progress}


def analysis(*options: Option) -> Callable[[Callable[..., object]], flags.Command]:
    """Make a command of a function that takes a `Run` and its own flags, and returns a result."""

    def decorate(work: Callable[..., object]) -> flags.Command:
        _, *own = inspect.signature(work).parameters.values()

        def command(**given: Any) -> None:
            regions = regions_from(given["data"], given, given["period"])
            regions = regions.without(names_in(given["without"] or []))
            formula, chosen = formula_for(regions, given["formula"]), flags.given(options, given)
            try:
                with progress_bar() as progress:
                    run = Run(regions, formula, given["seed"], progress, chosen)
                    result = work(run, **{each.name: given[each.name] for each in own})
            except ww.Cancelled as stop:
                if stop.partial is not None:
                    print_result(stop.partial, regions, given["as_json"])
                raise
            print_result(result, regions, given["as_json"], run.notes, **run.tables)

        parameters = [
            flags.keyword("data", flags.Data, inspect.Parameter.empty),
            flags.keyword("formula", flags.Formula, None),
            *(flags.keyword(each.name, each.annotation, each.default) for each in own),
            flags.keyword("period", flags.Period, None),
            flags.keyword("without", flags.Without, None),
            flags.keyword("seed", flags.Seed, 0),
            flags.keyword("as_json", flags.AsJson, False),
            *map(flags.flag_for, (*options, *flags.LOADING)),
        ]
        # Not `wraps`: Typer would resolve the result's type, and so import the engine.
        command.__name__, command.__doc__ = work.__name__, work.__doc__
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        return command

    return decorate
