"""The card that describes W, and saves it."""

from functools import partial

from ...components.html import Live, table, tag
from ...components.layout import card
from ...errors import message_of
from ...export.buttons import saving_weights
from ...state.store import State
from .snapshot import Snapshot

_FOOTER = (
    "Effective neighbours: how many equal ones would spread a row's weight as evenly. The "
    "eigenvalue is that of the 0/1 links. Steps are the fewest links from one region to another."
)


class MatrixCard:
    def __init__(self, state: State) -> None:
        self._state, self._summary = state, Live()
        saving = saving_weights(state, lambda: state.snapshot.question if state.snapshot else None)
        self.card = card(self._summary, saving.view, basis=840)
        self._structure: dict[str, str] = {}
        self._described: Snapshot | None = None
        state.watch(self._show, "snapshot", "dragging")

    def _show(self) -> None:
        snapshot = self._state.snapshot
        if snapshot is None:
            self._summary.draw(tag("small", "No result yet."))
            return
        if snapshot is not self._described:
            self._structure = dict.fromkeys(self._structure, "…")
            if not (self._state.dragging or snapshot.figures.is_preview):  # too slow for a step
                self._described = snapshot
                self._state.in_background(
                    snapshot.structure, partial(self._show_structure, snapshot)
                )
        rows = [*snapshot.summary.in_words().items(), *self._structure.items()]
        halves = table("weights", (), rows[:6]), table("structure", (), rows[6:])
        title = tag("h2", "W = ", tag("code", snapshot.weights.recipe, data_recipe=""))
        self._summary.draw(title, tag("div", *halves, class_="pairs"), tag("small", _FOOTER))

    def _show_structure(self, snapshot: Snapshot, found: dict[str, str] | BaseException) -> None:
        if snapshot is self._state.snapshot:
            self._structure = found if isinstance(found, dict) else {"More": message_of(found)}
            self._show()
