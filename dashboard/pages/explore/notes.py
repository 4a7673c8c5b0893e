"""What was dropped, mended or is doubtful, with what can be done about it."""

from functools import partial

from markupsafe import Markup

from whichw.regions import BACKDROP_CREDIT

from ...components.html import Live, action, tag
from ...components.layout import card
from ...sidebar import weight_parameters
from ...state.store import State
from .card import FitCard, on_refit

_TUNING_BY_EYE = (
    "Tuning the sliders by eye is a search. The intervals and tests take W as given, so they "
    "flatter a W that was picked for its fit."
)


def notes_of(state: State) -> list[str]:
    """List the notes of the data, and then those of the fit on show."""
    fit = state.fit.result
    return [*state.dataset.regions.notes, *(fit.notes if fit else ())]


def snap_offer(state: State) -> Markup:
    """Make a button that closes the gaps between polygons, if W may be missing links by them."""
    snap = weight_parameters.snap_to_offer(state.dataset, state.parsed_recipe)
    if snap is None:
        return Markup()
    return action(f"Close gaps of up to {snap:g} {state.dataset.regions.unit}", f"snap:{snap}")


def act_on_offer(state: State, name: str) -> None:
    """Do what a note's button says: close gaps, handle islands, or mark regions on the map."""
    verb, _, value = name.partition(":")
    if verb == "snap":
        state.change(recipe=str(weight_parameters.with_snap(state.parsed_recipe, float(value))))
    elif verb == "islands":
        state.change(recipe=str(state.parsed_recipe.changed(islands=value)))
    else:
        state.change(marked=value)


class NotesCard(FitCard):
    """The notes of the data and of the fit, and the data's credit."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._body = Live(partial(act_on_offer, state))
        self.layout = card(self._body, basis=420)
        self._draw()

    @on_refit("state.fit.error", "state.dataset")
    def _draw(self) -> None:
        state, regions = self.state, self.state.dataset.regions
        items = []
        for note in notes_of(state):
            show = action("Show on the map", f"mark:{note}", reveal="map")
            items.append(tag("li", note, " ", show if getattr(note, "ids", ()) else ""))
        offers = [snap_offer(state)]
        if self.fit and self.fit.weights.summary.islands:
            offers.append(action("Drop the islands", "islands:drop"))
        if self.fit and self.fit.weights.summary.islands and regions.space.has_map:
            offers.append(action("Link them to the nearest", "islands:link"))
        if state.parsed_recipe["islands"] != "keep":
            offers.append(action("Keep any islands", "islands:keep"))
        backdrop = f" {BACKDROP_CREDIT}" if state.dataset.outlines.backdrop.size else ""
        self._body.draw(
            tag("h2", "Notes"),
            tag("ul", *items, data_notes="") if items else "",
            tag("div", *offers, class_="saving") if any(offers) else "",
            tag("p", _TUNING_BY_EYE),
            tag("small", f"Data: {regions.credit or regions.name}", backdrop, data_anchor="notes"),
        )
