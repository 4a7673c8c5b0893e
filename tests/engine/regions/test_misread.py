"""Small files that are easy to read wrongly. The right values are from a dense likelihood."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import DATA

import whichw as ww

FILES = DATA / "misread"
TRUE = 0.4126, 2.0427, -21.6949


def load(map, table=None, **options):
    return ww.load(FILES / map, table=table and FILES / table, **options)


def fitted(regions, w="rook", formula="y ~ x"):
    return ww.fit(regions, formula, FILES / w if "." in w else w)


def figures(fit):
    """ρ, the first slope and the log-likelihood."""
    estimates = fit.coefficients.estimate
    return estimates["rho"], estimates.iloc[1], fit.loglik


def said(result, words):
    return next(note for note in result.notes if words in note)


def test_a_gal_is_matched_on_the_column_that_its_header_names():
    fit = fitted(load("two_keys.geojson"), "two_keys.gal")
    assert_allclose(figures(fit), TRUE, atol=1e-4)
    assert said(fit, "matched to the column POLY_ID") and said(fit, "each row sums to 1")


def test_positions_are_not_taken_for_ids():
    fit = fitted(load("two_keys.geojson"), "by_position.mtx")
    assert_allclose(figures(fit), TRUE, atol=1e-4)
    assert said(fit, "matched to the data's rows")


@pytest.mark.parametrize(
    "w",
    [
        *("stata_full.txt", "matlab.dat", "rook.swm", "rook.mat", "matrix.xlsx"),
        *("arcgis_table.csv", "bare_matrix.csv"),
    ],
)
def test_other_programs_formats(w):
    fit = fitted(load("numbered.geojson"), w)
    assert_allclose(figures(fit), TRUE, atol=1e-4)
    assert len(fit.weights.notes) == 2 and said(fit, "were matched to")


def test_an_unknown_id_is_named():
    with pytest.raises(ww.InputError, match="not on the map: 99"):
        fitted(load("numbered.geojson"), "unknown_id.gwt")


def test_a_dataframe_is_matched_by_the_ids_on_its_axes():
    regions = load("numbered.geojson")
    w = ww.weights(regions, "rook")
    frame = pd.DataFrame(w.sparse.toarray(), list(map(int, w.ids)), w.ids)
    frame = frame.sample(frac=1, random_state=0).sample(frac=1, axis=1, random_state=1)
    assert_allclose(figures(ww.fit(regions, "y ~ x", frame)), TRUE, atol=1e-4)
    with pytest.raises(ww.InputError, match="they differ in 7"):
        ww.weights(regions, frame.drop(columns="7"))
    with pytest.raises(ww.InputError, match="never matched by position"):
        ww.weights(regions, pd.DataFrame(w.sparse.toarray()))


@pytest.mark.parametrize(
    ("map", "table"),
    [
        ("counties_objectid.geojson", "r_rownames.csv"),
        ("shapes.geojson", "table.dbf"),
        ("shapes.geojson", "spaces.txt"),
    ],
)
def test_tables_are_joined_on_their_codes(map, table):
    assert_allclose(figures(fitted(load(map, table))), TRUE, atol=1e-4)


def test_a_wkt_column_is_the_geometry():
    assert_allclose(figures(fitted(load("wkt.csv", crs=32631))), TRUE, atol=1e-4)


def test_a_constant_id_is_no_id():
    regions = load("id_all_zero.geojson")
    assert regions.ids == tuple(map(str, range(1, 26))) and said(regions, "Id is 0 in every row")


def test_a_census_download_loads_as_it_comes():
    rho, slope, _ = figures(
        fitted(load("counties.geojson", "census.csv"), "rook", "y ~ B19013_001E")
    )
    assert_allclose([rho, slope * 1e4], [0.4126, 2.5533], atol=1e-4)


@pytest.mark.parametrize(
    ("files", "column", "coded", "codes", "n", "rho", "slope"),
    [
        (
            ("counties_affgeoid.geojson", "census_bottom_coded.csv"),
            "B25035_001E",
            2,
            "number",
            25,
            0.3205,
            0.1569,
        ),
        (
            ("counties_affgeoid.geojson", "census_bottom_coded.csv"),
            "B25035_001E",
            2,
            "missing",
            23,
            0.4656,
            0.1845,
        ),
        (
            ("counties_affgeoid.geojson", "census_coded.csv"),
            "B19013_001E",
            2,
            "missing",
            22,
            0.4516,
            2.7223e-4,
        ),
        (("shapes.geojson", "sentinel.csv"), "x", 2, "missing", 23, 0.3769, 2.7196e-4),
    ],
)
def test_codes_are_named_and_never_fitted_unasked(files, column, coded, codes, n, rho, slope):
    regions = load(*files)
    assert len(ids := said(regions, "seem to be codes").ids) == coded
    with pytest.raises(ww.InputError, match="option codes") as caught:
        fitted(regions, formula=f"y ~ {column}")
    assert sorted(caught.value.ids) == sorted(ids)
    fit = fitted(load(*files, codes=codes), formula=f"y ~ {column}")
    assert fit.n == n and figures(fit)[0] == pytest.approx(rho, abs=1e-4)
    assert figures(fit)[1] == pytest.approx(slope, rel=4e-4)


@pytest.mark.parametrize(
    ("table", "n", "rho", "slope"),
    [
        ("eurostat_mostly_flagged.tsv", 25, 0.3985, 2.0625),
        ("eurostat.tsv", 24, 0.3933, 2.0531),
        ("eurostat_split.tsv", 24, 0.3933, 2.0531),
    ],
)
def test_eurostat_loads_as_it_comes(table, n, rho, slope):
    regions = load("nuts.geojson", table)
    fit = fitted(regions, formula="y ~ `2021`")
    assert_allclose([fit.n, *figures(fit)[:2]], [n, rho, slope], atol=1e-4)
    assert said(regions, "Took flags")


def test_years_as_columns_become_a_panel():
    panel, wide = load("shapes.geojson", "wide.csv", time="year"), pd.read_csv(FILES / "wide.csv")
    assert (panel.periods, len(panel)) == (("2001", "2002"), 25)
    assert_allclose(panel.frame.value, np.r_[wide["2001"], wide["2002"]])


@pytest.mark.parametrize("spelling", ["%m/%d/%Y", "%b %Y", "%Y-%m-%d"])
def test_dates_order_the_periods(spelling):
    table = pd.read_csv(FILES / "panel_us_dates.csv")
    table["t"] = pd.to_datetime(table.t, format="%m/%d/%Y").dt.strftime(spelling)
    for source in (table, FILES / "panel_us_dates.csv"):
        panel = ww.load(FILES / "shapes.geojson", table=source, time="t")
        fit = ww.fit(panel, "y ~ x", 'economic("gdp", k=4)', model="panel_lag")
        assert figures(fit)[0] == pytest.approx(0.7175, abs=1e-4)


def test_labels_that_are_nearly_the_same_are_merged():
    regions = load("shapes.geojson", "zone_case.csv")
    estimates = fitted(regions, formula="y ~ x + zone").coefficients.estimate
    assert_allclose(estimates[["zone[T.south]", "rho"]], [-0.1034, 0.4062], atol=1e-4)
    assert said(regions, "“North” as “north”")
