"""HTML that escapes whatever it is given, so users' text stays text."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, ClassVar

import param
from markupsafe import Markup, escape
from panel.custom import JSComponent

from whichw.labels import Labels

from ..theme import asset, stylesheet


def _text(part: object) -> str:
    return part if isinstance(part, Markup) else escape(part)


def tag(name: str, *children: object, **attributes: object) -> Markup:
    """Make an element. ``class_`` and ``data_x`` stand for ``class`` and ``data-x``."""
    pairs = (f' {k.rstrip("_").replace("_", "-")}="{_text(v)}"' for k, v in attributes.items())
    return Markup(f"<{name}{''.join(pairs)}>{''.join(map(_text, children))}</{name}>")


def join(parts: Iterable[object]) -> Markup:
    """Put elements and text one after another."""
    return Markup("".join(map(_text, parts)))


def table(name: str, header: Sequence[object], rows: Iterable[Sequence[object]]) -> Markup:
    """Make a table whose first column holds the labels of the rows."""
    body = (tag("tr", tag("th", first), *(tag("td", c) for c in cells)) for first, *cells in rows)
    head = tag("thead", tag("tr", *(tag("th", each) for each in header))) if header else ""
    return tag("table", head, tag("tbody", *body), data_table=name)


def title(heading: str, *detail: object) -> Markup:
    """Make a card's heading, over one line of detail."""
    return tag("div", tag("h2", heading), tag("small", *detail, class_="keys"), class_="title")


def key(kind: str, label: str, colour: str = "") -> Markup:
    """Make one entry of a legend."""
    style = {"style": f"background:{colour}"} if colour else {}
    return tag("span", tag("i", class_=f"swatch {kind}", **style), label)


def ramp(low: str, palette: Sequence[str], high: str) -> Markup:
    """Make the legend of a continuous scale."""
    colours = ",".join([*palette[:: len(palette) // 8 + 1], palette[-1]])
    scale = tag("i", class_="ramp", style=f"background:linear-gradient(90deg,{colours})")
    return tag("span", low, scale, high)


def term_label(term: str, labels: Labels) -> Markup:
    """Label a term of the model. A name that is cut short shows in full on hover."""
    return tag("span", "ρ" if term == "rho" else labels(term), title=labels(term))


def action(label: str, name: str, hint: str = "", reveal: str = "") -> Markup:
    """Make a button that sends ``name`` to its `Live`, and scrolls to the anchor ``reveal``."""
    return tag("button", label, data_action=name, data_reveal=reveal, title=hint or label)


class Live(JSComponent):
    """HTML that can change many times a second. ``on_action`` gets the name of a clicked button.

    Panel's own HTML pane lays the whole page out again on each change, which repaints the map.
    """

    html = param.String()

    _esm = asset("js/live.js")
    _stylesheets: ClassVar[list[str]] = [stylesheet()]

    def __init__(self, on_action: Callable[[str], None] | None = None, **params: Any) -> None:
        params = {"sizing_mode": "stretch_width", "margin": 0} | params
        super().__init__(**params)  # type: ignore[no-untyped-call]
        self._on_action = on_action

    def draw(self, *parts: object) -> "Live":
        """Replace the content."""
        self.html = str(join(parts))
        return self

    def download(self, name: str, content: str | bytes) -> None:
        """Have the browser save a file."""
        self._send_msg({"name": name, "content": content})

    def _handle_msg(self, data: Any) -> None:
        if self._on_action:
            self._on_action(str(data))
