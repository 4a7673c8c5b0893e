"""The script that "Copy as Python" gives, where it needs more than an example."""

from dataclasses import asdict

import pytest
from numpy.testing import assert_allclose
from support import DATA
from tabs import open_tab, small_map
from waiting import wait_until

import whichw as ww
from whichw.dashboard.export.scripts import script_of
from whichw.dashboard.pages.navigation import Pages
from whichw.dashboard.state.studies import Opened, study_of
from whichw.study import study_bytes

UPLOADED = 'file("w.gal")'


@pytest.fixture
def state(tmp_path, monkeypatch):
    """A tab on an uploaded map, with an uploaded W."""
    monkeypatch.chdir(tmp_path)
    with open_tab(small_map()) as state:
        state.workspace.keep_file("w.gal", (DATA / "order.gal").read_bytes())
        yield state


def open_page(state, **changes):
    with state.scheduler.hold():
        state.change(**changes)
        return Pages(state).views[state.page]


def run_script(state, calls):
    """Run the script beside the study that it needs, and give the names that it sets."""
    script, study = script_of(state, calls)
    if study:
        with open(study, "wb") as file:
            file.write(study_bytes(study_of(state)))
    exec(script, names := {})
    return names


def test_an_example_needs_no_study():
    with open_tab() as state:
        script, study = script_of(state, [])
    assert 'ww.example("columbus")' in script and not study


def test_a_page_without_calls_gets_the_sidebars_fit(state):
    state.change(recipe=UPLOADED, method="iv", options=(("instruments", 3),))
    wait_until(lambda: state.exact_fit)
    assert run_script(state, [])["fit"].to_dict() == state.exact_fit.to_dict()


def test_an_option_can_be_an_uploaded_w(state):
    state.change(recipe="rook", model="sac", options=(("error_weights", UPLOADED),))
    wait_until(lambda: state.exact_fit)
    assert run_script(state, [])["fit"].loglik == state.exact_fit.loglik


def test_a_comparison_takes_an_uploaded_w_from_the_study(state):
    page = open_page(state, page="compare", added=(UPLOADED,), removed=("rook",))
    wait_until(lambda: page.task.status == "done")
    names, shown = run_script(state, page.calls()), page.task.result
    assert names["comparison"].table.equals(shown.comparison.table)


def test_a_diagnosis_tries_every_uploaded_w_in_its_script_too(state):
    page = open_page(state, page="diagnose", recipe="knn(k=3)")
    wait_until(lambda: page.task.status == "done")
    found = run_script(state, page.calls())["diagnosis"]
    assert UPLOADED in set(found.link_tests.column)
    assert (
        found.link_tests.equals(page.result.link_tests) and found.sentence == page.result.sentence
    )


def test_a_search_runs_on_uploaded_data(state):
    page = open_page(state, page="search", searched="knn", is_search_wide=True)
    wait_until(lambda: page.task.status == "done")
    assert run_script(state, page.calls())["search"].to_dict() == page.task.result.to_dict()


@pytest.mark.parametrize(
    ("page", "model", "is_on_one_period"),
    [
        ("explore", "lag", True),
        ("explore", "panel_lag", False),
        ("gwr", "panel_lag", True),
        ("adjusted", "lag", False),
    ],
)
def test_a_script_uses_the_periods_that_its_page_does(page, model, is_on_one_period):
    with open_tab("ohio") as state:
        period = state.dataset.whole.periods[1]
        state.change(page=page, model=model, period=period)
        assert (f'.at("{period}")' in script_of(state, [])[0]) == is_on_one_period


def test_a_simulation_is_saved_reopened_and_scripted(state):
    regions = ww.load(DATA / "order.geojson")
    fit = ww.fit(regions, "y ~ x", "rook")
    design = ww.Design.from_fit(fit, sweep={"eta": [0, 1]}, reps=3)
    results = ww.simulate(design, seed=5, workers=1)
    ww.save_study("s.whichw", regions, fit, simulations=[results])
    settings, _ = Opened.of(ww.open_study("s.whichw")).enter(state.workspace)
    page = open_page(state, **asdict(settings) | {"page": "simulate"})
    wait_until(lambda: page._is_run_current)
    names = run_script(state, page.calls())
    assert names["study"].simulations[0].identical(results)
    assert_allclose(names["results"].estimate, results.estimate, rtol=1e-10)
