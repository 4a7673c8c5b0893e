"""A tab's work, saved as a study and opened by another user."""

from dataclasses import replace
from types import SimpleNamespace

import pytest
from support import DATA
from tabs import open_tab, small_map
from waiting import wait_until

import whichw as ww
from whichw.dashboard.state.pins import add_pin, can_pin
from whichw.dashboard.state.studies import Opened, study_of
from whichw.dashboard.state.workspace import Workspace
from whichw.study import study_bytes


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    """The other user already has a file with the name of one in the study."""
    path = tmp_path_factory.mktemp("study") / "s.whichw"
    with open_tab(small_map()) as state:
        state.workspace.keep_file("w.gal", (DATA / "order.gal").read_bytes())
        state.change(recipe='file("w.gal")', method="iv", options=(("instruments", 3),))
        wait_until(lambda: can_pin(state))
        add_pin(state)
        state.change(recipe="rook", added=('file("w.gal")',), layer="count")
        wait_until(lambda: state.exact_fit)
        path.write_bytes(study_bytes(study_of(state)))
    other = Workspace("columbus")
    other.keep_file("w.gal", b"another user's own")
    settings, notice = Opened.of(ww.open_study(path)).enter(other)
    assert not notice
    return SimpleNamespace(mine=state, other=other, settings=settings)


def test_a_study_brings_its_settings_with_its_file_renamed(shared):
    changes = {"data": shared.settings.data, "added": ('file("w.gal (2)")',)}
    assert shared.settings == replace(shared.mine.settings, **changes)


def test_a_study_replaces_no_file(shared):
    assert shared.other.files["w.gal"] == b"another user's own"


def test_a_study_brings_its_pins_which_refit_to_the_same_numbers(shared):
    (pin,), (saved,) = shared.other.pins, shared.mine.pins
    assert pin.intervals == saved.intervals
    again = shared.other.request(pin.settings).fit(False, None)
    assert again.coefficients.estimate.to_dict() == saved.estimates
