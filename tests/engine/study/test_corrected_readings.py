"""Studies that the first release saved, with results that it had wrong."""

import pytest
from support import DATA

import whichw as ww


def rho(fit):
    return fit.coefficients.estimate["rho"]


def test_a_w_that_is_now_matched_otherwise_says_so_and_one_in_doubt_asks_nothing(tmp_path):
    study = ww.open_study(DATA / "misread" / "two_keys.whichw")
    assert study.fit_spec.estimates["rho"] == pytest.approx(-0.0639, abs=1e-4)
    assert rho(study.fit) == pytest.approx(0.4126, abs=1e-4)
    (note,) = study.notes[len(study.regions.notes) :]
    assert "differ from those that were saved" in note and "matched to the column POLY_ID" in note

    assert rho(study.pins[0]) == pytest.approx(study.pin_specs[0].estimates["rho"], abs=1e-7)
    (tmp_path / "trade.csv").write_bytes(study.files["trade.csv"])
    with pytest.raises(ww.InputError, match="can be read in two ways"):
        ww.weights(ww.load(DATA / "misread" / "two_keys.geojson"), tmp_path / "trade.csv")

    ww.save_study(tmp_path / "again.whichw", study.regions, study.fit, pins=study.pins)
    assert ww.open_study(tmp_path / "again.whichw").notes == study.regions.notes


def test_borders_that_are_now_read_otherwise_say_so():
    study = ww.open_study(DATA / "misread" / "cells_from_centres.whichw")
    assert rho(study.fit) == pytest.approx(0.4126, abs=1e-4)
    assert "differ from those that were saved" in study.notes[-1] and "rounding" in study.notes[-1]
