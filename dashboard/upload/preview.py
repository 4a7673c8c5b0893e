"""What an upload holds, with the choices that can correct it, before it replaces anything."""

from collections.abc import Callable
from typing import Any

import panel as pn
import panel_material_ui as pmui
from markupsafe import Markup

from ..components.html import Live, action, join, table, tag
from ..components.layout import bar, card, row
from ..state.store import State
from .controller import UploadController
from .fields import PreviewFields
from .reader import UploadPreview
from .thumbnail import sketch

_ROWS, _COLUMNS = 5, 30


def _sketch(trial: UploadPreview) -> Markup:
    marked = trial.marked
    drawing = None if trial.reading.shapes is None else sketch(trial.reading.shapes, marked)
    if drawing is None:
        return tag("p", "No map yet.", class_="muted")
    paths = (tag("path", d=getattr(drawing, k), class_=k) for k in ("outlines", "dots", "marks"))
    box = f"0 0 {drawing.width + 1:.0f} {drawing.height + 1:.0f}"
    key = tag("small", tag("b", "●", class_="cross"), "Named in a note or the message")
    picture = tag("svg", *paths, viewBox=box, class_="sketch", role="img", aria_label="The map")
    return join([picture, key if drawing.marks else ""])


def _samples(trial: UploadPreview) -> list[Markup]:
    parts = []
    for sample in trial.samples(_ROWS, _COLUMNS):
        header = [join([tag("b", name), tag("small", kind)]) for name, kind in sample.columns]
        body = table("sample", header, sample.rows) if header else ""
        parts += [tag("h2", sample.title), tag("div", body, class_="scroll sample")]
    if trial.weights:
        rows = list(trial.weights.summary.in_words().items())
        parts += [tag("h2", f"W = {trial.weights.recipe}"), table("new-weights", (), rows)]
    return parts


def _offers(trial: UploadPreview) -> Markup:
    buttons = [action(offer.label, str(place)) for place, offer in enumerate(trial.reading.offers)]
    return tag("span", *buttons, class_="offers") if buttons else Markup()


class Preview:
    """It joins ``main``, and tells ``cover`` whether it is open, in the page's place."""

    def __init__(
        self,
        state: State,
        uploads: UploadController,
        main: pn.Column,
        cover: Callable[[bool], None],
    ) -> None:
        self._importing, self._cover = uploads, cover
        self._message = Live(self._act)
        self._files = Live(uploads.remove)
        self._sketch, self._notes, self._samples = Live(), Live(), Live()
        self._fields = PreviewFields(state, uploads)
        buttons: dict[str, Any] = {"size": "small", "margin": 4, "align": "center"}
        self._accept = pmui.Button(label="Use this", on_click=lambda _: uploads.accept(), **buttons)
        cancel = pmui.Button(
            label="Cancel", variant="outlined", on_click=lambda _: uploads.discard(), **buttons
        )
        self._below = row(card(self._samples, basis=600))
        self.view = pn.Column(
            bar(self._message, cancel, self._accept),
            self._files,
            row(
                card(self._fields.view, basis=240),
                card(self._sketch, basis=300),
                card(self._notes, basis=380),
            ),
            self._below,
            margin=(0, 10),
            sizing_mode="stretch_width",
        )
        self._shown: UploadPreview | None = None
        main.append(self.view)

    def _act(self, name: str) -> None:
        if name == "crs":
            self._importing.set_option("crs", "4326")
        else:
            self._importing.take_offer(name)

    def show(self) -> None:
        uploads, trial = self._importing, self._importing.trial
        is_open = uploads.is_reading or trial is not None
        self.view.visible = is_open
        self._cover(is_open)
        self._accept.disabled = uploads.is_reading or trial is None or bool(trial.error)
        if uploads.is_reading or trial is None:
            self._message.draw(tag("p", "Reading…", class_="headline", data_preview="reading"))
        elif trial.error:
            marks = {"class_": "headline problem", "role": "alert", "data_preview": "problem"}
            self._message.draw(tag("p", trial.problem, _offers(trial), **marks))
        else:
            offer = Markup()
            text = f"{trial.finding} Check it below: nothing changes until you use it."
            if trial.reading.used.get("crs") == "none" and not uploads.options.get("crs"):
                text += " Which CRS is it in? Without one, distances are in its own units. "
                offer = action("Longitude and latitude", "crs") if trial.may_be_degrees else offer
            if any("codes" in each.options for each in trial.reading.offers):
                text += " Some of its numbers look like codes."
            parts = text, offer, _offers(trial)
            self._message.draw(tag("p", *parts, class_="headline", data_preview="ready"))
        names = [path.name for path in uploads.staging.paths]
        chips = (tag("span", name, action("✕", name, f"Remove {name}")) for name in names)
        more = tag("small", "Upload or drop more to add a map, a table or a W.")
        self._files.draw(tag("div", *chips, more, class_="files"))
        if trial is not self._shown:
            self._shown = trial
            self._draw(trial)

    def _draw(self, trial: UploadPreview | None) -> None:
        notes, samples = (trial.notes, _samples(trial)) if trial else ((), [])
        items = tag("ul", *(tag("li", note) for note in notes), data_preview_notes="")
        self._notes.draw(tag("h2", "Notes"), items if notes else tag("p", "None.", class_="muted"))
        self._sketch.draw(tag("h2", "Map"), _sketch(trial) if trial else "")
        self._samples.draw(*samples)
        self._below.visible = bool(samples)
        if trial:
            self._fields.show(trial)
