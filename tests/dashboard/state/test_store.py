"""A tab's state: the refit, pins and undo."""

import gc
import weakref

import pytest
from waiting import wait_until

import whichw as ww
from whichw.dashboard.state.pins import add_pin, can_pin, remove_pin
from whichw.dashboard.state.store import State
from whichw.dashboard.state.workspace import Workspace


@pytest.fixture
def state(request):
    state = State(Workspace(getattr(request, "param", "columbus")))
    wait_until(lambda: state.exact_fit)
    yield state
    state.close()
    state.workspace.close()


def refitted(state, **changes):
    state.change(**changes)
    wait_until(lambda: state.exact_fit and state.fit.status == "done")
    return state.exact_fit


@pytest.mark.parametrize("state", ["us_counties"], indirect=True)
def test_a_drag_previews_its_newest_value_and_its_release_fits_exactly(state):
    for k in (4, 5, 6):
        state.change(recipe=f"knn(k={k})", dragging=True)
    wait_until(lambda: state.fit.is_current)
    preview = state.fit.result
    assert preview.is_preview and preview.weights.recipe == "knn(k=6)"
    assert state.exact_fit is None and not can_pin(state)
    exact, regions = refitted(state), ww.example("us_counties")
    assert exact.weights is preview.weights
    assert exact.loglik == ww.fit(regions, regions.formula, "knn(k=6)").loglik


def test_a_failure_keeps_the_last_good_fit_until_the_data_change(state):
    good = state.exact_fit
    state.change(recipe="band(d=0.001)")
    wait_until(lambda: state.fit.status == "failed")
    assert "W is empty" in state.fit.error
    assert state.fit.result is good and state.exact_fit is None
    state.use("georgia", page="search")
    assert state.fit.result is None and not state.fit.error


def test_a_reload_and_a_return_to_the_page_show_the_same_fit_at_once(state):
    fit = refitted(state, recipe="rook")
    assert State(state.workspace).exact_fit is fit
    state.change(page="search")
    assert refitted(state, page="explore") is fit


def test_pins_take_free_letters_belong_to_their_data_and_let_w_go(state):
    for k in range(2, 7):
        refitted(state, recipe=f"knn(k={k})")
        add_pin(state)
    assert [pin.letter for pin in state.pins] == list("ABCD")
    remove_pin(state, state.pins[1])
    add_pin(state)
    assert (state.pins[-1].letter, state.pins[-1].settings.recipe) == ("B", "knn(k=6)")
    assert state.pins[-1].estimates == state.exact_fit.coefficients.estimate.to_dict()
    remove_pin(state, state.pins[0])
    assert not can_pin(state)  # it is pinned already
    w = weakref.ref(state.exact_fit.weights)
    refitted(state, recipe="rook")
    gc.collect()
    assert w() is None
    state.use("georgia")
    assert state.pins == ()
    state.use("columbus")
    assert len(state.pins) == 3


def test_a_whole_drag_is_one_step_to_undo(state):
    start = state.settings.recipe
    for k in (3, 4):
        state.change(recipe=f"knn(k={k})", dragging=True)
    state.change(recipe="knn(k=5)")
    state.step(is_back=True)
    assert state.settings.recipe == start and not state.tab.history.past
    state.step(is_back=False)
    assert state.settings.recipe == "knn(k=5)"
