"""What a fit says of its outcome, of islands, and of regions that are left out."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import whichw as ww

BOSTON, COLUMBUS = ww.example("boston"), ww.example("columbus")
HOUSES = "log(CMEDV) ~ CRIM + log(DIS) + log(LSTAT)"


def with_y(y):
    return ww.load(COLUMBUS.frame.assign(y=y), id="POLYID")


def rho_of(*given, **options):
    return ww.fit(*given, **options).spatial[1].estimate


def test_islands_keep_their_numbers_and_the_warning_says_how_much_they_matter():
    fit = ww.fit(BOSTON, HOUSES, "band(d=2.94)")
    assert fit.spatial[1].estimate == pytest.approx(0.021, abs=5e-4)
    rescaled = HOUSES.replace("CMEDV", "CMEDV / 21")
    assert rho_of(BOSTON, rescaled, "band(d=2.94)") == pytest.approx(0.366, abs=5e-4)
    linked = rho_of(BOSTON, HOUSES, 'band(d=2.94, islands="link")')
    assert f"It is 0.0207, and {linked:.3f} with" in fit.warnings[0]
    assert fit.warnings[0].startswith(f"With {len(fit.weights.islands)} islands")
    found = ww.compare(BOSTON, HOUSES, ["queen", "knn(k=6)", "band(d=2.94)"])
    assert found.table.warnings.tolist() == ["", "", fit.warnings[0]]
    ranges = found.ranges.loc["CRIM", "indirect"]
    assert ranges.high == found.table.CRIM_indirect[2] > ranges.reasonable_high


def test_there_is_no_warning_where_the_zero_of_y_cannot_matter():
    assert not ww.fit(BOSTON, HOUSES, "band(d=2.94)", model="error").warnings
    ohio, narrow = ww.example("ohio"), "band(d=36)"
    assert ww.weights(ohio, narrow).islands
    assert not ww.fit(ohio, "wage ~ un", narrow, model="panel_lag").warnings
    pooled = ww.fit(ohio, "wage ~ un", narrow, model="panel_lag", effects="pooled")
    assert "In a plain lag model" in pooled.warnings[0]


def test_unequal_row_sums_are_noted():
    spectral = 'queen(scale="spectral")'
    assert "the zero of y" in ww.fit(COLUMBUS, COLUMBUS.formula, spectral).notes[0]
    assert not ww.fit(COLUMBUS, COLUMBUS.formula, spectral, model="error").notes


@pytest.mark.parametrize(
    ("y", "words"),
    [
        (COLUMBUS.frame.CRIME > 35, "only the values 0 and 1"),
        ((COLUMBUS.frame.CRIME / 9).round(), "If they are counts"),
    ],
)
def test_a_binary_or_count_outcome_gets_a_note(y, words):
    regions = with_y(y.astype(float))
    for result in (ww.fit(regions, "y ~ INC"), ww.compare(regions, "y ~ INC", ["queen"])):
        assert any(words in note for note in result.notes)
    assert words in ww.gwr(regions, "y ~ INC", 30).notes[0]


def test_a_huge_level_of_y_is_not_blamed_on_w():
    y = COLUMBUS.frame.CRIME / 10
    expected = rho_of(with_y(y), "y ~ INC")
    assert rho_of(with_y(1e12 + y), "y ~ INC") == pytest.approx(expected, abs=1e-3)
    with pytest.raises(ww.InputError, match=r"y varies by only 6\.9 around 1e\+13"):
        ww.fit(with_y(1e13 + y), "y ~ INC")
    with pytest.raises(ww.InputError, match="Subtract its level"):
        ww.fit(with_y(1e12 + y), "y ~ INC", method="iv")
    assert rho_of(with_y(1e13 + y), "center(y) ~ INC") == pytest.approx(expected, abs=1e-3)


def test_regions_that_are_left_out_are_as_if_their_outcome_were_missing(tmp_path):
    missing = with_y(COLUMBUS.frame.CRIME.mask(COLUMBUS.frame.index.isin(["7", "20"])))
    regions = COLUMBUS.without([7]).without("20")
    fit = ww.fit(regions, "CRIME ~ INC")
    assert_allclose(fit.coefficients, ww.fit(missing, "y ~ INC").coefficients)
    assert fit.notes[0].ids == regions.left_out == ("20", "7") and not COLUMBUS.left_out
    found = ww.compare(regions, "CRIME ~ INC", ["queen", "rook"])
    ww.save_study(
        tmp_path / "s.whichw",
        regions,
        fit,
        pins=[ww.fit(COLUMBUS, "CRIME ~ INC")],
        comparisons=[found],
    )
    study = ww.open_study(tmp_path / "s.whichw")
    assert (study.fit.n, study.pins[0].n, *np.unique(study.comparisons[0].table.n)) == (47, 49, 47)
    assert ww.fit(ww.example("ohio").without([39017]).at(1983), "wage ~ un").n == 24
    with pytest.raises(ww.InputError, match="There is no region 99"):
        COLUMBUS.without([99])
    with pytest.raises(ww.InputError, match="is left out"):
        ww.fit(COLUMBUS.without(COLUMBUS.ids), "CRIME ~ INC")


def test_a_multiscale_gwr_stands_beside_a_global_intercept_at_the_mean_of_x():
    local = ww.gwr(COLUMBUS, COLUMBUS.formula, "multiscale")
    assert local.summary["global"]["Intercept"] == pytest.approx(COLUMBUS.frame.CRIME.mean())
    assert local.at(1)["global"].equals(local.summary["global"])
