"""The numbers in full: coefficients, impacts, tests, the summary of W, and the notes."""

from markupsafe import Markup

from whichw._live.catalogue import METHODS, MODELS
from whichw._live.figures import Figures, Interval
from whichw._live.snapshot import Snapshot

from ..look import fixed, number, p_value
from ..markup import Live, action, join, table, tag
from ..state import State
from .layout import card

_DIGITS = 4


def _between(interval: Interval, digits: int = _DIGITS) -> str:
    return f"{number(interval.lower, digits)} to {number(interval.upper, digits)}"


def _titled(title: str, figures: Figures, body: object, *footer: str) -> Markup:
    heading = tag("h2", title, " (preview)" * figures.is_preview)
    return join([heading, tag("div", body, class_="scroll"), tag("small", *footer)])


def _coefficients(snapshot: Snapshot) -> Markup:
    figures, model = snapshot.figures, MODELS[snapshot.question.model]
    rows = [
        (name, number(i.estimate, _DIGITS), number(error, _DIGITS), _between(i), p_value(p))
        for name, (i, error, p) in figures.coefficients.items()
    ]
    header = "", "Estimate", "Std. error", "95% interval", "p"
    method = METHODS[snapshot.question.method if model.parameter else "ols"]
    footer = f"{model.equation}, by {method}, on {figures.n:,} regions."
    return _titled("Coefficients", figures, table("coefficients", header, rows), footer)


def _impacts(snapshot: Snapshot) -> Markup:
    figures = snapshot.figures
    rows = [
        (
            term,
            *(
                join([number(i.estimate, _DIGITS), tag("small", _between(i, 3), class_="under")])
                for i in kinds.values()
            ),
        )
        for term, kinds in figures.impacts.items()
    ]
    body = table("impacts", ("", "Direct", "Indirect", "Total"), rows) if rows else "None."
    footer = (
        "The mean change in y for one unit of a regressor in one region: there (direct), and "
        "summed over all the others (indirect). Impacts compare across Ws better than ρ does."
    )
    return _titled("Impacts, with 95% intervals", figures, body, footer)


def _tests(snapshot: Snapshot) -> Markup:
    figures = snapshot.figures
    rows = [
        (
            test.label,
            test.null,
            test.residuals,
            number(test.statistic, _DIGITS),
            p_value(test.p_value),
        )
        for test in figures.tests
    ]
    header = "", "Null", "Residuals of", "Statistic", "p"
    body = table("tests", header, rows) if rows else "No test is valid after this fit."
    return _titled("Residual tests", figures, body, "A small p speaks against the null.")


def _summary(snapshot: Snapshot) -> Markup:
    s = snapshot.summary
    symmetry = "every link is returned, with another weight"
    if s.mutual_share < 1:
        symmetry = f"{min(s.mutual_share, 0.999):.1%} of links are returned"
    rows = [
        ("Links", f"{s.links:,}, or {fixed(s.mean_neighbours, 1)} a region"),
        ("Effective neighbours", fixed(s.effective_neighbours, 1)),
        ("Islands", f"{s.islands:,}"),
        ("Components", f"{s.components:,}"),
        ("Symmetric", "yes" if s.is_symmetric else f"no: {symmetry}"),
    ]
    footer = "Effective neighbours: how many equal ones would spread a row's weight as evenly."
    title = tag("h2", "W = ", tag("code", snapshot.weights.recipe, data_recipe=""))
    return join([title, table("weights", (), rows), tag("small", footer)])


_TABLES = ((_coefficients, _impacts), (_tests, _summary))


class Tables:
    def __init__(self, state: State) -> None:
        self._state = state
        self._panes = {draw: Live() for row in _TABLES for draw in row}
        self._notes = Live(self._handle_islands)
        self.rows = [[card(self._panes[draw], basis=420) for draw in row] for row in _TABLES]
        self.rows.append([card(self._notes, basis=420)])
        state.watch(self._show_tables, "snapshot")
        state.watch(self._show_notes, "snapshot", "problem")

    def _handle_islands(self, policy: str) -> None:
        self._state.change(recipe=str(self._state.recipe.changed(islands=policy)))

    def _show_tables(self) -> None:
        snapshot = self._state.snapshot
        for draw, pane in self._panes.items():
            pane.draw(draw(snapshot) if snapshot else tag("small", "No result yet."))

    def _show_notes(self) -> None:
        snapshot, regions = self._state.snapshot, self._state.dataset.regions
        notes = [*regions.notes, *(snapshot.figures.notes if snapshot else ())]
        items = [tag("li", note) for note in notes]
        if snapshot and snapshot.summary.islands:
            offers = action("Drop the islands", "drop"), action("Link them to the nearest", "link")
            items.append(tag("li", offers[0], " ", offers[1]))
        self._notes.draw(
            tag("h2", "Notes"),
            tag("ul", *items, data_notes="") if items else "",
            tag(
                "p",
                "Tuning the sliders by eye is a search. The intervals and tests take W as given, "
                "so they flatter a W that was picked for its fit.",
            ),
            tag("small", f"Data: {regions.credit or regions.name}"),
        )
