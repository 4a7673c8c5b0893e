"""Excel, Stata and Parquet."""

import datetime
import io
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
from pyarrow import parquet

from ... import limits
from ...errors import InputError
from ..crs import parsed_crs
from .context import ReadContext, SourceTable, check_size, table_of
from .grid import Row, frame_of

Sheets = dict[str, Callable[[], Iterable[Sequence[Any]]]]


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return int(value) if value % 1 == 0 and abs(value) < 2**53 else value
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return "" if value is None else str(value).strip()


def _sheet_rows(values: Iterable[Sequence[Any]], name: str) -> Iterator[Row]:
    cells = 0
    for line, row in enumerate(values, 1):
        cells += len(row) + 1
        if line % 64 == 0:
            limits.CELLS.check(cells, f"{name} has at least", "Remove rows or columns")
        texts = [_cell(value) for value in row]
        while texts and texts[-1] == "":
            texts.pop()
        if texts:
            yield Row(line, texts)


def _rows_in(sheets: Sheets, name: str, context: ReadContext) -> list[Row]:
    """Read the rows of the chosen sheet, padded to one width."""
    filled = [title for title, values in sheets.items() if next(_sheet_rows(values(), name), None)]
    if not filled:
        raise InputError(f"{name} is empty.")
    rows = list(_sheet_rows(sheets[context.one_of("sheet", filled, name)](), name))
    width = max(len(row.cells) for row in rows)
    check_size(name, len(rows), width)
    for row in rows:
        row.cells.extend([""] * (width - len(row.cells)))
    return rows


def workbook_rows(content: bytes, name: str, context: ReadContext) -> list[Row]:
    return _rows_in((_xlsx if content.startswith(b"PK") else _xls)(content), name, context)


def read_workbook(path: Path, name: str, context: ReadContext) -> SourceTable:
    rows = workbook_rows(path.read_bytes(), name, context)
    return SourceTable(name, frame_of(rows, name, context), implies_point=False)


def _xlsx(content: bytes) -> Sheets:
    import openpyxl

    file = io.BytesIO(content)  # given a path, openpyxl would judge by its suffix
    book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)

    def values(sheet: Any) -> Callable[[], Any]:
        sheet.reset_dimensions()  # some programs state a wrong size, which would cut the table
        return lambda: sheet.iter_rows(values_only=True)

    return {sheet.title: values(sheet) for sheet in book.worksheets}


def _xls(content: bytes) -> Sheets:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        return None if cell.ctype == xlrd.XL_CELL_ERROR else cell.value  # its value is a code

    def values(sheet: Any) -> Callable[[], Any]:
        return lambda: ([value(cell) for cell in row] for row in sheet.get_rows())

    return {sheet.name: values(sheet) for sheet in book.sheets()}


def read_stata(path: Path, name: str, context: ReadContext) -> SourceTable:
    with pd.read_stata(io.BytesIO(path.read_bytes()), iterator=True) as reader:
        limits.COLUMNS.check(len(reader.variable_labels()), f"{name} has")
        # Value labels are left off: they would turn a count such as "5 or more" into categories.
        frame = reader.read(convert_categoricals=False)
    return table_of(name, frame)


def read_parquet(path: Path, name: str, context: ReadContext) -> SourceTable:
    with path.open("rb") as file:
        about = parquet.read_metadata(file)
        groups = [about.row_group(place) for place in range(about.num_row_groups)]
        check_size(name, sum(group.num_rows for group in groups), about.num_columns)
        subject, unpacked = f"{name} unpacks to at least", 0
        limits.ARCHIVE_BYTES.check(sum(group.total_byte_size for group in groups), subject)
        # Those sizes count a repeated value once, so the real ones are taken piece by piece.
        for batch in parquet.ParquetFile(file).iter_batches(512):
            unpacked += batch.nbytes
            limits.ARCHIVE_BYTES.check(unpacked, subject)
        if b"geo" not in (about.metadata or {}):
            frame = pd.read_parquet(file)
            return table_of(name, frame.reset_index() if any(frame.index.names) else frame)
        context.check_rows(about.num_rows, name)
        for column in json.loads(about.metadata[b"geo"])["columns"].values():
            if column.get("crs"):
                parsed_crs(column["crs"], name)
        return table_of(name, gpd.read_parquet(file))
