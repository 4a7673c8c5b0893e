from dataclasses import replace
from urllib.parse import parse_qsl

import pytest
from tabs import small_map

import whichw as ww
from whichw.dashboard.state.url import follow, query_of
from whichw.dashboard.state.workspace import Workspace


def followed(mine, settings):
    """Another user's workspace, after the link to these settings."""
    theirs = Workspace("stl")
    assert follow(theirs, dict(parse_qsl(query_of(mine, settings)))) == ""
    return theirs


def test_a_link_carries_the_page_and_the_settings():
    mine = Workspace("columbus")
    changes = {"page": "compare", "formula": "CRIME ~ INC", "recipe": "knn(k=3)"}
    changes |= {"added": ("rook",), "bandwidth": 20.0, "show_links": True, "focus": "12"}
    settings = replace(mine.settings, **changes)
    assert followed(mine, settings).settings == settings


def test_a_link_carries_what_a_search_adds_to_aic():
    mine = Workspace("columbus")
    found = ww.search(mine.dataset("columbus").regions, "CRIME ~ INC", "knn", surface=False)
    mine.tunings[found.weights.recipe] = found.weights.tuning
    settings = replace(mine.settings, formula="CRIME ~ INC", recipe=found.weights.recipe)
    fit = followed(mine, settings).request(settings).fit(False, None)
    assert fit.aic == pytest.approx(found.fit.aic)


def test_following_a_link_can_be_undone():
    mine = Workspace("columbus")
    theirs = followed(mine, mine.settings)
    assert theirs.latest.history.step(theirs.settings, is_back=True)["data"] == "stl"


def test_a_view_that_needs_an_upload_has_no_link():
    example, upload = Workspace("columbus"), Workspace(small_map())
    assert query_of(example, replace(example.settings, recipe='file("mine.gal")')) == ""
    assert query_of(upload, upload.settings) == ""


def test_a_link_reaches_no_upload():
    workspace = Workspace(small_map())
    assert "no such example" in follow(workspace, {"data": workspace.settings.data})


def test_a_link_says_what_it_could_not_use_and_keeps_the_rest():
    workspace = Workspace("columbus")
    query = {"data": "stl", "page": "nowhere", "focus": "0", "added": "[" * 9999, "model": "error"}
    assert "page, focus and added could not be used" in follow(workspace, query)
    assert (workspace.settings.page, workspace.settings.model) == ("explore", "error")
