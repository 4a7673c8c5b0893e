"""A shared server's queue: results are shared, uploads are not, and users take turns."""

import os
import pickle
import time
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest
from page_exports import settled_exports
from tabs import open_tab, small_map
from waiting import wait_until

import whichw as ww
from whichw.dashboard.components import embedded_chart
from whichw.dashboard.components.table import Table
from whichw.dashboard.jobs import Job
from whichw.dashboard.pages.navigation import Pages
from whichw.dashboard.workers import queue as queue_module
from whichw.dashboard.workers.queue import WorkQueue

pytestmark = pytest.mark.xdist_group("workers")


def make_work():
    """A function that a worker gets by value, since it cannot import this module."""

    def work(request, job):
        """Go on until a file appears, and say where and when this ran."""
        import os
        from pathlib import Path

        import whichw as ww

        began, (gate, name) = time.time(), request[:2]
        while not Path(gate).exists():
            if not job.report(0.5):
                raise ww.Cancelled
            time.sleep(0.01)
        if name == "mistake":
            raise ww.InputError("A mistake.", ["7"])
        if name == "crash":
            os._exit(1)
        return os.getpid(), began

    return work


WORK = make_work()


@pytest.fixture(scope="module")
def queue():
    yield (queue := WorkQueue(1))
    queue.close()


@pytest.fixture
def user(queue):
    with ExitStack() as stack:

        def arrive(data="columbus"):
            state = stack.enter_context(open_tab(data))
            state.workspace.jobs.queue = queue
            return state

        yield arrive


@pytest.fixture
def ask(queue, tmp_path):
    def start(state, *request):
        job = Job()
        queue.start(
            WORK, (str(tmp_path / "gate"), *request), job, state.dataset, state.workspace.jobs
        )
        return job

    start.open = Path(tmp_path / "gate").touch
    return start


def finish(*jobs):
    wait_until(lambda: all(job.has_ended for job in jobs))
    return [job.result for job in jobs]


def test_equal_requests_share_one_run_whether_it_is_running_or_done(user, ask):
    first, second, leaving = (ask(user(), "same") for _ in range(3))
    wait_until(lambda: first.share == 0.5)
    leaving.stop()
    wait_until(lambda: leaving.has_ended)
    ask.open()
    results = finish(first, second) + finish(ask(user(), "same"))
    assert len(set(results)) == 1 and results[0][0] != os.getpid() and leaving.result is None
    assert finish(ask(user(), "other"), ask(user("georgia"), "same")).count(results[0]) == 0


def test_nothing_that_rests_on_an_upload_is_shared(user, ask):
    ask.open()
    upload, states = small_map(), [user(), user()]
    assert len(set(finish(ask(user(upload), "same"), ask(user(upload), "same")))) == 2
    content = ww.weights(ww.example("columbus"), "rook").to_text("gal").encode()
    with_file = (state.dataset.regions.with_files({"w.gal": content}) for state in states)
    jobs = [ask(state, "same", regions) for state, regions in zip(states, with_file, strict=True)]
    assert len(set(finish(*jobs))) == 2


def test_an_upload_is_pickled_only_for_a_worker_that_lacks_it(user, ask, monkeypatch):
    ask.open()
    sent, dumps, state = [], pickle.dumps, user(small_map())
    counting = SimpleNamespace(dumps=lambda regions: sent.append(regions) or dumps(regions))
    monkeypatch.setattr(queue_module, "pickle", counting)
    assert all(finish(ask(state, "first"), ask(state, "second")))
    assert sent == [state.dataset.whole]


def test_a_request_whose_result_is_kept_is_not_packed(user, ask, monkeypatch):
    ask.open()
    expected = finish(ask(user(), "kept"))
    monkeypatch.setattr(queue_module, "packed", None)
    assert finish(ask(user(), "kept")) == expected


def test_users_take_turns_and_see_their_places(user, ask):
    eager, late = user(), user()
    running = ask(eager, "first")
    wait_until(lambda: running.share == 0.5)
    second, third, other = ask(eager, "second"), ask(eager, "third"), ask(late, "other")
    assert [job.activity for job in (other, second, third)] == [
        f"Number {n} in the queue" for n in (1, 2, 3)
    ]
    ask.open()
    starts = [began for _, began in finish(running, other, second, third)]
    assert starts == sorted(starts)


def test_a_run_that_nobody_waits_for_is_stopped(user, ask):
    job = ask(user(), "endless")
    wait_until(lambda: job.share == 0.5)
    job.stop()
    waiting = ask(user(), "next")
    wait_until(lambda: waiting.share == 0.5)
    ask.open()
    assert finish(waiting) and job.is_stopped and not job.has_finished


@pytest.mark.parametrize(
    "page",
    ["explore", "compare", "diagnose", "search", "gwr", "neighbourhoods", "adjusted", "spillovers"],
)
def test_a_page_gets_from_a_worker_what_it_would_work_out_itself(user, page):
    def tables(state):
        state.change(page=page, left_out=("3",))
        exports = settled_exports(state, Pages(state))
        assert not any(task.error for task in state.tasks.values())
        return {title: each.frame().to_csv() for title, each in exports.items() if each.frame}

    with open_tab() as alone:
        expected = tables(alone)
    second = user()
    assert tables(user()) == tables(second) == expected != {}
    if page == "adjusted":  # the W that the worker stored must be there for this user too
        recipe = second.tasks[page].result.main.weights.recipe
        assert second.request.other_weights(recipe).tuning


def test_users_who_share_a_comparison_share_its_figures_but_not_their_choices(user, monkeypatch):
    names, render = [], embedded_chart.rendered
    monkeypatch.setattr(
        embedded_chart, "rendered", lambda figure, name: names.append(name) or render(figure, name)
    )

    def opened(state):
        state.change(page="compare", formula="CRIME ~ INC + OPEN")
        with state.scheduler.hold():
            pages = Pages(state)
        settled_exports(state, pages)
        return pages.layout

    def shown(layout):
        figures = [each.item for each in layout.select(embedded_chart.EmbeddedChart)]
        return figures, [each.content for each in layout.select(Table)]

    first = opened(user())
    before, names[:] = shown(first), []
    second = opened(other := user())
    assert shown(second) == before and len(before[0]) == 3 and all(before[0]) and names == []
    choices = {"compared": "direct:OPEN", "sort": "rho", "labels": (("OPEN", "Parks"),)}
    other.change(**choices)
    figures, tables = shown(second)
    assert "Direct impact of Parks" in figures[0] and names == ["specification"]
    assert shown(first) == before
    with open_tab() as alone:
        alone.change(**choices)
        assert tables[:2] == shown(opened(alone))[1][:2] != before[1][:2]


def test_a_mistake_and_a_crash_are_told_and_the_queue_goes_on(user, ask, caplog):
    ask.open()
    finish(mistake := ask(user(), "mistake"), crash := ask(user(), "crash"))
    assert (str(mistake.error), mistake.error.ids) == ("A mistake.", ("7",))
    assert "worker stopped" in str(crash.error) and "A worker process failed" in caplog.text
    assert finish(ask(user(), "after"))[0]
