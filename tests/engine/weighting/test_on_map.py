"""What pictures show of a W, against esda and the matrix itself."""

import esda
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import as_pysal

import whichw as ww
from whichw.weighting import distance_profile, moran_scatter, region_row, region_values, spatial_lag

COLUMBUS = ww.example("columbus")
IDS = COLUMBUS.space.ids
CRIME = COLUMBUS.frame.CRIME[IDS].to_numpy()


def known(values):
    return pd.Series(values, IDS).dropna()


@pytest.mark.parametrize("islands", ["keep", "drop"])
def test_an_island_and_a_dropped_region_have_no_lag(islands):
    w = ww.weights(COLUMBUS, "band(d=0.35)", islands=islands)
    linked = w.by_region.neighbours > 0
    lags = pd.Series(w.sparse @ COLUMBUS.frame.CRIME[list(w.ids)], w.ids)[linked]
    assert len(lags) < 49
    assert known(spatial_lag(w, CRIME)).to_dict() == pytest.approx(lags.to_dict())
    assert known(region_row(w, list(IDS).index("8"))).to_dict() == w.neighbours("8")
    for column in ("neighbours", "column_sum", "centrality"):
        assert known(region_values(w, column)).to_dict() == w.by_region[column].to_dict()


def test_the_scatterplot_gives_morans_i():
    w = ww.weights(COLUMBUS, "knn(k=4)")
    expected = esda.Moran(COLUMBUS.frame.CRIME, as_pysal(w), permutations=0).I
    assert moran_scatter(w, CRIME).statistic == pytest.approx(expected)
    assert moran_scatter(w, np.ones(49)) is None


def test_the_profile_has_the_kernels_curve_and_no_weight_beyond_a_band():
    profile = distance_profile(ww.weights(COLUMBUS, "kernel(h=0.5, k=3)"))
    assert_allclose(profile.curves[0][1], np.exp(-((profile.grid / 0.5) ** 3)), atol=1e-6)
    profile = distance_profile(ww.weights(COLUMBUS, "band(d=0.7)"))
    is_beyond = profile.edges[:-1] > 0.7
    assert profile.pairs[is_beyond].any() and not profile.weight[is_beyond].any()
