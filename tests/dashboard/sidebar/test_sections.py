"""The sidebar's sections, on a tab's state with no browser."""

import panel_material_ui as pmui
import pytest
from waiting import wait_until

from whichw.dashboard.components.slider import Slider, SliderSlot
from whichw.dashboard.components.widgets import Bound
from whichw.dashboard.sidebar.data import DataControls
from whichw.dashboard.sidebar.model import ModelControls
from whichw.dashboard.sidebar.weights import WeightControls
from whichw.dashboard.state.store import State
from whichw.dashboard.state.workspace import Workspace
from whichw.dashboard.upload.controller import UploadController


@pytest.fixture
def state():
    state = State(Workspace("columbus"))
    state.change(page="learn")
    yield state
    state.close()
    state.workspace.close()


@pytest.fixture
def sections(state):
    return DataControls(state, UploadController(state)), ModelControls(state), WeightControls(state)


def menus_in(sections):
    found = (menu for section in sections for menu in section.__panel__().select(pmui.Select))
    return {menu.label.partition(",")[0]: menu for menu in found}


@pytest.fixture
def menus(sections):
    return menus_in(sections)


@pytest.mark.parametrize(
    ("changes", "redrawn"),
    [
        ({"recipe": "mix(queen, kernel(h=0.316, k=2), eta=0.2)", "dragging": True}, set()),
        (
            {"model": "error"},
            {
                "Model",
                "Method",
                "Small-sample p-values",
                "Standard errors",
                "Absorb the effects of",
                "Case weights",
            },
        ),
        ({"formula": "CRIME ~ INC"}, {"Outcome y", "Regressors X", "Take logs of", "Formula"}),
        ({"focus": "7", "sort": "n"}, set()),
    ],
)
def test_a_change_reaches_only_the_controls_that_use_it(
    state, menus, monkeypatch, changes, redrawn
):
    shown = []
    monkeypatch.setattr(Bound, "show", lambda self, *_, **__: shown.append(self.widget.label))
    state.change(**changes)
    assert sorted(shown) == sorted(redrawn)


def test_other_data_reach_every_section(state, sections, menus):
    assert "Period" not in menus
    menus["Data"].value = "ohio"
    wait_until(lambda: menus["Outcome y"].value == "wage" and not state.is_loading)
    assert menus_in(sections)["Period"].value == "1983"
    menus["First W"].value = "block"
    assert state.settings.recipe.startswith('mix(block("smsa")')


def test_the_same_data_open_again_after_an_undo(state, menus):
    for _ in range(5):
        menus["Data"].value = "small_grid"
        wait_until(lambda: state.settings.data == "small_grid" and not state.is_loading)
        with state.scheduler.hold():
            state.step(is_back=True)
        assert menus["Data"].value == "columbus"


def test_a_typed_recipe_is_no_touch_of_a_slider(state, menus):
    state.change(recipe="mix(queen, kernel(h=0.316, k=3), eta=0.2)")
    assert state.settings.slider == "1.h"


def test_a_slot_reports_only_what_the_user_does(state):
    moves = []
    slot = SliderSlot(state, "Size", "", lambda *move: moves.append(move))
    for value in (1, 3):
        slot.show([1, 2, 3], value, "")
    assert (slot.view[0].value, moves) == (2, [])


@pytest.mark.parametrize(("sent", "value"), [(1, 20), (-4, 10), (99, 30)])
def test_a_slider_answers_each_move_and_keeps_it_on_its_ticks(sent, value):
    moves = []
    slider = Slider("Size", "", "km", [10, 20, 30], 30, lambda *move: moves.append(move))
    slider.widget._handle_msg({"number": 7, "place": sent, "is_held": True})
    assert moves == [(value, True)] and slider.widget.answered == 7
    assert slider.widget.texts[slider.widget.value] == f"{value} km"
