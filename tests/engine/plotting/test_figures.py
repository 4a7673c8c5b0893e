"""What the figures of regions, weights and fits draw, read back from matplotlib and Bokeh."""

import geopandas as gpd
import holoviews as hv
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib import colormaps
from matplotlib.colors import to_rgb
from support import grid_frame, point_frame

import whichw as ww
from whichw.plotting.charts import heat_map
from whichw.plotting.colours import BLUE, ORANGE
from whichw.plotting.maps import choropleth
from whichw.plotting.paper import in_ink
from whichw.plotting.static import to_matplotlib
from whichw.plotting.style import chart, style

FORMULA = "CRIME ~ INC + HOVAL"


@pytest.fixture(scope="module")
def columbus():
    return ww.example("columbus")


def colours_at(figure, points):
    """The colours that matplotlib paints at points of the data."""
    page = to_matplotlib(figure)
    page.canvas.draw()
    pixels = np.asarray(page.canvas.buffer_rgba())[::-1, :, :3] / 255
    columns, rows = page.axes[0].transData.transform(points).astype(int).T
    return pixels[rows, columns]


@pytest.mark.parametrize("side", [5, 20, 70], ids=["polygons", "shades", "image"])
def test_a_map_paints_each_region_the_colour_of_its_value(side):
    frame = grid_frame(side).sample(frac=1, random_state=0)
    regions = ww.load(frame)
    centres = shapely.get_coordinates(regions.frame.centroid)
    shares = (centres - centres.min(axis=0)) / np.ptp(centres, axis=0)
    values = pd.Series(0.7 * shares[:, 0] + 0.3 * shares[:, 1], regions.ids)
    figure = choropleth(regions.space, values[5:], "", limits=(0, 1))
    found = colours_at(figure, centres)
    # A shade spans 1/64 of the scale, over which viridis changes by up to 0.04.
    np.testing.assert_allclose(found[5:], colormaps["viridis"](values[5:])[:, :3], atol=0.04)
    assert (found[:5] > 0.9).all()


def test_holes_parts_and_categories():
    ring = shapely.box(0, 0, 3, 3) - shapely.box(1, 1, 2, 2)
    shapes = [ring | shapely.box(7, 0, 8, 3), shapely.box(3, 0, 5, 3), shapely.box(5, 0, 6, 3)]
    regions = ww.load(gpd.GeoDataFrame({"kind": ["a", "b", "a"]}, geometry=shapes))
    figure = regions.plot(column="kind")
    found = colours_at(figure, [(0.5, 1.5), (1.5, 1.5), (7.5, 1.5), (4, 1.5)])
    np.testing.assert_allclose(
        found, [to_rgb(in_ink(c)) for c in (BLUE, "w", BLUE, ORANGE)], atol=0.01
    )
    assert [text.get_text() for text in to_matplotlib(figure).axes[0].get_legend().texts] == [
        "a",
        "b",
    ]
    plot = hv.render(figure)
    source, fill = plot.renderers[0].data_source.data, plot.renderers[0].glyph.fill_color
    assert sorted(zip(source[fill.field], map(len, source["xs"]), strict=True)) == [
        (0, 1),
        (0, 2),
        (1, 1),
    ]
    assert fill.transform.palette[0] == BLUE
    assert plot.match_aspect and type(plot.x_range).__name__ == "DataRange1d"


def test_links_join_the_neighbours_and_islands_are_marked():
    regions = ww.load(point_frame(40))
    w = ww.weights(regions, "band(d=1)")
    points = dict(
        zip(map(tuple, shapely.get_coordinates(regions.frame.geometry)), regions.ids, strict=True)
    )
    figure = w.plot()
    drawn = {
        frozenset([points[a, b], points[c, d]]) for a, b, c, d in figure.Segments.Links.array()
    }
    assert drawn == {frozenset([id, other]) for id in w.ids for other in w.neighbours(id)}
    assert {points[x, y] for x, y in figure.Points.Islands.array()} == set(w.islands) != set()


def test_the_strongest_links_of_equal_weights_cover_a_large_map():
    regions = ww.load(point_frame(8000))
    figure = ww.weights(regions, "knn(k=4)").plot()
    (lines,) = figure.traverse(specs=[hv.Segments])
    assert lines.label == "The strongest 10,000 links"
    assert np.median(lines["x"]) == pytest.approx(regions.frame.geometry.x.median(), rel=0.1)


def test_the_matrix_and_the_moran_scatterplot_hold_w(columbus):
    w = ww.weights(columbus, "knn(k=3)")
    (cells,) = w.plot("matrix")
    found = {(row, column): value for value, row, column in cells.dframe(cells.vdims).to_numpy()}
    assert found == {(id, k): v for id in w.ids for k, v in w.neighbours(id).items()}
    crime = columbus.frame.CRIME[list(w.ids)]
    scores = (crime - crime.mean()) / crime.std(ddof=0)
    dots = w.plot("moran", column="CRIME").Scatter.Regions.dframe().set_index("region")
    np.testing.assert_allclose(dots.loc[list(w.ids)], np.column_stack([scores, w.sparse @ scores]))


def test_a_forest_puts_each_interval_beside_its_label(columbus):
    fit = ww.fit(columbus, FORMULA, "queen")
    axes = to_matplotlib(fit.plot("impacts")).axes[0]
    labels = [label.get_text() for label in axes.get_yticklabels()]
    bars = [each for each in axes.collections if hasattr(each, "get_segments")]
    for kind, lines in zip(axes.get_legend().texts, bars, strict=True):
        for (lower, y), (upper, _) in lines.get_segments():
            name, row = kind.get_text().lower(), fit.impacts.loc[labels[round(y)]]
            assert (lower, upper) == (row[f"{name}_lower"], row[f"{name}_upper"])
    assert labels == ["INC", "HOVAL"] and axes.yaxis_inverted()


def test_a_panel_shows_the_period_that_is_asked_for():
    ohio = ww.example("ohio")
    fit, last = ww.fit(ohio, ohio.formula, "queen", model="panel_lag"), ohio.periods[-1]
    (shapes,) = fit.plot("residuals", period=last)
    drawn = {row["region"]: row["value"] for row in shapes.data}
    assert drawn == fit.innovations[last].to_dict()
    with pytest.raises(ww.InputError, match="There is no period 1066"):
        fit.plot("residuals", period=1066)


@pytest.mark.parametrize("size", [3, 120], ids=["cells", "image"])
def test_a_heat_map_has_its_first_row_on_top(size):
    table = pd.DataFrame(np.tri(size))
    found = colours_at(
        heat_map(table, "", ""), [(0.9 * size - 1, 0.1 * size), (0.1 * size, 0.9 * size - 1)]
    )
    np.testing.assert_allclose(found, colormaps["viridis"]([0.0, 1.0])[:, :3], atol=0.01)


def test_bokehs_options_reach_matplotlib():
    band = style(hv.Area(([0, 1], [1, 1])), color=ORANGE, line_width=0)
    line = style(hv.Curve([(0, 2), (1, 2)]), line_color=BLUE, line_width=8)
    figure = chart([band, line], "Old", ylim=(0, 3)).opts(title="New")
    found = colours_at(figure, [(0.5, 0.5), (0.5, 2)])
    np.testing.assert_allclose(found, [to_rgb(in_ink(c)) for c in (ORANGE, BLUE)], atol=0.01)
    assert to_matplotlib(figure).axes[0].get_title() == "New"


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda fit: fit.plot("residual"), "Did you mean residuals"),
        (lambda fit: fit.plot(3), "The choices are estimates"),
        (lambda fit: fit.plot(colour="red"), "has no option colour. Its options are terms"),
        (lambda fit: fit.plot(terms="INCC"), "Did you mean INC"),
        (lambda fit: fit.plot("densities"), "has no distributions"),
        (lambda fit: fit.plot("paths"), "has one equation"),
        (lambda fit: fit.plot("residuals", period=1), "takes no period"),
        (lambda fit: fit.weights.plot("moran"), "Name a column"),
        (lambda fit: fit.weights.plot("row", region="x"), "an id of this W"),
        (lambda fit: fit.weights.regions.plot(column=pd.Series([1], ["x"])), "for each id"),
        (lambda fit: ww.plot(fit.impacts), "no figure of a DataFrame"),
    ],
)
def test_a_mistake_is_explained(columbus, draw, message):
    with pytest.raises(ww.InputError, match=message):
        draw(ww.fit(columbus, FORMULA, "queen"))
