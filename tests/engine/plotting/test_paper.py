"""Saved figures have the width that was asked for, hold their fonts, and can be read in grey."""

import base64
import io
import re
from itertools import combinations

import mapclassify
import numpy as np
import pytest
from fontTools.ttLib import TTFont
from matplotlib.colors import to_rgb
from PIL import Image

import whichw as ww
from whichw.plotting import BLUE, GREEN, ORANGE, class_colours, class_edges, classed, figure_bytes
from whichw.plotting.colours import CLUSTER_COLOURS
from whichw.plotting.palettes import DIVERGING
from whichw.plotting.paper import in_ink

COLUMBUS = ww.example("columbus")
CRIME = COLUMBUS.frame.CRIME.to_numpy()


def grey(colour):
    return np.dot(to_rgb(colour), [0.299, 0.587, 0.114])


@pytest.mark.parametrize(("width", "inches"), [("one_column", 3.35), ("two_columns", 7), (5, 5)])
def test_a_long_title_does_not_widen_a_figure(width, inches):
    figure = ww.fit(COLUMBUS, "CRIME ~ INC", "mix(queen, kernel(h=0.5, k=2), eta=0.3)").plot()
    image = Image.open(io.BytesIO(figure_bytes(figure, "png", width, "A long title " * 9)))
    assert image.width / 300 == pytest.approx(inches, abs=0.01)
    with pytest.raises(ww.InputError, match="one_column"):
        figure_bytes(figure, "png", "wide")


def test_fonts_are_embedded():
    figure = COLUMBUS.plot(column="CRIME")
    assert b"/FontFile2" in figure_bytes(figure, "pdf")
    svg = figure_bytes(figure, "svg", title="ρ Ж").decode()
    font = TTFont(io.BytesIO(base64.b64decode(re.search(r"font/ttf;base64,(.*?)\)", svg)[1])))
    assert {ord("ρ"), ord("Ж")} <= font.getBestCmap().keys()


def test_printed_colours_differ_in_grey():
    for colours in ([BLUE, ORANGE, GREEN], CLUSTER_COLOURS):
        assert min(abs(grey(a) - grey(b)) for a, b in combinations(in_ink(colours), 2)) > 0.08
    assert (np.diff([grey(colour) for colour in in_ink(DIVERGING)[::16]]) > 0).all()


@pytest.mark.parametrize(
    ("scheme", "peer"),
    [
        ("quantiles", mapclassify.Quantiles),
        ("natural_breaks", mapclassify.FisherJenks),
        ("equal_intervals", mapclassify.EqualInterval),
    ],
)
def test_classes_are_mapclassifys_in_any_order_and_unit(scheme, peer):
    expected = peer(CRIME, 5).yb
    for values, order in ((CRIME, 1), (1e-9 * CRIME[::-1] + 1e-3, -1)):
        assert (
            classed(values, class_edges(values, scheme)).codes[::order].tolist()
            == expected.tolist()
        )
    svg = figure_bytes(COLUMBUS.plot(column="CRIME", classes=scheme), "svg").decode()
    assert f"to {CRIME.max():.1f}" in svg and f"Classes by {scheme.replace('_', ' ')}" in svg


@pytest.mark.parametrize("scheme", ["quantiles", "natural_breaks"])
@pytest.mark.parametrize(
    "values", [[np.nan, np.nan], [2, 2, np.nan], [1, 2, 2, 3], [0] * 50 + [1, 2, 3, 4, 5, 6]]
)
def test_ties_and_gaps_give_fewer_classes(values, scheme):
    values = np.array(values, float)
    edges = class_edges(values, scheme)
    found = classed(values, edges)
    assert (found.isna() == np.isnan(values)).all() and found.value_counts().all()
    assert (
        len(class_colours(edges, True)) == len(class_colours(edges, False)) == len(found.categories)
    )


def test_classes_around_zero_are_blue_below_it_and_red_above():
    redness = [
        np.subtract(*to_rgb(c)[::2]) for c in class_colours(np.array([-9, -5, -3, -1, 1, 2]), True)
    ]
    assert max(redness[:3]) < -0.1 and abs(redness[3]) < 0.05 and redness[4] > 0.1
