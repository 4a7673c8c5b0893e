"""The entropy estimators."""

from typing import Annotated, Any

import typer

import whichw as ww
from whichw.entropy import FORMS, SUPPORTS
from whichw.options import Option

from . import flags
from .analysis import Run, analysis, number_or_word
from .output import save, write_table

_Permutations = Annotated[
    int | None, typer.Option(help="For the tests; 0 skips them.  [default: 99]")
]
_POINTS = "A half-width, or points as in -1,0,2. By default the preset's."
_SUPPORTS = (
    Option(
        name="supports",
        kind=str,
        default="default",
        choices=tuple(SUPPORTS),
        label="Supports",
        help="A preset for the next three.",
    ),
    *(
        Option(name=f"{name}_support", kind=str, label=name, help=_POINTS)
        for name in ("beta", "rho", "error")
    ),
)


def _supports(run: Run) -> dict[str, Any]:
    def points(text: str) -> object:
        values = [number_or_word(each) for each in text.split(",")]
        return values if len(values) > 1 else values[0]

    return {name: points(text) for name, text in run.options.items()}


def _test(run: Run, result: "ww.Adjustment | ww.Spillovers", permutations: int | None) -> None:
    """Add the permutation tests. If nobody asked and the map is too large, add a note instead."""
    if permutations:
        run.tables["tests"] = result.tests(permutations, **run.control)
    elif permutations is None:
        try:
            run.tables["tests"] = result.tests(**run.control)
        except ww.InputError as error:
            run.notes.append(f"The tests are left out. {error}")


@analysis(*_SUPPORTS)
def update(
    run: Run,
    prior: flags.Recipe = "queen",
    permutations: _Permutations = None,
    output: Annotated[str | None, flags.file_flag("A file for the adjusted W.")] = None,
) -> "ww.Adjustment":
    """Let the data adjust a W, by generalised cross entropy."""
    result = ww.update_weights(
        run.regions, run.formula, prior, progress=run.progress, **_supports(run)
    )
    save(output, lambda path: result.weights.save(path))
    _test(run, result, permutations)
    return result


@analysis(*_SUPPORTS)
def spillovers(
    run: Run,
    mask: Annotated[str, flags.recipe_flag("A recipe, a file of weights, or none.")] = "queen",
    form: Annotated[str, typer.Option(help=f"One of {', '.join(FORMS)}.")] = "omega",
    permutations: _Permutations = None,
    output: flags.Output = None,
) -> "ww.Spillovers":
    """Estimate who spills over to whom, by generalised maximum entropy."""
    links = None if mask.lower() == "none" else mask
    result = ww.spillovers(
        run.regions, run.formula, links, form, progress=run.progress, **_supports(run)
    )
    save(output, lambda path: write_table(path, result.by_region, run.regions))
    _test(run, result, permutations)
    return result
