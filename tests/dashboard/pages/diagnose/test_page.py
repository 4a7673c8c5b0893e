"""The Diagnose page on a tab's state, with no browser."""

import pytest
from pandas.testing import assert_frame_equal
from waiting import wait_until

import whichw as ww
from whichw.dashboard.components.html import Live
from whichw.dashboard.export.scripts import script_of
from whichw.dashboard.pages.diagnose.page import DiagnosePage
from whichw.dashboard.state.store import State
from whichw.dashboard.state.workspace import Workspace


def change(page, /, **changes):
    page.state.change(**changes)

    def is_idle():
        with page.state.scheduler.hold():  # so that no card is in the middle of a draw
            return page.task.status != "running"

    wait_until(is_idle)


def text_of(page):
    return " ".join(live.html for live in page.__panel__().select(Live))


def click(page, name):
    (bar,) = (live for live in page.__panel__().select(Live) if "mending" in live.html[:30])
    assert f'data-action="{name}"' in bar.html
    with page.state.scheduler.hold():
        bar._handle_msg(name)
    change(page)


@pytest.fixture
def page(caplog):
    state = State(Workspace("columbus"))
    state.change(page="diagnose", recipe="knn(k=20)", tested_columns=("EW", "INC"))
    with state.scheduler.hold():
        page = DiagnosePage(state)
    change(page)
    yield page
    state.close()
    state.workspace.close()
    assert not caplog.get_records("call")


def test_the_exports_and_the_script_hold_the_engines_numbers(page):
    frames = {export.title: export.frame() for export in page.exports() if export.frame}
    exec(script_of(page.state, page.calls())[0], names := {})
    found = names["diagnosis"]
    assert found.columns == ("EW", "INC")
    for title, frame in {
        "Link tests": found.link_tests,
        "Evidence by fault": found.profiles,
        "Where the fault lies": found.local_evidence,
        "Clusters in the residuals": found.clusters,
    }.items():
        assert_frame_equal(frames[title], frame, check_exact=True)
    assert frames["Before and after"].after_estimate["INC, total"] == found.mended.impacts.total.INC


def test_when_the_model_is_blamed_the_button_changes_the_model_and_undo_brings_it_back(page):
    change(page, recipe="knn(k=4)", model="ols")
    offered = page.result.mended.model
    assert "Change the model to" in text_of(page)
    click(page, "mend")
    assert (page.state.settings.model, page.state.settings.recipe) == (offered, "knn(k=4)")
    click(page, "undo")
    assert page.state.settings.model == "ols"


def test_a_refined_w_pays_for_its_parameters(page):
    regions = page.state.dataset.regions
    expected = ww.refine(regions, regions.formula, "knn(k=20)", columns=["EW", "INC"])
    click(page, "refine")
    wait_until(lambda: page.state.settings.recipe == expected.weights.recipe)
    change(page)
    assert page.result.fit.aic == expected.fit.aic and expected.fit.weight_parameters
    assert [call.function for call in page.calls()] == ["diagnose", "refine"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model": "expansion"}, "The diagnosis of W does not support"),
        ({"formula": "CRIME ~ THOUS"}, "THOUS is constant"),
        ({"recipe": "band(d=0.01)"}, "W is empty"),
        ({"tested_columns": ("CRIME",)}, "part of the outcome"),
    ],
)
def test_what_cannot_be_done_is_explained(page, changes, message):
    change(page, **changes)
    assert message in text_of(page) and "Mend this" not in text_of(page)
