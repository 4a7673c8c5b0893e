"""Simulations on a shared server: equal ones share a run, and others take turns."""

import json
from contextlib import ExitStack

import pytest
import xarray as xr
from tabs import open_tab
from waiting import wait_until

import whichw as ww
from whichw.dashboard.pages.simulate import runs
from whichw.dashboard.pages.simulate.page import SimulatePage
from whichw.dashboard.workers import queue as queue_module
from whichw.experiments import SimulationReport

pytestmark = pytest.mark.xdist_group("workers")

CHANGES = {"wrong": "knn(k=9)", "sweep": {"eta": [0, 1]}}
ENDLESS = 30_000  # replications


def simulated(reps, seed):
    regions = ww.example("columbus")
    design = ww.Design.from_fit(ww.fit(regions, regions.formula, "queen"), **CHANGES, reps=reps)
    return ww.simulate(design, seed=seed, workers=1)


@pytest.fixture(scope="module")
def queue():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(queue_module, "_SIMULATION_TURN", 0.5)
        yield (queue := queue_module.WorkQueue(0))
    queue.close()


@pytest.fixture
def orders(queue, monkeypatch):
    """The runs that the queue has been given."""
    made, make = [], queue_module.Order
    monkeypatch.setattr(queue_module, "Order", lambda *parts: made.append(parts) or make(*parts))
    return made


@pytest.fixture
def run(queue):
    """Has a new user press Run."""
    with ExitStack() as stack:

        def start(reps, seed, saved=None):
            state = stack.enter_context(open_tab())
            state.workspace.jobs.queue = queue
            choices = json.dumps(["fit", CHANGES | {"reps": reps}, seed])
            state.change(page="simulate", recipe="queen", simulation=choices)
            if saved is not None:
                report = SimulationReport(saved)
                runs.keep_simulation(state.workspace, state.tab, report, state.request)
            with state.scheduler.hold():
                page = SimulatePage(state)
            wait_until(lambda: page.design.status == "done")
            with state.scheduler.hold():
                page._run()
            return page

        yield start


def press(page, action):
    with page.state.scheduler.hold():
        page._act(action)


def results_of(page):
    wait_until(lambda: page.run.status != "running")
    assert page.run.status == "done", page.run.error
    return page.run.result.results


def samples(page):
    return page.run.result.samples if page.run.result else 0


def test_equal_runs_are_one_whether_running_or_done_and_can_be_extended(run, orders):
    first, second = run(12, 1), run(12, 1)
    found = [results_of(first), results_of(second), results_of(run(12, 1))]
    for each in found:
        xr.testing.assert_allclose(each, simulated(12, 1))
    assert len(orders) == 1
    for page in (first, second):
        press(page, "more")
        xr.testing.assert_allclose(results_of(page), simulated(24, 1))
    assert len(orders) == 2
    xr.testing.assert_allclose(results_of(run(12, 2)), simulated(12, 2))


def test_one_users_stop_keeps_their_curves_and_leaves_the_run_to_the_other(run, orders):
    staying, leaving = run(ENDLESS, 3), run(ENDLESS, 3)
    wait_until(lambda: samples(leaving))
    press(leaving, "stop")
    wait_until(lambda: samples(staying) > samples(leaving) > 0)
    assert (staying.run.status, leaving.run.status) == ("running", "stopped")
    then = samples(staying)
    press(leaving, "resume")
    wait_until(lambda: samples(leaving) >= then)
    assert len(orders) == 1


def test_a_long_run_lets_another_go_first_and_goes_on_from_where_it_was(run):
    long, told = run(ENDLESS, 4), []
    long.run.param.watch(lambda _: told.append((long.run.activity, samples(long))), "activity")
    wait_until(lambda: samples(long))
    xr.testing.assert_allclose(results_of(run(12, 5)), simulated(12, 5))
    assert long.run.status == "running"
    then = samples(long)
    wait_until(lambda: samples(long) != then)
    assert samples(long) > then and "Number 1 in the queue" in dict(told)


def test_replications_from_a_study_reach_no_other_user(run):
    saved = simulated(6, 6)
    saved["estimate"] += 1
    assert results_of(run(12, 6, saved)).estimate[..., :6].equals(saved.estimate)
    xr.testing.assert_allclose(results_of(run(12, 6)), simulated(12, 6))
