"""A formula as the sidebar's menus hold it: an outcome, regressors, and which are logged."""

import re
from dataclasses import dataclass

import whichw as ww
from whichw.regions import parse_formula, quoted

_COLUMN = re.compile(r"[A-Za-z_]\w*|`[^`]*`")


@dataclass(frozen=True, slots=True)
class FormulaForm:
    """The pieces of a formula, each written as in one, with backticks where it needs them."""

    outcome: str
    regressors: tuple[str, ...]
    logged: tuple[str, ...] = ()
    has_intercept: bool = True

    @classmethod
    def of(cls, text: str) -> "FormulaForm":
        formula = parse_formula(text)
        terms = [(formula.outcome,), *formula.terms]
        codes = [":".join(_code(f.text, f.is_column) for f in term) for term in terms]
        # A column that appears beside its own log keeps both as they were written.
        logs = {c: c[4:-1] for c in codes if c == f"log({c[4:-1]})" and c[4:-1] not in codes}
        logs = {code: column for code, column in logs.items() if _COLUMN.fullmatch(column)}
        outcome, *regressors = (logs.get(code, code) for code in codes)
        return cls(outcome, tuple(regressors), tuple(logs.values()), formula.has_intercept)

    @property
    def loggable(self) -> list[str]:
        codes = self.outcome, *self.regressors
        return [code for code in codes if _COLUMN.fullmatch(code) and f"log({code})" not in codes]

    def written(self, code: str) -> str:
        return f"log({code})" if code in self.logged else code

    def __str__(self) -> str:
        right = [self.written(code) for code in self.regressors]
        if right and not self.has_intercept:
            right.insert(0, "0")
        return f"{self.written(self.outcome)} ~ {' + '.join(right) or '1'}"


def _code(text: str, is_column: bool) -> str:
    """Write a factor as a formula would, in braces if it would otherwise split into terms."""
    if is_column:
        return quoted(text)
    try:
        alone = parse_formula(f"{text} ~ 1").outcome
    except ww.InputError:
        return f"{{{text}}}"
    return text if (alone.text, alone.is_column) == (text, False) else f"{{{text}}}"


def label_of(code: str) -> str:
    return code.replace("`", "")
