"""All that the dashboard's pages offer for export, gathered with no browser."""

from tabs import open_tab
from waiting import wait_until

from whichw.dashboard.export.files import by_title
from whichw.dashboard.pages.navigation import Pages


def settled_exports(state, pages):
    """By title, once the page on show has finished its work."""

    def is_idle():
        with state.scheduler.hold():  # one task's result may start another
            tasks = state.fit, *state.tasks.values()
            return all(task.status != "running" for task in tasks if task.is_on_show)

    wait_until(is_idle, 240)
    with state.scheduler.hold():
        return by_title(pages.exports())


def exports_of(data, pages, **settings):
    """By page and title."""
    found = {}
    with open_tab(data) as state:
        state.change(**settings, page=pages[0])
        shown = Pages(state)
        for page in pages:
            state.change(page=page)
            found[page] = settled_exports(state, shown)
    return found
