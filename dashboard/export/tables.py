"""The table behind one on show: the result's own if it has one, or else the cells as they stand."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from ..state.request import Figures
from ..state.store import State

_NUMBER = r"[-−]?(?:0|[1-9]\d{0,2}(?:,\d{3})+|[1-9]\d*)(?:\.\d+)?(?:e[-−+]\d+)?"


def _coefficients(figures: Figures) -> pd.DataFrame:
    rows = {n: (i.estimate, error, p, *i[1:]) for n, (i, error, p) in figures.coefficients.items()}
    columns = ["estimate", "std_error", "p_value", "lower", "upper"]
    return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("term")


def _impacts(figures: Figures) -> pd.DataFrame:
    rows = [
        (term, *pair[:1], *pair[1]) for term, k in figures.impacts.items() for pair in k.items()
    ]
    return pd.DataFrame(rows, columns=["term", "kind", "estimate", "lower", "upper"])


def _averages(overview: Any) -> pd.DataFrame:
    rows = [
        overview.impacts.loc[term, [kind, f"{kind}_lower", f"{kind}_upper"]].tolist()
        for term, kind in overview.ranges.index
    ]
    averages = pd.DataFrame(rows, overview.ranges.index, ["average", "lower", "upper"])
    return averages.join(overview.ranges)


_OF_FIGURES: dict[str, Callable[[Figures], pd.DataFrame]] = {
    "coefficients": _coefficients,
    "impacts": _impacts,
    "tests": lambda figures: pd.DataFrame(figures.tests),
}
_OF_WORK: dict[tuple[str, str], Callable[[Any], pd.DataFrame | None]] = {
    ("compare", "fits"): lambda work: work.overview and work.overview.table,
    ("compare", "averages"): lambda work: work.overview and _averages(work.overview),
    ("compare", "votes"): lambda work: work.overview and work.overview.votes,
    ("search", "search"): lambda work: work.result and work.result.intervals,
    ("search", "families"): lambda work: work.result and work.result.families,
}
"""By the page, which names its work too, and the table."""


def _number(text: str) -> float:
    plain = text.replace("−", "-").replace(",", "")
    return int(plain) if plain.lstrip("-").isdigit() else float(plain)


def _columns(name: str, cells: Sequence[object], holds_labels: bool) -> list[tuple[str, list[Any]]]:
    """Numbers become numbers, and intervals two columns. Labels, such as ids, stay text."""
    texts = [cell for cell in cells if isinstance(cell, str) and cell]
    if (
        not holds_labels
        and texts
        and all(re.fullmatch(f"{_NUMBER} to {_NUMBER}", t) for t in texts)
    ):
        ends = [[*map(_number, str(cell).split(" to "))] if cell else [None] * 2 for cell in cells]
        return [(f"{name}, {w}", [e[j] for e in ends]) for j, w in enumerate(("lower", "upper"))]

    def typed(cell: object) -> object:
        is_number = not holds_labels and isinstance(cell, str) and re.fullmatch(_NUMBER, cell)
        return _number(str(cell)) if is_number else cell

    return [(name, list(map(typed, cells)))]


def table_behind(state: State, name: str, header: list[str], rows: list[list[Any]]) -> pd.DataFrame:
    page, found = state.page, None
    if page == "explore" and name in _OF_FIGURES and state.snapshot:
        found = _OF_FIGURES[name](state.snapshot.figures)
    elif (page, name) in _OF_WORK and (work := state.works.get(page)):
        found = _OF_WORK[page, name](work)
    if found is not None and len(found):
        return found
    columns = [
        column
        for place, title in enumerate(header)
        for column in _columns(str(title), [row[place] for row in rows], place == 0)
    ]
    table = pd.DataFrame({place: cells for place, (_, cells) in enumerate(columns)}, dtype=object)
    return table.set_axis([title for title, _ in columns], axis=1)
