"""Downloads from statistical offices, and the marks that they put among numbers."""

import gzip
import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from support import grid_frame

import whichw as ww
from whichw.regions.io import delimited, numbers

CODES = ["AUT", "BEL", "CZE", "DNK"]
MAP = grid_frame(2)[["geometry"]].assign(iso=CODES)


def joined(tmp_path, content, map=MAP, **options):
    (tmp_path / "table").write_bytes(content if isinstance(content, bytes) else content.encode())
    return ww.load(map, table=tmp_path / "table", **options)


def with_cells(*cells, rest=("51", "47", "60", "55", "49", "58", "53", "62"), **options):
    values = [*cells, *rest]
    ids = [f"p{place}" for place in range(len(values))]
    places = np.arange(len(values))
    return ww.load(pd.DataFrame({"id": ids, "x": places, "y": places**2, "v": values}), **options)


WORLD_BANK = (
    '\ufeff"Data Source","World Development Indicators",\r\n\r\n'
    '"Last Updated Date","2024-06-28",\r\n\r\n'
    '"Country Name","Country Code","Indicator Name","Indicator Code","1960","2021","2022",\r\n'
) + "".join(
    f'"{code}, Rep.","{code}","GDP (US$)","NY.GDP","","{row}.5","{row}.25",\r\n'
    for row, code in enumerate([*CODES, "WLD"])
)


def test_the_world_banks_zip(tmp_path):
    with zipfile.ZipFile(tmp_path / "API.zip", "w") as archive:
        archive.writestr("Metadata_Country_API_NY.csv", "Country Code,Region\nAUT,Europe\n")
        archive.writestr("API_NY.csv", WORLD_BANK)
    assert ww.load(MAP, table=tmp_path / "API.zip").frame["2022"].tolist() == [
        0.25,
        1.25,
        2.25,
        3.25,
    ]
    panel = ww.load(MAP, table=tmp_path / "API.zip", time="year")
    assert panel.periods == ("2021", "2022") and panel.at(2021).frame.value["CZE"] == 2.5
    assert "Left out 1 period with no values: 1960." in panel.notes


def test_the_world_banks_databank_with_two_series(tmp_path):
    rows = [
        f"Land,{code},Series,{name},{'..' if code == 'BEL' else row + add},{row * add}"
        for row, code in enumerate(CODES)
        for name, add in (("SP.POP", 10), ("NY.GDP", 20))
    ]
    head = "Country Name,Country Code,Series Name,Series Code,2020 [YR2020],2021 [YR2021]"
    foot = [",,,,,", "Data from database: WDI,,,,,", "Last Updated: 06/28/2024,,,,,"]
    panel = joined(tmp_path, "\n".join([head, *rows, *foot]), time="year")
    assert_allclose(panel.frame["SP.POP"], [10, np.nan, 12, 13, 0, 10, 20, 30])
    assert_allclose(panel.at(2021).frame["NY.GDP"], [0, 20, 40, 60])


def test_eurostats_gzipped_tsv_with_two_sexes(tmp_path):
    rows = [
        f"A,{sex},{code}\t{row + add}.5 bep\t{': c' if row == 1 else f'{row * add} '}"
        for sex, add in (("F", 1), ("M", 2))
        for row, code in enumerate(CODES)
    ]
    content = gzip.compress("\n".join(["freq,sex,geo\\TIME_PERIOD\t2020 \t2021 ", *rows]).encode())
    assert_allclose(joined(tmp_path, content).frame["M_2021"], [0, np.nan, 4, 6])
    assert_allclose(joined(tmp_path, content, time="year").at(2020).frame.F, [1.5, 2.5, 3.5, 4.5])


def test_eurostats_long_csv(tmp_path):
    rows = [
        f"ESTAT:X(1.0),A,{sex},{code},{year},{row + add + year % 10},{'p' * (row == 2)}"
        for sex, add in (("F", 10), ("M", 20))
        for year in (2020, 2021)
        for row, code in enumerate(CODES)
    ]
    text = "\n".join(["DATAFLOW,freq,sex,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG", *rows])
    assert joined(tmp_path, text, time="TIME_PERIOD").at(2021).frame.M.tolist() == [21, 22, 23, 24]


def test_the_census_apis_answer(tmp_path):
    counties = MAP.drop(columns="iso").assign(GEOID=["01001", "01003", "02001", "02003"])
    rows = [[f"{i}1", id[:2], id[2:]] for i, id in enumerate(counties.GEOID, 1)][::-1]
    text = json.dumps([["B01001_001E", "state", "county"], *rows])
    assert joined(tmp_path, text, counties).frame.B01001_001E.tolist() == [11, 21, 31, 41]


@pytest.mark.parametrize(
    "cell", ["12 p", "12 bep", "12*", "12 (1)", "12[a]", "12†", "12 (r)", "12²"]
)
def test_a_flag_or_a_footnote_is_taken_off(cell):
    regions = with_cells(cell)
    assert regions.frame.v["p0"] == 12 and cell in " ".join(regions.notes)


@pytest.mark.parametrize("cell", [": c", ": @C", "(X)", "(D)", "N", "**", "*****", "[x]"])
def test_a_symbol_for_no_value_is_missing_and_named(cell):
    regions = with_cells(cell)
    assert np.isnan(regions.frame.v["p0"])
    assert next(note for note in regions.notes if "no value" in note).ids == ("p0",)


@pytest.mark.parametrize(
    ("cell", "number"),
    [
        *[("250,000+", 250000), ("10-", 10), ("<5", 5), ("≥ 99.5", 99.5), ("70 or more", 70)],
        *[("-999", -999), (-9999.0, -9999), ("-888888888", -888888888), (99999, 99999)],
    ],
)
def test_a_code_is_used_only_as_the_user_says(cell, number):
    rest = {} if isinstance(cell, str) else {"rest": range(40, 50)}
    with pytest.raises(ww.InputError, match=r"has codes such as .* in p0\. .*option codes"):
        ww.fit(with_cells(cell, **rest), "y ~ v", "knn(k=2)")
    assert with_cells(cell, codes="number", **rest).frame.v["p0"] == number
    assert np.isnan(with_cells(cell, codes="missing", **rest).frame.v["p0"])


def test_numbers_that_only_look_like_codes_stay_numbers():
    assert with_cells(-999, rest=[-1500, -20, 300, 2000] * 2).frame.v["p0"] == -999
    assert with_cells(9999, rest=[1500, 8000, 300, 2000] * 2).frame.v["p0"] == 9999
    assert with_cells("3-", "4.5-", "7-").frame.v.tolist()[:3] == [-3, -4.5, -7]


@pytest.mark.parametrize("cell", ["5 bn", "5 m", "5k", "about 5"])
def test_a_unit_is_no_flag(cell):
    with pytest.raises(ww.InputError, match=f"text such as '{cell}' in p0"):
        ww.fit(with_cells(cell), "y ~ v", "knn(k=2)")


@pytest.mark.parametrize("missing", [["n.d.", -1], "N.D.; -1"])
def test_the_user_can_name_more_cells_as_missing(missing):
    assert with_cells("n.d.", "-1.0", missing=missing).frame.v.isna().sum() == 2
    assert with_cells(-1, rest=range(5), missing=missing).frame.v.isna().sum() == 1
    assert "No cell holds" in with_cells(missing=missing).notes[-1]


def test_numbers_never_become_dummies_in_silence():
    mostly_words = with_cells(*["withheld"] * 12)
    with pytest.raises(ww.InputError, match="text such as 'withheld'"):
        ww.fit(mostly_words, "y ~ v", "knn(k=2)")
    with_units = with_cells(rest=["1 kg", "2 kg", "3 kg"] * 5)
    assert "v is used as 3 categories" in ww.fit(with_units, "y ~ v", "knn(k=2)").notes[0]
    assert not ww.fit(with_units, "y ~ C(v)", "knn(k=2)").notes


def test_merged_labels_do_not_depend_on_the_order_of_the_rows():
    labels = ["north east", "North-East", "North East.", "A-", "A", "A", "A", "A-"]
    merged = with_cells(rest=labels).frame.v.tolist()
    assert merged == with_cells(rest=labels[::-1]).frame.v.tolist()[::-1]
    assert len(set(merged)) == 3


@pytest.mark.parametrize(
    "labels",
    [
        ("31/12/2019", "2/1/2020", "1/2/2020"),
        ("12/31/19", "1/2/20", "2/1/20"),
        ("02.01.2020", "01.02.2020"),
        ("Dec-19", "Jan-20", "Feb-20"),
        ("déc. 2019", "März 2020", "juillet 2020"),
        ("Nov 30, 2020", "Dec 1, 2020"),
        ("Q4 2019", "Q1 2020"),
        ("12/2019", "1/2020"),
        ("January", "February", "March"),
    ],
)
def test_dates_are_put_in_order(labels):
    table = pd.DataFrame([(code, when, 1) for when in labels[::-1] for code in CODES])
    assert ww.load(MAP, table=table.set_axis(["iso", "t", "v"], axis=1), time="t").periods == labels


def test_dates_with_two_orders_are_asked_about():
    table = pd.DataFrame(
        [{"iso": code, "t": t} for t in ("1/2/2020", "2/1/2020") for code in CODES]
    )
    with pytest.raises(ww.InputError, match="option dates"):
        ww.load(MAP, table=table, time="t")
    assert ww.load(MAP, table=table, time="t", dates="dmy").periods == ("2/1/2020", "1/2/2020")
    assert ww.load(MAP, table=table, time="t", dates="mdy").periods == ("1/2/2020", "2/1/2020")
    worded = ww.load(MAP, table=table.replace({"1/2/2020": "pre", "2/1/2020": "post"}), time="t")
    assert any("order in which they first appear: pre and post" in note for note in worded.notes)


def test_a_map_with_a_column_for_each_variable_and_year():
    frame = MAP.assign(pop2000=[1, 2, 3, 4], pop2010=[5, 6, 7, 8], gdp_2000=1.5, gdp_2010=2.5, z=9)
    last = ww.load(frame, time="year").at(2010).frame
    assert last[["pop", "gdp", "z"]].loc["BEL"].tolist() == [6, 2.5, 9]
    with pytest.raises(ww.InputError, match="Did you mean iso"):
        ww.load(frame, time="isoo")


def test_ids_that_repeat_by_year_suggest_a_panel():
    rows = [(code, year, x, 0) for year in (2020, 2021) for x, code in enumerate(CODES)]
    notes = ww.load(pd.DataFrame(rows, columns=["iso", "year", "lon", "lat"])).notes
    assert any("option id to iso and the option time to year" in note for note in notes)


@pytest.mark.parametrize(
    "text",
    [
        '"iso" "v"\n"1" "AUT" 0.5\n"2" "BEL" 1.5\n"3" "CZE" 2.5\n"4" "DNK" 3.5\n',
        " iso     v \n AUT   0,5 \n BEL   1,5 \n CZE   2,5 \n DNK   3,5 \n",
    ],
)
def test_tables_parted_by_spaces(tmp_path, text):
    assert joined(tmp_path, text).frame.v.tolist() == [0.5, 1.5, 2.5, 3.5]


ODD_LINES = [
    "",
    ";;;;",
    "id;x;y;v;w",
    "# a remark",
    'q;1;2;3,5;"two\nlines"',
    ' q ; 1 ; 2 ; 3,5 ; "a;b"',
    *(f"q;1;2;{cell};a" for cell in ("", "NA", "inf", "1.000,5", "1.5", "-999", "3,5 p", "1e3")),
    *(f"q;{cell};2;3,5;a" for cell in ("007", "0x1F", "1,5", "+4")),
    "q;1;2",
    "q;1;2;3;4;5",
]


@pytest.mark.parametrize("line", ["q;1;2;3,5;é", *ODD_LINES])
def test_a_long_file_reads_the_same_the_quick_way(tmp_path, monkeypatch, line):
    rows = [f"p{i};{i};{i * i % 97};{i},25;{'ab'[i % 2]}" for i in range(700)]
    lines = ["A title", "id;x;y;v;w", *rows[:350], line, *rows[350:], "Source: none"]
    (tmp_path / "long.csv").write_bytes("\r\n".join(lines).encode())

    def outcome():
        try:
            regions = ww.load(tmp_path / "long.csv")
        except ww.InputError as error:
            return pd.DataFrame(), str(error)
        return pd.DataFrame(regions.frame), regions.notes

    quick = outcome()
    monkeypatch.setattr(delimited, "_ENDS", 10_000)
    monkeypatch.setattr(numbers, "_SAMPLED_CELLS", 10_000)
    slow = outcome()
    assert quick[1] == slow[1]
    assert_frame_equal(quick[0], slow[0])
