"""`save_table`: a table as CSV, Excel or LaTeX, in which a user's text stays text."""

import csv
import io
import math
import numbers
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..formatting import choices, number
from ..saving import FilePath, write_atomically

Cell = str | float | int | bool | None
Rows = list[list[Cell]]

_CONTROLS = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_GREEK = (
    "αalpha βbeta \u03b3gamma δdelta εvarepsilon ηeta θtheta κkappa λlambda μmu πpi ρrho σsigma "
)
_GREEK += "τtau φphi χchi ψpsi ωomega ΣSigma ΩOmega ×times ±pm ≤le ≥ge ←leftarrow →rightarrow"
_LATEX = str.maketrans(
    {each: f"\\{each}" for each in "&%$#_{}"}
    | {word[0]: f"$\\{word[1:]}$" for word in _GREEK.split()}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": "$<$", ">": "$>$", "|": "$|$", "−": "$-$", "²": "$^2$", "\n": " ", "\r": " "}
    # After a line's end, LaTeX would read these as its options.
    | {"[": "{[}", "]": "{]}", "*": "{*}"}
)


def _cell(value: Any) -> Cell:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real):
        return None if math.isnan(value) else float(value)
    is_missing = value is None or value is pd.NA or value is pd.NaT
    return None if is_missing else _CONTROLS.sub(" ", str(value))


def rows_of(table: pd.DataFrame) -> Rows:
    """List a table's heading and rows. An index that only counts the rows is left out."""
    is_counter = table.index.name is None and pd.api.types.is_integer_dtype(table.index)
    labels = table.index.to_frame(index=False).iloc[:, : 0 if is_counter else None]
    names = [name or "" for name in table.index.names[: labels.shape[1]]]
    names += [" ".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in table.columns]
    body = np.hstack([labels.to_numpy(object), table.to_numpy(object)])
    return [list(map(_cell, row)) for row in (names, *body)]


def as_text(cell: Cell) -> Cell:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    is_risky = isinstance(cell, str) and re.match(r"\s*([=@]|[+-](?![\d.]+$))|[\t\r]", cell)
    return f"'{cell}" if is_risky else cell


def csv_bytes(rows: Rows) -> bytes:
    """Write rows as CSV that Excel reads correctly."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in rows:  # the writer quotes only the line ending that it uses itself
        writer.writerow(
            c.replace("\r", "\n") if isinstance(c, str) else c for c in map(as_text, row)
        )
    # Without a byte-order mark, Excel misreads all but ASCII.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def _excel(rows: Rows) -> bytes:
    from openpyxl import Workbook

    book = Workbook()
    sheet = book.active
    for down, row in enumerate(rows, 1):
        for across, value in enumerate(row, 1):
            value = str(value) if value in (math.inf, -math.inf) else value
            cell = sheet.cell(down, across, value)
            if isinstance(value, str):
                cell.data_type, cell.quotePrefix = "s", as_text(value) != value
    for column in sheet.columns:
        longest = max(len(c.value) if isinstance(c.value, str) else 10 for c in column)
        sheet.column_dimensions[column[0].column_letter].width = min(longest + 2, 60)
    sheet.freeze_panes, buffer = "A2", io.BytesIO()
    try:
        book.save(buffer)
    except OSError as error:  # openpyxl passes each sheet through a temporary file
        raise InputError(
            f"Cannot make the workbook in the folder for temporary files: {error.strerror}. "
            "Make room there, or save the table as CSV."
        ) from None
    return buffer.getvalue()


def shown(cell: Cell) -> str:
    """Format a cell for a printed table, to four significant digits."""
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, float) and math.isfinite(cell):
        is_whole = cell.is_integer() and abs(cell) < 1e9
        return f"{cell:z,.0f}".replace("-", "−") if is_whole else number(cell, 4)
    return "" if cell is None else str(cell)


def _latex(rows: Rows) -> bytes:
    columns = zip(*rows, strict=True)
    sides = "".join("l" if any(isinstance(c, str) for c in each[1:]) else "r" for each in columns)
    head, *body = (" & ".join(shown(c).translate(_LATEX) for c in row) + r" \\" for row in rows)
    lines = [r"% Needs \usepackage{booktabs}", rf"\begin{{tabular}}{{{sides}}}", r"\toprule", head]
    return "\n".join([*lines, r"\midrule", *body, r"\bottomrule", r"\end{tabular}", ""]).encode()


TABLE_FORMATS: dict[str, Callable[[Rows], bytes]] = {
    "csv": csv_bytes,
    "xlsx": _excel,
    "tex": _latex,
}


def table_bytes(table: pd.DataFrame | pd.Series, format: str) -> bytes:
    """Write a table in one of `TABLE_FORMATS`."""
    if format not in TABLE_FORMATS:
        raise InputError(
            f"A table cannot be saved as {format!r:.20}. {choices(format, TABLE_FORMATS)}"
        )
    if not isinstance(table, pd.DataFrame | pd.Series):
        raise InputError(f"Expected a table such as fit.impacts, not a {type(table).__name__}.")
    return TABLE_FORMATS[format](rows_of(pd.DataFrame(table)))


def save_table(path: FilePath, table: pd.DataFrame | pd.Series) -> None:
    """Save any table of a result as CSV, Excel or LaTeX.

    Parameters
    ----------
    path : path
        Its suffix gives the format. ``.csv`` and ``.xlsx`` keep all the digits; ``.tex`` is a
        booktabs table with four of them.
    table : DataFrame or Series

    Examples
    --------
    >>> import tempfile
    >>> regions = ww.example("columbus")
    >>> fit = ww.fit(regions, "CRIME ~ INC", "queen")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ww.save_table(f"{folder}/impacts.tex", fit.impacts)
    """
    if isinstance(path, pd.DataFrame | pd.Series):
        raise InputError('The path comes first, as in save_table("impacts.csv", fit.impacts).')
    write_atomically(path, table_bytes(table, Path(path).suffix.lower()[1:]))
