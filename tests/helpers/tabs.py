"""A browser tab's state, with no browser and no server."""

from contextlib import contextmanager

from support import DATA

import whichw as ww
from whichw.dashboard.state.dataset import Dataset
from whichw.dashboard.state.store import State
from whichw.dashboard.state.workspace import Workspace


def small_map():
    """Data as a user would have uploaded them."""
    return Dataset(ww.load(DATA / "order.geojson"))


@contextmanager
def open_tab(start="columbus"):
    state = State(Workspace(start))
    try:
        yield state
    finally:
        state.close()
        state.workspace.close()
