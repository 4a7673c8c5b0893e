"""Compact widgets that follow the settings, and report only what the user does."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import panel as pn
import panel_material_ui as pmui

import whichw as ww
from whichw.options import Option, Value

from .html import Live, tag

_COMPACT = {"size": "small", "margin": (7, 4), "sizing_mode": "stretch_width"}


class Bound:
    """A widget whose value the settings set, without that counting as the user's doing."""

    def __init__(self, widget: Any, on_change: Callable[[Any], None]) -> None:
        self.widget, self._on_change, self._is_showing = widget, on_change, False
        widget.param.watch(self._changed, "value")

    def _changed(self, event: Any) -> None:
        if not self._is_showing:
            self._on_change(event.new)

    def show(self, value: Any, **params: Any) -> None:
        params["value"] = value
        changed = {k: v for k, v in params.items() if getattr(self.widget, k) != v}
        if not changed:
            return
        self._is_showing = True
        try:
            self.widget.param.update(changed)
            if "options" in changed and "value" not in changed:
                self.widget.param.trigger("value")  # or a menu goes on showing the old label
        finally:
            self._is_showing = False


def menu(labels: Mapping[Any, str]) -> dict[str, Any]:
    """Turn labels by value into Panel's values by label, numbering labels that collide."""
    options: dict[str, Any] = {}
    for value, label in labels.items():
        options[f"{label} ({len(options) + 1})" if label in options else label] = value
    return options


def select(label: str, help: str, on_change: Callable[[Any], None], **params: Any) -> Bound:
    return Bound(pmui.Select(label=label, description=help, **_COMPACT | params), on_change)


def multi_select(label: str, help: str, on_change: Callable[[Any], None]) -> Bound:
    widget = pmui.MultiChoice(
        label=label,
        description=help,
        margin=_COMPACT["margin"],
        sizing_mode="stretch_width",
        stylesheets=["label.MuiInputLabel-root:not(.MuiInputLabel-shrink) { top: -11px; }"],
        sx={
            ".MuiSelect-select": {
                "padding": "calc(7px + 2 * (1rem - 16px)) 8px 3px",
                "minHeight": "22px !important",
            },
            ".MuiChip-root": {"height": "22px"},
        },
    )

    def picked(values: Any) -> None:
        widget.dropdown_open = False  # the item leaves the open menu, and the focus with it
        on_change(values)

    return Bound(widget, picked)


def fill(column: Any, widgets: list[Any]) -> None:
    """Set a layout's objects, unless it has them already."""
    if column.objects != widgets:
        column.objects = widgets


def fold(title: str, *objects: Any) -> pn.Column:
    """Keep some controls out of sight until their title is pressed."""
    body = pn.Column(sizing_mode="stretch_width")

    def draw() -> Live:
        sign, marks = "−" if body.objects else "+", {"class_": "fold", "data_action": "toggle"}
        is_open = str(bool(body.objects)).lower()
        return button.draw(tag("button", f"{sign} {title}", aria_expanded=is_open, **marks))

    def toggle(_: str) -> None:
        body.objects = [] if body.objects else list(objects)  # hidden ones would slow each load
        draw()

    button = Live(toggle, margin=(2, 4))
    return pn.Column(draw(), body, sizing_mode="stretch_width")


class Typed(Bound):
    """A text field. A mistake shows beneath it, and leaves the text there to be corrected.

    With ``is_shown_later``, what was typed stays until background work gives its new spelling.
    """

    def __init__(
        self,
        label: str,
        help: str,
        on_text: Callable[[str], None],
        is_shown_later: bool = False,
        **params: Any,
    ) -> None:
        self._shown: str | None = None
        self._last = ""

        def submit(text: str) -> None:
            try:
                self._shown = None  # so the settings' spelling replaces what was typed
                on_text(text)
            except ww.InputError as error:
                self._shown = self._last
                self.widget.param.update(error_state=True, helper_text=str(error))
            else:
                self.show_text(text if is_shown_later else self._last)

        as_tall_as_a_menu = {
            "input": {"padding": "6px 14px"},
            "label:not(.MuiInputLabel-shrink)": {"top": "-3px"},
        }
        params = _COMPACT | {"description": help, "sx": as_tall_as_a_menu} | params
        super().__init__(pmui.TextInput(label=label, **params), submit)

    def show_text(self, text: str) -> None:
        self._last = text
        if text != self._shown:
            self._shown = text
            self.show(text, error_state=False, helper_text="")


class OptionField:
    """The field for a registry option that has no slider."""

    def __init__(self, option: Option, label: str, on_change: Callable[[Value], None]) -> None:
        def submit(text: str) -> None:
            value: Value = text.strip() or None
            if value and option.kind is not str:
                with suppress(ValueError):
                    value = float(text)
            on_change(option.checked(value, "this field"))

        self.key = option, label
        self._field: Bound
        if option.kind is bool:
            box = pmui.Checkbox(label=label, description=option.help, size="small", margin=(0, 4))
            self._field = Bound(box, on_change)
        elif option.choices:
            self._field = select(label, option.help, on_change, options=list(option.choices))
        else:
            label = f"{label} (blank: {option.blank})" if option.blank else label
            self._field = Typed(label, option.help, submit)
        self.widget = self._field.widget

    def show(self, value: Value) -> None:
        if isinstance(self._field, Typed):
            self._field.show_text("" if value is None else str(value).removesuffix(".0"))
        else:
            self._field.show(value)


def numbers_in(text: str) -> list[float]:
    """Read the numbers that were typed into a field."""
    try:
        return [float(each) for each in text.replace("−", "-").replace(",", " ").split()]
    except ValueError:
        raise ww.InputError("Write numbers with commas between them, as in 0, 0.5, 1.") from None
