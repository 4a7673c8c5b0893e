"""From the text of arguments to data, formulas, recipes and numbers."""

from pathlib import Path
from typing import Any

import whichw as ww
from whichw.formatting import listing

from .flags import LOADING, given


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
        columns = listing(regions.frame.select_dtypes("number").columns, most=20) or "none"
        raise ww.InputError(
            f'Give a formula, as in --formula "y ~ x1 + x2". The columns of numbers are {columns}.'
        )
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


def names_in(texts: list[str]) -> list[str]:
    """A flag that takes several names may be repeated, or hold commas."""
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
