"""The address that reproduces a view of an example: its query holds the settings that differ."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from urllib.parse import quote, urlencode

import whichw as ww
from whichw.fitting import outcome_marks
from whichw.formatting import listing
from whichw.regions import is_example
from whichw.study import kinds_of
from whichw.weighting import Tuning

from .settings import Settings
from .validation import validate_settings
from .workspace import Workspace

_LONGEST = 7000  # characters; proxies refuse much more
_TUNED = "tuned"
"""How many parameters of W a search estimated, which AIC counts."""


def query_of(workspace: Workspace, settings: Settings) -> str:
    """Write a view as a query. It is empty if the view needs an upload or a stored matrix."""
    if not is_example(settings.data):
        return ""
    dataset = workspace.dataset(settings.data)
    start = asdict(Settings.starting(settings.data, dataset)) | {"data": None}
    changed = {name: value for name, value in asdict(settings).items() if value != start[name]}
    if any(name in str(changed) for name in dataset.space.stored) or "file(" in str(changed):
        return ""
    if tuning := workspace.tunings.get(settings.recipe):
        changed[_TUNED] = tuning.parameters
    texts = {
        name: value if kinds_of(Settings).get(name) is str else json.dumps(value)
        for name, value in changed.items()
    }
    # Brackets are left escaped, since a mail program would end the link at one.
    query = urlencode(texts, quote_via=quote, safe=",=:")
    return query if len(query) <= _LONGEST else ""


def follow(workspace: Workspace, query: Mapping[str, str]) -> str:
    """Apply a link to the tab that was last used, and return a message if some of it is not valid.

    One that names no data changes the settings on show.
    """
    kinds, given, tab = kinds_of(Settings), dict[str, object](query), workspace.latest
    if kinds.keys().isdisjoint(query):
        return ""
    data = query.get("data", tab.settings.data)
    if "data" in query and not is_example(data):
        return f"The link names the data “{data:.40}”, and there is no such example here."
    for name, text in query.items():
        if kinds.get(name) is not str:
            with suppress(ValueError, RecursionError):  # it stays text, and is judged as that
                given[name] = json.loads(text)
    dataset = workspace.dataset(data)
    start = Settings.starting(data, dataset) if "data" in query else tab.settings
    settings, refused = validate_settings(given, start, dataset)
    count = given.get(_TUNED)
    if type(count) is int and 0 < count < 100 and settings.recipe not in workspace.tunings:
        with suppress(ww.InputError):  # the page will say what is wrong with the formula
            marks = outcome_marks(dataset.at(settings.period).regions, settings.formula)
            workspace.tunings[settings.recipe] = Tuning(marks, count)
    tab.history.record(tab.settings, settings)
    tab.move_to(settings)
    if refused:
        rest = "the default stands" if "data" in query else "that stays as it was"
        return f"The link's {listing(refused)} could not be used, so {rest}."
    return ""
