"""The Simulate page on a tab's state, with no browser."""

import io
import json

import pandas as pd
import pytest
import xarray as xr
from waiting import wait_until

import whichw as ww
from whichw.dashboard.pages.simulate import runs
from whichw.dashboard.pages.simulate.page import SimulatePage
from whichw.dashboard.state.store import State
from whichw.dashboard.state.workspace import Workspace
from whichw.experiments import SimulationReport
from whichw.study import python_script
from whichw.tables import table_bytes

CHANGES = {"reps": 14, "wrong": "knn(k=9)", "sweep": {"eta": [0, 1], "rho": [0.2, 0.5]}}


@pytest.fixture
def state():
    state = State(Workspace("columbus"))
    state.change(page="simulate", recipe="queen", simulation=json.dumps(["fit", CHANGES, 3]))
    yield state
    state.close()
    state.workspace.close()


@pytest.fixture(scope="module")
def expected():
    regions = ww.example("columbus")
    design = ww.Design.from_fit(ww.fit(regions, regions.formula, "queen"), **CHANGES)
    return ww.simulate(design, seed=3, workers=1)


def settle(page, task):
    wait_until(lambda: task.status != "running")
    with page.state.scheduler.hold():  # the page draws under this lock
        return page


def opened(state, results=None):
    if results is not None:
        runs.keep_simulation(state.workspace, state.tab, SimulationReport(results), state.request)
    with state.scheduler.hold():
        page = SimulatePage(state)
    return settle(page, page.design)


def press(page, action):
    with page.state.scheduler.hold():
        page._run() if action == "run" else page._act(action)
    return settle(page, page.run)


def test_a_run_gives_the_dataset_of_simulate_and_its_script_repeats_it(state, expected):
    page = opened(state)
    assert page.exports() == []
    with pytest.raises(ww.InputError, match="Run a simulation first"):
        page.calls()
    xr.testing.assert_allclose(press(page, "run").run.result.results, expected, rtol=1e-10)
    assert press(page, "more").run.result.results.done.sum() == 4 * 28
    exec(python_script(page.calls(), example="columbus"), names := {})
    xr.testing.assert_allclose(
        names["results"], runs.last_simulation(state.tab, state.dataset), rtol=1e-10
    )
    state.use("stl")
    assert runs.last_simulation(state.tab, state.dataset) is None


def test_the_table_is_exported_with_all_its_digits_and_shares_as_numbers(state, expected):
    exports = {each.title: each for each in opened(state, expected).exports()}
    content = table_bytes(exports["Total impact of INC at η = 1, ρ = 0.2"].frame(), "csv")
    saved = pd.read_csv(io.BytesIO(content), index_col=0).loc["ML"]
    at = expected.sel(eta=1, rho=0.2, estimator="ml", quantity="total(INC)")
    errors, covers = at.estimate - at.truth, (at.lower <= at.truth) & (at.truth <= at.upper)
    assert saved.rmse == pytest.approx(float((errors**2).mean() ** 0.5), rel=1e-12)
    assert saved.median_error == pytest.approx(float(abs(errors).median()), rel=1e-12)
    assert saved.coverage == pytest.approx(float(covers.mean()), rel=1e-12)
    assert exports["Sampling distributions"].frame().ml.tolist() == at.estimate.values.tolist()
    assert [name for name, each in exports.items() if each.figure and each.figure()] == [
        "Error curves",
        "Heat map",
        "Sampling distributions",
    ]
    assert len(exports["Heat map"].frame()) == 4 and len(exports["Error curves"].frame()) == 12


@pytest.mark.parametrize("view", ['{"quantity": [], "at eta": 9, "measure": 3}', "[", "null"])
def test_a_damaged_view_gives_the_default_one(state, expected, view):
    state.change(simulation_view=view)
    part = opened(state, expected).cards[0].part
    assert part == ("total(INC)", "median_error", "ml", (1, 0))


def test_a_stopped_run_in_a_study_goes_on(state, expected):
    stopped = expected.assign(done=expected.done & (expected.rep < 5))
    page = opened(state, stopped)
    assert page.run.status == "stopped"
    xr.testing.assert_allclose(press(page, "resume").run.result.results, expected, rtol=1e-10)


def test_a_preset_stands_beside_its_paper(state):
    with pytest.raises(ww.Cancelled) as stop:
        ww.simulate("gce-2011", 2, workers=1, progress=lambda share: share == 0)
    (export,) = (e for e in opened(state, stop.value.partial).exports() if "paper" in e.title)
    ours = ww.summarise(stop.value.partial).loc[0, "N = 47, T = 10", "ml", "rho"]
    assert export.frame().mean_ours["ml", 0] == ours["mean"]


def test_no_design_reads_the_servers_disk(state, tmp_path):
    ww.weights(ww.example("columbus"), "rook").save(path := tmp_path / "w.gal")
    fields = {"map": "columbus", "weights": str(path), "reps": 2}
    state.change(simulation=json.dumps(["text", fields, 1]))
    assert "No uploaded W" in press(opened(state), "run").run.error


@pytest.mark.parametrize("button", ["run", "resume"])
def test_after_a_stop_fewer_replications_are_what_runs(state, button):
    state.change(simulation=json.dumps(["fit", CHANGES | {"reps": 6000}, 3]))
    page = opened(state)
    with state.scheduler.hold():
        page._run()
    wait_until(lambda: page.run.result is not None)
    press(page, "stop")
    with pytest.raises(ww.InputError, match="not finished its 6,000"):
        page.calls()
    state.change(simulation=json.dumps(["fit", CHANGES | {"reps": 30}, 3]))
    press(settle(page, page.design), button)
    assert page.run.result.results.sizes["rep"] == 30 == page.calls()[0].options["reps"]


def test_the_page_opens_on_a_first_look_which_a_run_goes_on_from(state):
    state.change(simulation="")
    page = settle(page := opened(state), page.run)
    assert page.run.result.results.sizes["rep"] == 40
    assert runs.last_simulation(state.tab, state.dataset) is None
    whole = ww.simulate(page.design.result, seed=1, workers=1)
    xr.testing.assert_allclose(press(page, "run").run.result.results, whole)
