from pathlib import Path

import numpy as np
import pandas as pd
import panel as pn

from whichw.dashboard.components.html import action
from whichw.dashboard.components.table import Column, Table

FRAME = pd.DataFrame({"name": ["<b>", "b"], "value": [-1234.5678, np.nan]})
COLUMNS = {
    "name": Column("<i>"),
    "value": Column("Value"),
    "use": Column("", cell=lambda row: action("Use", row["name"])),
}


def test_cells_are_formatted_text_over_numbers_with_all_their_digits():
    content = Table("t").draw(FRAME, COLUMNS).content
    assert [row["keys"][1] for row in content["rows"]] == [-1234.5678, ""]
    assert [row["cells"][:2] for row in content["rows"]] == [["&lt;b&gt;", "−1,235"], ["b", ""]]
    assert "&lt;i&gt;" in content["headers"][0]["title"]
    assert [header["isSortable"] for header in content["headers"]] == [True, True, False]


def test_panel_still_ships_the_files_that_the_table_asks_for():
    url = Table("t").draw(FRAME, COLUMNS).content["library"]
    folder = Path(pn.__file__).parent / "dist" / url.removeprefix("static/extensions/panel/")
    assert (folder / "js/tabulator.min.js").is_file()
    assert (folder / "css/tabulator_simple.min.css").is_file()
