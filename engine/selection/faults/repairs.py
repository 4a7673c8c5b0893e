"""Mending each fault that fires, and ranking the faults by the likelihood of their repairs."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ... import limits
from ...errors import InputError
from ...fitting.registry import common_model
from ...fitting.result import Fit
from ...models.estimate import FAILURES
from ...options import Value
from ...parallel.progress import Reporter, stage
from ...weighting.parameters import WeightParameter
from ...weighting.recipe import Path, Recipe, make_recipe, part_at, paths_to, with_option
from ...weighting.registry import TERMS
from ..entry import reach_of, sample_of
from ..ranking import PLAUSIBLE_GAP
from ..search.search_space import smooth_parameters
from .features import Directions, Feature, core_of, with_core
from .likelihood import ProfileLikelihood, Specification, gain_of
from .link_tests import LinkTest, strongest_by_fault
from .registry import LEVEL, OF_REACH

_OTHER_MODELS = ("lag", "error", "durbin", "durbin_error")
_ROUGHLY = (0.1, 0.004), 0.1
_DIGITS = 3
_FAR_BEHIND = 0.2
_TIMES_K, _MOST_NEAREST = (0.2, 0.35, 0.5, 0.65, 0.8, 1.25, 1.6, 2, 3, 5), 60
_LEAST_STRETCH = 1.5  # a stretched W with less owes its gain to its reach


@dataclass(frozen=True, slots=True)
class Proposal:
    """A recipe that may mend a fault, and the parameters to estimate in it."""

    feature: Feature
    recipe: Recipe
    free: tuple[WeightParameter, ...]
    is_new: bool = True
    """If not, the W in use has these parameters already."""
    is_by_distance: bool = False
    """Whether it may make W reach farther or less far, so that it answers two faults."""


@dataclass(frozen=True, eq=False)
class Repair:
    """A fit that mends one fault."""

    feature: Feature
    fit: Fit
    gain: float
    """How far AIC falls."""
    part: Recipe | None = None
    """The term, the mix or the stretched W whose parameters give the size of the fault."""

    def exact(self, spec: Specification, report: Reporter) -> "Repair":
        """Fit again if this is a preview."""
        if not self.fit.is_preview:
            return self
        fit = spec.with_model(self.fit.model).fit(self.fit.weights, report)
        return replace(self, fit=fit, gain=self.gain + gain_of(fit, self.fit, 0))


def _wrapped(recipe: Recipe, family: str, *other: Recipe, **values: Value) -> Recipe:
    """Put a term or a mix around a recipe, with the scaling and the rule for islands outside."""
    outer = {name: recipe[name] for name in ("scale", "islands")}
    inner = recipe.changed(scale=None, islands=recipe["islands"] if other else None)
    return make_recipe(family, [inner, *other], values | outer)


def _own(recipe: Recipe, path: Path) -> tuple[WeightParameter, ...]:
    return tuple(each for each in smooth_parameters(recipe).values() if each.path == path)


def _active(recipe: Recipe, family: str) -> Iterator[Path]:
    """Find the parts of a family, less those on the idle side of a mix."""
    for path in paths_to(recipe, family):
        if not WeightParameter(path, part_at(recipe, path).family.options[0]).why_idle(recipe):
            yield path


def _term(
    recipe: Recipe, feature: Feature, family: str, fixed: dict[str, Value], **start: Value
) -> Proposal:
    """Propose a term. If W has that term already, propose to estimate it again."""
    for path in _active(recipe, family):
        if all(part_at(recipe, path)[name] == value for name, value in fixed.items()):
            if family == "directional" and not part_at(recipe, path)["strength"]:
                recipe = with_option(recipe, path, "bearing", start["bearing"])
            return Proposal(feature, recipe, _own(recipe, path), is_new=False)
    wrapped = _wrapped(recipe, family, **fixed, **start)
    return Proposal(feature, wrapped, _own(wrapped, ()))


def _mixed(recipe: Recipe, feature: Feature) -> Proposal:
    assert feature.other is not None
    for path in _active(recipe, "mix"):
        if part_at(recipe, path).parts[1] == feature.other:
            return Proposal(feature, recipe, _own(recipe, path), is_new=False)
    if feature.fault == "missing_links":
        mixed = _wrapped(recipe, "mix", feature.other, eta=0.3)
        return Proposal(feature, mixed, _own(mixed, ()))
    mixed = with_core(recipe, _wrapped(core_of(recipe), "mix", feature.other, eta=0.6))
    return Proposal(feature, mixed, _own(mixed, _path_of_core(mixed)))


def _path_of_core(recipe: Recipe) -> Path:
    return (0, *_path_of_core(recipe.parts[0])) if recipe.family.name in TERMS else ()


def _replaced(recipe: Recipe, feature: Feature, family: str, **values: Value) -> Proposal:
    """Propose another W under the same terms. A kernel's sharpness is held, which is quicker."""
    changed = with_core(recipe, make_recipe(family, (), values))
    free = (each for each in _own(changed, _path_of_core(changed)) if each.option.name != "k")
    return Proposal(feature, changed, tuple(free))


def _by_distance(directions: Directions, feature: Feature) -> Iterator[Proposal]:
    """Propose to estimate the core's own parameters, or to put a kernel in its place."""
    recipe, path = directions.w.parsed_recipe, _path_of_core(directions.w.parsed_recipe)
    inside = [p for p in smooth_parameters(recipe).values() if p.path[: len(path)] == path]
    if inside:
        yield Proposal(feature, recipe, tuple(inside), is_new=False, is_by_distance=True)
    if (core := core_of(recipe)).family.name == "knn":
        own, most = int(str(core["k"])), min(_MOST_NEAREST, len(directions.w.rows) // 2)
        for k in sorted({min(max(round(own * times), 1), most) for times in _TIMES_K} - {own}):
            yield Proposal(feature, with_core(recipe, core.changed(k=k)), (), is_by_distance=True)
    if core.family.name != "kernel" and directions.w.space.has_map:
        h = reach_of(directions.w) * (1.8 if feature.fault == "reach" else 0.8)
        yield replace(_replaced(recipe, feature, "kernel", h=h, k=3), is_by_distance=True)


def _stretched(directions: Directions, feature: Feature, bearing: float) -> Iterator[Proposal]:
    """Propose stretched distances, since a tilt cannot add the links that an axis needs."""
    recipe, start = directions.w.parsed_recipe, {"stretch": 2.5, "bearing": bearing}
    path, core = _path_of_core(recipe), core_of(recipe)
    if "stretch" in core.options:
        if core["stretch"] is None:
            recipe = with_core(recipe, core.changed(**start))
        yield Proposal(feature, recipe, _own(recipe, path), is_new=core["stretch"] is None)
    if core.family.name != "kernel":
        yield _replaced(recipe, feature, "kernel", h=1.1 * reach_of(directions.w), k=3, **start)
    if "stretch" not in core.options:
        count = min(round(2 * directions.neighbours), len(directions.w.rows) // 2)
        yield _replaced(recipe, feature, "adaptive", k=max(count, 2), **start)


def _proposals(test: LinkTest, directions: Directions) -> Iterator[Proposal]:
    """List the ways to mend a fault, each starting where the score points."""
    feature, recipe = test.feature, directions.w.parsed_recipe
    slope, column = float(np.clip(test.slopes[0], -3, 3)), feature.column
    match feature.fault:
        case "length" if not directions.w.space.has_map:
            yield _term(recipe, feature, "power", {}, power=max(1 - slope, 0.1))
        case "length":
            yield _term(recipe, feature, "decay", {}, power=-slope)
        case "axis" | "flow":
            turns = 2 if feature.fault == "axis" else 1
            bearing = math.degrees(math.atan2(*test.deviations[::-1])) % 360 / turns
            start = {"bearing": bearing, "strength": float(np.clip(np.hypot(*test.slopes), 0.3, 2))}
            yield _term(recipe, feature, "directional", {"both_ways": turns == 2}, **start)
            if turns == 2:
                yield from _stretched(directions, feature, bearing)
        case "border":
            yield _term(recipe, feature, "barrier", {"group": column}, share=0.3)
        case "size":
            size = directions.size_term(column)
            yield _term(recipe, feature, "gravity", {"size": size}, power=slope)
        case "similarity":
            yield _term(recipe, feature, "similar", {"variables": column}, rate=-slope)
        case "reach" | "missing_links":
            yield _mixed(recipe, feature)


def without_idle_parts(recipe: Recipe, paths: Sequence[Path], path: Path = ()) -> Recipe:
    """Put in place of each mix at one of ``paths`` its only part that has a share, if one has."""
    parts = [without_idle_parts(p, paths, (*path, side)) for side, p in enumerate(recipe.parts)]
    if path in paths and recipe.family.name == "mix" and 1 in recipe.shares:
        kept = parts[recipe.shares.index(1)]
        islands = kept["islands"] if recipe["islands"] == "keep" else recipe["islands"]
        return kept.changed(scale=recipe["scale"], islands=islands)
    return recipe.changed(parts)


def _estimated(spec: Specification, fit: Fit, proposal: Proposal, report: Reporter) -> Repair:
    recipe, part = proposal.recipe, None
    if proposal.free:
        profile = ProfileLikelihood(spec, fit, recipe, proposal.free, report)
        recipe = profile.space.recipe(profile.space.point(profile.maximum(*_ROUGHLY), _DIGITS))
    if not proposal.is_by_distance:
        part = part_at(recipe, proposal.free[-1].path)
        if float(str(part.options.get("stretch") or np.inf)) < _LEAST_STRETCH:
            part = None
    count, earlier = len(proposal.free) or 1, fit.weight_parameters
    if earlier is not None:
        earlier = earlier + count if proposal.is_new else max(earlier, count)
    limits.check_text(str(recipe), "recipe")  # or the user could not type it in again
    w = spec.tuned(without_idle_parts(recipe, [each.path for each in proposal.free]), earlier)
    mended = spec.fit(w, lambda _: report(0), preview=True)
    if sample_of(mended) != sample_of(fit):
        raise InputError("This W covers other regions.")
    return Repair(proposal.feature, mended, gain_of(mended, fit, count), part)


def by_reach(repair: Repair, fit: Fit, fired: Sequence[str]) -> Repair:
    """Name the fault that a W of another reach mends: the one that fired, if only one did."""
    is_longer = reach_of(repair.fit.weights) > reach_of(fit.weights)
    faults = ("reach", "length") if is_longer else ("length", "reach")
    return replace(repair, feature=Feature(next((f for f in faults if f in fired), faults[0])))


def repairs_of(
    spec: Specification,
    fit: Fit,
    tests: Sequence[LinkTest],
    directions: Directions,
    report: Reporter,
    is_estimated: bool = False,
) -> list[Repair]:
    """Mend each kind of fault that fires, and list the repairs that lower AIC, the best first.

    Their fits are previews on a large map. ``is_estimated`` says that W's own parameters are at
    their best already.
    """
    strongest = strongest_by_fault(tests)
    fired = [fault for fault, test in strongest.items() if test.fires]
    if not fired:
        return []
    tried = [strongest[fault] for fault in fired if fault != "model"]
    if "model" in fired:  # a wrong W can mimic a wrong model, so weaker hints get their turn first
        tried = [t for t in strongest.values() if t.p_value <= LEVEL and t.feature.fault != "model"]
    # A repair gains about as much as its test's statistic, so one far behind cannot win.
    least = _FAR_BEHIND * max((test.statistic for test in tried), default=0)
    tried = [test for test in tried if test.statistic >= least]
    if "model" in fired and "reach" in strongest and strongest["reach"] not in tried:
        tried.append(strongest["reach"])
    proposals = [proposal for test in tried for proposal in _proposals(test, directions)]
    if first := next((t.feature for t in tried if t.feature.fault in OF_REACH), None):
        proposals += _by_distance(directions, first)
    if common_model(spec.model) == "ols":  # W plays no part in it
        proposals = []
    proposals = [each for each in proposals if each.is_new or not is_estimated]
    found = []
    for place, proposal in enumerate(proposals):
        step = stage(report, place / (len(proposals) + 1), 1)
        with suppress(*FAILURES):
            repair = _estimated(spec, fit, proposal, step)
            found.append(by_reach(repair, fit, fired) if repair.part is None else repair)
    feature = strongest["model"].feature if "model" in strongest else Feature("model")
    return ranked([*found, *other_models(spec, fit, feature, stage(report, 1, 1))], fired)


def other_models(spec: Specification, fit: Fit, feature: Feature, report: Reporter) -> list[Repair]:
    """Fit the other models that have a ρ or a λ, under the same W."""
    found = []
    for model in (model for model in _OTHER_MODELS if model != common_model(spec.model)):
        with suppress(*FAILURES):
            other = spec.with_model(model).fit(fit.weights, report, preview=True)
            found.append(Repair(feature, other, gain_of(other, fit, 0)))
    return found


def ranked(repairs: Iterable[Repair], fired: Collection[str]) -> list[Repair]:
    """Order the repairs that lower AIC.

    One whose own test does not fire needs a clear lead. So does one that replaces W, over
    one that adds to it, or noise would often throw away the part of W that is right.
    """

    def merit(repair: Repair) -> float:
        return repair.gain - (0 if repair.feature.fault in fired else PLAUSIBLE_GAP)

    def rank(repair: Repair) -> float:
        is_replacement = repair.part is None and repair.feature.fault != "model"
        return (PLAUSIBLE_GAP if is_replacement else 0) - merit(repair)

    return sorted((repair for repair in repairs if merit(repair) > 0), key=rank)
