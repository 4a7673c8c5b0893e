"""Looking at data and at a W, before any fit."""

from typing import Annotated, Any

import typer

import whichw as ww
from whichw.weighting import FAMILIES, FILE_FORMATS

from . import flags
from .analysis import regions_from
from .output import print_result, print_text, save


def examples() -> None:
    """List the data that come with whichw."""
    from whichw.regions import EXAMPLES

    for name, example in EXAMPLES.items():
        print(f"{name:<{max(map(len, EXAMPLES))}}  {example.title}")


@flags.with_flags(*flags.LOADING)
def describe(data: flags.Data, period: flags.Period = None, **more: Any) -> None:
    """Show how data are read: their regions, their columns, and what was mended."""
    regions = regions_from(data, more, period)
    table = regions.data.drop(columns=regions.data.geometry.name)
    numbers = table.select_dtypes("number")
    columns = table.isna().sum().to_frame("missing")
    columns["distinct"] = table.astype(str).where(table.notna()).nunique()
    columns["lowest"], columns["highest"] = numbers.min().astype(float), numbers.max().astype(float)
    lines = [
        f"{regions.name}: {regions.in_words}",
        regions.formula and f"Formula: {regions.formula}",
        regions.credit,
    ]
    print_text(
        "\n".join(filter(None, lines)), {"columns": columns} if len(columns) else {}, regions.notes
    )


@flags.with_flags(*flags.LOADING)
def weights(
    data: flags.Data,
    weights: Annotated[
        str, flags.recipe_flag(f"A file of weights, or a recipe built from {', '.join(FAMILIES)}.")
    ] = "queen",
    output: Annotated[str | None, flags.file_flag("A file to save W in.")] = None,
    format: Annotated[
        str | None,
        typer.Option(help=f"One of {', '.join(FILE_FORMATS)}. By default, the file's suffix."),
    ] = None,
    short_header: Annotated[
        bool, typer.Option("--short-header", help="For GAL, GWT and KWT: one field, not four.")
    ] = False,
    period: flags.Period = None,
    **more: Any,
) -> None:
    """Build one W, describe it, and save it if asked to."""
    regions = regions_from(data, more, period)
    w = ww.weights(regions, weights)
    save(output, lambda path: w.save(path, format, short_header=short_header))
    print_result(w, regions)
