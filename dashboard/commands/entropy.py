"""The entropy estimators."""

from typing import Annotated, Any

import typer

import whichw as ww
from whichw._live.catalogue import (
    FORMS,
)

from ..flags import (
    LOADING,
    AsJson,
    Data,
    Formula,
    Output,
    Period,
    Permutations,
    Preset,
    Recipe,
    Seed,
    Support,
    formula_for,
    print_tested,
    regions_from,
    save_table,
    supports_from,
    with_flags,
)


@with_flags(*LOADING)
def update(
    data: Data,
    formula: Formula = None,
    prior: Recipe = "queen",
    supports: Preset = "default",
    beta_support: Support = None,
    rho_support: Support = None,
    error_support: Support = None,
    permutations: Permutations = 99,
    output: Annotated[str | None, typer.Option(help="A file for the adjusted W.")] = None,
    period: Period = None,
    seed: Seed = 0,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Let the data adjust a W, by generalised cross entropy."""
    regions = regions_from(data, flags, period)
    options = supports_from(supports, beta_support, rho_support, error_support)
    result = ww.update_weights(regions, formula_for(regions, formula), prior, **options)
    if output is not None:
        result.weights.save(output)
    print_tested(result, regions, as_json, permutations, seed)


@with_flags(*LOADING)
def spillovers(
    data: Data,
    formula: Formula = None,
    mask: Annotated[str, typer.Option(help="A recipe, a file of weights, or none.")] = "queen",
    form: Annotated[str, typer.Option(help=f"One of {', '.join(FORMS)}.")] = "omega",
    supports: Preset = "default",
    beta_support: Support = None,
    rho_support: Support = None,
    error_support: Support = None,
    permutations: Permutations = 99,
    output: Output = None,
    period: Period = None,
    seed: Seed = 0,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Estimate who spills over to whom, by generalised maximum entropy."""
    regions, links = regions_from(data, flags, period), None if mask.lower() == "none" else mask
    options = supports_from(supports, beta_support, rho_support, error_support)
    result = ww.spillovers(regions, formula_for(regions, formula), links, form, **options)
    if output is not None:
        save_table(result.by_region, output, regions)
    print_tested(result, regions, as_json, permutations, seed)


COMMANDS = (
    update,
    spillovers,
)
