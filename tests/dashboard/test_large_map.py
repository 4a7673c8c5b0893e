"""On a map of over 30,000 regions, slow work must be asked for."""

from dataclasses import replace

import large
from waiting import wait_until

import whichw as ww
from whichw.dashboard.state.dataset import PART_SIZE, Dataset
from whichw.dashboard.state.store import State
from whichw.dashboard.state.workspace import Workspace
from whichw.dashboard.tasks import Task


def test_work_waits_to_be_started_once_and_a_part_of_the_map_does_not_wait():
    workspace = Workspace(Dataset(ww.load(large.points(30_001), id="id")))
    workspace.latest.settings = replace(workspace.settings, page="search", recipe="knn(k=3)")
    state = State(workspace)
    started, left = (Task(state, lambda request, _: request, asks_first=True) for _ in range(2))
    for task in (left, started):
        task.submit(1)
        assert task.status == "waiting"
    started.resume()
    wait_until(lambda: started.result == 1)
    started.submit(2)
    wait_until(lambda: started.result == 2)
    assert (left.status, left.result) == ("waiting", None)

    state.loader.open_part()
    wait_until(lambda: len(state.dataset.ids) == PART_SIZE)
    assert state.settings.recipe == "knn(k=3)"
    left.submit(2)
    wait_until(lambda: left.result == 2)
    workspace.close()
