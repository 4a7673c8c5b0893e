"""Why a W on this map may differ from the one that an earlier version of whichw built."""

from collections.abc import Iterator

from ..errors import InputError
from ..regions.borders import contacts
from ..regions.regions import Regions
from ..regions.space import Space
from ..weighting.recipe import Recipe, parse_recipe

_BY_LENGTH = ("border", "cliff_ord", "dacey")
_ROUNDING = (
    "Borders that miss or overlap each other by no more than rounding, or than snap, are now read "
    "as if they met exactly."
)
_CROSSING = "Regions that touch across 180° of longitude are now neighbours."
_UNCUT = "A shape that spans 180° of longitude is now taken the short way round the globe."


def geometry_corrections(regions: Regions, recipe: str | Recipe) -> list[str]:
    """A sentence for each corrected reading of the map that bears on this recipe."""
    try:
        tree = parse_recipe(recipe) if isinstance(recipe, str) else recipe
        return list(dict.fromkeys(_corrections(regions.space, tree)))
    except InputError:  # a W that cannot be built has no numbers to explain
        return []


def _corrections(space: Space, recipe: Recipe) -> Iterator[str]:
    for part in recipe.parts:
        yield from _corrections(space, part)
    family = recipe.family
    uses_map = family.needs in ("map", "polygons") and not family.parts
    uses_borders = "snap" in recipe.options and not space.has_points
    measures = bool(recipe["snap"] or family.name in _BY_LENGTH) if uses_borders else uses_map
    links_islands = recipe["islands"] == "link"
    if space.projection and (measures or links_islands):
        yield f"{space.projection.fault} Distances are now measured on the globe."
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
