"""The options of `load`. The command line and the preview are built from these entries."""

from ..options import Option


def _option(name: str, label: str, help: str, *choices: str) -> Option:
    return Option(name=name, kind=str, label=label, help=help, choices=choices)


LOAD_OPTIONS = (
    _option("layer", "Layer", "The map to read, in a file that holds several."),
    _option("sheet", "Sheet", "The sheet to read, in a workbook that holds several."),
    _option("id", "Id", "The column that names each region."),
    _option("table_id", "Table's id", "The column of the table that holds the same ids."),
    _option("time", "Time", "The column of periods, or a name for them if years are columns."),
    _option("x", "X or longitude", "The column of east-west coordinates, in a table of points."),
    _option("y", "Y or latitude", "The column of north-south coordinates, in a table of points."),
    _option("crs", "CRS", "The coordinates' system: 4326 for degrees, another EPSG code, or none."),
    _option("decimal", "Decimal mark", "Whether 1,234 or 1.234 has decimals.", ".", ","),
    _option("encoding", "Encoding", "That of the text, such as cp1250, if accents look wrong."),
    _option("dates", "Dates", "Whether 2/1/2020 starts with the day or the month.", "dmy", "mdy"),
    _option(
        "codes",
        "Codes among numbers",
        "What to make of codes such as 250,000+, <5 or -999.",
        "missing",
        "number",
    ),
    _option("missing", "Also missing", "More cells that mean no value, parted by semicolons."),
    _option("matches", "Confirmed matches", "On a built-in map: Tenessee=Tennessee; and so on."),
)
