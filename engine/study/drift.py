"""Telling when a reopened fit differs from the one that was saved, and why."""

from collections.abc import Iterator

import numpy as np

from ..errors import InputError
from ..fitting.result import Fit
from ..regions.borders import contacts
from ..regions.regions import Regions
from ..regions.space import Space
from ..weighting.io.matching import Rematched
from ..weighting.recipe import Recipe, parse_recipe
from .contents import FitSpec, estimates_of

_BY_LENGTH = ("border", "cliff_ord", "dacey")
_ROUNDING = (
    "Borders that miss or overlap each other by no more than rounding, or than snap, are now read "
    "as if they met exactly."
)
_CROSSING = "Regions that touch across 180° of longitude are now neighbours."
_UNCUT = "A shape that spans 180° of longitude is now taken the short way round the globe."


def has_drifted(spec: FitSpec, fit: Fit) -> bool:
    """Say whether a fit's estimates differ from those that were saved."""
    now, scale = estimates_of(fit), fit.overall.coefficients.std_error.fillna(0)
    return any(
        name not in now or not np.isclose(now[name], then, rtol=1e-6, atol=1e-6 * scale[name])
        for name, then in spec.estimates.items()
    )


def drift_note(spec: FitSpec, fit: Fit) -> str:
    """Tell the user that a fit's estimates have changed since it was saved, and why."""
    w = fit.weights
    reasons = [
        f"{note} Earlier versions took them for the regions' ids."
        for note in w.notes
        if isinstance(note, Rematched)
    ]
    reasons += geometry_corrections(w.regions, w.parsed_recipe)
    return (
        f"The estimates of {spec.formula} under {spec.weights} differ from those that were saved. "
        + (" ".join(reasons) or "Another version of whichw may have written the study.")
    )


def geometry_corrections(regions: Regions, recipe: str | Recipe) -> list[str]:
    """Explain each way in which an earlier version misread this map for this recipe."""
    try:
        tree = parse_recipe(recipe) if isinstance(recipe, str) else recipe
        return list(dict.fromkeys(_corrections(regions.space, tree)))
    except InputError:  # a W that cannot be built has no numbers to explain
        return []


def _corrections(space: Space, recipe: Recipe) -> Iterator[str]:
    for part in recipe.parts:
        yield from _corrections(space, part)
    family = recipe.family
    uses_map = family.needs_map and not family.parts
    uses_borders = "snap" in recipe.options and not space.has_points
    measures = bool(recipe["snap"] or family.name in _BY_LENGTH) if uses_borders else uses_map
    links_islands = recipe["islands"] == "link"
    if space.projection and (measures or links_islands):
        yield f"{space.projection.warning} Distances are now measured on the globe."
    if space.has_uncut_shapes and (uses_map or links_islands):
        yield _UNCUT
    if uses_borders:
        found = contacts(space, float(str(recipe["snap"])))
        if found.crosses_180:
            yield _CROSSING
        if (
            found.is_gap.any()
            or (family.name != "queen" and found.has_mended_edges)
            or (family.name in _BY_LENGTH and found.has_mended_lengths)
        ):
            yield _ROUNDING
