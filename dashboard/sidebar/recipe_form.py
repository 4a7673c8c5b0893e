"""A recipe as the sidebar shows it: one W or two, perhaps symmetrised, with terms, and edited."""

from dataclasses import dataclass, replace
from typing import Any

from whichw.options import Pairs, Value
from whichw.weighting import FORMS, TERMS, Recipe, make_recipe

_WHOLE = ("scale", "islands")


def _bare(recipe: Recipe) -> Recipe:
    return recipe.changed(**dict.fromkeys(_WHOLE))


def _is_layer(recipe: Recipe, *families: str) -> bool:
    return recipe.family.name in families and recipe == _bare(recipe)


def _adds_links(mix: Recipe) -> bool:
    return len(mix.parts) == 2 and bool(mix.parts[0].parts) and not mix.parts[1].parts


@dataclass(frozen=True, slots=True)
class RecipeForm:
    """The layers of a recipe that the sidebar has controls for."""

    first: Recipe
    second: Recipe | None
    combination: str
    eta: Value
    symmetry: Value
    terms: tuple[Recipe, ...]
    """The innermost first. Each stands in for its first part, which is all that comes before."""
    add: Pairs
    remove: Pairs
    scale: Value
    islands: Value

    @classmethod
    def of(cls, recipe: Recipe) -> "RecipeForm":
        """Take a recipe apart. A layer with its own scaling or islands rule stays whole."""
        found: dict[str, Any] = {"add": (), "remove": ()} | {name: recipe[name] for name in _WHOLE}
        recipe = _bare(recipe)
        found["terms"] = ()
        if _is_layer(recipe, "edit"):
            found, recipe = found | recipe.options, recipe.parts[0]
        # A mix is a term if it adds links to a W that is itself made of others.
        while _is_layer(recipe, *TERMS, *FORMS) or (
            _is_layer(recipe, "mix") and _adds_links(recipe)
        ):
            found["terms"], recipe = (recipe, *found["terms"]), recipe.parts[0]
        if _is_layer(recipe, "symmetric"):
            found, recipe = found | recipe.options, recipe.parts[0]
        found["symmetry"] = found.pop("rule", None)
        if recipe.family.parts == 2 and recipe == _bare(recipe):
            first, second = recipe.parts
            return cls(first, second, recipe.family.name, recipe.options.get("eta"), **found)
        return cls(recipe, None, "mix", None, **found)

    @property
    def depth(self) -> int:
        """How many layers are wrapped around the two sides."""
        return bool(self.add or self.remove) + len(self.terms) + bool(self.symmetry)

    @property
    def recipe(self) -> Recipe:
        recipe = self.first
        if self.second is not None:
            options = {"eta": self.eta} if self.combination == "mix" else {}
            recipe = make_recipe(self.combination, [self.first, self.second], options)
        if self.symmetry:
            recipe = make_recipe("symmetric", [recipe], {"rule": self.symmetry})
        for term in self.terms:
            recipe = term.changed([recipe, *term.parts[1:]])
        if self.add or self.remove:
            recipe = make_recipe("edit", [recipe], {"add": self.add, "remove": self.remove})
        return recipe.changed(scale=self.scale, islands=self.islands)

    def term_at(self, path: tuple[int, ...]) -> int | None:
        """Find which of the terms the part at this path belongs to, if any."""
        level = next((level for level, side in enumerate(path) if side), len(path))
        place = len(self.terms) - 1 - level + bool(self.add or self.remove)
        return place if 0 <= place < len(self.terms) else None

    def toggled(self, one: str, other: str, are_linked: bool) -> "RecipeForm":
        """Link two regions or part them. An edit that undoes an earlier one just removes it."""
        add, remove = (
            tuple(pair for pair in pairs if set(pair) != {one, other})
            for pairs in (self.add, self.remove)
        )
        if are_linked and add == self.add:
            remove += ((one, other),)
        elif not are_linked and remove == self.remove:
            add += ((one, other),)
        return replace(self, add=add, remove=remove)
