"""`Task`, on a tab's state with no browser."""

import threading
import time

import pytest
from waiting import wait_until

import whichw as ww
from whichw.dashboard.state.store import State
from whichw.dashboard.state.workspace import Workspace
from whichw.dashboard.tasks import Task, run_once


@pytest.fixture
def state():
    state = State(Workspace("columbus"))
    state.change(page="search")
    yield state
    state.close()
    state.workspace.close()


class Counter:
    """Counts up to its request, one step for each permit, and goes on from its partial result."""

    def __init__(self):
        self.permits, self.calls = threading.Semaphore(0), []

    def __call__(self, request, job):
        self.calls.append(request)
        while (done := job.result or 0) < request:
            while not self.permits.acquire(timeout=0.005):
                if not job.report(done / request):
                    raise ww.Cancelled
            job.publish(done + 1)
        return job.result


def test_the_newest_request_wins_even_if_an_older_one_ends_later(state):
    begun, gate, ended = threading.Event(), threading.Event(), threading.Event()

    def compute(request, job):
        if request == "old":
            begun.set()
            gate.wait(30)
            ended.set()
        return request

    task = Task(state, compute)
    task.submit("old")
    assert begun.wait(30)
    task.submit("new")
    wait_until(lambda: task.status == "done")
    gate.set()
    assert ended.wait(30)
    time.sleep(0.05)
    assert (task.result, task.is_current) == ("new", True)


def test_a_kept_job_holds_on_to_no_task_once_it_has_ended(state):
    for _ in range(2):  # the second task finds the job finished, as after a reload
        task = Task(state, lambda request, job: request, name="kept")
        task.submit("a")
        wait_until(lambda task=task: task.status == "done")
        wait_until(lambda: not state.tab.kept_jobs["kept"]["a"].listeners, 5)


def test_a_task_without_a_name_takes_a_request_that_cannot_be_hashed(state):
    task = Task(state, lambda request, job: sum(request))
    task.submit([1, 2])
    wait_until(lambda: task.result == 3)


def test_a_drag_gets_previews_that_skip_values_and_the_release_an_exact_result(state):
    gate, previewed, computed = threading.Event(), [], []

    def preview(request, job):
        previewed.append(request)
        gate.wait(30)
        return "preview", request

    def compute(request, job):
        computed.append(job.result)
        return "exact", request

    task = Task(state, compute, preview=preview)
    state.change(dragging=True)
    for value in (1, 2, 3):
        task.submit(value)
    gate.set()
    wait_until(lambda: task.result == ("preview", 3))
    assert (previewed, computed, task.status) == ([1, 3], [], "running")
    state.change(dragging=False)
    wait_until(lambda: task.status == "done")
    assert (task.result, computed) == (("exact", 3), [("preview", 3)])


def test_a_stopped_task_keeps_its_partial_result_and_goes_on_from_it(state):
    task = Task(state, counter := Counter())
    task.submit(3)
    counter.permits.release(2)
    wait_until(lambda: task.result == 2 and task.progress == 2 / 3)
    task.stop()
    assert (task.status, task.result) == ("stopped", 2)
    time.sleep(0.05)  # for the stopped job to end, so that it takes no permit
    task.resume()
    counter.permits.release()
    wait_until(lambda: task.status == "done")
    assert task.result == 3


def test_a_named_task_does_not_compute_again_for_an_earlier_request_or_another_tab(state):
    counter = Counter()
    counter.permits.release(3)
    task = Task(state, counter, name="count")
    for request in (1, 2, 1):
        task.submit(request)
        wait_until(lambda: task.status == "done")
    reloaded = Task(State(state.workspace), counter, name="count")
    reloaded.restore()
    assert (task.result, reloaded.result, reloaded.status) == (1, 1, "done")
    assert counter.calls == [1, 2]


def test_a_task_rests_out_of_sight_and_forgets_its_result_with_its_data(state):
    task = Task(state, counter := Counter(), name="count", page="search")
    state.change(page="learn")
    task.submit(1)
    counter.permits.release()
    time.sleep(0.05)
    assert counter.calls == []
    state.change(page="search")
    wait_until(lambda: task.result == 1)
    state.use("stl")
    assert (task.result, task.status) == (None, "idle")


def test_a_failure_keeps_the_last_good_result_and_names_its_cause(state):
    def compute(request, job):
        if request < 0:
            raise ww.InputError("It must be positive.")
        return request

    task = Task(state, compute)
    task.submit(1)
    wait_until(lambda: task.status == "done")
    task.submit(-1)
    wait_until(lambda: task.status == "failed")
    assert (task.result, task.is_current, task.error) == (1, False, "It must be positive.")
    messages = []
    run_once(state, lambda: compute(-1, None), messages.append, messages.append)
    wait_until(lambda: messages == ["It must be positive."])


def test_a_change_reaches_only_the_watchers_of_its_own_fields(state):
    seen = []
    state.param.watch(lambda *events: seen.extend(e.name for e in events), ["layer", "request"])
    state.change(layer="residuals")
    state.change(sort="aic")
    state.change(recipe="rook")
    assert seen == ["layer", "request"]
