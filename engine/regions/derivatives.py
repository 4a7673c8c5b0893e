"""How the columns of a design move with each variable, through powers, logs and interactions."""

import ast
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..numerics.arrays import Floats, Ints
from .design import columns_in, design_for, evaluate, observations, regressors_of
from .expressions import Evaluator
from .formulas import Factor, Formula
from .ids import id_text
from .regions import Regions

_DERIVATIVES: dict[str, Callable[[Floats], Floats | float]] = {
    "I": lambda x: 1,
    "log": np.reciprocal,
    "log2": lambda x: 1 / (x * np.log(2)),
    "log10": lambda x: 1 / (x * np.log(10)),
    "log1p": lambda x: 1 / (1 + x),
    "exp": np.exp,
    "sqrt": lambda x: 0.5 / np.sqrt(x),
    "abs": np.sign,
    "arcsinh": lambda x: 1 / np.hypot(1, x),
    "center": lambda x: 1,
    "scale": lambda x: 1 / float(np.nanstd(x, ddof=1)),
}


def _chained(outer: Floats | float, inner: Floats) -> Floats:
    """Multiply two derivatives. Where the inner one is 0, the outer may be undefined."""
    return np.where(inner == 0, 0, outer * inner)


class _Differentiator(Evaluator):
    """Differentiates a factor of numbers by one column. A comparison is flat between its jumps."""

    def derivative(self, factor: Factor, column: str) -> Floats:
        if factor.is_column:
            return np.ones(len(self._table))
        with np.errstate(all="ignore"):
            return self._of(self._tree(factor), column)

    def _of(self, node: ast.expr, column: str) -> Floats:
        match node:
            case ast.Name(name):
                return np.full(len(self._table), float(self._column(name).name == column))
            case ast.UnaryOp(sign, operand):
                return self._of(operand, column) * (-1 if isinstance(sign, ast.USub) else 1)
            case ast.BinOp(left, operation, right):
                a, b = self._numbers(left), self._numbers(right)
                partials: dict[type, tuple[Floats | float, Floats | float]] = {
                    ast.Add: (1, 1),
                    ast.Sub: (1, -1),
                    ast.Mult: (b, a),
                    ast.Div: (1 / b, -a / b**2),
                    ast.Pow: (b * a ** (b - 1), a**b * np.log(a)),
                }
                by_a, by_b = partials[type(operation)]
                return _chained(by_a, self._of(left, column)) + _chained(
                    by_b, self._of(right, column)
                )
            case ast.Call(ast.Name(name) | ast.Attribute(_, name), [argument]):
                outer = _DERIVATIVES[name](self._numbers(argument))
                return _chained(outer, self._of(argument, column))
        return np.zeros(len(self._table))


@dataclass(frozen=True, eq=False)
class Change:
    """One unit more of a variable, or one level of a category in place of its first."""

    name: str
    words: str
    moves: dict[str, Floats]
    """By name, each column of the design that it moves, and how far in each observation."""


class Changes:
    """The changes that a formula's variables can make, on some regions. Get it by `changes_for`."""

    def __init__(self, regions: Regions, formula: Formula, rows: Ints) -> None:
        self._formula, self._used = formula, observations(regions, formula, rows)
        self._table = regions.all_rows
        self._design = design_for(regions, formula, rows)
        values = evaluate(regions, formula.factors).values
        self._values = {factor: values[factor][self._used] for factor in formula.factors[1:]}
        self._columns = {factor: columns_in(regions, factor) for factor in self._values}
        for factor, value in self._values.items():
            if isinstance(value, pd.Categorical):
                self._values[factor] = value.remove_unused_categories()

    def _levels(self, factor: Factor) -> Iterator[tuple[str, str, object, object]]:
        """Give the name and the words of each step from a dummy's first level, and the two."""
        values, subject = self._values[factor], factor.label
        if isinstance(values, pd.Categorical):
            (first, *others), columns = values.categories, self._columns[factor]
            if not factor.is_column:
                subject = subject[2:-1] if len(columns) > 1 or "," not in subject else columns[0]
            for level in others:
                words = f"{subject} at {id_text(level)} rather than {id_text(first)}"
                yield f"{factor.label}[T.{level}]", words, first, level
        elif np.isin(values, (0, 1)).all():
            yield subject, f"{subject} at 1 rather than 0", 0.0, 1.0

    @cached_property
    def words(self) -> dict[str, str]:
        """The change that each dummy's column stands for."""
        found = {name: words for f in self._values for name, words, *_ in self._levels(f)}
        for factor, values in self._values.items():
            for level in values.categories if isinstance(values, pd.Categorical) else ():
                # With no intercept, each level has a column, and none is the base.
                found[f"{factor.label}[{level}]"] = f"the level {id_text(level)} of {factor.label}"
        return found

    def _between(self, factor: Factor, start: object, stop: object) -> dict[str, Floats]:
        """Find how the design's columns differ between two values of one factor."""
        n = len(self._used)
        # A row of each category comes first, so that all are still there to be encoded.
        codes = (v.codes for v in self._values.values() if isinstance(v, pd.Categorical))
        firsts = [np.unique(each, return_index=True)[1] for each in codes]
        rows = np.concatenate([*firsts, np.arange(n), np.arange(n)])
        values = {f: v[rows] for f, v in self._values.items()}
        values[factor][-2 * n : -n], values[factor][-n:] = start, stop
        with np.errstate(all="ignore"):
            names, x = regressors_of(self._formula, values, len(rows))
            moves = ((name, c[-n:] - c[-2 * n : -n]) for name, c in zip(names, x.T, strict=True))
            return {name: move for name, move in moves if move.any()}

    def _moves(self, factor: Factor, name: str, start: object, stop: object) -> dict[str, Floats]:
        terms = [term for term in self._formula.terms if factor in term]
        if terms != [(factor,)] or name not in self._design.names:
            return self._between(factor, start, stop)
        return {name: stop if isinstance(stop, np.ndarray) else np.ones(len(self._used))}

    def _of_column(self, column: str) -> Change:
        moves: dict[str, Floats] = {}
        for factor, value in self._values.items():
            if column in self._columns[factor] and not isinstance(value, pd.Categorical):
                slope = _Differentiator(self._table).derivative(factor, column)[self._used]
                own = self._moves(factor, factor.label, 0.0, slope) if slope.any() else {}
                moves |= {name: moves.get(name, 0) + move for name, move in own.items()}
        return Change(column, self.words.get(column, f"one unit more {column}"), moves)

    @cached_property
    def all(self) -> list[Change]:
        """A change for each variable, or each level, in the order of the formula."""
        found: dict[str, Change] = {}
        for factor, value in self._values.items():
            is_flat = True
            for column in () if isinstance(value, pd.Categorical) else self._columns[factor]:
                if (change := found.get(column) or self._of_column(column)).moves:
                    found[column] = change
                    is_flat &= not _Differentiator(self._table).derivative(factor, column).any()
            for name, words, start, stop in self._levels(factor) if is_flat else ():
                found[name] = Change(name, words, self._moves(factor, name, start, stop))
        return list(found.values())

    @cached_property
    def shared(self) -> list[Change]:
        """The changes of the variables that enter more than once, and of any in the same terms."""
        columns = [c for term in self._formula.terms for f in term for c in self._columns[f]]
        if len(set(columns)) == len(columns):
            return []
        terms = {name for change in self.all if len(change.moves) > 1 for name in change.moves}
        return [change for change in self.all if terms & change.moves.keys()]


def changes_for(regions: Regions, formula: Formula, rows: Ints) -> Changes:
    found: Changes = regions.cache.get(
        ("changes", formula, rows.tobytes()), lambda: Changes(regions, formula, rows)
    )
    return found
