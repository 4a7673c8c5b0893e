from functools import cache

import holoviews as hv
import numpy as np
import pytest
from numpy.testing import assert_allclose

import whichw as ww
from whichw.plotting import figure_bytes
from whichw.selection import LinkDifference

COLUMBUS = ww.example("columbus")
GIVEN = COLUMBUS, COLUMBUS.formula
FOUR = ["knn(k=4)", "inverse(power=2)", "queen", "inverse(power=1)"]


@cache
def compared(*models):
    return ww.compare(*GIVEN, [*FOUR, "band(d=0.01)"], models=models or ["lag"])


@cache
def diagnosed():
    return ww.diagnose(*GIVEN, "knn(k=20)", candidates=FOUR)


def layers(figure, kind):
    return [layer for layer in figure if type(layer) is kind]


def test_the_curve_has_each_fits_estimate_in_order_and_in_its_colour():
    figure = compared().plot(term="HOVAL", measure="direct", current="queen")
    dots = {layer.label: layer.dframe() for layer in layers(figure, hv.Scatter) if layer.label}
    assert dots["chosen"].weights.tolist() == ["queen"]
    assert dots["not plausible"].weights.tolist() == ["inverse(power=1)"]
    rows = sorted(row for each in dots.values() for row in each[["x", "estimate"]].values.tolist())
    expected = sorted(ww.fit(*GIVEN, recipe).impacts.direct["HOVAL"] for recipe in FOUR)
    assert_allclose(rows, list(enumerate(expected)))
    (average,) = layers(figure, hv.Curve)
    assert set(average["y"]) == {compared().impacts.direct["HOVAL"]}


@pytest.mark.parametrize("kind", ["j_test", "similarity"])
def test_each_cell_of_a_matrix_holds_its_own_pair(kind):
    table = compared().j_test() if kind == "j_test" else compared().similarity
    cells = compared().plot(kind).get(0).dframe()
    assert len(cells) == 16
    assert cells.value.tolist() == [table.loc[i, j] for i, j in cells[["row", "column"]].values]


def test_the_correlogram_marks_the_rings_outside_the_envelope():
    found = ww.diagnose(*GIVEN, "knn(k=20)", model="ols", candidates=FOUR)
    rings, figure = found.correlogram.query("kind == 'distance'"), found.plot("correlogram")
    assert_allclose(layers(figure, hv.Rectangles)[0]["y1"], rings.upper)
    outside = rings.moran[(rings.moran > rings.upper) | (rings.moran < rings.lower)]
    assert len(outside) and layers(figure, hv.Scatter)[-1]["moran"].tolist() == outside.tolist()


def test_the_map_of_clusters_names_each_regions_own():
    (shapes,) = layers(diagnosed().plot("clusters"), hv.Polygons)
    drawn = zip(*(shapes.dimension_values(name, False) for name in ("region", "text")), strict=True)
    assert dict(drawn) == diagnosed().clusters.cluster.to_dict()


def test_the_nonnested_statistics_are_drawn_by_null():
    found = ww.nonnested(*GIVEN, "queen", "rook", draws=0)
    dots = np.concatenate([layer["estimate"] for layer in layers(found.plot(), hv.Points)])
    assert_allclose(dots, found.table.statistic)


@pytest.mark.parametrize(
    "draw",
    [
        lambda: compared("lag", "error").plot(term="rho", marked="queen"),
        lambda: compared("error").plot(measure="indirect"),
        lambda: ww.compare(*GIVEN, ["queen"]).plot("similarity"),
        lambda: compared().plot("j_test"),
        lambda: diagnosed().plot("correlogram", by="order"),
        lambda: diagnosed().plot("clusters"),
        lambda: LinkDifference(*(ww.weights(COLUMBUS, w) for w in ("queen", "rook"))).plot(),
    ],
)
def test_a_figure_is_drawn_by_both_backends(draw):
    figure = draw()
    assert hv.render(figure, backend="bokeh").title.text
    assert b"<text" in figure_bytes(figure, "svg")


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: compared().plot(measure="spillover"), "no measure spillover"),
        (lambda: compared("error").plot("j_test"), "no J test for the model error"),
        (lambda: ww.compare(*GIVEN, ["band(d=0.01)"]).plot(), "no W could be fitted"),
        (lambda: ww.compare(*GIVEN, ["band(d=0.01)"]).plot("similarity"), "no W could be ranked"),
        (lambda: diagnosed().plot("correlogram", by="time"), "distance and order"),
    ],
)
def test_a_figure_that_cannot_be_drawn_says_why(draw, message):
    with pytest.raises(ww.InputError, match=message):
        draw()
