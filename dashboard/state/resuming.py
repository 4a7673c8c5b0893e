"""Saving a tab's work as it changes, and taking up that of an earlier visit."""

from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import whichw as ww
from whichw.formatting import counted

from ..pages.simulate.runs import last_simulation
from ..tasks import run_once
from .autosave import Autosave
from .settings import Settings
from .store import State
from .studies import SAVED_AS, Opened, study_of


def keep_saving(state: State) -> None:
    """Save the user's own work whenever it has changed."""
    if (autosave := state.workspace.autosave) is None:
        return
    last: list[object] = []

    def tell(problem: str) -> None:
        state.scheduler.schedule(partial(setattr, state, "notice", problem))

    def save(*_: object) -> None:
        if state.dragging or not autosave.is_on:
            return
        workspace, settings = state.workspace, state.tab.own_settings
        data, dataset = settings.data, workspace.dataset(settings.data)
        pins, simulation = workspace.pins_on(data), last_simulation(state.tab, dataset)
        work = [settings, pins, id(simulation)]
        path = autosave.path_for(state.tab.id, data)
        is_untouched = replace(settings, page="explore") == Settings.starting(data, dataset)
        is_untouched &= not (pins or simulation is not None or workspace.is_upload(data))
        is_saved = path.exists()
        if (work != last or not is_saved) and (is_saved or not is_untouched):
            last[:] = work
            autosave.save_soon(path, study_of(state, settings, is_automatic=True), tell)

    state.param.watch(save, ["settings", "pins", "dragging", "work_changed"], precedence=2)


def offer_of(autosave: Autosave | None) -> str:
    """Word the offer to resume, if an earlier visit left any work."""
    if autosave is None or not autosave.earlier:
        return ""
    name = "-".join(autosave.earlier[0].stem.split("-")[4:-1])
    others = len({path.stem.split("-", 4)[-1] for path in autosave.earlier}) - 1
    more = f" and {counted(others, 'other data set')}" if others else ""
    return f"Your work on {name}{more} was saved automatically in an earlier visit."


def _opened(paths: list[Path]) -> tuple[dict[Path, Opened], list[str]]:
    """Open the newest file of each data set."""
    found: dict[object, tuple[Path, Opened]] = {}
    problems = []
    for path in paths:
        try:
            study = ww.open_study(path)
            if (key := str(study.view.get(SAVED_AS))) not in found:
                found[key] = path, Opened.of(study)
        except ww.InputError as error:
            problems.append(str(error))
    return dict(found.values()), problems


def resume(state: State) -> None:
    """Bring back all the data sets of the earlier visit, and show the last one."""
    autosave, workspace = state.workspace.autosave, state.workspace
    if autosave is None or not (paths := autosave.earlier):
        return
    autosave.earlier, state.notice = [], "Opening your saved work…"

    def enter(result: tuple[dict[Path, Opened], list[str]]) -> None:
        opened, notes = result
        last = None
        for path, each in reversed(opened.items()):
            last, note = each.enter(workspace, state.tab, is_resumed=True)
            state.tab.remembered[last.data] = last
            autosave.take_over(path, autosave.path_for(state.tab.id, last.data))
            notes.append(note)
        if last:
            remembered = dict(state.tab.remembered)
            state.change(**asdict(last))
            state.tab.remembered |= remembered  # and not what the page started with
        state.notice = " ".join(filter(None, notes))

    run_once(state, partial(_opened, paths), enter, partial(setattr, state, "notice"))
