"""The Local and Entropy pages on a tab's state, with no browser."""

from contextlib import contextmanager

from waiting import wait_until

from whichw.dashboard.export.scripts import script_of
from whichw.dashboard.pages.navigation import PAGES
from whichw.dashboard.state.store import State
from whichw.dashboard.state.workspace import Workspace


def settle(page, **changes):
    """Change the settings, and wait for the preview during a drag, or else for the whole job."""
    page.state.change(**changes)

    def is_idle():
        with page.state.scheduler.hold():  # so that no card is in the middle of a draw
            is_previewed = page.state.dragging and page.task.is_current
            return is_previewed or page.task.status != "running"

    wait_until(is_idle)
    return page.result


@contextmanager
def opened(name, data="columbus", **changes):
    state = State(Workspace(data))
    try:
        state.change(page=name, **changes)
        with state.scheduler.hold():
            page = PAGES[name].build(state)
        settle(page)
        yield page
    finally:
        state.close()
        state.workspace.close()


def exported(page):
    """Give the frame of each export, by title, after making each figure."""
    for export in page.exports():
        assert export.figure is None or export.figure() is not None
    return {export.title: export.frame() for export in page.exports()}


def run_script(page):
    """Run the page's script, and give the names that it sets."""
    names = {}
    exec(script_of(page.state, page.calls())[0], names)
    return names
