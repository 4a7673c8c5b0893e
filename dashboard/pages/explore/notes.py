"""What was dropped, mended or is doubtful, with what can be done about it."""

from markupsafe import Markup

from ...components.html import Live, action, tag
from ...components.layout import card
from ...sidebar import weight_parameters
from ...state.store import State


def notes_of(state: State) -> list[str]:
    return [*state.dataset.regions.notes, *(state.snapshot.figures.notes if state.snapshot else ())]


def snap_offer(state: State) -> Markup:
    snap = weight_parameters.snap_to_offer(state.dataset, state.parsed_recipe)
    if snap is None:
        return Markup()
    return action(f"Close gaps of up to {snap:g} {state.dataset.regions.unit}", f"snap:{snap}")


def act_on_offer(state: State, name: str) -> None:
    verb, _, value = name.partition(":")
    if verb == "snap":
        state.change(recipe=str(weight_parameters.with_snap(state.parsed_recipe, float(value))))
    elif verb == "islands":
        state.change(recipe=str(state.parsed_recipe.changed(islands=value)))
    else:
        state.change(marked=value)


class NotesCard:
    def __init__(self, state: State) -> None:
        self._state, self._pane = state, Live(lambda name: act_on_offer(state, name))
        self.card = card(self._pane, basis=420)
        state.watch(self._show, "snapshot", "problem")

    def _show(self) -> None:
        state, regions = self._state, self._state.dataset.regions
        items = []
        for note in notes_of(state):
            show = action("Show on the map", f"mark:{note}", reveal="map")
            items.append(tag("li", note, " ", show if getattr(note, "ids", ()) else ""))
        offers = [snap_offer(state)]
        if state.snapshot and state.snapshot.summary.islands:
            offers += [action("Drop the islands", "islands:drop")]
            offers += [action("Link them to the nearest", "islands:link")]
        if state.parsed_recipe["islands"] != "keep":
            offers += [action("Keep any islands", "islands:keep")]
        self._pane.draw(
            tag("h2", "Notes"),
            tag("ul", *items, data_notes="") if items else "",
            tag("div", *offers, class_="saving") if any(offers) else "",
            tag(
                "p",
                "Tuning the sliders by eye is a search. The intervals and tests take W as given, "
                "so they flatter a W that was picked for its fit.",
            ),
            tag("small", f"Data: {regions.credit or regions.name}", data_anchor="notes"),
        )
