import io
from xml.etree import ElementTree

import geopandas as gpd
import openpyxl
import pandas as pd
import pytest

import whichw as ww
from whichw.dashboard.components.view import Export
from whichw.dashboard.export.files import by_title, export_bytes, figure_formats, table_formats

COLUMBUS = ww.example("columbus")
FORMULA = '=HYPERLINK("x")'
TABLE = Export(
    "Table", lambda: pd.DataFrame({FORMULA: [56.85, 1 / 3], "code": ["007", "@a"]}, [FORMULA, "b"])
)
THIRDS = pd.DataFrame({"third": COLUMBUS.frame.CRIME.to_numpy() / 3}, list(COLUMBUS.ids))
MAP = Export("Map", lambda: THIRDS[::-1], lambda: COLUMBUS.plot(column="CRIME"), is_by_region=True)


def saved(export, format):
    return io.BytesIO(export_bytes(export, format, COLUMBUS))


def test_an_export_offers_only_the_formats_of_what_it_declares():
    assert (list(table_formats(TABLE)), figure_formats(TABLE)) == (
        ["csv", "xlsx", "tex", "docx", "html"],
        {},
    )
    assert "gpkg" in table_formats(MAP) and list(figure_formats(MAP)) == ["pdf", "svg", "png"]


@pytest.mark.parametrize("format", ["gpkg", "png", "../csv"])
def test_a_format_that_is_not_offered_is_refused(format):
    with pytest.raises(ww.InputError, match="cannot be saved"):
        saved(TABLE, format)


def test_exports_with_one_title_can_each_be_reached():
    assert list(by_title([TABLE, MAP, TABLE])) == ["Table", "Map", "Table (3)"]


def test_a_csv_has_all_the_digits_and_no_formula():
    assert saved(TABLE, "csv").read().decode().splitlines()[1:] == [
        '"\'=HYPERLINK(""x"")",56.85,007',
        "b,0.3333333333333333,'@a",
    ]


def test_a_workbook_keeps_text_as_text_and_numbers_as_numbers():
    sheet = openpyxl.load_workbook(saved(TABLE, "xlsx")).active
    cells = [(sheet[name].value, sheet[name].data_type) for name in ("B1", "A2", "B2", "C2")]
    assert cells == [(FORMULA, "s"), (FORMULA, "s"), (56.85, "n"), ("007", "s")]


def test_a_geopackage_matches_values_to_shapes_by_id(tmp_path):
    (tmp_path / "map.gpkg").write_bytes(saved(MAP, "gpkg").read())
    found = gpd.read_file(tmp_path / "map.gpkg").set_index("id")
    assert found.third.to_dict() == THIRDS.third.to_dict()


def test_a_figure_is_saved_as_vectors():
    assert len(ElementTree.parse(saved(MAP, "svg")).findall(".//{*}path")) >= len(COLUMBUS)
