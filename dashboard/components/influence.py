"""Which regions drive a comparison or a diagnosis: a map, and the regions that matter most."""

import json
from collections.abc import Sequence
from functools import partial

from markupsafe import Markup

import whichw as ww
from whichw import plotting
from whichw.formatting import listing, number

from ..state.store import State
from .figure import FigurePane
from .html import Live, action, join, table, tag, title
from .layout import card, row
from .view import Export, View, on_change
from .widgets import menu, select

_HEADING = "Which regions drive the result?"
_HINT = "Click a region to leave it out, which marks it green. Click again to bring it back."
_LISTED = 6


def leave_out_button(ids: Sequence[str]) -> Markup:
    """Make the button that leaves out some regions, if there are any."""
    if not ids:
        return Markup()
    label = f"Leave {'it' if len(ids) == 1 else 'them'} out"
    return tag("div", action(label, f"leave:{json.dumps(ids)}", f"Fit without {listing(ids)}"))


def act_on_regions(state: State, name: str) -> None:
    """Leave some regions out, or bring some back. The name is a verb, a colon and a JSON list."""
    verb, _, listed = name.partition(":")
    if verb in ("leave", "back"):
        ids = set(json.loads(listed)) & state.dataset.place_of.keys()
        now = set(state.settings.left_out)
        state.change(left_out=tuple(sorted(now | ids if verb == "leave" else now - ids)))


def left_out_list(state: State) -> Markup:
    """List the regions that are left out, each with a button that brings it back."""
    dataset, ids = state.dataset, state.settings.left_out
    if not ids:
        return Markup()
    names = {id: dataset.names[dataset.place_of[id]] for id in ids[:_LISTED]}
    chips = [
        tag("span", name, action("✕", f"back:{json.dumps([id])}", f"Bring back {name}"))
        for id, name in names.items()
    ]
    more = f"and {len(ids) - _LISTED:,} more" if len(ids) > _LISTED else ""
    everything = action("Bring all back", f"back:{json.dumps(ids)}") if len(ids) > 1 else ""
    return tag("div", "Left out:", *chips, more, everything, class_="files", data_left_out=len(ids))


class InfluenceCard(View):
    """Maps each region's influence. A click leaves a region out of every fit, or brings it back."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._found: ww.Comparison | ww.Diagnosis | None = None
        self._column = select(
            "Change in",
            "What changes if one region is left out, with its links.",
            lambda column: state.change(influenced=column),
        )
        self._figure = FigurePane(self._toggle, height=360, has_toolbar=True, name="influence")
        self._title, self._list = Live(), Live(partial(act_on_regions, state))
        self.layout = row(
            card(self._title, self._figure, basis=540),
            card(self._column.widget, self._list, basis=400),
        )
        self.layout.param.update(margin=0, visible=False)

    def draw(self, found: "ww.Comparison | ww.Diagnosis | None") -> None:
        """Show a finished result, or nothing."""
        if found is not self._found:
            self._found = found
            self._draw()

    def _toggle(self, x: float, y: float) -> None:
        if id := plotting.region_at(self.state.dataset.space, x, y):
            verb = "back" if id in self.state.settings.left_out else "leave"
            act_on_regions(self.state, f"{verb}:{json.dumps([id])}")

    @on_change("state.influenced", "state.left_out", "state.dataset")
    def _draw(self) -> None:
        state, found, dataset = self.state, self._found, self.state.dataset
        changes = found.influence if found and found.space is dataset.space else None
        self.layout.visible = changes is not None and not changes.empty
        if found is None or changes is None or changes.empty:
            self._figure.draw(None)
            return
        column = state.settings.influenced
        column = column if column in changes else changes.columns[0]
        self._column.show(
            column, options=menu({c: plotting.influence_label(c, self.labels) for c in changes})
        )
        self._title.draw(title(_HEADING, _HINT))
        self._figure.draw(found.plot("influence", column=column, labels=self.labels))
        rows = []
        for id in changes[column].abs().nlargest(_LISTED).index:
            name = dataset.names[dataset.place_of[id]]
            button = action("Leave out", f"leave:{json.dumps([id])}", f"Leave out {name}")
            rows.append([name, number(changes[column][id]), button])
        about = "These changes are approximate. Leave a region out for the exact ones."
        if column == "aic_lead":
            first, second = (tag("code", each) for each in found.influence_pair)
            about = join(["The lead is that of ", first, " over ", second, ". ", about])
        listed = table("influence", ["Region", "Without it", ""], rows)
        self._list.draw(listed, left_out_list(state), tag("small", about))

    def exports(self) -> list[Export]:
        """Offer each region's influence, and the map."""
        found, figure = self._found, self._figure.figure
        if not (found and figure):
            return []
        return [Export("Influence of each region", lambda: found.influence, lambda: figure, True)]
