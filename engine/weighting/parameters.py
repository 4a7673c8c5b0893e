"""The options inside a recipe, as parameters that a slider moves or the data estimate."""

from collections.abc import Iterator
from dataclasses import dataclass

from ..options import Option, Value
from .recipe import Path, Recipe, part_at, with_option


@dataclass(frozen=True, slots=True)
class WeightParameter:
    """One option of the recipe that ``path`` leads to."""

    path: Path
    option: Option

    @property
    def key(self) -> str:
        """The path and the name, as in ``"1.h"``."""
        return ".".join([*map(str, self.path), self.option.name])

    def value(self, recipe: Recipe) -> Value:
        """Read this parameter's value in a recipe."""
        return part_at(recipe, self.path)[self.option.name]

    def set_in(self, recipe: Recipe, value: Value) -> Recipe:
        """Give the recipe with this parameter at another value."""
        return with_option(recipe, self.path, self.option.name, value)

    def why_idle(self, recipe: Recipe) -> str:
        """Say why this parameter has no effect in the recipe. Empty if it has one."""
        for side in self.path:
            if recipe.family.name == "mix" and not recipe.shares[side]:
                at = f"η = {1 - side}" if len(recipe.parts) == 2 else "a share of 0"
                return f"no effect at {at}"
            recipe = recipe.parts[side]
        if len(recipe.parts) > 1 and len(set(recipe.parts)) == 1:
            return "both sides are the same"
        if self.option.name == "bearing":
            for name, neutral in (("stretch", 1), ("strength", 0)):
                if recipe.options.get(name) == neutral:
                    return f"no effect at {name} {neutral}"
        return ""


def parameters_of(recipe: Recipe, path: Path = ()) -> Iterator[WeightParameter]:
    """List the options of a recipe's parts and then its own, less those of an unused stretch."""
    for side, part in enumerate(recipe.parts):
        yield from parameters_of(part, (*path, side))
    unused = ("stretch", "bearing") if recipe.options.get("stretch", 1) is None else ()
    for option in recipe.family.options:
        if option.name not in unused:
            yield WeightParameter(path, option)


def named_parameters(recipe: Recipe) -> dict[str, WeightParameter]:
    """Name the parameters that have a slider and a value, each as briefly as tells it apart.

    That is by its option, as in ``"h"``; or else with its family, as in ``"knn.k"``; or by its key.
    """
    found = [p for p in parameters_of(recipe) if p.option.slider and p.value(recipe) is not None]
    ways = [
        (p.option.name, f"{part_at(recipe, p.path).family.name}.{p.option.name}", p.key)
        for p in found
    ]
    plain, with_family = ([names[level] for names in ways] for level in (0, 1))
    return {
        short if plain.count(short) == 1 else long if with_family.count(long) == 1 else key: each
        for each, (short, long, key) in zip(found, ways, strict=True)
    }
