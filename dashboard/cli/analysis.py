"""What the commands that analyse a formula share: their flags, their progress and their output."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import whichw as ww
from whichw.options import Option

from . import flags
from .arguments import formula_for, regions_from
from .output import print_result, progress_bar

if TYPE_CHECKING:
    from whichw import Regions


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
            flags.keyword("seed", flags.Seed, 0),
            flags.keyword("as_json", flags.AsJson, False),
            *map(flags.flag_for, (*options, *flags.LOADING)),
        ]
        # Not `wraps`: Typer would resolve the result's type, and so import the engine.
        command.__name__, command.__doc__ = work.__name__, work.__doc__
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        return command

    return decorate
