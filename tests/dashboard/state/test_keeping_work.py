"""Tabs, data sets and corrected uploads keep their work, and so does the automatic save."""

import errno
import os
from dataclasses import replace

import pytest
from support import DATA
from tabs import open_tab
from waiting import wait_until

import whichw as ww
from whichw.dashboard.server.config import ServerConfig
from whichw.dashboard.state import autosave as saving
from whichw.dashboard.state.autosave import Autosave
from whichw.dashboard.state.corrections import open_upload
from whichw.dashboard.state.mendings import Mending
from whichw.dashboard.state.pins import add_pin
from whichw.dashboard.state.resuming import keep_saving, offer_of, resume
from whichw.dashboard.state.settings import Settings
from whichw.dashboard.state.store import State
from whichw.dashboard.state.url import follow

MINE = {"formula": "CRIME ~ INC", "model": "error", "recipe": "knn(k=3)"}


@pytest.fixture
def state():
    with open_tab() as opened:
        yield opened


def pinned(state):
    wait_until(lambda: state.exact_fit)
    add_pin(state)
    return state.pins[-1]


def upload(state, frame, name="mine.gpkg"):
    regions, before = ww.load(frame, id="POLYID"), state.settings.data
    regions.name = name
    open_upload(state, regions)
    wait_until(lambda: state.settings.data != before and not state.is_loading)


def saving_to(state, folder, token=""):
    state.workspace.autosave = Autosave(folder, token)
    keep_saving(state)
    return state.workspace.autosave


def test_a_look_at_another_data_set_resets_nothing(state):
    state.change(**MINE)
    mine, pin = state.settings, pinned(state)
    state.use("stl")
    state.change(recipe="rook")
    state.use("columbus")
    assert (state.settings, state.pins) == (mine, (pin,))
    state.use("stl")
    assert state.settings.recipe == "rook"


def test_a_corrected_upload_keeps_the_model_and_fits_its_pins_again(state):
    frame = ww.example("columbus").frame
    upload(state, frame)
    state.change(**MINE)
    old = pinned(state)
    frame.loc["7", "CRIME"] = 30
    upload(state, frame)
    assert {name: getattr(state.settings, name) for name in MINE} == MINE
    expected = ww.fit(ww.load(frame), "CRIME ~ INC", "knn(k=3)", model="error")
    assert [pin.aic for pin in state.pins] == [pytest.approx(expected.aic)] != [old.aic]
    upload(state, frame.drop(columns="INC"))
    assert "INC" not in state.settings.formula and state.settings.recipe == "knn(k=3)"


def test_a_corrected_upload_keeps_a_w_whose_text_only_spells_a_removed_column(state):
    frame, recipe = ww.example("columbus").frame, "mix(queen, knn(k=3), eta=0.5)"
    upload(state, frame.assign(x=1.5, k=2.5, IN=3.5))
    state.change(formula="CRIME ~ INC", recipe=recipe)
    upload(state, frame.assign(x=1.5, k=2.5, IN=3.5).drop(columns=["x", "k", "IN"]))
    assert (state.settings.formula, state.settings.recipe) == ("CRIME ~ INC", recipe)


def test_a_corrected_upload_starts_from_its_own_w_if_the_earlier_one_cannot_be_built(state):
    frame = ww.example("columbus").frame
    upload(state, frame)
    state.change(**MINE | {"recipe": "knn(k=30)"})
    upload(state, frame[:25])
    assert state.settings.model == "error"
    assert state.settings.recipe == Settings.starting("", state.dataset).recipe


def test_a_second_tab_still_shows_how_its_w_was_mended(state):
    before, after = (
        state.request.fit(),
        ww.fit(state.dataset.regions, state.settings.formula, "rook"),
    )
    state.tab.mendings.add(mending := Mending(state.settings, before, after), is_large=False)
    state.change(recipe="rook")
    assert state.tab.duplicate().mendings.to(state.settings) is mending


def test_each_tab_has_its_own_settings_and_history(state):
    state.change(**MINE)
    workspace, first = state.workspace, state.tab
    assert workspace.tab_for("") is not first
    other = State(workspace)
    assert other.settings == state.settings and not other.tab.history.past
    assert (pinned(state),) == other.pins
    other.use("stl")
    state.step(is_back=True)
    assert (state.settings.data, state.settings.model, other.settings.data) == (
        "columbus",
        "lag",
        "stl",
    )
    assert workspace.tab_for(other.tab.id) is other.tab and State(workspace).settings.data == "stl"
    assert workspace.tab_for(first.id).settings == state.settings


def test_a_link_that_names_no_data_changes_the_settings_on_show(state):
    state.change(**MINE)
    assert follow(state.workspace, {"page": "compare", "theme": "dark"}) == ""
    assert state.workspace.settings == replace(state.settings, page="compare")
    assert "stays as it was" in follow(state.workspace, {"model": "nonsense"})


def test_undo_rests_under_a_preview(state):
    state.change(recipe="rook")
    state.is_covered = True
    state.step(is_back=True)
    assert state.settings.recipe == "rook"


def test_every_data_set_is_resumed_and_is_offered_again_after_that(state, tmp_path, monkeypatch):
    autosave = saving_to(state, tmp_path)
    state.change(page="diagnose")
    autosave.flush()
    assert autosave.files == []
    state.change(page="explore", **MINE)
    example, pin = state.settings, pinned(state)
    autosave.flush()
    state.workspace.keep_file("w.gal", (DATA / "columbus_1988.gal").read_bytes())
    upload(state, ww.example("columbus").frame)
    state.change(formula="HOVAL ~ INC", recipe='file("w.gal")')
    autosave.flush()
    assert Autosave(tmp_path).earlier == []
    for run in ("aaaaaa", "bbbbbb"):
        monkeypatch.setattr(saving, "_RUN", run)
        with open_tab() as later:
            assert "mine-gpkg and 1 other data set" in offer_of(saving_to(later, tmp_path))
            resume(later)
            wait_until(lambda: later.settings.data != "columbus" and not later.notice)
            assert (
                later.settings == state.settings and later.workspace.files == state.workspace.files
            )
            later.use("columbus")
            assert later.settings == example and later.pins[0].estimates == pin.estimates
            later.use(state.settings.data)
    assert len(autosave.files) == 2


def test_a_full_disk_keeps_the_last_good_copy_and_says_so(state, tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    autosave = saving_to(state, tmp_path)
    state.change(recipe="rook")
    autosave.flush()
    with monkeypatch.context() as patched:
        patched.setattr(os, "fsync", full)
        state.change(recipe="knn(k=3)")
        autosave.flush()
    assert "No space left on device. The last good copy is kept." in state.notice
    (path,) = tmp_path.iterdir()
    assert ww.open_study(path).fit_spec.weights == "rook"
    state.change(recipe="knn(k=4)")
    wait_until(lambda: ww.open_study(path).fit_spec.weights == "knn(k=4)")


def test_saving_is_bounded_and_can_be_turned_off_and_cleared(state, tmp_path, monkeypatch):
    autosave, own = saving_to(state, tmp_path), tmp_path / "thesis.whichw"
    own.touch()
    state.change(recipe="rook")
    autosave.flush()
    monkeypatch.setenv("WHICHW_MAX_AUTOSAVE_BYTES", str(autosave.files[0].stat().st_size + 100))
    state.use("small_grid", recipe="rook")
    autosave.flush()
    assert ["small-grid" in path.name for path in autosave.files] == [True]
    autosave.turn(False)
    assert autosave.clear() == 1 and not Autosave(tmp_path).is_on
    state.change(recipe="queen")
    autosave.flush()
    assert autosave.files == [] and own.exists()


def test_a_shared_server_saves_only_where_it_is_told_and_keeps_users_apart(state, tmp_path):
    assert ServerConfig(autosave=True).autosave_folder.name == "autosave"
    assert ServerConfig(autosave=True, is_public=True).autosave_folder is None
    assert ServerConfig(autosave=False, autosave_dir=str(tmp_path)).autosave_folder is None
    autosave = saving_to(state, tmp_path, "one student")
    state.change(recipe="rook")
    autosave.flush()
    other = Autosave(tmp_path, "another")
    assert (other.earlier, other.clear()) == ([], 0)
    assert Autosave(tmp_path, "one student").earlier == autosave.files != []
