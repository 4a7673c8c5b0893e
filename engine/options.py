"""What a registry entry says about its options. Imports no numerical library."""

import importlib
import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from .errors import InputError
from .formatting import choices

Pairs = tuple[tuple[str, str], ...]
Value = bool | int | float | str | Pairs | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Option:
    """One option of a W family or an estimator."""

    name: str
    kind: type[bool] | type[int] | type[float] | type[str] | type[Pairs]
    label: str
    help: str
    default: Value = None
    required: bool = False
    low: float = 0
    low_included: bool = True
    high: float = math.inf
    choices: tuple[str, ...] = ()
    unit: str = ""
    """The unit of the value. ``"distance"`` stands for the map's own unit of length."""
    defining: bool = False
    """Whether a recipe's text states it even at its default, as the W depends on it."""
    slider: tuple[float, float, float] | Literal["bandwidth", "reach"] | None = None
    """Start, stop and step, or the name of a log scale that comes from the map's distances."""
    period: float = 0
    """For an angle: the turn after which it means the same again."""

    column: bool = False
    """Whether the value names columns of the data."""
    recipe: bool = False
    """Whether the value is the recipe of a W."""
    as_text: str = ""
    """The ``"module:function"`` that turns another value, such as a list of ids, into text."""
    blank: str = ""
    """What leaving the option empty means, in words."""
    for_tests: bool = False
    """Whether it goes to the tests that follow an estimator, and not to the estimator."""
    for_problem: bool = False
    """Whether it shapes the problem that an estimator is given, and is no argument of its own."""
    needs: tuple[str, str] | None = None
    """Another option, and the value that it must have for this one to mean anything."""
    advanced: bool = False
    """Whether the dashboard keeps it under "More options"."""

    @property
    def for_estimator(self) -> bool:
        return not (self.for_tests or self.for_problem)

    def checked(self, value: object, owner: str) -> Value:
        """Return ``value`` as this option's type, or say what is wrong with it."""
        if value is None:
            if self.required:
                raise InputError(f"{owner} needs {self.name}=. {self.help}")
            return self.default
        if self.kind is bool and isinstance(value, bool):
            return value
        if self.kind is str and isinstance(value, str) and value in (self.choices or [value]):
            return value
        if self.kind in (int, float) and (number := self._number(value)) is not None:
            return int(number) if self.kind is int else number
        if self.kind is tuple and isinstance(value, tuple) and all(map(_is_pair, value)):
            return tuple((str(one), str(other)) for one, other in value)
        raise InputError(f"In {owner}, {self.name} must be {self.allowed}, not {value!r:.40}.")

    def _number(self, value: object) -> float | None:
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            return None
        try:
            number = float(value)
        except OverflowError:
            return None
        above = number >= self.low if self.low_included else number > self.low
        if not (math.isfinite(number) and above and number <= self.high):
            return None
        return number if self.kind is float or number.is_integer() else None

    @property
    def allowed(self) -> str:
        if self.kind is bool:
            return "True or False"
        if self.kind is str:
            return " or ".join(f'"{choice}"' for choice in self.choices) or "text in quotes"
        if self.kind is tuple:
            return 'pairs of ids, as in [("a", "b")]'
        noun = "a whole number" if self.kind is int else "a number"
        if self.low == -math.inf:
            return noun
        start = f"of at least {self.low:g}" if self.low_included else f"above {self.low:g}"
        return f"{noun} {start}" + (f" and at most {self.high:g}" if self.high < math.inf else "")


SEED = Option(name="seed", kind=int, default=0, label="Seed", help="For the random draws.")


def whole_number(option: Option, value: object, owner: str) -> int:
    checked = option.checked(value, owner)
    assert isinstance(checked, int)
    return checked


def _is_pair(value: object) -> bool:
    return isinstance(value, tuple) and [type(id) in (str, int) for id in value] == [True, True]


def checked_options(
    options: Sequence[Option], given: Mapping[str, object], owner: str
) -> dict[str, Value]:
    """Check the given values and fill in the defaults, in the order of ``options``."""
    names = [option.name for option in options]
    for name in given:
        if name not in names:
            known = f"Its options are {', '.join(names)}." if names else "It takes none."
            raise InputError(f"{owner} has no option {name}. {known}")
    return {option.name: option.checked(given.get(option.name), owner) for option in options}


def resolve(target: str) -> Any:
    """Import the ``"package.module:function"`` that a registry entry names."""
    module, _, name = target.partition(":")
    return getattr(importlib.import_module(f".{module}", __package__), name)


def require_one_of(name: str, value: object, valid: Mapping[str, object]) -> None:
    if not isinstance(value, str) or value not in valid:
        raise InputError(f"There is no {name} {value} here. {choices(value, valid)}")
