"""The same numbers on one core, on several, and on a cluster that loses a worker."""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from types import SimpleNamespace

import pandas as pd
import psutil
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from driving import WHICHW, free_port
from support import DATA

import whichw as ww
from whichw.experiments import netcdf, replications
from whichw.parallel import cluster as clusters
from whichw.parallel.processes import Core, cores

DESIGN = ww.Design(
    n=50, reps=40, redraw_every=15, weights=["knn(k=3)", "queen"], candidates=["knn(k=3)", "queen"],
    estimators=["ml", "iv", "gce_frozen", "pick_aic"], sweep={"eta": [0, 1], "rho": [0.3, 0.6]},
)  # fmt: skip
pytestmark = pytest.mark.xdist_group("spreading")


def assert_same(found, serial):
    xr.testing.assert_allclose(found, serial, rtol=1e-10, atol=1e-10)
    assert found.attrs == serial.attrs


@pytest.fixture(scope="module")
def serial():
    return ww.simulate(DESIGN, workers=1)


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as c,
    ):
        yield c


def test_how_the_work_is_cut_changes_nothing(monkeypatch):
    design = ww.Design(n=320, reps=24, estimators=["ml", "iv"], sweep={"eta": [0.5]})
    whole = ww.simulate(design, workers=1)
    monkeypatch.setattr(
        replications.ChunkScheduler, "ended", lambda self, _: setattr(self._queues[0], "size", 1)
    )
    monkeypatch.setattr("whichw.experiments.monte_carlo._NUMBERS_A_CHUNK", 5 * 320)
    assert_same(ww.simulate(design, workers=1), whole)


def test_a_worker_takes_over_a_point_only_if_that_pays_for_building_its_w(monkeypatch):
    def tasks_of_a_late_worker(reps):
        clock = iter([0, 1, 1, 1.1, *[2] * reps])  # building takes 1 s, and 10 fits 0.1 s
        monkeypatch.setattr(replications, "time", SimpleNamespace(monotonic=lambda: next(clock)))
        chunks = replications.ChunkScheduler([range(reps)], 10, [10])
        for _ in range(2):
            chunks.ended(chunks.next_chunk(0))
        late, own = chunks.next_chunk(1), list(iter(lambda: chunks.next_chunk(0), None))
        given = [rep for task in filter(None, [late, *own]) for rep in task.reps]
        assert given == list(range(20, reps))
        return late

    assert tasks_of_a_late_worker(100) is None
    assert tasks_of_a_late_worker(1000).reps == tuple(range(20, 30))


def test_a_cluster_that_loses_a_worker_gives_the_serial_result(client, serial):
    pids, killed = list(client.run(lambda: psutil.Process().pid).values()), []

    def kill_one(share):
        if share > 0.1 and not killed:
            killed.append(share)
            psutil.Process(pids[0]).kill()

    assert_same(ww.simulate(DESIGN, client=client, progress=kill_one), serial)
    assert killed[0] < 0.9 and pids[0] not in client.run(lambda: psutil.Process().pid).values()


def test_compare_and_search_run_on_the_cluster(client):
    def tasks():
        return len(client.get_task_stream())

    regions, before = ww.load(DATA / "order.geojson", id="id"), tasks()
    recipes = ["queen", "knn(k=3)", "band(d=0.0001)", str(DATA / "order.gal")]
    ours, theirs = (
        ww.compare(regions, "y ~ x", recipes, models=["lag", "error"], client=each).table
        for each in (client.scheduler.address, None)
    )
    pd.testing.assert_frame_equal(ours, theirs, rtol=1e-10)
    assert tasks() >= before + 3
    ours, theirs = (
        ww.search(regions, "y ~ x", "knn", bootstrap=19, client=c) for c in (client, None)
    )
    assert ours.to_dict() == theirs.to_dict() and tasks() >= before + 3 + 12


def test_an_address_with_no_scheduler_is_told(monkeypatch):
    monkeypatch.setattr(clusters, "_TIMEOUT", 0.2)
    with pytest.raises(ww.InputError, match="No Dask scheduler answers"):
        ww.simulate(DESIGN, client=f"127.0.0.1:{free_port()}")


def test_a_killed_command_resumes_on_local_cores(serial, tmp_path):
    DESIGN.save(tmp_path / "design.json")
    command = [WHICHW, "simulate", "design.json", "--output", "results.nc", "--workers", "2"]
    first, deadline, done = subprocess.Popen(command, cwd=tmp_path), time.monotonic() + 60, None
    while done is None or not done.any():
        assert first.poll() is None and time.monotonic() < deadline
        time.sleep(0.05)
        for path in tmp_path.glob("*.checkpoint"):
            done = netcdf.results_in(path.read_bytes()).done
    children = psutil.Process(first.pid).children()
    first.kill()
    assert not done.all() and not (tmp_path / "results.nc").exists()
    # Marked, to show that the second run takes these over and does not work them out again.
    earlier = netcdf.results_in(path.read_bytes())
    earlier.truth.loc[{"quantity": "w_distance"}] = 7
    path.write_bytes(netcdf.netcdf_of(earlier))

    printed = subprocess.run([*command, "--json"], cwd=tmp_path, capture_output=True, check=True)
    found = xr.load_dataset(tmp_path / "results.nc")
    assert ((found.truth.sel(quantity="w_distance") == 7) == earlier.done).all()
    assert_same(found.drop_vars("truth"), serial.drop_vars("truth"))
    assert len(json.loads(printed.stdout)["summary"]) == len(ww.summarise(serial))
    assert not list(tmp_path.glob("*.checkpoint"))
    assert children and all(
        not child.is_running() or child.status() == psutil.STATUS_ZOMBIE for child in children
    )


def test_a_worker_process_that_dies_is_replaced(serial):
    killed = []

    def kill_it(share):
        if 0 < share < 0.5 and not killed:
            killed.append(cores(1)[0].submit(os.getpid).result())
            psutil.Process(killed[0]).kill()

    assert_same(ww.simulate(DESIGN, workers=1, in_process=False, progress=kill_it), serial)
    assert killed


def test_a_worker_holds_every_blas_to_one_thread(monkeypatch):
    names = ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"]
    for name in names:
        monkeypatch.setenv(name, "4")
    core = Core()
    assert [core.submit(os.getenv, name).result() for name in names] == ["1"] * len(names)


BUSY_WORKER = """
import os, time
from whichw.parallel.processes import Core

core = Core()
worker, sleeping = core.submit(os.getpid).result(), core.submit(time.sleep, 60)
print(os.getpid(), worker, flush=True)
sleeping.result()
"""
# As on Windows, getppid never changes, and the worker has a handle on its parent. Elsewhere loky
# passes none, so multiprocessing starts this one.
WORKER_AS_ON_WINDOWS = """
import multiprocessing, os, sys, time
from whichw.parallel.processes import _initialise

def work(parent):
    sys.platform, os.getppid = "win32", lambda: parent
    _initialise(parent)
    print(parent, os.getpid(), flush=True)
    time.sleep(60)

if __name__ == "__main__":
    multiprocessing.get_context("spawn").Process(target=work, args=(os.getpid(),)).start()
"""


def has_ended(process, within):
    deadline = time.monotonic() + within
    with suppress(psutil.NoSuchProcess):
        while process.status() != psutil.STATUS_ZOMBIE:
            if time.monotonic() > deadline:
                return False
            time.sleep(0.1)
    return True


@pytest.mark.parametrize("code", [BUSY_WORKER, WORKER_AS_ON_WINDOWS], ids=["here", "windows"])
def test_a_busy_worker_ends_when_its_parent_is_killed(code, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(code)
    # On Windows, what Popen starts is only the environment's launcher, so the script gives the ids.
    with subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE) as launched:
        parent, worker = (psutil.Process(int(id)) for id in launched.stdout.readline().split())
        assert not has_ended(worker, within=0.5)
        parent.kill()
    assert has_ended(worker, within=30)


def test_a_script_needs_no_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import whichw as ww\nprint('began')\n"
        "print(int(ww.simulate(ww.Design(n=30, sweep={}), 5, workers=2).done.sum()))"
    )
    found = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert (found.stdout.split(), found.stderr) == (["began", "5"], "")
