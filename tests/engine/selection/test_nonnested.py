"""Two Ws against each other. The statistics themselves are checked with the book's tables."""

import json

import numpy as np
import pytest
from support import point_frame, with_lag_process

import whichw as ww

COLUMBUS = ww.example("columbus")


def test_the_true_w_rejects_its_rival_and_is_kept():
    regions = with_lag_process(point_frame(100, 1), "knn(k=3)", 0.7)
    found = ww.nonnested(regions, "y ~ x + z", "knn(k=3)", "knn(k=20)", draws=49)
    p_values = found.table.p_value
    assert (p_values["first"] > 0.05).all()
    assert (p_values["second"][["iv_j", "g", "t6", "ml_j"]] < 0.05).all()
    assert found.sentence.startswith("By the J test, knn(k=3) rejects knn(k=20)")
    assert set(found.table.basis["first"][["t4", "ml_j", "ml_ja"]]) == {"bootstrap"}


def test_hubert_golledge_and_the_withheld_p_values():
    found = ww.nonnested(COLUMBUS, COLUMBUS.formula, "queen", "knn(k=4)", draws=0)
    e = ww.fit(COLUMBUS, COLUMBUS.formula, model="ols").residuals
    matrices = np.outer(e, e), *(ww.weights(COLUMBUS, r).sparse.toarray() for r in found.weights)
    r = np.corrcoef([matrix[~np.eye(49, dtype=bool)] for matrix in matrices])
    assert found.hubert_golledge[0] == pytest.approx((r[0, 1] - r[0, 2]) / np.sqrt(2 - 2 * r[1, 2]))
    assert found.table.p_value["first"][["t4", "ml_j", "ml_ja"]].isna().all()
    assert "no p-value without the bootstrap" in found.notes[0]


@pytest.mark.parametrize(("formula", "second"), [("CRIME ~ INC", "queen"), ("CRIME ~ 1", "rook")])
def test_what_cannot_be_tested_is_left_empty_with_a_note(formula, second):
    found = ww.nonnested(COLUMBUS, formula, "queen", second, draws=0)
    assert found.table.statistic["first"][["iv_j", "g", "t6", "t_x"]].isna().all()
    assert "could not be worked out" in found.notes[-1] and "cannot set" in found.sentence
    json.dumps(found.to_dict(), allow_nan=False)


def test_the_models_must_share_their_data():
    with pytest.raises(ww.InputError, match="same outcome"):
        ww.nonnested(COLUMBUS, "CRIME ~ INC", "queen", "rook", second_formula="HOVAL ~ INC")
    with pytest.raises(ww.InputError, match="drop different regions"):
        ww.nonnested(COLUMBUS, "CRIME ~ INC", "queen", 'band(d=0.3, islands="drop")')
