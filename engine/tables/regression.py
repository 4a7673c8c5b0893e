"""`regression_table`: fits side by side, with each estimate over its standard error."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import pandas as pd

from ..errors import InputError
from ..fitting.result import Fit
from ..fitting.summary import FitSummary, Tested, summary_of
from ..formatting import FormattedNumber, choices, fixed, listing, number
from ..labels import NO_LABELS, Labels, checked_labels
from ..options import Option, whole_number
from ..regions.design import INTERCEPT
from ..selection.comparison import Comparison
from .headings import term_in_words
from .html import html_table, table_style
from .printed import PrintedRow, PrintedTable

_BLOCKS = {"direct": "Direct impacts", "indirect": "Indirect impacts", "total": "Total impacts"}
_USUAL_STARS = (0.1, 0.05, 0.01)
_MOST_DECIMALS, _MOST_PLAUSIBLE = 7, 5
_DIGITS = Option(name="digits", kind=int, default=3, low=0, high=10, label="", help="")
_DECIMALS = {"Log-likelihood": 2, "AIC": 2, "Pseudo-R²": 3}
_FACTS = ("Model", "Method", "W", "Effects", "Weighted by", "Observations", "Regions", "Periods")
_FACTS_OF_FIT = (*_DECIMALS, "Standard errors")


class RegressionTable:
    """Fits side by side. Make one with `regression_table`, and write it with `save_table`.

    Attributes
    ----------
    names : tuple of str
        The heading of each fit.

    Examples
    --------
    >>> fit = ww.fit(ww.example("columbus"), "CRIME ~ INC + HOVAL")
    >>> ww.regression_table([fit]).data.columns.tolist()
    ['fit', 'weights', 'model', 'kind', 'term', 'estimate', 'std_error', 'p_value']
    """

    def __init__(
        self,
        fits: Mapping[str, FitSummary],
        labels: Labels,
        stars: Sequence[float],
        has_impacts: bool,
        digits: int,
    ) -> None:
        self.names, self._fits, self._labels = tuple(fits), list(fits.values()), labels
        self._stars, self._digits = stars, digits
        self._kinds = ["coefficient", *_BLOCKS] if has_impacts else ["coefficient"]

    @property
    def data(self) -> pd.DataFrame:
        """All the digits: a row for each fit's estimates, and for its n and measures of fit."""
        rows = []
        for name, fit in zip(self.names, self._fits, strict=True):
            own = name, fit.facts["W"], fit.facts["Model"]
            rows += [
                (*own, *k, *cells) for k, cells in fit.estimates.items() if k[0] in self._kinds
            ]
            numbers = ((k, v) for k, v in fit.facts.items() if not isinstance(v, str))
            rows += [(*own, "measure", *pair, math.nan, math.nan) for pair in numbers]
        return pd.DataFrame(
            rows, columns=["fit", "weights", "model", "kind", "term", *Tested._fields]
        )

    def _terms(self, kind: str) -> list[str]:
        """List a block's terms: ρ and λ first, and intercepts last."""
        terms = dict.fromkeys(term for fit in self._fits for k, term in fit.estimates if k == kind)
        spatial = {name for fit in self._fits for name in fit.symbols}
        return sorted(terms, key=lambda term: (term not in spatial, term.startswith(INTERCEPT)))

    def _pair(self, label: str, cells: Sequence[Tested | None]) -> Iterator[PrintedRow]:
        """Make a term's two rows. Small numbers get more decimals, so that two digits show."""
        sizes = [c.std_error if c.std_error > 0 else abs(c.estimate) for c in cells if c]
        smallest = min((size for size in sizes if 0 < size < math.inf), default=1)
        decimals = max(self._digits, 1 - math.floor(math.log10(smallest)) if smallest < 0.01 else 0)

        def text(value: float, form: str) -> str:
            if not math.isfinite(value):
                return ""
            is_plain = decimals <= max(_MOST_DECIMALS, self._digits) and abs(value) < 1e9
            return FormattedNumber(
                form.format(fixed(value, decimals) if is_plain else number(value)), value
            )

        def starred(cell: Tested) -> str:
            return text(
                cell.estimate, "{}" + "".join("*" for level in self._stars if cell.p_value < level)
            )

        yield PrintedRow([label, *(starred(cell) if cell else "" for cell in cells)])
        errors = [text(cell.std_error, "({})") if cell else "" for cell in cells]
        if any(errors):
            yield PrintedRow(["", *errors], is_attached=True)

    def _block(self, kind: str, labels: Labels) -> list[PrintedRow]:
        rows, terms = list[PrintedRow](), self._terms(kind)
        for term in terms:
            cells = [fit.estimates.get((kind, term)) for fit in self._fits]
            if kind != "coefficient":  # an impact that is 0 by the form of the model is left blank
                cells = [c if c and (c.estimate or c.std_error > 0) else None for c in cells]
            if any(cells):
                rows += self._pair(term_in_words(term, terms, labels), cells)
        return rows

    def _impacts(self, labels: Labels) -> Iterator[PrintedRow]:
        """Make the blocks of impacts, unless no fit has a spillover and so they say nothing new."""
        blocks = {_BLOCKS[kind]: self._block(kind, labels) for kind in self._kinds[1:]}
        for title, rows in blocks.items() if all(blocks.values()) else ():
            yield PrintedRow([title, *[""] * len(self._fits)], is_heading=True)
            yield from rows

    def _facts(self, labels: Labels) -> Iterator[PrintedRow]:
        def text(name: str, value: str | float) -> str:
            if isinstance(value, str):
                return labels(value) if name in ("Effects", "Weighted by") else value
            return fixed(value, _DECIMALS.get(name, 0)) if math.isfinite(value) else ""

        for name in (*_FACTS, *_FACTS_OF_FIT):
            if any(cells := [text(name, fit.facts.get(name, "")) for fit in self._fits]):
                yield PrintedRow([name, *cells], has_rule=name == _FACTS[0])

    def _notes(self, labels: Labels) -> Iterator[str]:
        if len(outcomes := {fit.outcome for fit in self._fits}) == 1:
            yield f"The outcome is {labels(*outcomes)}."
        yield "Standard errors are in parentheses."
        if self._stars:
            marks = (
                "".rjust(count, "*") + f" p < {level:g}"
                for count, level in enumerate(self._stars, 1)
            )
            yield f"{', '.join(marks)}."
        if any("Pseudo-R²" in fit.facts for fit in self._fits):
            yield "The pseudo-R² is the squared correlation of the outcome with its fitted values."
        if len({fit.sample_hash for fit in self._fits if "AIC" in fit.facts}) > 1:
            yield "The fits differ in their outcome or their rows, so their AICs do not compare."
        for note in dict.fromkeys(note for fit in self._fits for note in fit.notes):
            whose = [
                name for name, fit in zip(self.names, self._fits, strict=True) if note in fit.notes
            ]
            yield note if len(whose) == len(self.names) else f"{listing(whose)}: {note}"

    def printed(self, labels: Labels = NO_LABELS) -> PrintedTable:
        """Lay the table out for reading, with any further labels."""
        labels = checked_labels(labels, self._labels)
        head = [["", *self.names]]
        if len({fit.outcome for fit in self._fits}) > 1:
            head.append(["Outcome", *(labels(fit.outcome) for fit in self._fits)])
        body = [*self._block("coefficient", labels), *self._impacts(labels), *self._facts(labels)]
        return PrintedTable(
            head, body, "l" + "c" * len(self._fits), 1, notes=[*self._notes(labels)]
        )

    def __repr__(self) -> str:
        table = self.printed()
        rows = [*table.head, *(row.cells for row in table.body)]
        first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
        lines = [
            "  ".join([stub.ljust(first), *map(str.center, cells, widths)]) for stub, *cells in rows
        ]
        return "\n".join([*map(str.rstrip, lines), "", *table.notes])

    def _repr_html_(self) -> str:
        return f"<style>{table_style()}</style>{html_table(self.printed())}"


def _rows_of(found: Comparison, rows: Iterable[object] | None) -> list[FitSummary]:
    """Select a comparison's fits, by their places in its table or by their recipes."""
    if rows is None:
        table = found.table_without_j
        rows = table[table.plausible].sort_values("aic_gap", kind="stable").index[:_MOST_PLAUSIBLE]
    entries = []
    for row in [rows] if isinstance(rows, str | Integral) else rows:
        named = [e for place, e in enumerate(found.entries) if row in (place, e.weights)]
        if not named:
            recipes = choices(row, (entry.weights for entry in found.entries))
            raise InputError(f"The comparison has no row {row!s:.80}. {recipes}")
        entries += named
    for entry in entries:
        if entry.summary is None:
            raise InputError(f"There is no fit under {entry.weights}. {entry.reason}")
    return [entry.summary for entry in entries if entry.summary]


def _summary(fit: object) -> FitSummary:
    if not isinstance(fit, Fit | FitSummary):
        raise InputError(f"A regression table takes results of fit, not a {type(fit).__name__}.")
    return summary_of(fit) if isinstance(fit, Fit) else fit


def _levels(stars: Any) -> Sequence[float]:
    if isinstance(stars, bool):
        return _USUAL_STARS if stars else ()
    is_listed = isinstance(stars, list | tuple) and len(stars) <= 3
    if not (is_listed and all(isinstance(level, Real) and 0 < float(level) < 1 for level in stars)):
        raise InputError("stars must be True, or up to three levels such as [0.05, 0.01, 0.001].")
    return sorted(set(stars), reverse=True)


def regression_table(
    fits: Iterable[Fit | FitSummary] | Mapping[str, Fit | FitSummary] | Fit | Comparison,
    *,
    rows: Iterable[object] | None = None,
    labels: Mapping[str, str] | None = None,
    stars: bool | Sequence[float] = False,
    impacts: bool = True,
    digits: int = 3,
) -> RegressionTable:
    """Set fits side by side, as a paper does.

    Parameters
    ----------
    fits : list of Fit, dict of Fit, or Comparison
        A list, such as a study's ``pins``, is numbered. The keys of a dict head the columns.
    rows : list, optional
        Of a comparison: recipes, or places in its ``table``. By default its plausible fits, the
        best first and five at most.
    labels : dict, optional
        What to print for some variables, beside any from `Regions.with_labels`.
    stars : bool or list of float
        Whether to mark p < 0.1, 0.05 and 0.01, or else your own levels.
    impacts : bool
        Whether to add the direct, indirect and total impacts, if any fit has a spillover.
    digits : int
        Decimals. A row of small numbers gets more.

    Returns
    -------
    RegressionTable

    Examples
    --------
    >>> regions = ww.example("columbus")
    >>> fits = {w: ww.fit(regions, "CRIME ~ INC + HOVAL", w) for w in ("queen", "knn(k=4)")}
    >>> print(ww.regression_table(fits, stars=True, labels={"INC": "Income"}))
                        queen       knn(k=4)
    ρ                  0.423***     0.463***
    ...
    """
    names = [str(name) for name in fits] if isinstance(fits, Mapping) else []
    if isinstance(fits, Comparison):
        found, known = _rows_of(fits, rows), dict(fits.labels)
    elif rows is not None:
        raise InputError("rows chooses among the fits of a comparison. Leave it out for a list.")
    else:
        listed: Any = fits.values() if isinstance(fits, Mapping) else fits
        is_one = isinstance(fits, str) or not isinstance(fits, Iterable)
        found = [_summary(fit) for fit in ([fits] if is_one else listed)]
        known = {name: label for fit in reversed(found) for name, label in fit.labels.items()}
    if not found:
        raise InputError("A regression table needs at least one fit.")
    names = names or [f"({place})" for place in range(1, len(found) + 1)]
    return RegressionTable(
        dict(zip(names, found, strict=True)),
        checked_labels(labels, known),
        _levels(stars),
        bool(impacts),
        whole_number(_DIGITS, digits, "regression_table"),
    )
