import asyncio
import json
import threading
import time
from dataclasses import asdict, replace

import pytest
from support import DATA

import whichw as ww
from whichw._live.dataset import Dataset
from whichw.dashboard import pacing
from whichw.dashboard.inbox import Inbox
from whichw.dashboard.jobs import Jobs
from whichw.dashboard.keeping.vetting import vetted
from whichw.dashboard.workspace import Workspace, Workspaces


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def until_stopped(report):
    while report(0.5):
        time.sleep(0.005)


def test_settings_survive_json():
    start = (workspace := Workspace("columbus")).settings
    settings = replace(start, method="iv", options=(("instruments", 3),))
    given = json.loads(json.dumps(asdict(settings)))
    found, refused = vetted(given, start, workspace.dataset("columbus"))
    assert {found} == {settings} and not refused


def test_two_jobs_run_at_once_and_the_rest_queue():
    jobs = Jobs()
    first, second, third = (jobs.start(until_stopped) for _ in range(3))
    wait_until(lambda: first.share and second.share)
    assert third.share == 0
    first.stop()
    wait_until(lambda: first.has_ended and third.share)
    jobs.stop_all()
    wait_until(lambda: second.has_ended and third.has_ended)


def test_a_job_waits_for_a_refit():
    jobs, started = Jobs(), threading.Event()
    with jobs.giving_way():
        job = jobs.start(lambda report: (started.set(), report(1.0)))
        assert started.wait(30)
        time.sleep(0.05)
        assert not job.has_ended
    wait_until(lambda: job.has_ended)


def test_a_job_does_not_end_in_the_middle_of_a_draw():
    async def draw_twice():
        jobs = Jobs()
        job = jobs.start(lambda report: None)
        wait_until(lambda: not jobs._jobs)  # holds the loop, as a draw does
        before = job.has_ended, job.has_finished
        await asyncio.sleep(0)
        return before, (job.has_ended, job.has_finished)

    assert asyncio.run(draw_twice()) == ((False, False), (True, True))


def test_jobs_stop_and_data_are_freed_after_the_last_tab_closes():
    now = 0
    workspaces = Workspaces("columbus", free_after=1800, clock=lambda: now)
    workspace = workspaces.of("token")
    job, workspace.tabs, now = workspace.jobs.start(until_stopped), 1, 5000
    workspaces.sweep()
    closed_at, workspace.tabs = now - Workspaces.TAB_LINGERS, 0
    for seconds, is_stopped in [(29, False), (30, True)]:
        now = closed_at + seconds
        workspaces.sweep()
        assert job.is_stopped == is_stopped
    assert workspaces.of("token") is workspace
    now += 1800
    workspaces.sweep()
    assert workspaces.of("token") is not workspace


def test_the_server_counts_an_uploads_bytes_and_keeps_it_in_its_folder(monkeypatch):
    monkeypatch.setenv("WHICHW_MAX_UPLOAD_BYTES", "1000")
    inbox = Inbox()
    with pytest.raises(ww.InputError, match=r"big\.csv has 1,001 bytes"):
        inbox.start("big.csv", 1001)
    inbox.start("../../up.csv", 1)
    inbox.append(bytes(1000))
    with pytest.raises(ww.InputError, match="the limit is 1,000"):
        inbox.append(bytes(1))
    (path,) = inbox.paths
    assert (path.name, path.stat().st_size) == ("_.._up.csv", 1000)
    inbox.clear()
    assert not path.parent.exists()


def test_an_upload_never_replaces_another_of_its_name():
    workspace, dataset = Workspace("columbus"), Dataset(ww.load(DATA / "order.geojson"))
    keys = [workspace.keep(dataset) for _ in range(2)]
    assert [workspace.titles[key] for key in keys] == ["order.geojson", "order.geojson (2)"]
    assert [workspace.keep_file("w", text) for text in (b"1", b"1", b"2")] == ["w", "w", "w (2)"]


def test_drags_and_jobs_are_held_back_only_in_a_crowd(monkeypatch):
    monkeypatch.setattr(pacing, "_moves", {})
    one, other = object(), object()
    pacing.note_move(one, is_held=True)
    assert pacing.between_steps() == pacing.rest_after(0.1) == 0
    pacing.note_move(other, is_held=False)
    alone = pacing.between_steps()
    pacing.note_move(other, is_held=True)
    assert pacing.between_steps() == 2 * alone > 0 and pacing.rest_after(0.1) > 0.1
    monkeypatch.setattr(pacing, "_LATELY", -1)
    assert pacing.between_steps() == 0 and not pacing._moves
