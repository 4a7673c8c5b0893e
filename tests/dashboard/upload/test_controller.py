"""An upload from its arrival to its use, on a tab's state with no browser."""

import pytest
from support import DATA
from waiting import wait_until

import whichw as ww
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


def uploaded(state, *paths):
    uploads = UploadController(state)
    for path in paths:
        uploads.start(path.name, path.stat().st_size)
        uploads.staging.append(path.read_bytes())
    uploads.staging.finish()
    uploads.files_changed()
    wait_until(lambda: not uploads.is_reading)
    return uploads


def test_the_last_correction_wins_and_nothing_changes_until_it_is_used(state):
    uploads = uploaded(state, DATA / "order.geojson", DATA / "order.gal")
    for name, value in [("id", "nowhere"), ("binary", True), ("id", "")]:
        uploads.set_option(name, value)
    wait_until(lambda: not uploads.is_reading)
    assert (uploads.inspection.error, state.settings.data) == (None, "columbus")
    uploads.accept()
    wait_until(lambda: state.settings.data == "file:order.geojson")
    assert state.settings.recipe == 'file("order.gal", binary=True)'
    assert state.request.weights().summary.links == 80
    assert (uploads.inspection, uploads.staging.paths) == (None, [])


def test_a_study_opens_with_no_preview(state, tmp_path):
    regions = ww.example("small_grid")
    ww.save_study(tmp_path / "grid.whichw", regions, ww.fit(regions, "y ~ x", "rook"))
    uploads = uploaded(state, tmp_path / "grid.whichw")
    assert (len(state.dataset.ids), state.settings.recipe) == (25, "rook")
    assert (uploads.inspection, uploads.staging.paths) == (None, [])


def test_a_damaged_study_is_refused_and_leaves_the_other_files(state, tmp_path):
    (tmp_path / "cut.whichw").write_bytes(b"PK\x03\x04")
    uploads = uploaded(state, tmp_path / "cut.whichw", DATA / "order.geojson")
    assert "cut.whichw" in str(uploads.inspection.error)
    assert [path.name for path in uploads.staging.paths] == ["order.geojson"]
    assert state.settings.data == "columbus"
