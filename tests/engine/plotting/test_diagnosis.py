"""The figures of a diagnosis show the links and the numbers that it holds."""

from functools import cache

import holoviews as hv
import numpy as np
import pytest
from scipy.spatial import KDTree

import whichw as ww

HIDDEN = ww.example("hidden_faults")


@cache
def diagnosed():
    return ww.diagnose(HIDDEN, "y ~ x", candidates=["queen"], preview=True)


def drawn_links(fault):
    """The receivers and the senders of the links that are too weak, and of those too strong."""
    centres = KDTree(HIDDEN.space.drawn_centres())
    for layer in diagnosed().plot("links", fault=fault).traverse(lambda each: each, [hv.Segments]):
        starts, middles = np.hsplit(layer.array(), 2)
        yield centres.query(starts)[1], centres.query(2 * middles - starts)[1]


def test_the_map_marks_links_across_borders_as_too_strong():
    states = HIDDEN.table.state.to_numpy()
    weak, strong = (states[starts] != states[ends] for starts, ends in drawn_links("border"))
    assert len(weak) > 100 < len(strong) and strong.all() and not weak.any()


def test_the_map_marks_links_from_the_west_as_too_weak():
    east = HIDDEN.space.centres[:, 0]
    weak, strong = (east[ends] < east[starts] for starts, ends in drawn_links("flow"))
    assert weak.mean() > 0.95 and strong.mean() < 0.05


def test_missing_links_are_drawn_all_over_the_map_and_a_silent_test_draws_none():
    (receivers, _), _ = drawn_links("missing_links")
    assert HIDDEN.table.state.iloc[receivers].value_counts(normalize=True).max() < 0.3
    assert not any(len(starts) for starts, _ in drawn_links("length"))


def test_a_curve_shows_the_profile():
    (curve,) = diagnosed().plot("fault", fault="length").traverse(lambda each: each, [hv.Curve])
    assert curve["y"].tolist() == diagnosed().profiles.query("fault == 'length'").evidence.tolist()
    with pytest.raises(ww.InputError, match="Did you mean border"):
        diagnosed().plot("fault", fault="borders")


def test_maps_of_other_values_have_as_many_polygons_so_that_one_can_replace_another():
    maps = (diagnosed().plot("links", fault=fault) for fault in ("border", "flow", "length"))
    assert len({len(each.get(0).data) for each in maps}) == 1
