from dataclasses import replace

import pytest
from tabs import open_tab


@pytest.fixture
def state():
    with open_tab() as state:
        yield state


def test_undo_takes_back_a_change_of_data(state):
    state.change(model="error", layer="residuals", focus="3")
    before = state.settings
    state.use("stl")
    state.step(is_back=True)
    assert state.settings == before


def test_undo_takes_back_a_whole_drag_and_leaves_the_view_alone(state):
    start = state.settings
    for k in (2, 3, 4):
        state.change(recipe=f"knn(k={k})", dragging=k < 4)
    state.change(layer="residuals", focus="3")
    state.change(model="error")
    for _ in range(3):
        state.step(is_back=True)
    assert state.settings == replace(start, layer="residuals", focus="3")
    state.step(is_back=False)
    assert (state.settings.recipe, state.settings.model) == ("knn(k=4)", "lag")


def test_a_change_after_an_undo_leaves_nothing_to_redo(state):
    state.change(model="error")
    state.step(is_back=True)
    state.change(recipe="rook")
    state.step(is_back=False)
    assert (state.settings.recipe, state.settings.model) == ("rook", "lag")
