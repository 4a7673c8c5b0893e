import holoviews as hv
import pandas as pd
from bokeh import models

from whichw.dashboard.components.figure import FigurePane
from whichw.plotting.charts import heat_map
from whichw.plotting.colours import BLUE, ORANGE
from whichw.plotting.style import chart, panels, style


def curve(top, colour=BLUE, label="x"):
    line = style(hv.Curve([(0, 0), (1, top)]), color=colour)
    return chart([line], "Title", label, padding=0, xticks=[(0, label)])


def heights(plot):
    return list(plot.renderers[0].data_source.data["y"])


def test_a_like_figure_updates_the_data_ranges_and_labels_in_place():
    pane = FigurePane(height=150)
    pane.draw(curve(9))
    plot = pane.model
    pane.draw(curve(2, label="new"))
    assert pane.model is plot and heights(plot) == [0, 2] and plot.y_range.end == 2
    assert plot.xaxis.axis_label == "new" and plot.xaxis.major_label_overrides == {0: "new"}
    assert plot.height == 150 and not plot.title.text


def test_a_colour_scale_and_the_panels_of_a_layout_are_updated_too():
    pane = FigurePane()
    pane.draw(panels([curve(9), heat_map(pd.DataFrame([[0, 9]]), "", "")]))
    grid = pane.model
    pane.draw(panels([curve(3), heat_map(pd.DataFrame([[0, 2]]), "", "")]))
    assert pane.model is grid and grid.children[0][0].y_range.end == 3
    assert {mapper.high for mapper in grid.select({"type": models.LinearColorMapper})} == {2}


def test_an_unlike_figure_is_drawn_afresh_and_none_hides_the_pane():
    pane = FigurePane()
    pane.draw(curve(1))
    pane.draw(None)
    assert not pane.__panel__().visible
    pane.draw(curve(2, ORANGE))
    assert pane.__panel__().visible and pane.model.renderers[0].glyph.line_color == ORANGE


def test_each_tap_is_reported_once_after_an_update_and_after_a_redraw():
    taps = []
    pane = FigurePane(lambda x, y: taps.append(x))
    for place, figure in enumerate([curve(1), curve(2), curve(2, ORANGE)]):
        pane.draw(figure)
        (script,) = pane.model.js_event_callbacks["tap"]
        script.args["relay"].tags = [0.5, place, 0]
    assert taps == [0, 1, 2]
