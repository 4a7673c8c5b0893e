import pytest
from pandas.testing import assert_frame_equal
from task_pages import exported, opened, run_script, settle

import whichw as ww
from whichw.dashboard.components.html import Live

COLUMBUS = ww.example("columbus")
GIVEN = COLUMBUS, COLUMBUS.formula


def test_gwr_exports_and_scripts_its_numbers():
    with opened("gwr", kernel="power", sharpness=3.0, local_model="slx", place="20") as page:
        expected, frames = run_script(page)["local"], exported(page)
        assert "power kernel" in repr(expected) and expected.model == "slx"
        assert_frame_equal(frames["Coefficients"], expected.table)
        assert_frame_equal(frames["Around 20"], expected.at("20"))
        assert_frame_equal(frames["Bandwidth curve"], expected.curve)
        assert frames["Over the whole map"].p_value.equals(expected.variation().p_value)


def test_a_drag_and_its_release_do_not_search_again():
    with opened("gwr", is_adaptive=False) as page:
        best, expected = page.result, ww.gwr(*GIVEN, 1.234, adaptive=False)
        assert settle(page, bandwidth=1.234, dragging=True).aicc == expected.aicc
        assert page.task.result.variation is None
        settle(page)
        assert page.task.result.best is best and "more than by chance" in page.sentence()


def test_the_last_bandwidth_stands_in_while_the_sharpness_is_dragged():
    with opened("gwr", kernel="power") as page:
        before = page.result.bandwidth
        assert settle(page, sharpness=5.95, dragging=True).bandwidth == before
        assert settle(page).bandwidth == ww.gwr(*GIVEN, kernel="power", k=5.95).bandwidth != before


def test_a_bandwidth_that_is_too_small_still_leaves_the_curve():
    with opened("gwr", bandwidth=2) as page:
        assert "too small" in page.task.error
        assert_frame_equal(exported(page)["Bandwidth curve"], ww.gwr(*GIVEN).curve)


def test_neighbourhoods_export_and_script_their_numbers():
    changes = {"choices": ("rook", "knn(k=8)"), "choice_criterion": "fit", "place": "20"}
    with opened("neighbourhoods", **changes) as page:
        expected, frames = run_script(page)["choice"], exported(page)
        assert (expected.candidates, expected.criterion) == (changes["choices"], "fit")
        assert_frame_equal(frames["Your data"], expected.table)
        assert_frame_equal(frames["Simulated, with one W everywhere"], expected.simulated().table)
        assert_frame_equal(frames["Around 20"], expected.at("20"))


def test_a_new_window_keeps_the_candidates_and_stays_within_its_range():
    with opened("neighbourhoods") as page:
        built = page.result.candidate_weights
        found = settle(page, window=500, dragging=True)
        assert (found.window, found.candidate_weights) == (48, built)


@pytest.mark.parametrize("name", ["gwr", "neighbourhoods", "spillovers"])
def test_a_hidden_page_does_nothing_and_catches_up(name, monkeypatch):
    with opened(name) as page:
        page.state.change(page="learn")
        request = page.task.request
        with monkeypatch.context() as patch:
            patch.setattr(Live, "draw", lambda *_: pytest.fail("It drew."))
            page.state.change(recipe="rook", formula="CRIME ~ INC", place="3", dragging=True)
        assert page.task.request is request
        page.state.change(page=name)
        assert settle(page).to_dict()["formula"] == "CRIME ~ INC"
