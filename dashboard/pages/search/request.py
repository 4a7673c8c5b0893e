"""What the Search page asks of the engine, given the sidebar's W and the page's menus."""

from dataclasses import dataclass, field
from typing import Any

import whichw as ww
from whichw.options import Value
from whichw.selection import CRITERIA, FREE, SEARCHABLE, free_space, search_spaces
from whichw.study import compared_options
from whichw.weighting import (
    TERMS,
    Recipe,
    WeightParameter,
    make_recipe,
    named_parameters,
    part_at,
    paths_to,
)

from ...jobs import Job
from ...server import cluster
from ...state.dataset import Dataset
from ...state.settings import Settings
from ...state.store import State
from ...throttle import throttled

_MOST_NEIGHBOURS = 100


def _part_in(recipe: Recipe, family: str) -> Recipe | None:
    """Find the part of a recipe that is of this family, if there is one and it has any effect."""
    if family not in SEARCHABLE or not (paths := paths_to(recipe, family)):
        return None
    part = part_at(recipe, paths[0])
    return None if WeightParameter(paths[0], part.family.options[0]).why_idle(recipe) else part


def is_inside(recipe: Recipe, family: str) -> bool:
    """Tell whether the family can be searched either within this W or alone."""
    return family not in ("mix", *TERMS) and _part_in(recipe, family) not in (None, recipe)


def offered_families(settings: Settings, recipe: Recipe) -> list[str]:
    """List the families for the menu. A term is among them only while W has it."""
    return [
        n for n in SEARCHABLE if n not in TERMS or n == settings.searched or paths_to(recipe, n)
    ]


def freed_keys(settings: Settings, recipe: Recipe) -> list[str]:
    """List the chosen sliders that this W has."""
    keys = [each.key for each in named_parameters(recipe).values()]
    return [key for key in keys if key in settings.freed]


def criteria_for(settings: Settings) -> list[str]:
    """List the criteria that suit the model and the family to be searched."""
    if settings.model != "lag" or dict(settings.options).get("absorb"):
        return ["likelihood"]
    return [name for name in CRITERIA if name != "gnr" or settings.searched == "kernel"]


def criterion_of(settings: Settings) -> str:
    """Give the chosen criterion, or the likelihood if that one does not suit."""
    return settings.criterion if settings.criterion in criteria_for(settings) else "likelihood"


def _wide_ranges(regions: ww.Regions, family: str, start: Recipe | None) -> dict[str, Any]:
    ranges = {}
    for space in search_spaces(regions, family, start, {}):
        for axis in space.axes:
            key = f"{space.family}.{axis.name}"
            if axis.option.unit == "distance":
                ranges[key] = axis.low / 4, 2 * axis.high
            elif axis.parameter.scale == "whole":
                ranges[key] = 1, min(_MOST_NEIGHBOURS, len(regions) - 2)
            elif axis.is_log:
                ranges[key] = axis.low / 2, axis.high
    return ranges


@dataclass(frozen=True, slots=True)
class SearchRequest:
    """The arguments of a search. Two are equal if only the sliders that it varies differ."""

    dataset: Dataset
    formula: str
    model: str
    options: tuple[tuple[str, Value], ...]
    criterion: str
    spaces: tuple[object, ...]
    first_step: Recipe | None
    """Where the Gauss-Newton steps set out."""
    regions: ww.Regions = field(compare=False)
    family: str = field(compare=False)
    start: Recipe | None = field(compare=False)
    ranges: dict[str, Any] = field(compare=False)
    free: list[str] | None = field(compare=False, default=None)

    @classmethod
    def of(cls, state: State) -> "SearchRequest":
        """Gather the request from the settings, or raise why they cannot be searched."""
        s, recipe, regions = state.settings, state.parsed_recipe, state.request.regions
        family, criterion, part = s.searched, criterion_of(s), _part_in(recipe, s.searched)
        options = tuple(compared_options(s.model, dict(s.options)).items())
        if family == FREE:
            free = freed_keys(s, recipe) or ["all"]
            space = free_space(regions, recipe, free, {})
            same = state.dataset, s.formula, s.model, options, criterion, (space,), None
            return cls(*same, regions, "kernel", recipe, {}, free)
        is_alone = s.is_searched_alone and is_inside(recipe, family)
        start, first_step = None if part is None or is_alone else recipe, None
        if criterion == "gnr":
            start = first_step = part and make_recipe("kernel", (), {n: part[n] for n in "hk"})
        ranges = _wide_ranges(regions, family, start) if s.is_search_wide else {}
        spaces = search_spaces(regions, family, start, ranges)
        compared = state.dataset, s.formula, s.model, options, criterion, spaces, first_step
        return cls(*compared, regions, family, start, ranges)


def run_search(request: SearchRequest, job: Job) -> ww.Search:
    """Search, and publish the surface as it fills in."""

    def report(share: float) -> bool:
        job.activity = f"Searching: {share:.0%}"
        return job.report(share)

    with throttled(job.publish) as partial:
        found = ww.search(
            request.regions,
            request.formula,
            request.family,
            request.criterion,
            model=request.model,
            start=str(request.start) if request.start else None,
            free=request.free,
            ranges=request.ranges,
            client=cluster.client(),
            progress=report,
            partial=partial,
            cache=True,
            **dict[str, Any](request.options),
        )
    _ = found.notes  # this works out the intervals and the bootstrap, so that the page need not
    return found
