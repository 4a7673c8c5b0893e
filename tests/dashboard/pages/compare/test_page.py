"""The Compare page on a tab's state, with no browser."""

import pytest
from pandas.testing import assert_frame_equal
from waiting import wait_until

import whichw as ww
from whichw.dashboard.components.html import Live
from whichw.dashboard.export.scripts import script_of
from whichw.dashboard.pages.compare.page import ComparePage
from whichw.dashboard.state.store import State
from whichw.dashboard.state.workspace import Workspace
from whichw.dashboard.turns import TURNS

COLUMBUS = ww.example("columbus")
GIVEN, THREE = (COLUMBUS, COLUMBUS.formula), ["queen", "rook", "knn(k=4)"]


def change(page, /, **changes):
    state = page.state
    state.change(**changes)

    def is_idle():
        with state.scheduler.hold():  # so that no card is in the middle of a draw
            return all(task.status != "running" for task in state.tasks.values())

    wait_until(is_idle)


def text_of(page):
    return " ".join(live.html for live in page.__panel__().select(Live))


@pytest.fixture
def page(caplog):
    state = State(Workspace("columbus"))
    removed = tuple(recipe for recipe in ww.candidates(COLUMBUS) if recipe not in THREE)
    state.change(page="compare", recipe="queen", removed=removed)
    with state.scheduler.hold():
        page = ComparePage(state)
    change(page)
    yield page
    state.close()
    state.workspace.close()
    assert not caplog.get_records("call")


def test_the_exports_and_the_script_hold_the_engines_numbers(page):
    frames = {export.title: export.frame() for export in page.exports() if export.frame}
    exec(script_of(page.state, page.calls())[0], names := {})
    assert names["comparison"].to_dict() == ww.compare(*GIVEN, THREE).to_dict()
    assert names["tests"].weights == ("queen", "knn(k=4)")
    for title, frame in {
        "All the fits": names["comparison"].table,
        "J test": names["comparison"].j_test(),
        "What each criterion picks": names["comparison"].votes,
        "Correlation of the spatial lags of y": names["comparison"].similarity,
        "Influence of each region": names["comparison"].influence,
        "Non-nested tests": names["tests"].table,
    }.items():
        assert_frame_equal(frames[title], frame, check_exact=True)
    averages = frames["Impacts averaged over W"].average
    assert averages["INC", "total"] == names["comparison"].impacts.total["INC"]
    assert len(frames) == 9


def test_lower_rows_that_wait_for_their_turn_export_the_newest_result(page, monkeypatch):
    monkeypatch.setattr(TURNS, "defer", lambda key, draw, kind="", **_: kind == "lower rows")
    change(page, recipe="knn(k=5)")
    with page.state.scheduler.hold():
        (j_test,) = (export for export in page.exports() if export.title == "J test")
    assert "knn(k=5)" in j_test.frame()


def test_a_drag_asks_for_nothing_until_it_ends_and_a_hidden_page_draws_nothing(page, monkeypatch):
    before = page.task.result
    change(page, recipe="knn(k=5)", dragging=True)
    assert page.task.result is before and "Following" in text_of(page)
    change(page, page="search", dragging=True)
    with monkeypatch.context() as patch:
        patch.setattr(Live, "draw", None)
        change(page, recipe="knn(k=6)")
    change(page, page="compare")
    assert page.task.result.comparison.table.weights[0] == "knn(k=6)"


def test_a_searched_w_pays_for_its_parameter_and_an_upload_is_read(page):
    found, state = ww.search(*GIVEN, "knn", surface=False), page.state
    state.workspace.keep_file("w.gal", ww.weights(COLUMBUS, "rook").to_text("gal").encode())
    state.adopt("knn(k=4)", found.weights.tuning)
    change(page, added=('file("w.gal")',))
    aic = page.task.result.comparison.table.set_index("weights").aic
    assert aic["knn(k=4)"] == pytest.approx(ww.fit(*GIVEN, "knn(k=4)").aic + 2)
    assert aic['file("w.gal")'] == pytest.approx(aic["rook"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model": "error"}, "no J test for the model error"),
        ({"model": "adaptive_filter", "method": "filter"}, "Choose another model."),
        ({"method": "iv"}, "whatever the method in the sidebar"),
        ({"formula": "CRIME ~ 1"}, "The J test needs a regressor."),
        ({"formula": "CRIME ~ THOUS"}, "THOUS is constant"),
        ({"recipe": "band(d=0.01)", "removed": tuple(ww.candidates(COLUMBUS))}, "W is empty"),
    ],
)
def test_what_cannot_be_done_is_explained(page, changes, message):
    change(page, **changes)
    assert message in text_of(page)
    assert all(len(export.frame()) for export in page.exports() if export.frame)
