"""All that the dashboard's pages offer for export, gathered with no browser."""

import time

from tabs import open_tab
from waiting import wait_until

from whichw.dashboard.export.files import by_title
from whichw.dashboard.pages.navigation import Pages


def exports_of(data, pages, **settings):
    """By page and title, once each page has finished its work."""
    found = {}
    with open_tab(data) as state:
        state.change(**settings, page=pages[0])
        shown = Pages(state)

        def is_idle():
            tasks = [state.fit] if state.page == "explore" else []
            tasks += [task for task in state.tasks.values() if task.is_on_show]
            return all(task.status != "running" for task in tasks)

        for page in pages:
            state.change(page=page)
            for _ in range(3):  # one task's result may start another
                wait_until(is_idle, 240)
                time.sleep(0.1)
            with state.scheduler.hold():
                found[page] = by_title(shown.exports())
    return found
