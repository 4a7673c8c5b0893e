from functools import cache

import holoviews as hv
import numpy as np
import pytest
from numpy.testing import assert_allclose

import whichw as ww
from whichw.plotting import figure_bytes

COLUMBUS = ww.example("columbus")
GIVEN = COLUMBUS, COLUMBUS.formula


@cache
def searched(family="kernel", criterion="likelihood", surface=True):
    return ww.search(*GIVEN, family, criterion, surface=surface, bootstrap=19 if surface else None)


def labelled(figure, label):
    (layer,) = [layer for layer in figure if layer.label == label]
    return layer.array()


def drop_at(h, k):
    return searched().fit.loglik - ww.fit(*GIVEN, f"kernel(h={h}, k={k})").loglik


def test_the_cells_and_the_outline_hold_the_drop_in_log_likelihood():
    figure = searched().plot()
    for cell in figure.get(0).dframe().iloc[[3, 200, -1]].itertuples():
        assert cell.x0 < cell.h < cell.x1 and cell.y0 < cell.k < cell.y1
        assert cell.drop == pytest.approx(drop_at(cell.h, cell.k), abs=1e-5)
    h, k = labelled(figure, "95% region").T
    place = np.flatnonzero((k > 2) & (k < 10) & (h > 0.5))[0]
    assert drop_at(h[place], k[place]) == pytest.approx(5.991 / 2, abs=0.05)


def test_the_profile_of_one_parameter_is_less_the_best():
    (curve,) = [layer for layer in searched("knn").plot() if type(layer) is hv.Curve]
    logliks = [ww.fit(*GIVEN, f"knn(k={k})").loglik for k in (4, 7)]
    assert curve[7] == pytest.approx(logliks[1] - logliks[0], abs=1e-6)


def test_the_best_decay_is_the_kernel_of_the_best_w():
    distances, weights = labelled(searched().plot("decay"), "best")[:-1].T
    h, k = searched().parameters.values()
    assert_allclose(weights, np.exp(-((distances / h) ** k)), atol=1e-9)


def test_the_bootstrap_counts_every_draw_beside_the_data():
    found, ols = searched("knn"), ww.fit(*GIVEN, model="ols")
    figure = found.plot("bootstrap")
    assert figure.get(0).dimension_values(1).sum() == 19
    gain = 2 * (found.fit.loglik - ols.loglik)
    assert labelled(figure, "your data")[0, 0] == pytest.approx(gain, abs=1e-2)


@pytest.mark.parametrize(
    "draw",
    [
        lambda: searched().plot(zoom=True),
        lambda: searched("kernel", "gnr", surface=False).plot(),
        lambda: searched("inverse").plot(zoom=True),
        lambda: searched("inverse").plot("decay"),
        lambda: searched("knn").plot("bootstrap"),
    ],
)
def test_a_figure_is_drawn_by_both_backends(draw):
    figure = draw()
    assert hv.render(figure, backend="bokeh").title.text
    assert b"<text" in figure_bytes(figure, "svg")


@pytest.mark.parametrize(("kind", "message"), [("decay", "by distance"), ("bootstrap", "has no")])
def test_a_figure_that_cannot_be_drawn_says_why(kind, message):
    with pytest.raises(ww.InputError, match=message):
        searched("knn", surface=False).plot(kind)
