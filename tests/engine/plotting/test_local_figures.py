import holoviews as hv
import numpy as np
import pytest
from numpy.testing import assert_allclose

import whichw as ww
from whichw.plotting import figure_bytes

COLUMBUS = ww.example("columbus")
LOCAL = ww.gwr(COLUMBUS, COLUMBUS.formula)


def mapped(figure, column="value"):
    """Give what each map of a figure holds, in the order of the file."""
    for shapes in figure.traverse(specs=[hv.Polygons]):
        by_id = {each["region"]: each[column] for each in shapes.data}
        yield [by_id[id] for id in COLUMBUS.ids]


def test_the_maps_hold_the_coefficients_that_are_significant():
    assert_allclose(list(mapped(LOCAL.plot())), LOCAL.coefficients.where(LOCAL.significant).T)
    assert_allclose(list(mapped(LOCAL.plot(significant_only=False))), LOCAL.coefficients.T)
    assert_allclose(list(mapped(LOCAL.plot("errors"))), LOCAL.std_errors.T)


def test_a_bandwidth_for_each_region_is_mapped_and_has_no_curve():
    found = ww.gwr(COLUMBUS, COLUMBUS.formula, "local")
    expected = found.local_r2, found.residuals, found.condition, found.bandwidth
    assert_allclose(list(mapped(found.plot("fit"))), expected)
    assert_allclose(list(mapped(found.plot()))[-1], found.bandwidth)
    with pytest.raises(ww.InputError, match="Only a search"):
        found.plot("bandwidth")


def test_the_curve_marks_the_best_bandwidth():
    line, best = LOCAL.plot("bandwidth")
    assert_allclose(line["score"], LOCAL.curve.aicc)
    assert_allclose([*best["x"], *best["y"]], [LOCAL.bandwidth, LOCAL.aicc])


def test_only_a_clear_choice_is_named():
    found = ww.neighbourhoods(COLUMBUS, COLUMBUS.formula)
    (shown,) = mapped(found.plot(), "text")
    expected = np.where(found.status == "several", "several fit", "none fits")
    assert shown == np.where(found.status == "clear", found.choice, expected).tolist()


@pytest.mark.parametrize("kind", ["coefficients", "bandwidth", "choice"])
def test_both_backends_draw_each_figure(kind):
    found = ww.neighbourhoods(COLUMBUS, COLUMBUS.formula) if kind == "choice" else LOCAL
    label = {"coefficients": b"HOVAL", "bandwidth": b"Bandwidth (regions)", "choice": b"knn(k=6)"}
    assert label[kind] in figure_bytes(found.plot(kind), "svg")
    hv.render(found.plot(kind), "bokeh")
