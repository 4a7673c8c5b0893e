"""The Search page on a tab's state, with no browser."""

import pytest
from waiting import wait_until

import whichw as ww
from whichw.dashboard.export.scripts import script_of
from whichw.dashboard.pages.search.page import SearchPage
from whichw.dashboard.pages.search.request import SearchRequest
from whichw.dashboard.state.store import State
from whichw.dashboard.state.workspace import Workspace

COLUMBUS = ww.example("columbus")


@pytest.fixture
def state(caplog):
    state = State(Workspace("columbus"))
    state.change(page="search")
    yield state
    state.close()
    state.workspace.close()
    assert not caplog.get_records("call")


@pytest.mark.parametrize(
    ("changes", "count"),
    [
        ({"searched": "knn", "is_search_wide": True}, 3),
        ({"searched": "mix"}, 3),
        ({"searched": "any", "criterion": "ssr_iv"}, 5),
    ],
)
def test_the_exports_and_the_script_hold_the_pages_numbers(state, changes, count):
    state.change(**changes)
    with state.scheduler.hold():
        page = SearchPage(state)
    wait_until(lambda: page.task.status == "done")
    with state.scheduler.hold():
        exports = {export.title: export for export in page.exports()}
    exec(script_of(state, page.calls())[0], names := {})
    expected = names["search"]
    assert page.task.result.to_dict() == expected.to_dict() and len(exports) >= count
    assert exports["Search surface"].frame().equals(expected.surface.to_dataframe())
    rho = expected.fit.coefficients.estimate["rho"]
    assert (
        exports["The best W"]
        .frame()
        .estimate[f"ρ{' by 2SLS' if 'criterion' in changes else ''}, with W taken as known"]
        == rho
    )


def test_only_the_sliders_that_a_search_holds_fixed_make_a_new_request(state):
    def request(h, eta, **changes):
        state.change(recipe=f"mix(queen, kernel(h={h}, k=2), eta={eta})", **changes)
        return SearchRequest.of(state)

    assert request(1, 0.5) == request(2, 0.5) != request(2, 0.6)
    assert request(1, 0.5, is_searched_alone=True) == request(2, 0.6)
    assert request(1, 0.5, criterion="gnr") != request(2, 0.5)
