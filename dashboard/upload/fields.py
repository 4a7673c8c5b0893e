"""The menus that correct how an upload is read, and the engine's messages in their words."""

import re
from functools import partial
from typing import Any

import panel as pn

from whichw.regions import BOUNDARIES, LOAD_OPTIONS, countries_with_provinces
from whichw.weighting import FAMILIES, Inspection

from ..components.html import Live, tag
from ..components.widgets import OptionField, Typed, fill, menu, select
from ..state.store import State
from .controller import UploadController

_WORDS = {
    "decimal": {".": "Point: 1,234.5", ",": "Comma: 1.234,5"},
    "dates": {"dmy": "Day first", "mdy": "Month first"},
    "codes": {"missing": "Treat as missing", "number": "Use as numbers"},
}
_WORDS["boundaries"] = {name: entry.title for name, entry in BOUNDARIES.items()}
_UNSET = {"encoding": "As the file says", "key": "As the file says"}
_LABELS = {option.name: f"“{option.label}”" for option in LOAD_OPTIONS}
_W_LABELS = {option.name: f"“{option.label}”" for option in FAMILIES["file"].options}
_NAME = "|".join(_LABELS)
_KEY = r'key="((?:[^"\\]|\\.)*)"'
_PHRASES = {
    rf"add {_KEY}, by_row=True to the recipe": (
        rf"choose \1 under {_W_LABELS['key']} and tick {_W_LABELS['by_row']}"
    ),
    rf"add {_KEY} to the recipe": rf"choose \1 under {_W_LABELS['key']}",
    "add by_row=True to the recipe": f"tick {_W_LABELS['by_row']}",
    "add binary=True to the recipe": f"tick {_W_LABELS['binary']}",
    r" Its column .* names regions of boundaries\(.*\)\.": "",
    ": set geometry=False": ": drop that file too",
    "add it to (?=the option matches)": "press its button, or add it to ",
    "as the key": f"under {_W_LABELS['key']}",
    "^by_row needs": f"{_W_LABELS['by_row']} needs",
    ' For the weights as given, use scale="none".': "",
    r' Set islands to "drop" or "link" to change that\.': "",
    ' to "(missing|dmy|[.])" or "(number|mdy|,)"': "",
}


def in_menu_words(message: str) -> str:
    """Reword a message of the engine, which names Python's options, to name the menus."""
    for pattern, words in _PHRASES.items():
        message = re.sub(pattern, words, message)

    def menus(match: re.Match[str]) -> str:
        return " and ".join(_LABELS[name] for name in match.groups() if name)

    return re.sub(rf"\b[Tt]he options? ({_NAME})\b(?: and ({_NAME})\b)?", menus, message)


class PreviewFields:
    """The fields of an upload's options. Only those that its files have raised are shown."""

    def __init__(self, state: State, uploads: UploadController) -> None:
        self._state, self._uploads = state, uploads
        self._title = Live(margin=(0, 4, 4, 4)).draw(tag("h2", "How it was read"))
        self._role = select("Use the table as", "What it holds.", uploads.set_role)
        self._menus = {
            name: select(label, help, partial(uploads.set_option, name))
            for name, label, help in (
                ("boundaries", "Built-in map", "The regions that the table's rows name."),
                ("country", "Country", "Whose provinces they are."),
            )
        }
        for option in LOAD_OPTIONS:
            change = partial(uploads.set_option, option.name)
            if option.name == "crs":
                self._crs = Typed(option.label, option.help, change, is_shown_later=True)
            elif option.name == "missing":
                self._missing = Typed(option.label, option.help, change)
            elif option.name == "matches":
                self._matches = Typed(option.label, option.help, change)
            else:
                self._menus[option.name] = select(option.label, option.help, change)
        self._flags = {}
        for option in FAMILIES["file"].options[1:]:
            name = "w_sheet" if option.name == "sheet" else option.name  # the table may have one
            change = partial(uploads.set_option, name)
            if option.kind is bool:
                self._flags[name] = OptionField(option, option.label, change)
            else:
                self._menus[name] = select(option.label, option.help, change)
        self.view = pn.Column(sizing_mode="stretch_width")

    def show(self, found: Inspection) -> None:
        context, options, widgets = found.context, self._uploads.options, [self._title]
        if found.role:
            name = self._state.dataset.map_name
            roles = {
                "points": "A map of points",
                "join": f"Data for {name}",
                "boundaries": "Data for a built-in map",
                "no_map": "Data with no map",
                "weights": "A matrix W",
            }
            self._role.show(found.role, options=menu(roles))
            widgets.append(self._role.widget)
        of_w: list[Any] = []
        for name, field in self._menus.items():
            if len(context.choices.get(name, ())) > (0 if name == "key" else 1):
                field.show(context.used.get(name, ""), options=menu(_labels(found, name)))
                (of_w if name in ("key", "w_sheet") else widgets).append(field.widget)
        if "matches" in context.choices:
            self._matches.show_text(str(options.get("matches") or ""))
            widgets.append(self._matches.widget)
        if context.tables and found.role not in ("join", "boundaries", "no_map"):
            self._crs.show_text(str(options.get("crs") or context.used.get("crs", "")))
            self._crs.widget.helper_text = "4326 for longitude and latitude"
            widgets.append(self._crs.widget)
        if context.tables:
            self._missing.show_text(str(options.get("missing") or ""))
            widgets.append(self._missing.widget)
        widgets += of_w
        for name, flag in self._flags.items() if found.weights_file else ():
            flag.show(bool(options.get(name)))
            widgets.append(flag.widget)
        fill(self.view, widgets)


def _labels(found: Inspection, name: str) -> dict[str, str]:
    labels = _WORDS.get(name) or {each: each for each in found.context.choices[name]}
    if name == "country":
        return {"": "All countries"} | countries_with_provinces()
    if name == "time":
        return {"": "None: one period"} | labels
    if (used := found.context.used.get(name)) and name != "key":
        return labels | {used: labels.get(used, used)}
    if name in _UNSET:
        return {"": _UNSET[name]} | labels
    return {"": "Row number" if name == "id" and not found.error else "Choose…"} | labels
