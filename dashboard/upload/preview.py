"""What an upload holds, with the choices that can correct it, before it replaces anything."""

from collections.abc import Callable
from typing import Any

import pandas as pd
import panel as pn
import panel_material_ui as pmui
import param
from markupsafe import Markup

from whichw.formatting import counted, listing
from whichw.weighting import Inspection

from ..components.html import Live, action, join, table, tag
from ..components.layout import bar, card, row
from ..components.view import View
from ..state.store import State
from .controller import UploadController
from .fields import PreviewFields, in_menu_words
from .thumbnail import thumbnail

_ROWS, _COLUMNS, _MATCHES = 5, 30, 300


def finding(found: Inspection) -> str:
    """Say in a sentence what the files hold."""
    parts = [found.regions.size_in_words] if found.regions else []
    if found.weights:
        parts.append(f"a W with {counted(found.weights.summary.links, 'link')}")
    return f"Found {listing(parts)}."


def _headline(found: Inspection, has_crs: bool) -> Markup:
    context = found.context
    buttons = [action(offer.label, str(place)) for place, offer in enumerate(context.offers)]
    offers = tag("span", *buttons, class_="offers") if buttons else ""
    if found.error:
        marks = {"class_": "headline problem", "role": "alert", "data_preview": "problem"}
        return tag("p", in_menu_words(str(found.error)), offers, **marks)
    text, degrees = f"{finding(found)} Check it below: nothing changes until you use it.", Markup()
    if context.used.get("crs") == "none" and not has_crs and context.shapes is not None:
        text += " Which CRS is it in? Without one, distances are in its own units. "
        if (abs(context.shapes.total_bounds) <= [180, 90, 180, 90]).all():
            degrees = action("Longitude and latitude", "crs")
    if found.role == "no_map" and found.regions and not found.weights:
        text += " Add a file of weights, or W will come from the columns."
    if any("codes" in offer.options for offer in context.offers):
        text += " Some of its numbers look like codes."
    return tag("p", text, degrees, offers, class_="headline", data_preview="ready")


def _map(found: Inspection) -> Markup:
    """Draw the shapes, and mark the regions that the error names, or else the notes."""
    marked = getattr(found.error, "ids", ()) or [
        id for note in found.notes for id in getattr(note, "ids", ())
    ]
    drawing = None if found.context.shapes is None else thumbnail(found.context.shapes, marked)
    if found.role == "no_map":
        return tag("p", "None. The regions will be drawn as the network of W.", class_="muted")
    if drawing is None:
        return tag("p", "No map yet.", class_="muted")
    paths = (tag("path", d=getattr(drawing, k), class_=k) for k in ("outlines", "dots", "marks"))
    box = f"0 0 {drawing.width + 1:.0f} {drawing.height + 1:.0f}"
    key = tag("small", tag("b", "●", class_="cross"), "Named in a note or the message")
    picture = tag("svg", *paths, viewBox=box, class_="thumbnail", role="img", aria_label="The map")
    credit = tag("small", found.regions.credit if found.regions else "", class_="under")
    return join([picture, key if drawing.marks else "", credit])


def _sample(name: str, frame: pd.DataFrame, is_typed: bool) -> Markup:
    shown, header = frame.iloc[:_ROWS, :_COLUMNS], []
    for title, column in shown.items():
        kind = "number" if pd.api.types.is_numeric_dtype(column) else "text"
        header.append(join([tag("b", title), tag("small", kind if is_typed else "")]))
    cells = [
        [f"{v:.10g}" if isinstance(v, float) else f"{v!s:.40}" for v in row.where(row.notna(), "")]
        for _, row in shown.astype(object).iterrows()
    ]
    size = f"{counted(len(frame), 'row')} and {counted(frame.shape[1], 'column')}"
    body = table("sample", header, cells) if header else ""
    return join([tag("h2", f"{name}: {size}"), tag("div", body, class_="scroll sample")])


def _matches(frame: pd.DataFrame) -> Markup:
    """List the places that a table names, those with no region first."""
    rows = [
        [place, region or tag("i", "left out")] for place, region in frame.to_numpy()[:_MATCHES]
    ]
    count = f"{(frame.iloc[:, 1] != '').sum():,} of {counted(len(frame), 'name')} matched"
    more = f", of which {_MATCHES} are listed" if len(frame) > _MATCHES else ""
    body = tag("div", table("matches", list(frame.columns), rows), class_="scroll matches")
    return join([tag("h2", count, more), body])


def _samples(found: Inspection) -> list[Markup]:
    """Show the first rows of the result, or of each file as it stands, and then the W."""
    if regions := found.regions:
        parts = [_sample(regions.name, regions.data.drop(columns=regions.data.geometry.name), True)]
    else:
        parts = [_sample(each.name, each.frame, False) for each in found.context.tables]
    if found.weights:
        rows = list(found.weights.summary.in_words().items())
        parts += [tag("h2", f"W = {found.weights.recipe}"), table("new-weights", (), rows)]
    return parts


class Preview(View):
    """The preview of an upload. It adds itself to ``main``, and tells ``cover`` when it is open."""

    uploads: UploadController = param.Parameter()  # type: ignore[assignment]

    def __init__(
        self,
        state: State,
        uploads: UploadController,
        main: pn.Column,
        cover: Callable[[bool], None],
    ) -> None:
        super().__init__(state, uploads=uploads)
        self._cover = cover
        self._message, self._files = Live(self._act), Live(uploads.remove)
        self._map, self._notes, self._samples = Live(), Live(), Live()
        self._fields = PreviewFields(state, uploads)
        buttons: dict[str, Any] = {"size": "small", "margin": 4, "align": "center"}
        self._accept = pmui.Button(label="Use this", on_click=lambda _: uploads.accept(), **buttons)
        cancel = pmui.Button(
            label="Cancel", variant="outlined", on_click=lambda _: uploads.discard(), **buttons
        )
        self._below = row(card(self._samples, basis=600))
        self.layout = pn.Column(
            bar(self._message, cancel, self._accept),
            self._files,
            row(
                card(self._fields.view, basis=240),
                card(self._map, basis=300),
                card(self._notes, basis=380),
            ),
            self._below,
            margin=(0, 10),
            sizing_mode="stretch_width",
        )
        self._draw_cards()
        main.append(self.layout)

    def _act(self, name: str) -> None:
        if name == "crs":
            self.uploads.set_option("crs", "4326")
        else:
            self.uploads.take_offer(name)

    def update(self) -> None:
        """Open or close the preview, and draw its headline and its list of files."""
        uploads, found = self.uploads, self.uploads.inspection
        self.layout.visible = is_open = uploads.is_reading or found is not None
        self._cover(is_open)
        self._accept.disabled = uploads.is_reading or found is None or bool(found.error)
        if uploads.is_reading or found is None:
            self._message.draw(tag("p", "Reading…", class_="headline", data_preview="reading"))
        else:
            self._message.draw(_headline(found, bool(uploads.options.get("crs"))))
        names = [path.name for path in uploads.staging.paths]
        chips = (tag("span", name, action("✕", name, f"Remove {name}")) for name in names)
        more = tag("small", "Upload or drop more to add a map, a table or a W.")
        self._files.draw(tag("div", *chips, more, class_="files"))

    @param.depends("uploads.inspection", watch=True)
    def _draw_cards(self) -> None:
        found = self.uploads.inspection or Inspection()
        notes, samples = [tag("li", in_menu_words(note)) for note in found.notes], _samples(found)
        items = tag("ul", *notes, data_preview_notes="")
        items = items if notes else tag("p", "None.", class_="muted")
        matches = "" if found.context.matches is None else _matches(found.context.matches)
        self._notes.draw(matches, tag("h2", "Notes"), items)
        self._map.draw(tag("h2", "Map"), _map(found))
        self._samples.draw(*samples)
        self._below.visible = bool(samples)
        self._fields.show(found)
