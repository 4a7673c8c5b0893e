"""The terms that "Add a term" offers, and what adding or removing one does to a recipe."""

from dataclasses import replace

from whichw.weighting import (
    FAMILIES,
    Recipe,
    make_recipe,
    parameters_of,
    part_at,
    paths_to,
    with_option,
)

from ..state.dataset import Dataset
from .recipe_form import RecipeForm
from .weight_parameters import columns_for, starting_recipe, starting_values

FILE = "file:"
STRETCH = "stretch"
_TERMS = {
    "barrier": "Barrier: borders weaken links",
    "directional": "Direction: influence from one side",
    "gravity": "Gravity: large regions count for more",
    "similar": "Likeness: like regions count for more",
    "decay": "Decay: near regions count for more",
}
_FORMS = {
    "higher_order": "Higher order: neighbours of neighbours",
    "strongest": "Strongest: each region's k strongest links",
    "threshold": "Threshold: cut the weak links",
    "power": "Power: flatten or sharpen the weights",
}
_OTHER_LINKS = {
    "block": "Links within a group",
    "economic": "Links between like regions",
    "knn": "Links to the nearest regions",
}


def _unstretched(recipe: Recipe) -> list[tuple[int, ...]]:
    """Find the distance families that have an effect and no stretch."""
    paths = (
        p.path
        for p in parameters_of(recipe)
        if p.option.name == "metric" and not p.why_idle(recipe)
    )
    return [path for path in paths if part_at(recipe, path).options.get(STRETCH, 1) is None]


def offered_terms(dataset: Dataset, recipe: Recipe, files: list[str]) -> dict[str, str]:
    """Label the terms that these data and this W allow."""

    def allowed(labels: dict[str, str]) -> dict[str, str]:
        return {
            name: label
            for name, label in labels.items()
            if all(columns_for(dataset, o) for o in FAMILIES[name].options if o.column)
        }

    stretch = {STRETCH: "Stretch: farther along one axis"} if _unstretched(recipe) else {}
    uploads = {FILE + name: f"Links of your file {name}" for name in files}
    forms = _FORMS if paths_to(recipe, "file") or not dataset.space.has_map else {}
    return forms | allowed(_TERMS) | stretch | allowed(_OTHER_LINKS) | uploads


def part_for(dataset: Dataset, name: str) -> Recipe:
    """Make the W that a menu's entry stands for."""
    if name.startswith(FILE):
        return make_recipe("file", (), {"path": name.removeprefix(FILE)})
    return starting_recipe(dataset, name)


def with_term(dataset: Dataset, recipe: Recipe, name: str) -> Recipe:
    """Add one of the `offered_terms`."""
    if name == STRETCH:
        for path in _unstretched(recipe)[:1]:
            recipe = with_option(with_option(recipe, path, STRETCH, 2.0), path, "bearing", 90.0)
        return recipe
    form = RecipeForm.of(recipe)
    if name in _TERMS | _FORMS:
        term = make_recipe(name, [form.first], starting_values(dataset, name))
    else:
        term = make_recipe("mix", [form.first, part_for(dataset, name)], {"eta": 0.2})
    return replace(form, terms=(*form.terms, term)).recipe


def without_stretch(recipe: Recipe, path: tuple[int, ...]) -> Recipe:
    """Make one distance family reach equally far in all directions again."""
    return with_option(with_option(recipe, path, STRETCH, None), path, "bearing", None)


def term_label(term: Recipe) -> str:
    """Give the heading of a term's controls."""
    if term.family.name != "mix":
        return term.family.label
    other = term.parts[1]
    return _OTHER_LINKS.get(
        other.family.name, f"Links of {other.options.get('path', other.family.name)}"
    )
