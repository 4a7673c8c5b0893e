import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import DATA, figures, grid_frame

import whichw as ww

MAP = DATA / "zeros.geojson"
TABLE = pd.read_csv(DATA / "zeros.csv", dtype={"id": str})
FIGURES = [25, 0.3934, 1.8990, -27.2149]


@pytest.mark.parametrize("name", ["zeros.csv", "zeros_stripped.csv"])
def test_ids_with_leading_zeros(name):
    regions = ww.load(MAP, id="id", table=DATA / name, table_id="id")
    assert "25 of 25" in regions.notes[0]
    assert any("Matched 10 ids" in note for note in regions.notes) == ("stripped" in name)
    assert set(ww.weights(regions, "rook").neighbours("08001")) == {"08003", "09001"}
    assert regions.frame.id["08001"] == "08001"
    assert_allclose(figures(ww.fit(regions, "y ~ x", "rook")), FIGURES, atol=1e-4)


@pytest.mark.parametrize("respell", [int, float, lambda id: f"{int(id)}.0", " {} ".format])
def test_the_key_pair_is_found_whatever_it_is_called(respell):
    table = TABLE.assign(id=TABLE.id.map(respell), row=range(1, 26)).rename(columns={"id": "zone"})
    regions = ww.load(MAP, table=table)
    assert "matching zone to id" in regions.notes[0]
    assert_allclose(figures(ww.fit(regions, "y ~ x", "rook")), FIGURES, atol=1e-4)


def test_letter_case_matters_only_where_it_tells_ids_apart():
    shapes = grid_frame(2)[["geometry"]].assign(id=["Évora", "ab", "AB", "New York"])
    table = pd.DataFrame({"id": ["NEW  YORK", "AB", "évora", "Ab"], "v": [4, 3, 1, 2]})
    regions = ww.load(shapes, table=table)
    assert_allclose(regions.frame.v, [1, np.nan, 3, 4])
    assert regions.notes[-2:] == (
        "No row of the table matches 1 region: ab.",
        "Left out 1 id of the table that the map lacks: Ab.",
    )


def test_unmatched_regions_stay_on_the_map_and_are_dropped_from_a_fit_by_name():
    regions = ww.load(MAP, table=TABLE[TABLE.id != "09003"])
    fit = ww.fit(regions, "y ~ x", "rook")
    assert (len(regions), fit.n) == (25, 24) and "24 of 25" in regions.notes[0]
    assert regions.notes[1].ids == fit.notes[0].ids == ("09003",)


def test_a_map_may_be_a_small_part_of_the_table_whose_other_rows_do_not_matter():
    others = pd.DataFrame({"id": [f"z{i}" for i in range(5000)], "y": "withheld", "x": 1.5})
    regions = ww.load(MAP, table=pd.concat([others, TABLE]))
    assert_allclose(figures(ww.fit(regions, "y ~ x", "rook")), FIGURES, atol=1e-4)


def test_a_map_that_repeats_an_id_says_so_in_a_join():
    shapes = ww.load(MAP).frame.reset_index(drop=True).replace("08003", "08001")
    with pytest.raises(ww.InputError, match="In the map, the id column id repeats 08001"):
        ww.load(shapes, table=TABLE)


def test_two_ways_to_join_are_asked_about():
    shapes = grid_frame(2)[["id", "geometry"]]
    table = pd.DataFrame({"home": shapes.id[::-1].tolist(), "work": shapes.id, "v": [1, 2, 3, 4]})
    with pytest.raises(ww.InputError, match="two ways that disagree"):
        ww.load(shapes, table=table)
    assert ww.load(shapes, table=table, table_id="home").frame.v.tolist() == [4, 3, 2, 1]


SHAPES = grid_frame(3)[["geometry"]]
COUNTER, BIRTHS = list(range(1, 10)), [1091, 487, 3188, 508, 1421, 1452, 286, 420, 968]


@pytest.mark.parametrize(
    ("own", "other"),
    [
        ({"OBJECTID": COUNTER}, {"Unnamed: 0": COUNTER}),
        ({"OBJECTID": COUNTER}, {"OBJECTID": COUNTER[::-1]}),
        ({"FID": [n - 1 for n in COUNTER]}, {"X": COUNTER}),
        ({"id": COUNTER}, {"ID": COUNTER}),
        ({"POLY_ID": COUNTER}, {"rank": COUNTER[::-1]}),
        *(({name: BIRTHS}, {name: BIRTHS[::-1]}) for name in ("Births", "SID74", "no_cases")),
        *(({name: BIRTHS}, {name: BIRTHS[::-1]}) for name in ("county_pop", "COVID", "area")),
    ],
)
def test_counters_and_measurements_are_joined_only_when_asked(own, other):
    shapes, table = SHAPES.assign(**own), pd.DataFrame(other).assign(v=0.5)
    with pytest.raises(ww.InputError, match=r"wrong rows might be paired.*id and table_id"):
        ww.load(shapes, table=table)
    assert (
        "regions have a row"
        in ww.load(shapes, table=table, id=min(own), table_id=min(other)).notes[0]
    )


def test_names_win_over_counters_and_measurements():
    names = list("abcdefghi")
    shapes = SHAPES.assign(OBJECTID=COUNTER, Births=BIRTHS, NAME=names)
    table = pd.DataFrame({"OBJECTID": COUNTER, "Births": BIRTHS, "county": names[::-1]})
    assert ww.load(shapes, table=table).frame.OBJECTID.tolist() == COUNTER[::-1]


NAMES = ["Alamance", "Ashe", "Dare", "Hyde", "Lee", "Nash", "Polk", "Wake", "Washington"]
FIPS = [f"{1001 + 2 * n:05}" for n in COUNTER]


@pytest.mark.parametrize(
    ("own", "other"),
    [
        *((FIPS, [prefix + code for code in FIPS]) for prefix in ("0500000US", "US", "geoId/")),
        ([f"0500000US{code}" for code in FIPS], list(map(int, FIPS))),
        (NAMES, [f"{name} County" for name in NAMES]),
        ([f"{name} County" for name in NAMES], [name.upper() for name in NAMES]),
        ([f"{name} County" for name in NAMES], [f"{name} County, Ohio" for name in NAMES]),
        (NAMES, [f"{n} County, Ohio" for n in NAMES] + ["Lee County, Iowa", "Polk County, Iowa"]),
    ],
)
def test_codes_with_a_prefix_and_names_with_a_suffix(own, other):
    table = pd.DataFrame({"place": other, "v": np.arange(len(other)) / 2})[::-1]
    regions = ww.load(SHAPES.assign(name=own), table=table)
    assert_allclose(regions.frame.v, np.arange(9) / 2)
    assert "despite a prefix or a suffix" in regions.notes[1]


def test_a_suffix_pairs_no_rows_that_are_in_doubt():
    others = [f"{name} County" for name in NAMES] + ["Lee city"]
    regions = ww.load(SHAPES.assign(name=NAMES), table=pd.DataFrame({"name": others, "v": 1.5}))
    assert regions.frame.v.isna().tolist() == [name == "Lee" for name in NAMES]
    table = pd.DataFrame({"name": [*NAMES[:-1], "Washington City"], "v": 1.5})
    assert np.isnan(ww.load(SHAPES.assign(name=NAMES), table=table).frame.v["Washington"])


def test_a_name_that_both_have_goes_to_the_table():
    frame = grid_frame(2)
    regions = ww.load(frame, table=pd.DataFrame({"id": frame.id, "x": [1, 2, 3, 4], "z": frame.z}))
    assert regions.frame.x.tolist() == [1, 2, 3, 4] and "x_map" in regions.notes[-1]
    assert regions.frame.x_map.tolist() == frame.x.tolist() and "z_map" not in regions.frame


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (TABLE.assign(id="k" + TABLE.id), {}, "No column of the table holds the ids"),
        (TABLE, {"id": "id", "table_id": "x"}, "No id of the table is on the map"),
        (TABLE, {"table_id": "ID"}, "Did you mean id"),
        (pd.concat([TABLE, TABLE[:1].assign(id="8001")]), {}, "repeats 08001"),
    ],
)
def test_a_bad_join_is_explained(table, options, message):
    with pytest.raises(ww.InputError, match=message):
        ww.load(MAP, table=table, **options)


LONG = pd.concat(
    [TABLE.assign(year=year, y=TABLE.y * (year - 1999)) for year in (2003, 2000, 2001)]
)


def test_a_long_table_is_a_panel():
    with pytest.raises(ww.InputError, match="set the option time to year"):
        ww.load(MAP, table=LONG)
    panel = ww.load(MAP, table=LONG.sample(frac=1, random_state=0), time="year")
    assert (panel.periods, len(panel), len(panel.frame)) == (("2000", "2001", "2003"), 25, 75)
    assert panel.notes[-1] == "The panel skips 1 period: 2002."
    w = ww.weights(panel, "rook")
    assert_allclose(figures(ww.fit(panel.at(2000), "y ~ x", w)), FIGURES, atol=1e-4)
    assert figures(ww.fit(panel.at("2003"), "y ~ x", w))[2] == pytest.approx(4 * 1.899, abs=1e-3)
    with pytest.raises(ww.InputError, match="needs one of its periods: 2000, 2001 and 2003"):
        ww.compare(panel, "y ~ x")
    with pytest.raises(ww.InputError, match="no period 1980"):
        panel.at(1980)


def test_a_maps_own_year_is_no_period():
    panel = ww.load(ww.load(MAP).frame.assign(year=2017), table=LONG, time="year")
    assert panel.periods == ("2000", "2001", "2003") and (panel.frame.year_map == 2017).all()


def test_a_gap_in_a_panel_is_named():
    panel = ww.load(MAP, table=LONG[(LONG.id != "09003") | (LONG.year != 2001)], time="year")
    assert "1 gap, where the table has no row: 09003 in 2001" in panel.notes[1]
    assert [ww.fit(panel.at(year), "y ~ x").n for year in panel.periods] == [25, 24, 25]
    with pytest.raises(ww.InputError, match="several rows for 10009 in 2003"):
        ww.load(MAP, table=pd.concat([LONG, LONG[:1]]), time="year")


def test_a_long_map_is_a_panel_and_loads_again_from_its_frame():
    frame = ww.load(MAP, table=LONG, time="year").frame
    panel = ww.load(frame, time="year")
    assert_allclose(figures(ww.fit(panel.at(2000), "y ~ x", "rook")), FIGURES, atol=1e-4)
    moved = frame.set_geometry([*frame.geometry[:-1], frame.geometry.iloc[0]])
    with pytest.raises(ww.InputError, match="location of 12009 differs between periods"):
        ww.load(moved, time="year")


@pytest.mark.parametrize(
    "labels", [("9", "10"), ("wave 9", "wave 10"), ("2019Q4", "2020Q1"), ("2020-9", "2020-10")]
)
def test_periods_are_put_in_order(labels):
    table = pd.concat([TABLE.assign(when=label) for label in reversed(labels)])
    assert ww.load(MAP, table=table, time="when").periods == labels


def test_one_column_beside_an_index_with_no_name(tmp_path):
    TABLE.set_index("id").rename_axis(None)[["x"]].to_csv(tmp_path / "x.csv")
    assert_allclose(ww.load(MAP, table=tmp_path / "x.csv").frame.x[TABLE.id], TABLE.x)
