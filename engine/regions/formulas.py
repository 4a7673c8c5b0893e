"""Parsing a formula into terms. Nothing in it is evaluated here."""

import keyword
import math
import re
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product
from typing import Any, NamedTuple

from formulaic import Formula as FormulaicFormula
from formulaic.errors import FormulaicError
from formulaic.formula import SimpleFormula
from formulaic.parser import DefaultFormulaParser

from .. import limits
from ..errors import InputError

_SHAPE = 'Write it like "y ~ x1 + log(x2)", with `backticks` around a name that has spaces.'
_POLYNOMIAL = re.compile(r"poly\((.+?),\s*(?:degree=)?([1-9])(?:,\s*raw=(?:True|TRUE))?\)")


class Factor(NamedTuple):
    """A column's name, or an expression such as ``log(x)``."""

    text: str
    is_column: bool

    @property
    def label(self) -> str:
        return self.text.replace("`", "")


@dataclass(frozen=True)
class Formula:
    outcome: Factor
    terms: tuple[tuple[Factor, ...], ...]
    """Each term is a product of factors."""
    has_intercept: bool

    @cached_property
    def factors(self) -> tuple[Factor, ...]:
        return tuple(dict.fromkeys([self.outcome, *(f for term in self.terms for f in term)]))


def quoted(column: str) -> str:
    plain = column.isascii() and column.isidentifier() and not keyword.iskeyword(column)
    return column if plain else f"`{column}`"


def _most_terms(node: Any) -> float:
    """Give an upper bound on the terms that a piece of a formula expands to."""
    if not hasattr(node, "operator"):
        return 1
    sizes, symbol = [_most_terms(child) for child in node.args], node.operator.symbol
    if symbol in ("**", "^"):
        power = str(node.args[1])
        return min(sizes[0], 1e6) ** min(int(power), 40) if power.isdigit() else sizes[0]
    if symbol == "*":
        return math.prod(size + 1 for size in sizes) - 1
    return math.prod(sizes) if symbol == ":" else sum(sizes)


class _Aliases:
    """Plain stand-ins for quoted names, which formulaic would respell inside a function."""

    _QUOTED = re.compile(r"""`([^`]*)`|\bQ\((["'])(.*?)\2\)|"[^"]*"|'[^']*'""")

    def __init__(self) -> None:
        self._aliases: dict[str, str] = {}

    def hide(self, text: str) -> str:
        def alias(match: re.Match[str]) -> str:
            if (name := match[1] or match[3]) is None:
                return match[0]
            if quoted(name) == name:
                return f" {name} "
            return f" {self._aliases.setdefault(name, f'_quoted_{len(self._aliases)}_')} "

        return self._QUOTED.sub(alias, text)

    def restore(self, text: str) -> str:
        names = {alias: f"`{name}`" for name, alias in self._aliases.items()}
        return re.sub(r"_quoted_\d+_", lambda match: names.get(match[0], match[0]), text)

    def factor(self, parsed: Any) -> Factor:
        text, is_column = self.restore(parsed.expr), parsed.eval_method.value == "lookup"
        return Factor(text.strip("`") if is_column else text, is_column)


def _factors(term: Any, aliases: _Aliases) -> tuple[Factor, ...]:
    for factor in term.factors:
        if factor.eval_method.value == "literal":
            raise InputError(
                f"{factor.expr} cannot stand alone in a formula. "
                "Put arithmetic inside I(), as in I(2 * x)."
            )
    return tuple(map(aliases.factor, term.factors))


def _powers(factor: Factor) -> list[Factor]:
    """Spell ``poly(x, 3)`` out as x, x² and x³. Any other factor stays as it is."""
    if factor.is_column or not factor.text.startswith("poly("):
        return [factor]
    if not (match := _POLYNOMIAL.fullmatch(factor.text)):
        raise InputError(f"Write {factor.label:.60} as poly(x, 2), with a degree from 1 to 9.")
    base, degree = match[1].strip(), int(match[2])
    if re.fullmatch(r"\w+|`[^`]*`", base):
        first = Factor(base.strip("`"), True)
    elif re.fullmatch(r"\w+\([^()]*\)", base):
        first = Factor(base, False)
    else:
        first, base = Factor(f"I({base})", False), f"({base})"
    return [first, *(Factor(f"I({base} ** {power})", False) for power in range(2, degree + 1))]


def parse_formula(text: str) -> Formula:
    if not isinstance(text, str):
        raise InputError(f"A formula is text, not a {type(text).__name__}. {_SHAPE}")
    limits.check_text(text, "formula")
    return _parse(text)


@lru_cache(maxsize=256)
def _parse(text: str) -> Formula:
    aliases = _Aliases()
    text = aliases.hide(text)
    try:
        # a*b*c*… doubles with each factor, so its size is checked before it is expanded.
        size = _most_terms(DefaultFormulaParser().get_ast(text))
        limits.COLUMNS.check(size, "The formula expands to as many as", "Use fewer interactions")
        parsed: Any = FormulaicFormula(text, _ordering="none")
    except InputError:
        raise
    except (FormulaicError, SyntaxError, ValueError, LookupError, TypeError, RuntimeError) as error:
        reason = (aliases.restore(str(error)).splitlines() or ["bad syntax"])[0].rstrip(".")
        raise InputError(f"Cannot read the formula: {reason:.200}. {_SHAPE}") from None
    left, right = getattr(parsed, "lhs", None), getattr(parsed, "rhs", None)
    if not (isinstance(left, SimpleFormula) and isinstance(right, SimpleFormula)):
        raise InputError(f"A formula needs an outcome, a ~ and the regressors. {_SHAPE}")
    if len(left) != 1 or len(left[0].factors) != 1:
        raise InputError("A formula takes one outcome. Put arithmetic inside I(), as in I(a / b).")
    outcome = _factors(left[0], aliases)[0]
    given = [_factors(term, aliases) for term in right if term != "1"]
    terms = tuple(dict.fromkeys(t for term in given for t in product(*map(_powers, term))))
    if any(outcome in term for term in terms):
        raise InputError(f"{outcome.label} is both the outcome and a regressor. Remove one.")
    if not len(right):
        raise InputError('The formula has no regressors. For a constant alone, write "y ~ 1".')
    return Formula(outcome, terms, has_intercept=len(given) < len(right))
