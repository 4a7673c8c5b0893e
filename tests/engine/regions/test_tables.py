"""A table as people save it gives the same data as a clean one."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from support import DATA, figures, grid_frame

import whichw as ww

HEADER = ["id", "lon", "lat", "Renta per cápita (€)", "share", "kind"]
ROWS = [
    ["007", -3.7, 40.42, 31250.5, 12.5, "città"],
    ["a 2", 2.17, 41.385, 1204500.25, -0.75, "rural, remote"],
    ["NA", -0.38, 39.47, None, 8.0, "città"],
    ["Ñ4", -5.98, 37.389, 999.0, 100.0, None],
]
EXPECTED = pd.DataFrame(ROWS, [row[0] for row in ROWS], HEADER)


def written(delimiter=",", number=str, missing="", pad="", rows=ROWS):
    def cell(value):
        text = missing if value is None else number(value) if isinstance(value, float) else value
        return pad + (f'"{text}"' if delimiter in text else text) + pad

    return "".join(delimiter.join(map(cell, row)) + "\n" for row in [HEADER, *rows])


def european(value):
    return f"{value:,}".translate(str.maketrans(",.", ".,"))


def assert_clean(regions):
    found = pd.DataFrame(regions.frame[HEADER]).astype(object)
    assert_frame_equal(
        found.where(found.notna(), None),
        EXPECTED.astype(object).where(EXPECTED.notna(), None),
        check_index_type=False,
    )
    assert regions.unit == "km"


def load(tmp_path, text, **options):
    (tmp_path / "table.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return ww.load(tmp_path / "table.csv", **options)


CLEAN = written()
SAVED = {
    "clean": CLEAN,
    "semicolons": written(";"),
    "tabs": written("\t"),
    "bars": written("|"),
    "decimal commas": written(";", lambda v: str(v).replace(".", ",")),
    "decimal commas among commas": written(",", lambda v: str(v).replace(".", ",")),
    "thousands": written(",", "{:,}".format),
    "European thousands": written(";", european),
    "spaces for thousands": written("\t", lambda v: european(v).replace(".", "\u202f")),
    "Swiss thousands": written(";", lambda v: f"{v:,}".replace(",", "'")),
    "exponents": written(",", "{:.8E}".format),
    "minus signs": written(",", lambda v: str(v).replace("-", "−")),
    "brackets": written(",", lambda v: f"({-v})" if v < 0 else str(v)),
    "percent": written(rows=[[*row[:4], f"{row[4]} %", row[5]] for row in ROWS]),
    "currency": written(",", lambda v: f"${v:,}" if v > 900 else str(v)),
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": written("\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "sep line": "sep=;\n" + written(";"),
    "title": "Incomes, 2020\nSource:,INE,,,,\n,,,,,\n" + CLEAN,
    "title as wide as the table": "Income, share, and kind, in Spain, by town, 2020\n" + CLEAN,
    "wide title set apart": "Source,INE,Year,2020,Unit,euro\n\n" + CLEAN,
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,,,,,\n"),
    "footnote": CLEAN + "\nSource: INE\n",
    "total": CLEAN + ",,,1236749.75,119.75,\n",
    "named total": CLEAN + "Total,-7.89,158.664,1236749.75,119.75,\n",
    "footnote with commas": CLEAN + "Source: INE, census of 2020\nNotes:,see the annex\n",
    "units": CLEAN.replace("kind\n", "kind\n,deg,deg,euros,percent,\n"),
    "header again": CLEAN + CLEAN.splitlines()[0],
    "padded": written(pad="  "),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "forced text": CLEAN.replace("007", '="007"'),
    **{word: written(missing=word) for word in ("NA", "n/a", "-", "#N/A", "NULL", ".")},
}


@pytest.mark.parametrize("form", SAVED)
def test_text_as_people_save_it(tmp_path, form):
    assert_clean(load(tmp_path, SAVED[form]))


def write_xlsx(path, sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_excel_with_a_title_and_numbers_stored_as_text(tmp_path):
    as_text = [[*row[:3], row[3] and european(row[3]), *row[4:]] for row in ROWS]
    sheets = {"plain": [HEADER, *ROWS], "messy": [["Incomes"], [], HEADER, *as_text, [], ["INE"]]}
    path = write_xlsx(tmp_path / "book.xlsx", sheets)
    with pytest.raises(ww.InputError, match="several sheets: plain and messy"):
        ww.load(path)
    for sheet in sheets:
        assert_clean(ww.load(path, sheet=sheet))


def test_old_excel_parquet_and_a_frame(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for place, row in enumerate([HEADER, *ROWS]):
        for column, value in enumerate(row):
            sheet.write(place, column, value)
    book.save(tmp_path / "old.xls")
    EXPECTED.set_index("id").to_parquet(tmp_path / "table.parquet")
    for source in (tmp_path / "old.xls", tmp_path / "table.parquet", EXPECTED):
        assert_clean(ww.load(source))


@pytest.mark.parametrize("version", [114, 118])
def test_stata(tmp_path, version):
    pd.read_csv(DATA / "zeros.csv").to_stata(tmp_path / "t.dta", version=version)
    regions = ww.load(DATA / "zeros.geojson", table=tmp_path / "t.dta")
    assert_allclose(figures(ww.fit(regions, "y ~ x", "rook"))[1], 0.3934, atol=1e-4)


def test_a_maps_numbers_may_be_stored_as_text_but_its_codes_stay_codes():
    frame = grid_frame(2).assign(x=["1,5", "n/a", "2", "1.000,25"], z=["1", "2", "2", "3"])
    found = ww.load(frame).frame
    assert_allclose(found.x, [1.5, np.nan, 2, 1000.25])
    assert found.z.tolist() == frame.z.tolist()


def test_what_was_guessed_or_skipped_is_noted(tmp_path):
    text = "Incomes\n" + SAVED["percent"]
    notes = " ".join(load(tmp_path, text.encode("cp1252")).notes)
    for said in ("Windows-1252", "“Incomes” (line 1)", "lon and lat", "12% was read as 12"):
        assert said in notes


def test_a_column_may_be_called_by_a_number(tmp_path):
    text = "id,x,y,65,1990,2000\na,1,2,3,4,5\nb,6,7,8,9,10\n"
    assert load(tmp_path, text).frame.loc["b", ["65", "2000"]].tolist() == [8, 10]


def test_another_encoding(tmp_path):
    text = "id,x,y\nŁódź,1,2\nKraków,3,4\n".encode("cp1250")
    assert load(tmp_path, text, encoding="cp1250").ids == ("Łódź", "Kraków")


@pytest.mark.parametrize(
    ("cells", "mark", "values"),
    [(("1,234", "5,678"), ",", [1.234, 5.678]), (("1.234", "5.678"), ",", [1234, 5678])],
)
def test_a_number_with_two_readings_is_asked_about(tmp_path, cells, mark, values):
    text = "id;x;y;v\na;1;2;{}\nb;3;4;{}\n".format(*cells)
    with pytest.raises(ww.InputError, match=f"column v has numbers such as {cells[0]}.*decimal"):
        load(tmp_path, text)
    assert load(tmp_path, text, decimal=mark).frame.v.tolist() == values
    assert load(tmp_path, text.replace(";2;", ";2,5;")).frame.v.tolist() == values


@pytest.mark.parametrize("odd", ["<5", "1,5", "0.2"])
def test_a_stray_cell_is_named_and_never_taken_for_missing(tmp_path, odd):
    unit = "%" * (odd == "0.2")
    rows = [f"p{i};{i};{i * i};{odd if i == 3 else f'{i}.25{unit}'}" for i in range(9)]
    regions = load(tmp_path, "\n".join(["id;x;y;v", *rows]))
    assert any(odd in note for note in regions.notes)
    with pytest.raises(ww.InputError, match=f"{odd}.* in p3") as caught:
        ww.fit(regions, "y ~ v", "knn(k=2)")
    assert caught.value.ids == ("p3",)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "table.csv is empty"),
        ("\n \n", "table.csv is empty"),
        ("just words\nand more", "no commas, semicolons or tabs"),
        ("id,x,y\n", "no rows of data"),
        ("a,1.5,2\nb,2.5,3\n", "no row of column names"),
        ("id,x,y,v\na,1,2,3\nb,3,4,1,5\nc,5,6,7\n", "more cells than column names on line 3"),
        ("id,x,y,v\na,1,2,3\nb,3,4,5\nc,5", "cut short: line 4"),
        ('id,x,y\na,1,2\n"b,3,4\nc,5,6\n', "quotation mark on line 3"),
        ("id,x,x\na,1,2\nb,3,4\n", "Several columns of table.csv are named x"),
        ("id,p,q\na,1,2\nb,3,4\n", "options x and y"),
        ("id,lon,lat\na,40,-120\nb,41,-80\n", "too large.* in a. Check that they are not swapped"),
        ("id,lon,lat\na,4°E,1\nb,4,2\nc,5,2\n", "lon must hold numbers.* in a"),
        ("id,x,y\na,1,2\na,3,4\nb,1,1\nc,2,2\nd,3,3\n", "repeats a"),
        (b"%PDF-1.7 ...", "format is unknown"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
    ],
)
def test_a_bad_table_is_explained(tmp_path, text, message):
    with pytest.raises(ww.InputError, match=message):
        load(tmp_path, text)


def test_coordinates_and_their_crs():
    degrees = ww.load(DATA / "lonlat.csv")
    lengths = ww.weights(degrees, "inverse", scale="none")
    for pair, km in {"AB": 83.4, "AC": 111.2, "DE": 21.3}.items():
        assert 1 / lengths.neighbours(pair[0])[pair[1]] == pytest.approx(km, rel=0.005)
    unknown = ww.load(DATA / "coincident.csv", id="id")
    assert unknown.unit == "map units" and "set the option crs" in unknown.notes[-1]
    assert unknown.frame.geometry["n1"].coords[0] == (501003, 4602575)
    assert ww.load(DATA / "coincident.csv", crs="32631").unit == "km"
    assert ww.load(DATA / "lonlat.csv", x="x", y="y", crs="none").frame.geometry["A"].x == 0.036
    for crs, message in {
        4326: "too large",
        "UTM": "not a CRS",
        "+init=/a/b:1": "not a CRS",
    }.items():
        with pytest.raises(ww.InputError, match=message):
            ww.load(DATA / "coincident.csv", crs=crs)


def test_an_option_that_does_nothing_is_refused():
    for option in ("sheet", "layer", "table_id", "x"):
        with pytest.raises(ww.InputError, match=f"option {option} needs"):
            ww.load(DATA / "order.geojson", **{option: "y"})


@pytest.mark.parametrize(
    "name", ["median income", "año", "a-b (%)", "it's [m²]", 'a "b" ~ c', "2020", "class", "x.1"]
)
def test_any_column_name_works_in_a_formula(name):
    frame = grid_frame(5).assign(x=lambda f: np.exp(f.x))
    expected = ww.fit(ww.load(frame), "y ~ x + log(x)").coefficients
    fit = ww.fit(ww.load(frame.rename(columns={"x": name})), f"y ~ `{name}` + log(`{name}`)")
    assert list(fit.coefficients.index[1:3]) == [name, f"log({name})"]
    assert_allclose(fit.coefficients, expected)


def test_a_workbooks_dates_can_be_periods(tmp_path):
    days = [datetime.datetime(2020, month, 1) for month in (10, 2)]
    rows = [[region, day, x, 0] for day in days for x, region in enumerate("ab")]
    path = write_xlsx(tmp_path / "book.xlsx", {"data": [["id", "day", "x", "y"], *rows]})
    assert ww.load(path, time="day").periods == ("2020-02-01", "2020-10-01")
