"""The choices that correct how an upload is read. Only those that have come up are shown."""

from functools import partial
from typing import Any

import panel as pn

from whichw.regions import LOAD_OPTIONS
from whichw.weighting import FAMILIES

from ..components.html import Live, tag
from ..components.widgets import OptionField, Typed, fill, menu, select
from ..state.store import State
from .controller import UploadController
from .reader import JOIN, POINTS, WEIGHTS, UploadPreview

_WORDS = {
    "decimal": {".": "Point: 1,234.5", ",": "Comma: 1.234,5"},
    "dates": {"dmy": "Day first", "mdy": "Month first"},
    "codes": {"missing": "Treat as missing", "number": "Use as numbers"},
}
_UNSET = {"encoding": "As the file says", "key": "As the file says"}


class PreviewFields:
    def __init__(self, state: State, uploads: UploadController) -> None:
        self._state, self._importing = state, uploads
        self._title = Live(margin=(0, 4, 4, 4)).draw(tag("h2", "How it was read"))
        self._role = select("Use the table as", "What it holds.", uploads.set_role)
        self._menus = {}
        for option in LOAD_OPTIONS:
            change = partial(uploads.set_option, option.name)
            if option.name == "crs":
                self._crs = Typed(option.label, option.help, change, is_shown_later=True)
            elif option.name == "missing":
                self._missing = Typed(option.label, option.help, change)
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

    def show(self, trial: UploadPreview) -> None:
        reading, options, widgets = trial.reading, self._importing.options, [self._title]
        if trial.role:
            name = self._state.dataset.map_name
            roles = {POINTS: "A map of points", JOIN: f"Data for {name}", WEIGHTS: "A matrix W"}
            self._role.show(trial.role, options=menu(roles))
            widgets.append(self._role.widget)
        of_w: list[Any] = []
        for name, field in self._menus.items():
            if len(reading.choices.get(name, ())) > (name != "key"):
                field.show(reading.used.get(name, ""), options=menu(_labels(trial, name)))
                (of_w if name in ("key", "w_sheet") else widgets).append(field.widget)
        if reading.tables and trial.role != JOIN:
            self._crs.show_text(str(options.get("crs") or reading.used.get("crs", "")))
            self._crs.widget.helper_text = "4326 for longitude and latitude"
            widgets.append(self._crs.widget)
        if reading.tables:
            self._missing.show_text(str(options.get("missing") or ""))
            widgets.append(self._missing.widget)
        widgets += of_w
        for name, flag in self._flags.items() if trial.weights_file else ():
            flag.show(bool(options.get(name)))
            widgets.append(flag.widget)
        fill(self.view, widgets)


def _labels(trial: UploadPreview, name: str) -> dict[str, str]:
    labels = _WORDS.get(name) or {each: each for each in trial.reading.choices[name]}
    if name == "time":
        return {"": "None: one period"} | labels
    if (used := trial.reading.used.get(name)) and name != "key":
        return labels | {used: labels.get(used, used)}
    if name in _UNSET:
        return {"": _UNSET[name]} | labels
    return {"": "Row number" if name == "id" and not trial.error else "Choose…"} | labels
