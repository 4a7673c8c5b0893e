"""A recipe: the frozen tree that names a W, and its text form."""

import ast
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from .. import limits
from ..errors import InputError
from ..formatting import choices, counted
from ..options import Value, checked_options
from .registry import FAMILIES, ISLANDS, SCALE, Family, mix_of

_SHAPE = 'Write it like "queen", "knn(k=6)" or "mix(rook, kernel(h=40, k=2), eta=0.3)".'
_ROUNDED_SHARES = 0.0101  # so that three shares of 0.33 pass


@dataclass(frozen=True, slots=True)
class Recipe:
    """A family with its parts and options. `make_recipe` and `parse_recipe` check and make one."""

    family: Family
    parts: tuple["Recipe", ...]
    values: tuple[tuple[str, Value], ...]

    def __getitem__(self, option: str) -> Value:
        return dict(self.values)[option]

    @property
    def options(self) -> dict[str, Value]:
        """The family's own options, without ``scale`` and ``islands``."""
        return dict(self.values[: len(self.family.options)])

    @property
    def shares(self) -> list[float]:
        """The share of each part of a mix."""
        later = [float(str(share)) for share in self.options.values()]
        return [max(round(1 - sum(later), 12), 0.0), *later]

    @property
    def is_idle_form(self) -> bool:
        """Whether it is a first order or a first power, which leaves its part as it is."""
        option = {"higher_order": "order", "power": "power"}.get(self.family.name)
        return option is not None and self[option] == 1

    def changed(self, parts: Sequence["Recipe"] | None = None, /, **values: Value) -> "Recipe":
        parts = self.parts if parts is None else parts
        return make_recipe(self.family.name, parts, dict(self.values) | values)

    def __str__(self) -> str:
        arguments = [str(part) for part in self.parts]
        own = self.family.options
        if len(self.parts) > 2:
            own = ()
            arguments.append(f"shares=[{', '.join(map(_text_of, self.shares))}]")
        for option in (*own, SCALE, ISLANDS):
            value = self[option.name]
            if option.required and option.kind is str:
                arguments.append(_text_of(value))
            elif option.defining or value != option.default:
                arguments.append(f"{option.name}={_text_of(value)}")
        return self.family.name + (f"({', '.join(arguments)})" if arguments else "")


Path = tuple[int, ...]
"""Leads to a part of a recipe: which side to take at each level."""


def part_at(recipe: Recipe, path: Path) -> Recipe:
    return part_at(recipe.parts[path[0]], path[1:]) if path else recipe


def with_option(recipe: Recipe, path: Path, name: str, value: Value) -> Recipe:
    if not path:
        changes = {name: value}
        if len(recipe.parts) > 2 and name in recipe.options and isinstance(value, int | float):
            # The first part gives up its share, and then the others give up theirs in proportion.
            others = {k: float(str(v)) for k, v in recipe.options.items() if k != name}
            if (total := sum(others.values())) > 1 - value >= 0:
                changes |= {k: round(v * (1 - value) / total, 12) for k, v in others.items()}
        return recipe.changed(**changes)
    parts = list(recipe.parts)
    parts[path[0]] = with_option(parts[path[0]], path[1:], name, value)
    return recipe.changed(parts)


def paths_to(recipe: Recipe, family: str) -> list[Path]:
    """Find where a recipe holds a W of this family, the outermost first."""
    inner = [(side, *path) for side, p in enumerate(recipe.parts) for path in paths_to(p, family)]
    return [(), *inner] if recipe.family == FAMILIES.get(family) else inner


def _text_of(value: Value) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(f'({_text_of(one)}, {_text_of(other)})' for one, other in value)}]"
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    return repr(value).removesuffix(".0")


def _family(name: str) -> Family:
    if name not in FAMILIES:
        raise InputError(f"There is no W called {name:.40}. {choices(name, FAMILIES)}")
    return FAMILIES[name]


def _with_shares(family: Family, values: Mapping[str, object]) -> Mapping[str, object]:
    """Turn the list ``shares`` of a mix into the options that hold them, or check those."""
    others, names = dict(values), [option.name for option in family.options]
    shares = others.pop("shares", None)
    if "eta" in others and (shares is not None or family.parts > 2):
        raise InputError("eta is for a mix of two Ws. Otherwise give shares=[0.5, 0.3, 0.2] alone.")
    if shares is None:
        later = checked_options(family.options, {name: others.get(name) for name in names}, "mix")
        if sum(float(str(share)) for share in later.values()) > 1 + 1e-9:
            raise InputError("The shares of a mix must sum to 1. Give them as shares=[...].")
        return others
    if not isinstance(shares, tuple | list) or len(shares) != family.parts:
        raise InputError(f"This mix has {family.parts} parts, so shares must list as many numbers.")
    each = replace(family.options[0], name="each share", required=True)
    numbers = [float(str(each.checked(share, "mix"))) for share in shares]
    if abs((total := sum(numbers)) - 1) > _ROUNDED_SHARES:
        raise InputError(f"The shares of a mix must sum to 1, and these sum to {total:.4g}.")
    if abs(total - 1) > 1e-9:
        numbers = [share / total for share in numbers]
    return others | dict(zip(names, numbers[1:], strict=True))


def make_recipe(name: str, parts: Sequence[Recipe], values: Mapping[str, object]) -> Recipe:
    family = mix_of(len(parts)) if name == "mix" and len(parts) > 2 else _family(name)
    if len(parts) != family.parts:
        count = "2 recipes or more" if name == "mix" else counted(family.parts, "recipe")
        raise InputError(f"{name} takes {count}, not {len(parts)}. {_SHAPE}")
    if name == "mix":
        values = _with_shares(family, values)
    checked = checked_options((*family.options, SCALE, ISLANDS), values, name)
    return Recipe(family, tuple(parts), tuple(checked.items()))


def looks_like_path(text: str) -> bool:
    """Say whether a text has a folder or a suffix, and does not start as a recipe does."""
    is_call = re.match(r"\s*\w+\(", text) and not re.search(r"\)\.\w+$", text)
    return bool(re.search(r"[/\\]|\.[A-Za-z]\w{0,7}$", text)) and not is_call


def parse_recipe(text: str) -> Recipe:
    """Read a recipe's text. It is parsed, never evaluated."""
    limits.check_text(text, "recipe")
    return _parse(text)


@lru_cache(maxsize=256)
def _parse(text: str) -> Recipe:
    try:
        return _recipe_of(ast.parse(text.strip(), mode="eval").body)
    except InputError:
        raise
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        if looks_like_path(text):
            as_file = f"file({_text_of(text.strip()):.80})"
            raise InputError(f"{text:.80} looks like a file. To use it, write {as_file}.") from None
        raise InputError(f"Cannot read the recipe {text!r:.80}. {_SHAPE}") from None


def _recipe_of(node: ast.expr) -> Recipe:
    match node:
        case ast.Name(name):
            return make_recipe(name, (), {})
        case ast.Call(ast.Name(name), arguments, keywords):
            family = _family(name)
            count = family.parts
            if name == "mix":
                count = max(sum(isinstance(a, ast.Name | ast.Call) for a in arguments), count)
            parts, unnamed = [_recipe_of(each) for each in arguments[:count]], arguments[count:]
            if len(unnamed) > len(family.options):
                raise InputError(f"{name} was given too many values. {_SHAPE}")
            names = [option.name for option in family.options[: len(unnamed)]]
            names += [keyword.arg or "**" for keyword in keywords]
            if repeated := [option for option in names if names.count(option) > 1]:
                raise InputError(f"{name} was given {repeated[0]} twice. Remove one.")
            values = map(_value_of, [*unnamed, *(keyword.value for keyword in keywords)])
            return make_recipe(name, parts, dict(zip(names, values, strict=True)))
    raise SyntaxError


def _value_of(node: ast.expr) -> object:
    match node:
        case ast.Constant(value):
            return value
        case ast.UnaryOp(ast.USub(), ast.Constant(int() | float() as number)):
            return -number
        case ast.List(items) | ast.Tuple(items):
            return tuple(map(_value_of, items))
        case ast.Name(word):  # a word that lacks its quotes, as happens in a shell
            return {"true": True, "false": False}.get(word.lower(), word)
    raise SyntaxError
