"""What the users of one example share."""

import pytest

import whichw as ww
from whichw.dashboard.state.workspace import Workspace


def test_what_one_user_stores_beside_an_example_stays_with_that_user():
    one, other = (Workspace("stl").dataset("stl") for _ in range(2))
    w = ww.weights(one.regions, "knn(k=2)")
    recipe = ww.weights(one.regions, (w.sparse, w.ids)).recipe
    for regions in (other.regions, ww.example("stl")):
        with pytest.raises(ww.InputError, match="No matrix called"):
            ww.weights(regions, recipe)


def test_users_share_an_examples_outlines_and_caches():
    one, other = (Workspace("stl").dataset("stl") for _ in range(2))
    assert one.outlines is other.outlines and one.space.cache is other.space.cache
