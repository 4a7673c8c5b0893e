import json
import threading
import time
from dataclasses import asdict, replace

import pytest
from support import DATA
from waiting import wait_until

import whichw as ww
from whichw.dashboard import throttle
from whichw.dashboard.jobs import JobPool
from whichw.dashboard.state.dataset import Dataset
from whichw.dashboard.state.validation import validate_settings
from whichw.dashboard.state.workspace import Workspace, Workspaces
from whichw.dashboard.upload.staging import StagingArea


def until_stopped(job):
    while job.report(0.5):
        time.sleep(0.005)


def test_settings_survive_json():
    start = (workspace := Workspace("columbus")).settings
    settings = replace(start, method="iv", options=(("instruments", 3),))
    given = json.loads(json.dumps(asdict(settings)))
    found, refused = validate_settings(given, start, workspace.dataset("columbus"))
    assert {found} == {settings} and not refused


def test_two_jobs_run_at_once_and_the_rest_queue():
    jobs = JobPool()
    first, second, third = (jobs.start(until_stopped) for _ in range(3))
    wait_until(lambda: first.share and second.share)
    assert third.share == 0
    first.stop()
    wait_until(lambda: first.has_ended and third.share)
    jobs.stop_all()
    wait_until(lambda: second.has_ended and third.has_ended)


def test_a_job_waits_for_a_refit():
    jobs, started = JobPool(), threading.Event()
    with jobs.giving_way():
        job = jobs.start(lambda job: (started.set(), job.report(1.0)))
        assert started.wait(30)
        time.sleep(0.05)
        assert not job.has_ended
    wait_until(lambda: job.has_ended)


def test_jobs_stop_and_data_are_freed_after_the_last_tab_closes():
    now = 0
    workspaces = Workspaces("columbus", free_after=1800, clock=lambda: now)
    workspace = workspaces.of("token")
    job, workspace.latest.pages, now = workspace.jobs.start(until_stopped), 1, 5000
    workspaces.sweep()
    closed_at, workspace.latest.pages = now - Workspaces.TAB_LINGERS, 0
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
    staging = StagingArea()
    with pytest.raises(ww.InputError, match=r"big\.csv has 1,001 bytes"):
        staging.start("big.csv", 1001)
    staging.start("../../up.csv", 1)
    staging.append(bytes(1000))
    with pytest.raises(ww.InputError, match="the limit is 1,000"):
        staging.append(bytes(1))
    (path,) = staging.paths
    assert (path.name, path.stat().st_size) == ("_.._up.csv", 1000)
    staging.clear()
    assert not path.parent.exists()


def test_an_upload_never_replaces_another_of_its_name():
    workspace, dataset = Workspace("columbus"), Dataset(ww.load(DATA / "order.geojson"))
    keys = [workspace.keep(dataset) for _ in range(2)]
    assert [workspace.titles[key] for key in keys] == ["order.geojson", "order.geojson (2)"]
    assert [workspace.keep_file("w", text) for text in (b"1", b"1", b"2")] == ["w", "w", "w (2)"]


def test_drags_and_jobs_are_held_back_only_in_a_crowd(monkeypatch):
    monkeypatch.setattr(throttle, "_moves", {})
    one, other = object(), object()
    throttle.note_move(one, is_held=True)
    assert throttle.between_steps() == throttle.rest_after(0.1) == 0
    throttle.note_move(other, is_held=False)
    alone = throttle.between_steps()
    throttle.note_move(other, is_held=True)
    assert throttle.between_steps() == 2 * alone > 0 and throttle.rest_after(0.1) > 0.1
    monkeypatch.setattr(throttle, "_RECENT", -1)
    assert throttle.between_steps() == 0 and not throttle._moves
