"""The verdict on the current W, and the impacts averaged over all Ws."""

from collections.abc import Iterator
from functools import partial

from markupsafe import Markup

from whichw.formatting import number

from ...components.html import Live, join, table, tag
from ...components.layout import card
from ...state.store import State
from .choices import act, use_button
from .work import RULE, Findings, Overview

_HEIGHT = 470


def _verdict(findings: Findings | str) -> Markup:
    if isinstance(findings, str):
        return tag("p", findings, class_="muted", data_verdict="")
    button = use_button(findings.better, "Use that W") if findings.better else ""
    kind = "calm" if findings.code in ("no_sign", "too_little_dependence") else "warning"
    parts = tag("b", findings.title), ". ", findings.grounds, " ", button
    return tag("p", *parts, class_=f"verdict {kind}", data_verdict=findings.code)


def _averages(overview: Overview, term: str) -> Iterator[tuple[object, ...]]:
    for kind in ("direct", "indirect"):
        found = overview.ranges.loc[term, kind]
        mean, lower, upper = overview.impacts.loc[term, [kind, f"{kind}_lower", f"{kind}_upper"]]
        interval = tag("small", f"{number(lower)} to {number(upper)}", class_="under")
        extent = f"all Ws: {number(found.low)} to {number(found.high)}"
        words = found.finding.removeprefix("is "), tag("small", extent, class_="under")
        verdict = tag("div", *words, class_="holds" if found.holds else "varies")
        yield kind, join([number(mean), interval]), verdict


class ConclusionsCard:
    def __init__(self, state: State) -> None:
        self._pane = Live(partial(act, state), height=_HEIGHT, styles={"overflow-y": "auto"})
        self.card = card(self._pane, basis=350)

    def draw(self, overview: Overview | None, findings: Findings | str) -> None:
        parts = [tag("h2", "Does your W look wrong?"), _verdict(findings)]
        if overview and len(overview.ranges):
            for term in overview.impacts.index:
                header = "", "Average", "Across the plausible fits"
                parts += [
                    tag("h2", f"Impacts of {term}"),
                    table("averages", header, _averages(overview, term)),
                ]
        rule = f"{RULE} Averages are by Akaike weight; their intervals include the doubt about W."
        self._pane.draw(*parts, tag("small", rule))
