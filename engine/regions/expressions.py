"""Evaluating one factor of a formula, by walking its syntax tree. Python never runs it."""

import ast
import re
from collections.abc import Callable, Hashable
from typing import Any
from unicodedata import normalize

import numpy as np
import pandas as pd

from ..errors import InputError
from ..formatting import choices, listing
from ..numerics.arrays import Floats, Mask
from .formulas import Factor, quoted
from .ids import id_text
from .io.numbers import are_codes

FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    "I": np.asarray,
    "log": np.log,
    "log2": np.log2,
    "log10": np.log10,
    "log1p": np.log1p,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "arcsinh": np.arcsinh,
    "center": lambda x: _centred(x, x),
    "scale": lambda x: _scaled(x, x),
}
_REFERENCE = ("reference", "ref", "base")
_OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}


def holds_numbers(column: pd.Series) -> bool:
    return column.dtype.kind in "biuf"


def _is_missing(values: Floats | pd.Categorical) -> Mask:
    return values.codes < 0 if isinstance(values, pd.Categorical) else np.isnan(values)


def _centred(values: Floats, like: Floats) -> Floats:
    return values - np.nanmean(np.sort(like))  # sorted, so that row order cannot change a digit


def _scaled(values: Floats, like: Floats) -> Floats:
    return _centred(values, like) / np.nanstd(np.sort(like), ddof=1)


def _stripped_texts(column: pd.Series) -> pd.Categorical:
    """Read any column as text, with a gap for a blank. Each distinct text is stripped once."""
    if not isinstance(column.dtype, pd.StringDtype):
        column = column.astype(str).mask(column.isna().to_numpy())
    codes, distinct = pd.factorize(np.asarray(column.array, dtype=object))
    texts = [text.strip() for text in distinct]
    places = {text: place for place, text in enumerate(sorted(set(texts) - {""}))}
    codes = np.array([*(places.get(text, -1) for text in texts), -1])[codes]
    return pd.Categorical.from_codes(codes, pd.Index(list(places), object), validate=False)


def _as_numbers(column: pd.Series) -> Floats:
    if column.dtype == np.float64:
        return np.asarray(column.values)
    if not holds_numbers(column):
        column = pd.to_numeric(column.astype(str).str.strip(), errors="coerce")
    return np.asarray(column.to_numpy(dtype=float, na_value=np.nan))


def _not_numbers(name: str, text: pd.Series) -> InputError:
    text = text.sort_index(kind="stable")
    ids = text.index.unique()
    kind, cure = "text", "Correct those values, or name them in the option missing when loading."
    if are_codes(text.unique()):
        kind, cure = "codes", 'Load the data with the option codes set to "missing" or "number".'
    example = f"{kind} such as {text.iloc[0]!r:.40}"
    return InputError(f"{name} must hold numbers, but has {example} in {listing(ids)}. {cure}", ids)


def _reference(arguments: list[ast.expr], keywords: list[ast.keyword]) -> object:
    """Read a reference level, given as ``reference=``, or as patsy and formulaic spell it."""
    match [*arguments, *(each.value for each in keywords if each.arg in _REFERENCE)]:
        case [ast.Call(ast.Name("Treatment") | ast.Attribute(_, "treatment"), inner, named)]:
            return _reference(inner, named)
        case [ast.Constant(level)]:
            return level
        case [ast.UnaryOp(ast.USub(), ast.Constant(int() | float() as level))]:
            return -level
    raise InputError('C() takes a column and any reference level, as in C(x, reference="a").')


def _starting_with(values: pd.Categorical, level: object, factor: Factor) -> pd.Categorical:
    labels = [id_text(each) for each in values.categories]
    if (wanted := id_text(level)) not in labels:
        raise InputError(f"{factor.label:.80} has no level {wanted}. {choices(wanted, labels)}")
    order = sorted(range(len(labels)), key=lambda place: labels[place] != wanted)
    return values.reorder_categories(values.categories[order])


class Evaluator:
    """Evaluates factors on one table, and records which rows lack a value in which column.

    ``center`` and ``scale`` take their mean and spread from any ``original`` table. No factor can
    read the column ``hidden``.
    """

    def __init__(
        self, table: pd.DataFrame, original: pd.DataFrame | None = None, hidden: str | None = None
    ) -> None:
        self._table, self._original, self._hidden = table, original, hidden
        self._values: dict[Hashable, Any] = {}  # each column that was read, as numbers or as text
        self._aliases: dict[str, str] = {}
        self.blanks: dict[str, Mask] = {}
        self.notes: list[str] = []

    def __call__(self, factor: Factor) -> Floats | pd.Categorical:
        if factor.is_column:
            return self._plain(factor.text)
        try:
            tree = self._tree(factor)
            with np.errstate(all="ignore"):  # undefined values are reported later, by region
                match tree:
                    case ast.Call(ast.Name("C"), [inner, *rest], keywords):
                        if isinstance(inner, ast.Name):
                            found = self._categories(self._column(inner.id))
                        else:
                            found = self._categories(pd.Series(self._numbers(inner)))
                        if not (rest or keywords) or not len(found):
                            return found
                        return _starting_with(found, _reference(rest, keywords), factor)
                return self._numbers(tree)
        except (SyntaxError, RecursionError, OverflowError, NotImplementedError):
            raise InputError(
                f"{factor.label:.80} is not allowed in a formula. Use columns, numbers, "
                f"arithmetic, comparisons, C() for categories, poly(), and "
                f"{listing(FUNCTIONS, most=20)}."
            ) from None

    def _tree(self, factor: Factor) -> ast.expr:
        # Python's parser knows no backticks, and would respell some letters.
        code = re.sub(r"`([^`]*)`", self._alias, factor.text)
        return ast.parse(code.strip(), mode="eval").body

    def _alias(self, match: re.Match[str]) -> str:
        alias = f"_quoted_{len(self._aliases)}_"
        self._aliases[alias] = match[1]
        return alias

    def _column(self, name: str) -> pd.Series:
        name = self._aliases.get(name, name)
        if name not in self._table.columns or name == self._hidden:
            columns = [each for each in self._table.columns if each != self._hidden]
            # An accent can be typed as one character or as two.
            same = [c for c in columns if normalize("NFKC", c) == normalize("NFKC", name)]
            if len(same) != 1:
                raise InputError(f"There is no column {name}. {choices(name, columns)}")
            name = same[0]
        column = self._table[name]
        if name not in self._values:
            read = _as_numbers if holds_numbers(column) else _stripped_texts
            self._values[name] = values = read(column)
            self.blanks[name] = _is_missing(values)
        return column

    def _plain(self, name: str) -> Floats | pd.Categorical:
        column = self._column(name)
        if holds_numbers(column):
            return self._values[column.name]
        filled = column[~self.blanks[name]]
        numeric = np.isfinite(_as_numbers(filled))
        if isinstance(column.dtype, pd.CategoricalDtype):
            return self._categories(column)
        words = filled[~numeric].astype(str)
        is_set_apart = numeric.any() and words.str.fullmatch("“.*”").all()  # by loading
        if is_set_apart or numeric.sum() > len(filled) / 2:
            self._numbers(ast.Name(name))  # names any stray text
            raise InputError(
                f"{name} holds numbers stored as text. Write I({quoted(name)}) to use them as "
                f"numbers, or C({quoted(name)}) to use them as categories."
            )
        labels = filled.astype(str).str.strip().drop_duplicates()
        if (like := labels[labels.str.match(r"\W{0,3}\d")]).size > max(len(labels) / 2, 2):
            self.notes.append(
                f"{name} is used as {len(labels):,} categories, though its values look like "
                f"numbers, such as {min(like)!r:.40}. If they are, correct the cells; if not, "
                f"write C({quoted(name)})."
            )
        return self._categories(column)

    def _categories(self, column: pd.Series) -> pd.Categorical:
        if isinstance(column.dtype, pd.CategoricalDtype) or holds_numbers(column):
            return pd.Categorical(column)
        return self._values[column.name]

    def _numbers(self, node: ast.expr) -> Floats:
        match node:
            case ast.Constant(int() | float() as number):
                return np.full(len(self._table), float(number))
            case ast.Name(name):
                column = self._column(name)
                values = _as_numbers(column)
                if (is_text := np.isnan(values) & ~self.blanks[column.name]).any():
                    text = column[is_text].astype(str).str.strip("“”")
                    raise _not_numbers(str(column.name), text)
                return values
            case ast.Compare(
                ast.Name(name), [ast.Eq() | ast.NotEq() as op], [ast.Constant(str(s))]
            ):
                matches = self._column(name).astype(str).str.strip() == s
                return np.asarray(matches == isinstance(op, ast.Eq), dtype=float)
            case ast.UnaryOp(sign, operand):
                return self._apply(sign, operand)
            case ast.BinOp(op=ast.BitXor()):
                written = self._written(node).replace(" ^ ", "**")
                raise InputError(f"A power is written with **, not ^. Write {written:.80}.")
            case ast.BinOp(left, operation, right):
                return self._apply(operation, left, right)
            case ast.Compare(left, [comparison], [right]):
                return self._apply(comparison, left, right)
            case ast.Call(ast.Name(name) | ast.Attribute(ast.Name("np"), name), [argument], []):
                if name in ("center", "scale") and self._original is not None:
                    before = Evaluator(self._original)(
                        Factor(f"I({self._written(argument)})", False)
                    )
                    change = _scaled if name == "scale" else _centred
                    return change(self._numbers(argument), np.asarray(before))
                if name in FUNCTIONS:
                    return FUNCTIONS[name](self._numbers(argument))
        raise NotImplementedError

    def _written(self, node: ast.expr) -> str:
        return re.sub(r"_quoted_\d+_", lambda m: f"`{self._aliases[m[0]]}`", ast.unparse(node))

    def _apply(self, operator: Any, *operands: ast.expr) -> Floats:
        if type(operator) not in _OPERATORS:
            raise NotImplementedError
        values = [self._numbers(operand) for operand in operands]
        result = _OPERATORS[type(operator)](*values)
        # A comparison would otherwise turn an undefined value into a plain False.
        return np.where(np.isnan(values).any(axis=0), np.nan, result)
