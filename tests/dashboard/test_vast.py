"""A map so large that slow work must be asked for."""

import asyncio
from dataclasses import replace

import large

import whichw as ww
from whichw.dashboard.runner import Runner
from whichw.dashboard.state.dataset import PART_SIZE, Dataset
from whichw.dashboard.state.store import State
from whichw.dashboard.state.workspace import Workspace


class Errand:
    is_done = False

    def run(self, progress):
        self.is_done = True


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.01)


def test_work_waits_to_be_started_once_and_a_part_of_the_map_does_not_wait():
    workspace = Workspace(Dataset(ww.load(large.points(30_001), id="id")))
    workspace.settings = replace(workspace.settings, page="search", recipe="knn(k=3)")

    async def use():
        state = State(workspace)
        started, left = (Runner(state, kind, lambda: None) for kind in ("started", "left"))
        for runner in (left, started):
            runner.want(1, Errand)
            assert runner.job.is_waiting and not runner.is_running
        started.act("resume")
        await until(lambda: started.work.is_done)
        started.want(2, Errand)
        await until(lambda: started.work.is_done)
        assert not left.work.is_done

        state.loader.open_part()
        await until(lambda: not state.is_loading)
        assert (len(state.dataset.ids), state.settings.recipe) == (PART_SIZE, "knn(k=3)")
        left.want(2, Errand)
        await until(lambda: left.work.is_done)

    asyncio.run(use())
    workspace.close()
