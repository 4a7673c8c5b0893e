"""The commands that write something to pass on: a table of fits, a report and a handout."""

from pathlib import Path
from typing import Annotated, Any

import typer

import whichw as ww

from . import flags
from .analysis import candidates_from, formula_for, names_in, regions_from, study_from
from .output import print_text, progress_bar, save

_Model = Annotated[str | None, typer.Option(help="As for fit.  [default: lag]")]
_Label = Annotated[
    list[str] | None,
    typer.Option(metavar="COLUMN=TEXT", help="What to call a variable. Repeat it for more."),
]


def _pairs(texts: list[str] | None, example: str) -> dict[str, str]:
    if wrong := [text for text in texts or () if "=" not in text]:
        raise ww.InputError(f"Cannot read {wrong[0]:.40}. Write it as {example}.")
    return dict(
        (name.strip(), value) for name, value in (text.split("=", 1) for text in texts or ())
    )


def _labels(texts: list[str] | None) -> dict[str, str]:
    return _pairs(texts, '"INC=Income"')


def _regions(
    data: str,
    given: dict[str, Any],
    period: str | None,
    without: list[str] | None,
    label: list[str] | None,
) -> "ww.Regions":
    regions = regions_from(data, given, period).without(names_in(without or []))
    return regions.with_labels(_labels(label))


def _study(data: str, given: dict[str, Any], *own_choices: object) -> "ww.Study | None":
    study = study_from(data, given)
    if study and any(own_choices):
        raise ww.InputError(
            "A study brings its own model and Ws. Leave out the flags that set them."
        )
    return study


@flags.with_flags(*flags.ESTIMATING, *flags.LOADING)
def table(
    data: flags.Data,
    output: Annotated[
        str | None, flags.file_flag("A .tex, .docx, .html, .xlsx or .csv file.")
    ] = None,
    formula: flags.Formula = None,
    weights: Annotated[
        list[str] | None, flags.recipe_flag("A W; repeat it for more.  [default: queen]")
    ] = None,
    model: Annotated[
        list[str] | None, typer.Option(help="Each is fitted under each W.  [default: lag]")
    ] = None,
    method: flags.Method = None,
    stars: Annotated[bool, typer.Option("--stars", help="Mark p < 0.1, 0.05 and 0.01.")] = False,
    title: Annotated[str, typer.Option(help="The caption of the file's table.")] = "",
    label: _Label = None,
    period: flags.Period = None,
    without: flags.Without = None,
    seed: flags.Seed = 0,
    **more: Any,
) -> None:
    """Set fits side by side in a regression table. A study brings its fit and its pins."""
    options = flags.given(flags.ESTIMATING, more)
    if study := _study(data, more, formula, weights, model, method, period, without, seed, options):
        regions, fits = study.regions.with_labels(_labels(label)), [study.fit, *study.pins]
    else:
        regions = _regions(data, more, period, without, label)
        given = regions, formula_for(regions, formula)
        fits = [
            ww.fit(*given, w, model=name, method=method, seed=seed, **options)
            for name in model or ["lag"]
            for w in weights or ["queen"]
        ]
    found = ww.regression_table(fits, labels=regions.labels, stars=stars)
    print_text(repr(found), {}, list(dict.fromkeys([*regions.notes, *fits[0].data_notes])))
    save(output, lambda path: ww.save_table(path, found, title=title))


def _report_path(path: str) -> str:
    from whichw.study import report_format

    if report_format(path) == "folder":
        flags.writable(str(Path(path).parent / "any"))
    else:
        flags.writable(path)
    return path


@flags.with_flags(*flags.ESTIMATING, *flags.LOADING)
def report(
    data: flags.Data,
    output: Annotated[
        str,
        typer.Option(
            metavar="FILE",
            help="An .html file; or for LaTeX a .tex, a .zip or a folder/.",
            callback=_report_path,
        ),
    ] = "report.html",
    formula: flags.Formula = None,
    weights: Annotated[str | None, flags.recipe_flag("The chosen W.  [default: queen]")] = None,
    model: _Model = None,
    method: flags.Method = None,
    candidates: flags.Candidates = None,
    label: _Label = None,
    period: flags.Period = None,
    without: flags.Without = None,
    seed: flags.Seed = 0,
    **more: Any,
) -> None:
    """Write how robust a result is to W, as HTML or LaTeX. A study brings its own model and Ws."""
    options = flags.given(flags.ESTIMATING, more)
    study = _study(
        data, more, formula, weights, model, method, candidates, period, without, seed, options
    )
    with progress_bar() as progress:
        if study:
            regions = study.regions = study.regions.with_labels(_labels(label))
            found = study.report(progress)
        else:
            regions = _regions(data, more, period, without, label)
            formula, model = formula_for(regions, formula), model or "lag"
            found = ww.report(
                regions,
                formula,
                weights or "queen",
                model=model,
                method=method,
                candidates=candidates_from(
                    regions, formula, candidates, weights, models=[model], **options
                ),
                seed=seed,
                progress=progress,
                **options,
            )
    print_text(found.sentence, {}, regions.notes)
    save(output, found.save)


def _grid(texts: list[str] | None) -> dict[str, list[float]]:
    lists = _pairs(texts, "h=20,40,80")
    try:
        return {name: [float(each) for each in text.split(",")] for name, text in lists.items()}
    except ValueError:
        raise ww.InputError("Write a grid as numbers with commas, as in h=20,40,80.") from None


@flags.with_flags(*flags.ESTIMATING, *flags.LOADING)
def handout(
    data: flags.Data,
    output: Annotated[str, flags.file_flag("The HTML file to write.")] = "handout.html",
    formula: flags.Formula = None,
    weights: Annotated[
        str | None, flags.recipe_flag("Where the sliders start. By default, a mix.")
    ] = None,
    model: _Model = None,
    method: flags.Method = None,
    grid: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUES", help="A slider's stops, as in h=20,40,80. Repeat it."),
    ] = None,
    label: _Label = None,
    period: flags.Period = None,
    without: flags.Without = None,
    seed: flags.Seed = 0,
    **more: Any,
) -> None:
    """Write a page with sliders for W, which needs no server. A study brings its model and W."""
    options = flags.given(flags.ESTIMATING, more)
    if study := _study(data, more, formula, weights, model, method, period, without, seed, options):
        spec = study.fit_spec
        regions = study.fitted_regions.with_labels(_labels(label))
        formula, weights, model, method = spec.formula, spec.weights, spec.model, spec.method
        seed, options = spec.seed, dict(spec.options)
    else:
        regions = _regions(data, more, period, without, label)
    given = regions, formula_for(regions, formula), weights
    options |= {"model": model or "lag", "method": method, "seed": seed, "grid": _grid(grid)}
    with progress_bar() as progress:
        save(output, lambda path: ww.save_handout(path, *given, progress=progress, **options))
