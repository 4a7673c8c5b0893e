"""Buttons that must do what they say, on a tab's state with no browser."""

import json

import numpy as np
import pytest
from support import DATA
from tabs import open_tab
from waiting import wait_until

import whichw as ww
from whichw.dashboard.pages.compare.choices import act, add
from whichw.dashboard.pages.explore import link_editor
from whichw.dashboard.pages.explore.map import MapCard
from whichw.dashboard.pages.navigation import PAGES
from whichw.dashboard.sidebar.weights import WeightControls


@pytest.fixture
def state():
    with open_tab() as opened:
        yield opened


def fitted(state, **changes):
    state.change(**changes)
    wait_until(lambda: state.exact_fit)


def page_of(state, name):
    state.change(page=name)
    with state.scheduler.hold():
        return PAGES[name].build(state)


def finish(page):
    wait_until(lambda: page.task.status != "running")
    with page.state.scheduler.hold():
        return page


def test_use_on_another_models_row_takes_that_model_and_an_added_w_is_picked(state):
    state.change(more_models=("error", "durbin"), options=(("covariance", "robust"),))
    act(state, "use error:knn(k=4)")
    s = state.settings
    assert (s.model, s.recipe, s.more_models) == ("error", "knn(k=4)", ("lag", "durbin"))
    assert s.options == (("covariance", "robust"),)
    add(state, "knn(k = 7)")
    assert state.settings.picked == "knn(k=7)"


def test_the_assembled_w_is_named_and_goes_to_the_model_that_chose_it(state):
    finish(page_of(state, "neighbourhoods")).cards[-1]._act("use")
    assert state.settings.model == "slx" and state.settings.recipe.startswith(
        'stored("chosen-by-region-'
    )


def test_a_support_of_zero_stays_in_its_field_and_no_stale_w_is_adopted(state):
    state.change(recipe="rook")
    page = finish(page_of(state, "adjusted"))
    state.change(beta_support=0.0)
    finish(page).cards[-1]._adopt("use")
    assert page._fields["beta_support"].widget.value == "0"
    assert state.settings.recipe == "rook" and state.rejected == page.task.error != ""
    state.change(beta_support=None)
    finish(page).cards[-1]._adopt("use")
    assert state.settings.recipe.startswith('stored("entropy-adjusted-')


def test_gauss_newtons_rho_is_labelled(state):
    state.change(criterion="gnr", recipe="kernel(h=0.5, k=2)")
    page = finish(page_of(state, "search"))
    (table,) = (export.frame() for export in page.exports() if export.title == "The best W")
    assert "ρ by 2SLS, with W taken as known" in table.index


def test_undo_on_the_map_leaves_a_newly_typed_w_alone(state):
    fitted(state, recipe="queen", is_editing=True)
    for pair in (("1", "30"), ("2", "31")):
        for region in pair:
            link_editor.pick(state, region)
    fitted(state, recipe="knn(k=3)")
    link_editor.undo(state)
    assert state.settings.recipe == "knn(k=3)" and "Undo" not in "".join(
        link_editor.editing_bar(state)
    )


def test_a_faint_link_is_parted_only_once_that_is_confirmed(state):
    fitted(state, recipe="kernel(h=0.5, k=2)", is_editing=True)
    weights = state.exact_fit.weights.neighbours("1")
    faint = min(weights, key=weights.get)
    link_editor.pick(state, "1")
    assert f"its {len(weights)} neighbours to part" in link_editor.editing_bar(state)[0]
    link_editor.pick(state, faint)
    assert state.settings.recipe == "kernel(h=0.5, k=2)"
    assert "are linked already" in link_editor.editing_bar(state)[0]
    link_editor.toggle(state, state.settings.other_end)
    assert faint not in state.request.weights().neighbours("1")


def test_drawn_regimes_are_adjusted_by_keyboard(state):
    regimes = {"A": list(map(str, range(1, 16))), "B": list(map(str, range(16, 31)))}
    fitted(
        state,
        model="regimes",
        method="ols",
        options=(("regimes", json.dumps(regimes)),),
        layer="draw",
    )
    with state.scheduler.hold():
        card = MapCard(state)
        card._found("1")
        card._act("regime 2")
        card._found("40")
        card._act("fit")
    found = json.loads(dict(state.settings.options)["regimes"])
    assert (set(found["A"]), set(found["B"])) == (set(regimes["A"][1:]), {*regimes["B"], "40"})


def test_ws_sliders_rest_where_w_is_not_used(state):
    sliders = WeightControls(state)._sliders.values
    for changes, is_idle in [
        ({"page": "gwr"}, True),
        ({"local_model": "lag"}, False),
        ({"page": "neighbourhoods"}, True),
    ]:
        state.change(**changes)
        assert {slider.widget.disabled for slider in sliders()} == {is_idle}


def test_a_window_with_no_estimate_has_no_r_squared():
    regions = ww.load(DATA / "gwr_singular.csv")
    local = ww.gwr(regions, "y ~ x + coast", bandwidth=10)
    lacking = local.coefficients.isna().any(axis=1)
    assert lacking.any() and local.local_r2[lacking].isna().all()


def test_bands_break_where_there_is_no_result_and_errors_stay_above_zero():
    fit = ww.fit(ww.example("columbus"), "CRIME ~ INC")
    results = ww.simulate(ww.Design.from_fit(fit, reps=3, estimators=["ml"]), workers=1)
    results.estimate[{"eta": 4}] = np.nan
    figure = ww.plot(results, "errors", quantity="rho", measure="rmse")
    (band,) = (layer for layer in figure if type(layer).__name__ == "Area")
    assert np.isnan(band["y"][4]) and np.nanmin(band["y"]) >= 0
