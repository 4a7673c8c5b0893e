"""Carrying the work on an upload over to a corrected version of it."""

import re
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import whichw as ww

from .dataset import Dataset
from .history import FITTED
from .pins import Pin
from .settings import Settings
from .store import State
from .validation import validate_settings


class _Prepared(NamedTuple):
    dataset: Dataset
    changes: dict[str, Any]
    """The settings that differ from its starting ones."""
    pins: list[Pin]


def _earlier_version(state: State, regions: ww.Regions) -> Settings | None:
    """Find the settings of the latest upload that has the same name, or the same columns."""
    workspace, tab = state.workspace, state.tab
    for settings in (tab.own_settings, *reversed(tab.remembered.values())):
        if workspace.is_upload(settings.data):
            old = workspace.dataset(settings.data).whole
            if old.name == regions.name or list(old.data) == list(regions.data):
                return settings
    return None


def _names(setting: str, value: Any, column: str) -> bool:
    """Say whether a setting names a column. A recipe does so only inside quotes."""
    if setting == "recipe":
        value = re.findall(r'"((?:[^"\\]|\\.)*)"', str(value))
    elif setting == "options":
        value = list(dict(value).values())
    elif setting != "formula":
        return False
    return bool(re.search(rf"(?<![\w.]){re.escape(column)}(?![\w(])", str(value)))


def _carried(settings: Settings, old: Dataset, new: Dataset) -> dict[str, Any]:
    """Select what the fit depends on, unless it names a column that is gone."""
    given = {name: value for name, value in asdict(settings).items() if name in FITTED}
    gone = set(old.whole.data) - set(new.whole.data)
    given = {k: v for k, v in given.items() if not any(_names(k, v, column) for column in gone)}
    if (old.space.has_map, old.space.unit) != (new.space.has_map, new.space.unit):
        given.pop("recipe", None)  # its distances mean nothing here
    valid, _ = validate_settings(given, Settings.starting("", new), new)
    return {name: getattr(valid, name) for name in FITTED}


def open_upload(state: State, regions: ww.Regions, **changes: Any) -> None:
    """Switch to uploaded data. A corrected version keeps the formula, the model, W and the pins."""
    workspace, earlier = state.workspace, _earlier_version(state, regions)
    last = workspace.request(earlier or state.settings)
    pinned = [
        (p, workspace.request(p.settings))
        for p in workspace.pins_on(earlier.data if earlier else "")
    ]

    def prepare() -> _Prepared:
        new = Dataset(regions)
        if earlier is None:
            return _Prepared(new, {}, [])
        old, pins = workspace.dataset(earlier.data), []
        if old.ids == new.ids:
            new.space.stored |= old.space.stored
            new.space.tunings |= old.space.tunings
        for pin, request in pinned:
            carried = _carried(pin.settings, old, new)
            fitted = {name: value for name, value in carried.items() if name != "period"}
            with suppress(ww.InputError):  # it stays with the earlier version
                fit = replace(request, dataset=new.at(carried["period"]), **fitted).fit()
                pins.append(Pin.of(pin.letter, replace(pin.settings, **carried), fit))
        carried = _carried(earlier, old, new)
        try:
            replace(last, dataset=new.at(carried["period"]), recipe=carried["recipe"]).weights()
        except ww.InputError:  # such as a file of weights for other regions
            del carried["recipe"]
        return _Prepared(new, carried | {"labels": earlier.labels}, pins)

    def switch(upload: _Prepared) -> None:
        data = workspace.keep(upload.dataset)
        workspace.pins += tuple(
            replace(p, settings=replace(p.settings, data=data)) for p in upload.pins
        )
        state.use(data, **upload.changes | changes)

    state.loader.load(prepare, switch)
